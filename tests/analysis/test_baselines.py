"""Baselines, the two effects, and finding the same people in two results."""

import re
from dataclasses import replace
from html import unescape

import pandas as pd
import pytest

import analysis
import scenarios
from analysis import baseline, breakdown, compare, effects, metrics, solve
from analysis.measures import baselines as baselines_module
from simulation import Group, Policy, Segment, Shock, simulate
from tests.conftest import CASES, summary_of

TOGETHER = CASES.parent / "together"
DOLLARS = ["eligible_gain", "ineligible_gain", "revenue_change", "social_gain"]


def together(name):
    return scenarios.load(TOGETHER / f"{name}.toml")


def opening(html):
    return unescape(re.sub(r"<[^>]+>", "", re.search("<header>.*</header>", html, re.S)[0]))


def test_the_two_effects_by_hand(tiny):
    """With no toll a trip takes 15 minutes. The toll makes the general lane 16 and 17 minutes.

    Payers, at $1 a minute, lose $3 a cycle, and the eligible 3 minutes, of which credit saves 2.
    """
    minute = tiny.arrays.travelers.vot[:, 0] / 60
    lost, saved = 200 * minute @ [1, 2], 200 * max(minute * [2, 4] * [1, 0.5])
    table = effects(solve(tiny))
    assert table.index.name == "effect"
    assert table.loc["toll", DOLLARS[:3]].tolist() == pytest.approx([-lost, -2400, 2000])
    assert table.loc["programme", DOLLARS[:3]].tolist() == pytest.approx([saved, 0, -400])
    assert table.social_gain.tolist() == pytest.approx(table[DOLLARS[:3]].sum(axis=1).tolist())
    assert table.winners.tolist() == [0, 200, 0]
    assert table.losers.tolist() == [1000, 0, 1000]
    assert table.converged.all()


@pytest.mark.usefixtures("blank_pictures")
def test_the_page_does_not_blame_the_credit_for_the_toll(cli, tmp_path, us101):
    assert cli("solve", "us101", "--out", tmp_path)[0] == 0
    told = opening((tmp_path / "report.html").read_text(encoding="utf-8"))
    _, toll, credit, both, *_ = re.split(r"The toll alone\.|The credit\.|Both together\.", told)
    assert "95% lose" in toll and "74% gain" in credit and "78% lose" in both
    stored = scenarios.load_result(tmp_path).tables["effects"].set_index("effect")
    pd.testing.assert_frame_equal(stored, effects(solve(us101)), check_index_type=False)
    assert cli("repeat", tmp_path)[0] == 0


def test_the_effects_of_a_run_add_up_and_carry_its_verdict(us101):
    table = effects(simulate(us101, agents=200, max_cycles=5))
    assert table.converged.tolist() == [True, False, False]
    assert table[DOLLARS][:2].sum().tolist() == pytest.approx(table.loc["both", DOLLARS].tolist())


def test_no_toll_has_no_credit_for_fares():
    scenario = together("fare-credit")
    assert baseline(scenario, "no-toll") == scenario.with_policy(toll=0, budget=0)
    # With no toll to begin with, the credit for fares is the whole scheme. A rider saves a minute
    # and pays nothing, so all 200 of the eligible ride on both days.
    bus = replace(scenario.modes[1], minutes=12)
    table = effects(solve(replace(scenario, modes=(scenario.modes[0], bus)).with_policy(toll=0)))
    assert table.loc["toll", DOLLARS].tolist() == [0, 0, 0, 0]
    assert table.eligible_gain["programme"] == table.eligible_gain["both"] > 0


def test_no_shock_brings_the_scheme_back():
    scenario = together("toll-shock")
    scenario = replace(scenario, shocks=(*scenario.shocks, Shock(cycle=20, budget=1, demand=2)))
    for kind, toll in (("no-toll", 0), ("no-programme", 9), ("no-credit", 9)):
        late = baseline(scenario, kind).at_cycle(30)
        assert (late.policy.toll, late.policy.budget, late.demand_scale) == (toll, 0, 2)


