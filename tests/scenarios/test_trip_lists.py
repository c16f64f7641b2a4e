"""Lists of trips become groups and periods. The expected values are worked out by hand."""

import shutil
import warnings
from pathlib import Path

import pytest

import scenarios
from scenarios.networks import trip_rows
from simulation import BPR, Link, Periods, Road
from simulation.checks import LIMITS, DoubtfulInput, InputError

pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
LATENCY = BPR(free_flow=10, capacity=1000)
ROAD = Road(
    links=[Link(id=a + b, from_node=a, to_node=b, latency=LATENCY) for a, b in ("12", "21")]
)
DAYSIM = """otaz dtaz mode dorp deptm vot trexpfac
1 2 3 1 420 6 10
1 2 4 1 449 9 20
1 2 4 2 449 9 20
1 2 6 1 430 9 20
2 1 3 1 450 10 5
2 1 3 1 480 30 5
1 9 3 1 430 30 5
1 1 3 1 430 30 5
""".replace(" ", "\t")
KEYS = {
    "periods": Periods(first="07:00", minutes=30, count=2),
    "modes": [3, 4],
    "time_unit": "minutes",
    "vot_unit": "dollars/hour",
    "vot_bands": {"low": 0, "high": 10},
}


@pytest.fixture
def read(tmp_path):
    def read(text=DAYSIM, **keys):
        (tmp_path / "trips.tsv").write_text(text)
        return scenarios.read_trip_list(tmp_path / "trips.tsv", road=ROAD, **keys)

    return read


def flows(demand):
    trips = zip(demand.origin, demand.destination, demand.group, strict=True)
    return dict(zip(trips, demand.flow, strict=True))


@pytest.mark.parametrize("batch", [1, 4, 100])
@pytest.mark.parametrize("delimiter", "\t, ;")
def test_drivers_are_sorted_into_bands_and_periods(read, monkeypatch, batch, delimiter):
    monkeypatch.setattr(trip_rows, "_BATCH", batch)
    text = DAYSIM.replace("\t", delimiter)
    demand, groups = read(text, **KEYS, groups={"low": {"eligible": True}})
    assert flows(demand) == {("1", "2", "low-07:00"): 30, ("2", "1", "high-07:30"): 5}
    found = [(group.vot, group.arrives, group.eligible) for group in groups]
    assert found == [(8, "07:00", True), (10, "07:30", False)]
    notes = " ".join(demand.account.notes)
    assert "from 3 of its 8 rows" in notes
    for reason in ("other modes", "not the driver", "the periods", "road lacks", "within a zone"):
        assert f"{reason}: 1" in notes


def test_persons_and_households_give_values_of_time_groups_and_sample_rates(read, tmp_path):
    (tmp_path / "p.csv").write_text("person_id,value_of_time\n1,20\n2,50\n")
    (tmp_path / "h.csv").write_text("household_id,sample_rate,income\n7,0.1,poor\n8,0.5,rich\n")
    text = (
        "person_id,household_id,origin,destination,depart,trip_mode\n"
        "1,7,1,2,8.0,DRIVEALONE\n2,8,1,2,8,SHARED2\n2,8,2,1,9,DRIVEALONE\n3,8,2,1,8,WALK\n"
    )
    keys = {
        "persons": tmp_path / "p.csv", "households": tmp_path / "h.csv", "hour": "08:00",
        "modes": {"DRIVEALONE": 1, "SHARED2": 0.5}, "time_unit": "hours",
        "vot_unit": "cents/minute", "group_by": "income",
    }  # fmt: skip
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        demand, groups = read(text, **keys)
    assert flows(demand) == {("1", "2", "poor"): 10, ("1", "2", "rich"): 1}
    assert [group.vot for group in groups] == pytest.approx([12, 30])
    with pytest.raises(InputError, match=r"line 5: value_of_time of p\.csv: is missing"):
        read(text.replace("WALK", "SHARED2"), **keys)
    with pytest.warns(DoubtfulInput, match="each person in shared2"):
        read(text, **keys | {"modes": ["DRIVEALONE", "SHARED2"]})
    with pytest.warns(DoubtfulInput, match="periods cut through"):
        read(text, **keys | {"hour": "07:30"})
    (tmp_path / "h.csv").write_text("household_id,sample_rate,income\n7,0.0,poor\n8,0.0,rich\n")
    with pytest.raises(InputError, match="If it was rounded"):
        read(text, **keys)
    demand, _ = read(text, **keys, sample_rate=0.0004, columns={"sample_rate": ""})
    assert demand.flow == pytest.approx((2500, 1250))


