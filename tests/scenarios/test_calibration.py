import gzip

import numpy as np
import openpyxl
import pytest

import scenarios
from analysis import IncomeBracket, fit_latency, population_from_incomes
from scenarios import InputError, read_detectors, read_incomes
from tests.conftest import first_few, summary_of
from tests.synthetic import (
    ACS,
    LABELS,
    as_csv,
    bpr,
    hourly_report,
    observations,
    piecewise,
    s1901_coded,
    s1901_table,
)


@pytest.mark.parametrize("jammed", [0, 0.3])
@pytest.mark.parametrize("seed", first_few(2, range(6)))
def test_known_curves_are_recovered(seed, jammed):
    flow, minutes, queue = observations(bpr, seed, jammed=jammed)
    fit = fit_latency(flow, minutes, capacity=1650)
    assert fit.bpr.free_flow == pytest.approx(19.4, rel=0.01)
    assert (fit.bpr.alpha, fit.bpr.beta) == pytest.approx((0.2, 6), rel=0.05)
    assert fit.bpr_error == pytest.approx(0.03 * 22, rel=0.15)
    assert (fit.breakdown != queue).mean() < 0.01
    fit = fit_latency(*observations(piecewise, seed, jammed=jammed)[:2]).piecewise
    assert fit.free_flow == pytest.approx(19.4, rel=0.01)
    assert (fit.threshold, fit.slope) == pytest.approx((1296.9, 0.01256), rel=0.04)


def test_a_queue_that_holds_the_highest_flows():
    flow, minutes, queue = observations(bpr, 0, jammed=0.4)
    rng = np.random.default_rng(1)
    flow[queue], minutes[queue] = rng.uniform([800, 45], [2050, 90], (queue.sum(), 2)).T
    assert (fit_latency(flow, minutes).breakdown != queue).mean() < 0.02


def test_exact_data_give_exact_curves():
    flow = np.linspace(0, 2000, 21)
    fit = fit_latency(flow, bpr(flow), capacity=1650)
    assert (fit.bpr.free_flow, fit.bpr.alpha, fit.bpr.beta) == pytest.approx((19.4, 0.2, 6), 1e-4)
    assert not fit.breakdown.any()
    assert fit_latency(flow, piecewise(flow)).piecewise_error < 1e-4
    assert fit_latency(flow, 30 - flow / 1000).piecewise.slope == 0  # a latency never falls
    with pytest.raises(InputError, match="far from the peak flow"):
        fit_latency(flow, bpr(flow), capacity=4 * 1650)
    with pytest.raises(InputError, match="a fit needs 8 rows"):
        fit_latency(flow[:7], bpr(flow[:7]))


def detectors(tmp_path, text, **options):
    (tmp_path / "d.csv").write_text(text)
    return read_detectors(tmp_path / "d.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Flow (Veh/5 Minutes),Speed (mph),# Lane Points\n300,60,3", {"length": 10}),
        ("Lane 1 Flow (Veh/Hour),Lane 1 Speed (mph)\n1200,60", {"length": "16.09344 km"}),
        (
            "Lane 1 Flow (Veh/Hour),Lane 2 Flow (Veh/Hour),Flow (Veh/Hour),mph\n9,9,2400,60",
            {"length": 10},
        ),
        ("flow_vphpl,speed_kmh\n1200,90", {"length": 15}),
        ("volume_15min,speed_kph,lanes\n600,90,2", {"length": "15000m"}),
        ("hourly flow per lane,travel time (s)\n1200,600", {}),
        ("time,flow,minutes\n2024-01-01 07:00,1200,10\n2024-01-01 08:00,1,1", {"lanes": 1}),
        (
            "speed,Q,V\n1,400,96.56064",
            {"columns": {"flow": "q", "speed": "v"}, "speed_unit": "km/h"}
            | {"interval": 5, "lanes": 4, "length": "10mi"},
        ),
    ],
)
def test_units(tmp_path, text, options):
    row = detectors(tmp_path, text, **options).iloc[0]
    assert (row.flow, row.minutes) == pytest.approx((1200, 10))


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("flow (veh/h),speed (mph)\n1200,60", "--lanes N"),
        ("flow_vphpl,speed\n1200,60", "--speed-unit"),
        ("flow_vphpl,travel time\n1200,60", "--time-unit"),
        ("time,flow,mph\n2024-01-01 07:00,9,60\n2024-01-01 07:05,9,60", "--interval 5"),
        ("flow_vphpl,mph\n7200,60", "no lane carries"),
        ("q,mph\n1200,60", "--column flow=NAME"),
        ("Lane 1 Flow,Lane 2 Flow,mph\n1,2,60", "could be 'Lane 1 Flow' or 'Lane 2 Flow'"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, fix):
    with pytest.raises(InputError, match=fix):
        detectors(tmp_path, text, length="1mi")


def test_dates(tmp_path):
    def kept(*dates, **options):
        text = as_csv([["date", "flow_vphpl", "minutes"], *([d, 1, 1] for d in dates)])
        return list(detectors(tmp_path, text, weekdays=True, **options).left_out == "")

    saturdays = "2024-02-03T07:00", "3 Feb 2024", "Feb 3, 2024 7:00 AM", "03.02.2024", "45325.3"
    assert kept(*saturdays, "2024/02/05") == [False] * 5 + [True]
    assert kept("05/02/2024", "17/02/2024") == [True, False]
    assert kept("02/04/2024", day_first=False) + kept("02/04/2024", day_first=True) == [False, True]
    with pytest.raises(InputError, match=r"line 2.*--dates"):
        kept("02/04/2024")


