"""The figures, tables and words of a programme with a take-up, a tariff or a cap on a trip.

On this road the express lane saves 10 minutes for $4 on each of two days. That is worth $5 a trip
at $30 an hour, and $3 at $18.
"""

from dataclasses import replace

import numpy as np
import pytest

import analysis
import scenarios
import simulation
from analysis.drawing import lane_grids, playback
from analysis.measures import all_metrics, scenario_notes, scheme_words
from analysis.schemes.uncertainty import varied
from scenarios.cli import main
from scenarios.files import to_toml
from simulation import Band, Group, InputError, Mode, Population, Road, Segment
from tests.analysis.test_programme_baselines import HALF, lane, low, scheme

REBATE = [Band(above=8, pays=0.5, retroactive=True)]
REST = Group(name="rest", count=50, vot=60)
CREDIT = scheme(low(top_up=True), REST, budget=10, take_up=0.25)
MIXED = scheme(
    low(top_up=True),
    low(name="rebate", vot=18, tariff=REBATE),
    low(name="once", tariff=REBATE, travel_days=[1]),
    Group(name="half", count=10, vot=18, discount=0.5),
    budget=10,
    take_up=0.25,
)


def written(scenario, folder):
    (folder / "s.toml").write_text(to_toml(scenario))
    return str(folder / "s.toml")


def test_face_value_is_not_the_revenue_forgone():
    exact = analysis.solve(MIXED)
    # 25 spend $8 of their $10, 25 get $4 back, and 10 get $4 off.
    assert analysis.programme_metrics(exact) == pytest.approx(
        {
            "enrolled": 75,
            "unenrolled": 225,
            "discounts_given": 40,
            "tariff_rebates": 100,
            "face_value_issued": 390,
            "face_value_spent": 340,
        },
        abs=1e-3,
    )
    # Credit replaces $200 of cash. The others would have bought nothing, and now pay $140.
    found = analysis.effects(exact).loc["programme"]
    assert found.revenue_change == pytest.approx(-60, abs=1e-3)
    assert (found.enrolled_gain, found.unenrolled_gain) == pytest.approx((250, 0), abs=1e-3)


def test_bands_count_only_the_enrolled():
    table = analysis.bands(analysis.solve(MIXED))
    assert table.group.tolist() == ["rebate", "rebate", "once", "once"]
    assert (table.above.tolist(), table.pays.tolist()) == ([0, 8, 0, 8], [1, 0.5, 1, 0.5])
    assert table.people.tolist() == pytest.approx([0, 25, 25, 0], abs=1e-3)
    assert analysis.bands(analysis.solve(CREDIT)).empty


@pytest.mark.parametrize("modes", [(), (Mode(name="car"),)])
def test_tables_tell_the_enrolled_apart(modes):
    exact = analysis.solve(replace(CREDIT, modes=modes))
    who = {("low", True): 25, ("low", False): 75, ("rest", False): 50}
    for table, column in ((exact.flows.by_group(), "flow"), (exact.flows.by_mode(), "people")):
        first_day = table[table.day == 1].groupby(["group", "enrolled"])[column].sum()
        assert first_day.to_dict() == pytest.approx(who)
    groups = analysis.breakdown(exact, "group").set_index(["group", "enrolled"])
    assert groups["count"].to_dict() == who
    parts = analysis.breakdown(exact, "enrolled").set_index("enrolled")
    cash = {"enrolled": 0, "unenrolled": 600, "ineligible": 400}
    assert parts.cash.to_dict() == pytest.approx(cash, abs=1e-3)
    assert analysis.breakdown(exact)["count"].tolist() == [100, 50]


def test_a_scenario_without_the_keys_gains_no_column():
    exact = analysis.solve(scenarios.load("tiny"))
    tables = exact.flows.by_group(), analysis.breakdown(exact, "group"), analysis.effects(exact)
    names = [*all_metrics(exact.flows), *(name for table in tables for name in table)]
    assert not [name for name in names if "enrol" in name or "face" in name]


def test_compare_gives_the_same_columns_for_every_scenario():
    everyone = replace(CREDIT, policy=replace(CREDIT.policy, take_up=1))
    result = analysis.compare({"some": CREDIT, "all": everyone})
    assert result.table.face_value_issued.tolist() == [250, 1000]
    assert result.table.enrolled_gain_per_trip.tolist() == pytest.approx([0, 3])
    assert result.groups.enrolled.tolist() == [True, False, False, True, False]


def test_a_route_costs_no_more_than_the_cap():
    links = [
        replace(lane("first", 5, toll_factor=1), to_node="m"),
        replace(lane("second", 5, toll_factor=1), from_node="m"),
        lane("free", 20),
    ]
    capped = scheme(replace(REST, origin="a", destination="b"), trip_cap=5, toll=0)
    exact = analysis.solve(replace(capped, road=Road(links=links)).with_policy(toll=4))
    for table in (analysis.route_flows(exact), analysis.skims(exact)):
        assert table.toll[table.flow > 1].tolist() == pytest.approx([5, 5], abs=1e-4)
    assert "No trip is charged more than $5." in scheme_words(exact.flows)