@pytest.mark.parametrize(
    ("inside", "outside", "keys"),
    [
        ("00:59:59", "1:00", {}),
        ("12:10 AM", "12:10 PM", {}),
        ("24:30", "2024-03-01 23:59", {}),
        ("1450", "1439", {"time_unit": "minutes"}),
        ("3599", "3600", {"time_unit": "seconds"}),
        ("43", "45", {"time_unit": 30, "time_zero": "02:30"}),
    ],
)
def test_times_in_the_hour_after_midnight(read, inside, outside, keys):
    text = f"origin,destination,depart\n1,2,{inside}\n2,1,{outside}\n"
    demand, _ = read(text, hour="00:00", groups={"all": {"vot": 20}}, sample_rate=0.25, **keys)
    assert flows(demand) == {("1", "2", "all"): 4}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"modes": None}, "list those that load the road"),
        ({"time_unit": None}, "set time_unit"),
        ({"time_unit": "hours"}, "line 2: deptm = 420.*check time_unit"),
        ({"vot_unit": None}, "give its unit"),
        ({"periods": None}, "say which trips to keep"),
        ({"sample_rate": 0.5}, "would each expand"),
        ({"modes": [8]}, "no trip is left"),
        ({"vot_bands": {"high": 10}}, "lowest at 0"),
        ({"groups": {"lwo": {"eligible": True}}}, "groups.lwo"),
        ({"groups": {"low": {"eligble": True}}}, "eligible"),
        ({"group_by": "income"}, "has no column 'income'"),
    ],
)
def test_nothing_is_guessed(read, change, message):
    with pytest.raises(InputError, match=message):
        read(**KEYS | change)


def test_a_code_that_may_be_a_vehicle_is_not_dropped_in_silence(read):
    text = DAYSIM.replace("4\t2\t449", "4\t3\t449")
    with pytest.warns(DoubtfulInput, match="dorp = 3"):
        assert sum(read(text, **KEYS).demand.flow) == 35
    assert sum(read(text, **KEYS, drivers=[1, 3]).demand.flow) == 55


def test_a_long_list_is_refused(read, monkeypatch):
    monkeypatch.setitem(LIMITS, "rows in a list of trips", 8)
    read(**KEYS)
    monkeypatch.setitem(LIMITS, "rows in a list of trips", 7)
    with pytest.raises(InputError, match="8 rows in a list of trips"):
        read(**KEYS)


@pytest.mark.parametrize("kind", ["gmns", "tntp"])
def test_a_scenario_is_solved_and_repeated_without_its_list(kind, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/trips.tsv").write_text(DAYSIM)
    Path("in/node.csv").write_text("node_id,zone_id\n10,1\n11,1\n20,2\n")
    Path("in/link.csv").write_text(
        "link_id,from_node_id,to_node_id,length,free_speed,capacity,lanes,directed\n"
        "a,10,20,9,60,1000,1,true\nb,20,11,9,60,1000,1,true\n"
    )
    Path("in/net.tntp").write_text(
        "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n"
        "<END OF METADATA>\n1 2 1000 9 9 0.15 4 0 0 1 ;\n2 1 1000 9 9 0.15 4 0 0 1 ;\n"
    )
    Path("in/config.csv").write_text("long_length,speed\nmile,mph\n")
    road = 'gmns = "."' if kind == "gmns" else 'tntp = "net.tntp"'
    Path("in/s.toml").write_text(
        f'[road]\n{road}\n[periods]\nminutes = 30\ncount = 2\n[demand.trips]\nfile = "trips.tsv"\n'
        'modes = [3, 4]\ntime_unit = "minutes"\nvot_unit = "dollars/hour"\n'
    )
    status, _, err = cli("solve", "in/s.toml", "--no-plots", "--out", "first")
    assert status == 0, err
    table = scenarios.load_result("first").tables["flows"]
    driven = table[(table.flow > 1e-6) & ~table.link.astype(str).str.contains("zone")]
    assert list(driven.period) == ["07:00", "07:30"]
    assert list(driven.flow) == pytest.approx([30, 5])
    shutil.rmtree("in")
    assert cli("repeat", "first", "--out", "again")[0] == 0
    assert Path("again/flows.csv").read_text() == Path("first/flows.csv").read_text()


def test_the_advice_on_a_value_of_time_of_0_works(read):
    text = "otaz dtaz vot\n1 2 0\n1 2 9\n"
    with pytest.raises(InputError, match=r'line 2.*columns.vot = ""'):
        read(text, vot_unit="dollars/hour")
    demand, (group,) = read(text, columns={"vot": ""}, groups={"all": {"vot": 20}})
    assert (sum(demand.flow), group.vot) == (2, 20)