def station(time, name=400, road="101,N,ML", observed=100, flow=300, speed=60):
    lanes = "10,100,.1,60,1," * 3 + ",,,,0," * 5
    return f"09/03/2024 {time}:00,{name},4,{road},.4,30,{observed},{flow},.1,{speed},{lanes[:-1]}\n"


def test_the_clearinghouse_files(tmp_path):
    text = station("07:00") + station("07:00", 401, "101,N,OR", speed="")
    text += station("07:05", observed=67) + station("07:10", flow="") + station("07:15", flow=0)
    (path := tmp_path / "d04.txt.gz").write_bytes(gzip.compress(text.encode()))
    rows = read_detectors(path, length=10)
    assert list(rows.left_out) == ["", "not mainline", "imputed", "missing", "no traffic"]
    assert (rows.flow[0], rows.minutes[0]) == (1200, 10)
    assert read_detectors(path, length=10, min_observed=50).left_out[2] == ""
    text += station("07:00", 900, "280,S,ML")
    with pytest.raises(InputError, match=r"mixes roads.*--stations"):
        detectors(tmp_path, text, length=10)
    assert list(detectors(tmp_path, text, length=10, stations=[400]).line) == [1, 3, 4, 5]
    hour = "09/03/2024 {}:00:00,400,4,101,N,ML,.4,240,100,2400,.1,60" + ",0" * 6
    hour += ",1200,.1,60" * 2 + ",,," * 6 + "\n"
    assert list(detectors(tmp_path, hour.format(7) + hour.format(8), length=10).flow) == [1200] * 2


def workbook(path):
    """The site's Excel export: notes, then a sheet with three rows of merged headers."""
    book = openpyxl.Workbook()
    book.active.append(["INCOME IN THE PAST 12 MONTHS"])
    sheet = book.create_sheet("Data")
    sheet.append(["", *(cell for place in ACS for cell in (place, *[None] * 5))])
    kinds = ["Households", "Families", "Nonfamily households"]
    sheet.append(["", *(cell for kind in kinds * 2 for cell in (kind, None))])
    sheet.append(["Label", *["Estimate", "Margin of Error"] * 6])
    for i, label in enumerate(["Total", *LABELS]):
        values = [ACS[place].get(kind, [1] * 11)[i] for place in ACS for kind in kinds]
        texts = [f"{value}%" if i else f"{value:,}" for value in values]
        sheet.append(["\u00a0" * 4 + label, *(cell for text in texts for cell in (text, "±0.2"))])
    sheet.append(["Median income (dollars)", *["250,000+", "***"] * 6])
    book.save(path)


@pytest.mark.parametrize("shape", [s1901_table, s1901_coded, workbook])
def test_the_acs_figures_give_us101(tmp_path, us101, shape):
    path = tmp_path / "s1901"
    workbook(path) if shape is workbook else path.write_text(as_csv(shape()))
    brackets = read_incomes(path)
    people = population_from_incomes(brackets, count=8000)
    assert {bracket.place for bracket in brackets} == set(ACS)
    assert people.vot == pytest.approx(us101.population.vot, abs=1e-6)
    assert people.weights == pytest.approx(us101.population.weights)
    assert np.average(people.vot, weights=people.weights) == pytest.approx(44.6, abs=0.05)


def test_brackets_by_hand(tmp_path):
    text = 'Income,Percent\n"Under $20,800",30%\n"$20,800 - $41,599",50%\n41.6k+,20%\nTotal,100%'
    (tmp_path / "i.csv").write_text(text)
    people = population_from_incomes(read_incomes(tmp_path / "i.csv"), count=9, eligible_below=26e3)
    assert (people.vot, people.weights) == ((5, 15, 30), (30, 50, 20))
    assert people.eligible_share == pytest.approx(0.3 + 0.5 / 4)
    both = [IncomeBracket(low=0, high=41600, households=1, family=f) for f in (False, True)]
    people = population_from_incomes(both, count=9, eligible_below=[10400, 20800])
    assert (people.vot, people.eligible_share) == ((5, 10), 0.375)


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("latency", first_few(1, ["piecewise", "bpr"]))
def test_the_command_writes_a_scenario_that_runs(tmp_path, cli, latency):
    (tmp_path / "d.csv").write_text(as_csv(hourly_report()))
    (tmp_path / "i.csv").write_text(as_csv(s1901_table()))
    out, name = tmp_path / "out", 'The "$5" {road}\n'
    data = "--detectors", tmp_path / "d.csv", "--incomes", tmp_path / "i.csv", "--length", 22
    flags = "--latency", latency, "--eligible-below", "25000,50000", "--name", name, "--out", out
    status, text, _ = cli("calibrate", *data, *flags)
    assert status == 0
    assert set(summary_of(out)["left_out"]) == {"past breakdown", "imputed", "missing"}
    assert "past breakdown" in " ".join(text.split())
    scenario = scenarios.load(out / "scenario.toml")
    assert (scenario.name, scenario.road.links[1].latency.kind) == (name, latency)
    # 13.3% and 14.4% of the counties' families, and 18.5% and 19.4% of their other households.
    assert scenario.population.eligible_share == pytest.approx(0.1555, abs=1e-4)
    minutes = scenario.road.latencies.minutes(np.array([1800, 3 * 1800]))
    assert minutes == pytest.approx([bpr(1800)] * 2, rel=0.03)
    assert cli("repeat", out)[0] == 0

    assert cli("solve", out / "scenario.toml", "--no-plots", "--out", out)[0] == 0
    (out / "scenario.toml").write_text(edited := (out / "scenario.toml").read_text() + "# mine")
    assert "scenario.toml: is yours" in cli("calibrate", *data, *flags)[2]
    assert (out / "scenario.toml").read_text() == edited