def test_words_give_credit_only_to_those_who_hold_it():
    words = scheme_words(analysis.solve(MIXED).flows)
    assert "Of the 300 eligible travelers, 75 enrol" in words
    assert "25 travelers (8%) get $10 of credit" in words
    assert "50% of all their tolls once those reach $8" in words


@pytest.mark.parametrize(
    ("scenario", "warning"),
    [
        (scheme(low(tariff=HALF), budget=15), "nobody holds the budget of $15"),
        (scheme(low(), budget=15, take_up=0), "nobody holds the budget of $15"),
        (scheme(REST, take_up=0.5), "take_up = 0.5 changes nothing"),
    ],
)
def test_terms_that_reach_nobody_get_a_warning(scenario, warning):
    assert any(warning in note for note in scenario_notes(scenario))
    assert not scenario_notes(CREDIT)


def test_wallets_are_those_of_the_holders():
    run = simulation.simulate(CREDIT)
    assert lane_grids(run)[-1].wallet == pytest.approx([10, 6, 2], abs=0.05)
    shown = playback(run)
    assert shown.mean_credit[-1] == pytest.approx([6, 2], abs=0.05)
    assert shown.credit[-1, 0] == pytest.approx(6, abs=0.05)


def test_sensitivity_varies_a_take_up_that_is_stated_or_asked_for():
    everyone = replace(CREDIT, policy=replace(CREDIT.policy, take_up=1))
    both = {"some": CREDIT, "all": everyone}

    def enrolled(**options):
        table = analysis.sensitivity(both, draws=2, **options).tornado
        return table.enrolled[table.input == "take_up"].tolist()

    assert enrolled() == pytest.approx([12.5, 100, 37.5, 100])
    assert enrolled(take_up=(0.2, 2)) == pytest.approx([5, 20, 50, 100])
    assert "take_up" not in analysis.sensitivity(everyone, draws=2).ranges
    with pytest.raises(InputError, match="take_up: nobody is eligible"):
        analysis.sensitivity(scheme(REST), take_up=(0.5, 1))


@pytest.mark.parametrize(("factor", "counts"), [(2, [60, 60, 30]), (8, [120, 30])])
def test_take_up_and_the_eligible_share_vary_together(factor, counts):
    travelers = varied(CREDIT, 1, 1, 1, 1.2, 1, factor).arrays.travelers
    assert travelers.count == pytest.approx(counts)


def test_tiers_are_among_those_who_hold_credit():
    groups = low(vot=12), low(name="next", vot=18), low(name="tariff", tariff=HALF)
    best = analysis.design(scheme(*groups), (1, 1, 0), tolls=[4], budgets=[0, 8], tiers=2)
    assert best.tiers == (12, 18)
    assert np.all(best.table.error == "")


def test_a_design_of_credit_that_nobody_could_hold_is_refused():
    on_tariff = scheme(low(tariff=HALF))
    assert analysis.sweep(on_tariff, tolls=[4]).budget.tolist() == [0]
    with pytest.raises(InputError, match="tiers: nobody holds credit"):
        analysis.design(on_tariff, tiers=2)
    with pytest.raises(InputError, match="max_forgone"):
        analysis.design(on_tariff, max_forgone=1)
    segment = Segment(name="a", income=(0, 0.2), tariff=HALF)
    people = Population(count=30, vot=[10, 20, 30], eligible_share=1, segments=[segment])
    with pytest.raises(InputError, match="tiers: does not go with a segment's tariff"):
        analysis.design(scheme(population=people), tiers=2)


def test_a_result_folder_holds_the_bands_and_can_be_repeated(tmp_path, capsys):
    scenario = replace(MIXED, name="mixed", policy=replace(MIXED.policy, trip_cap=9))
    out = str(tmp_path / "out")
    assert main(["solve", written(scenario, tmp_path), "--no-plots", "--out", out]) == 0
    assert "$390 issued, $340 spent" in capsys.readouterr().out
    result = scenarios.load_result(out)
    assert result.scenarios == (scenario,)
    assert result.tables["bands"].people.sum() == pytest.approx(50)
    assert main(["repeat", out]) == 0


def test_check_gives_no_credit_to_people_on_a_tariff(tmp_path, capsys):
    assert main(["check", written(scheme(low(tariff=HALF)), tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "they pay 50% of their tolls" in text
    assert "credit" not in text and "budget" not in text


def test_a_table_of_travelers_takes_a_tariff(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("vot,tariff\n30,0=0.2; 13 = 1\n30,8=0.5 Retroactive\n30,\n")
    tariffs = [group.tariff for group in scenarios.read_travelers(path)]
    assert tariffs == [(Band(above=0, pays=0.2), Band(above=13, pays=1)), tuple(REBATE), None]
    for cell in ("half", "8=-1", '"0=0,5"', "8=50%"):
        path.write_text(f"vot,tariff\n30,{cell}\n")
        with pytest.raises(InputError, match="give each band as above=pays"):
            scenarios.read_travelers(path)


@pytest.mark.large
def test_the_page_of_a_run_on_a_tariff_shows_bands_and_no_wallets():
    html = analysis.report(simulation.simulate(scheme(low(vot=18, tariff=REBATE), REST)))
    assert 'id="bands"' in html and "Face value spent" in html
    assert "Credit stranded" not in html and "Each bar is the credit" not in html