def test_tradable_credits_become_the_dollars_of_each_stretch(tiny):
    """Payers bid the lane's saving, (1000 - 2x) / 100 minutes, down to the price of its credit."""
    policy = Policy(toll=1, budget=4, tradable=True)
    scenario = replace(tiny, policy=policy, shocks=(Shock(cycle=5, budget=3),))
    cash = baseline(scenario, "no-programme")
    assert [cash.at_cycle(c).policy.toll for c in (1, 5)] == pytest.approx([2, 4])
    assert cash.travelers[0].top_up and not cash.policy.tradable


def test_a_discount_costs_the_agency_what_it_forgoes():
    scenario = together("discount")
    plain = replace(scenario, population=replace(scenario.population, segments=()))
    forgone = solve(plain).flows.revenue - (exact := solve(scenario)).flows.revenue
    assert int(forgone) == 16_306
    assert effects(exact).revenue_change["programme"] == pytest.approx(-forgone)
    assert "the discount costs $848,000 a year" in opening(analysis.report(exact))


def test_a_baseline_has_the_same_people(cli):
    scenario = together("tradable-segments")
    names = baseline(scenario, "no-credit").arrays.travelers.names
    assert names == scenario.arrays.travelers.names
    out = cli("solve", TOGETHER / "tradable-segments.toml", "--baseline", "no-credit")[1]
    assert "200 gain and 0 lose" in out


def test_tiers_do_not_hide_who_is_who():
    """With no toll at all, nobody loses. People of one VoT differ in whether they have a bus."""
    scenario = replace(
        together("tradable-segments"), policy=Policy(), modes=together("nobody").modes
    )
    segments = (Segment(name="no-bus", fraction=0.5, modes=["solo"]),)
    people = replace(scenario.population, vot=[12, 40, 60], weights=[1, 1, 3], eligible_share=0.4)
    fast = replace(scenario.modes[1], minutes=1, fare=0)
    scenario = replace(
        scenario, population=replace(people, segments=segments), modes=(scenario.modes[0], fast)
    )
    best = analysis.design(scenario, tolls=[0], budgets=[0, 0.03], tiers=2, no_losers=1)
    assert best.table.budget.map(lambda budget: isinstance(budget, tuple)).any()
    assert (best.table.worst_gain == 0).all()


def test_people_are_followed_across_the_line_of_eligibility(tiny):
    """100 more get $2 of credit, which pays day 1's toll. Payers give way, so nobody else moves."""
    people = replace(together("tradable-segments").population, vot=[60], weights=[1], segments=())
    narrow = replace(tiny, travelers=(), population=people)
    wide = replace(narrow, population=replace(people, eligible_share=0.3))
    found = compare({"narrow": narrow, "wide": wide}).table.iloc[1]
    assert (found.winners, found.losers) == pytest.approx((100, 0))
    assert found.eligible_gain == pytest.approx(200)
    back = compare({"wide": wide, "narrow": narrow}).table.iloc[1]
    assert (back.winners, back.losers) == pytest.approx((0, 100))


def test_renamed_people_of_one_vot_are_told_apart_by_their_terms(tiny):
    groups = [
        Group(name="a", count=200, vot=60, eligible=True),
        Group(name="b", count=100, vot=60, discount=0.5),
        Group(name="c", count=700, vot=60),
    ]
    renamed = [replace(group, name=f"new-{group.name}") for group in reversed(groups)]
    one, other = (solve(replace(tiny, travelers=g)) for g in (groups, renamed))
    assert not breakdown(one, against=other)[["winners", "losers", "unmatched"]].any(axis=None)


@pytest.fixture
def no_equilibrium_without_credit(tiny, tmp_path):
    """Free, the lane would draw 500 cars. At any toll, only 100 payers could take it."""
    groups = [
        Group(name="low", count=900, vot=30, eligible=True),
        Group(name="payer", count=100, vot=60),
    ]
    scenario = replace(tiny, travelers=groups, policy=Policy(toll=1, budget=2, target_flow=300))
    (tmp_path / "s.toml").write_text(scenarios.to_toml(scenario))
    return scenario


@pytest.mark.usefixtures("blank_pictures")
def test_a_baseline_that_did_not_converge_is_not_quoted(
    no_equilibrium_without_credit, cli, tmp_path
):
    scenario, out = no_equilibrium_without_credit, tmp_path / "out"
    exact = solve(scenario)
    assert exact.converged
    assert effects(exact).converged.tolist() == [False, False, True]
    assert not analysis.appraise(exact).baseline_converged
    with pytest.warns(UserWarning, match="did not converge"):
        breakdown(exact, against=solve(baseline(scenario, "no-credit")))

    status, printed, _ = cli("solve", tmp_path / "s.toml", "--baseline", "no-credit", "--out", out)
    assert status == 3 and not summary_of(out)["baseline_converged"]
    assert "with no credit did not converge" in printed and "society is" not in printed
    assert not pd.read_csv(out / "breakdown.csv").baseline_converged.any()
    told = opening((out / "report.html").read_text(encoding="utf-8"))
    assert "did not converge" in told and "What the credit costs is not known" in told


@pytest.mark.usefixtures("blank_pictures")
def test_a_baseline_that_only_the_page_needs_is_warned_of_too(
    no_equilibrium_without_credit, cli, tmp_path
):
    scenario, out = no_equilibrium_without_credit, tmp_path / "out"
    assert "did not converge" in cli("solve", tmp_path / "s.toml", "--out", out)[1]
    assert "did not converge" in cli("compare", tmp_path / "s.toml", "--baseline", "no-credit")[1]
    table = analysis.design(scenario, budgets=[2], objective="forgone").table
    assert not table.converged.any()


def test_a_sweep_is_no_surer_than_its_baseline(tiny, monkeypatch):
    def unsure(scenario, **options):
        exact = solve(scenario, **options)
        return replace(exact, converged=bool(scenario.link_tolls.any()))

    for module in ("sweeps", "objectives"):
        monkeypatch.setattr(f"analysis.schemes.{module}.solve", unsure)
    assert analysis.sweep(tiny, [2], [2]).converged.all()
    assert not analysis.sweep(tiny, [2], [2], baseline="no-toll").converged.any()
    assert not analysis.design(tiny, tolls=[1e-4], budgets=[2], no_losers=1).table.converged.any()


def test_a_baseline_that_is_refused_leaves_a_page(tiny, monkeypatch):
    def refuse(scenario, **_):
        raise analysis.measures.baselines.InputError("policy.target_flow: cannot be met")

    exact = solve(tiny)
    monkeypatch.setattr(baselines_module, "solve", refuse)
    assert effects(exact)[DOLLARS].isna().all(axis=None)
    assert "cannot be met" in opening(analysis.report(exact))


def test_agents_are_held_against_the_road_that_they_end_on(tiny):
    busier = replace(tiny, shocks=(Shock(cycle=2, demand=1.5),))
    table = analysis.sweep(busier, [0], [0], method="agents", agents=200, baseline="no-toll")
    assert table.eligible_gain_per_trip[0] == pytest.approx(0, abs=0.05)


def test_a_discount_that_nobody_can_use_is_warned_of(cli, tmp_path):
    assert re.search("Warning.*'low'.*top_up", cli("solve", TOGETHER / "idle-discount.toml")[1])
    assert "Warning" not in cli("solve", TOGETHER / "idle-discount.toml", "--budget", 1)[1]


def test_each_meaning_of_express_minutes_has_its_name(tiny):
    """The lane takes 14 and 13 minutes on its two days, and carries 400 and 300."""
    found = metrics(solve(tiny))
    assert found.express_minutes == found.express_lane_minutes == pytest.approx(13.5)
    assert found.express_trip_minutes == pytest.approx((400 * 14 + 300 * 13) / 700)
    assert found.general_trip_minutes == pytest.approx((600 * 16 + 700 * 17) / 1300)
    city = metrics(solve(scenarios.load("city")))
    assert city.express_minutes == city.express_trip_minutes
    assert pd.isna(city.express_lane_minutes)
