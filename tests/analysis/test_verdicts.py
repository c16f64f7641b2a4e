"""What a run says of itself: revenue, classes, means, winners, advice and notes."""

import html
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from agents import EligibleTraveler, Experience, IneligibleTraveler, Responsive
from analysis import baseline, breakdown, metrics, report, solve, study, sweep, validate
from analysis.drawing import lane_grids
from analysis.runs.errors import errors as errors_of
from simulation import (
    Behavior,
    CreditModel,
    Group,
    InputError,
    Mode,
    Piecewise,
    Policy,
    Road,
    Scenario,
    Shock,
    certify,
    simulate,
)
from tests.agents.test_rules import MANY, ROAD, Stubborn
from tests.analysis.test_corridor_solver import HOLDERS, LANE, PAYERS, with_express
from tests.analysis.test_networks import as_network, link
from tests.conftest import CASES, case, first_few, large, summary_of
from tests.random_cases import corridor

# At $2, 400 take the lane: all 200 holders, on credit, and 200 payers.
FULL = corridor(LANE, LANE, (HOLDERS, PAYERS), toll=2, budget=2)


def ending_in(scenario, parts):
    """The validation of a run that stopped with these parts of each group on the lane."""
    run = simulate(scenario, max_cycles=1)
    flows = replace(with_express(run.flows, parts), recorded_cash=None)
    history = flows.flow[None]
    return validate(replace(run, flows=flows, flow_history=history, converged=True))


def test_the_right_link_flows_with_the_wrong_people_have_not_converged():
    check = ending_in(FULL, [[0.9, 0.275]])  # 180 holders and 220 payers
    assert check.max_flow_error == pytest.approx(0, abs=1e-12)
    assert (check.passed, check.converged) == (False, False)
    errors = check.figures.set_index("figure").error
    # Holders take 14.2 minutes for 14. The payers are indifferent.
    expected = [0, 0.02, 0.02, 0.1, 0.025, 0.1, 0.1, 0.2 / 14, 0]
    assert list(errors) == pytest.approx(expected, abs=1e-9)
    assert check.revenue_error == pytest.approx(0.1)
    assert check.verdict.startswith("Not converged")
    assert "$440 against the exact $400" in check.verdict
    right = ending_in(FULL, [[1, 0.25]])
    assert right.converged
    # The right figures count only if the run stopped, and the equilibrium is certified.
    assert not replace(right, run=replace(right.run, converged=False)).converged
    doubtful = replace(right.exact.certificate, relative_gap=2e-5)
    assert not replace(right, exact=replace(right.exact, certificate=doubtful)).passed


@pytest.mark.parametrize(
    ("scenario", "flow", "by_class", "share", "money", "more"),
    [
        (FULL, 0.0025, 0.005, 0.025, 0.02, {}),
        (as_network(FULL), 0.01, 0.02, 0.05, 0.02, {}),
        (
            replace(FULL, policy=Policy(target_flow=400, budget=2), modes=[Mode(name="car")]),
            *(0.005, 0.005, 0.025, 0.05),
            {"mode_total": 0.01, "mean_toll": 0.05},
        ),
    ],
)
def test_the_limits_are_those_that_the_manual_promises(
    scenario, flow, by_class, share, money, more
):
    flows = solve(scenario).flows
    limits = {"flow": flow, "revenue": money, "credit_spent": money, **more}
    for name in ("eligible", "ineligible"):
        limits |= {f"{name}_flow": by_class, f"{name}_express_share": share, f"{name}_cost": 0.01}
    assert errors_of(flows, flows, True).set_index("figure").limit.to_dict() == limits


def test_revenue_that_should_be_nothing_is_measured_against_the_credit():
    scenario = replace(FULL, travelers=(replace(HOLDERS, count=600), replace(PAYERS, count=400)))
    # 500 holders fill the lane with $1,000 of credit. Four payers there raise $8, of a tenth of it.
    assert ending_in(scenario, [[496 / 600, 0.01]]).revenue_error == pytest.approx(0.08)
    # With no credit either, all that is paid is error.
    assert ending_in(FULL.with_policy(toll=20, budget=0), [[0, 1 / 800]]).revenue_error == 1
    # But shares that close in on 0 never reach it, and a cent among 1,000 trips is nothing.
    assert ending_in(FULL.with_policy(toll=20, budget=0), [[0, 0.01 / 20 / 800]]).passed


def test_only_what_is_unique_is_compared(tiny):
    # The 200 holders may spend their $400 on day 1, or on half of day 2.
    for holders in ([1, 0], [0, 0.5]):
        payers = (np.array([400, 300]) - 200 * np.array(holders)) / 800
        check = ending_in(tiny, np.column_stack([holders, payers]))
        assert check.figures.error.max() < 1e-6
        assert certify(check.nearest).holds(1e-8)
    assert not ending_in(tiny, [[0.5, 0.375], [0, 0.375]]).passed  # half the credit unspent


def test_revenue_is_not_unique_where_a_discount_matches_a_vot():
    half = Group(name="half", count=500, vot=30, discount=0.5)
    scenario = corridor(LANE, LANE, (half, replace(PAYERS, count=500)), toll=2)
    assert ending_in(scenario, [[0.8, 0]]).passed  # $400
    assert ending_in(scenario, [[0, 0.8]]).passed  # $800


@pytest.mark.parametrize(
    "row", first_few(2, list(pd.read_csv(CASES / "verdicts/exact.csv").itertuples()))
)
def test_corridors_where_revenue_settles_late(row):
    check = validate(simulate(case(f"verdicts/{row.case}"), max_cycles=2000))
    found, scale = metrics(check.run.flows), max(row.revenue, (row.revenue + row.credit_spent) / 10)
    assert check.converged
    assert found.revenue == pytest.approx(row.revenue, abs=0.02 * scale)
    assert found.credit_spent == pytest.approx(row.credit_spent, rel=0.02)


def test_the_command_converges_only_with_the_right_revenue(tmp_path, cli):
    flags = ["run", "us101", "--toll", 2, "--budget", 10, "--no-plots", "--out", tmp_path]
    assert cli(*flags)[0] == 0
    summary = summary_of(tmp_path)
    assert summary["revenue_error"] == pytest.approx(abs(summary["revenue"] / 5514 - 1), abs=2e-4)
    assert summary["revenue_error"] < 0.005
    assert summary["eligible_express_share"] > 0.995
    assert cli(*flags, "--rule", "inertial", "--max-cycles", 400)[0] == 3
    assert summary_of(tmp_path)["worst_figure"] == "revenue"


def test_a_run_that_stops_in_the_wrong_place_has_not_converged():
    # Nobody ever leaves the general lane, where 500 should.
    scenario = corridor(LANE, LANE, (replace(HOLDERS, count=1000),), toll=2, budget=2)
    run = simulate(scenario, rule=Stubborn(), tolerance=1)
    assert (run.converged, validate(run).converged) == (True, False)
    assert validate(run).diagnosis.kind == "stopped short"


def test_responsive():
    def chance(cycle, regrets):
        costs = np.ones(len(regrets)), 1 - np.array(regrets)
        return Responsive().chance(Experience(cycle, np.ones(len(regrets), bool), lambda: costs))

    assert chance(50, [0, 0.5]) == 1 / 50
    assert chance(100, [0, 0.0004, 0.01, 0.5]) == pytest.approx([0.0025, 0.005, 0.025, 0.04])


def test_asking_only_those_who_might_revise_changes_nothing(tiny):
    class Asked(Responsive):
        def chance(self, experience):
            assert len(experience.eligible) == 1000
            return super().chance(experience)

    few, everyone = (simulate(tiny, rule=rule, max_cycles=120) for rule in (Responsive(), Asked()))
    assert np.array_equal(few.flow_history, everyone.flow_history)


def test_those_who_misjudge_are_inertial_by_default():
    assert CreditModel(replace(ROAD, behavior=Behavior(noise=1))).rule == "inertial"


def test_a_checkpoint_keeps_the_default_rule_that_it_began_with(tmp_path, cli):
    folder = Path(__file__).parent.parent / "stored/format-1/corridor"
    file = shutil.copy(folder / "checkpoint.npz", tmp_path)
    run = ["run", folder / "resolved-scenario.toml", "--agents", 20, "--no-plots", "--max-cycles"]
    for cycles in (9, 15):  # from the old format, and then from the new
        cli(*run, cycles, "--checkpoint", file, "--resume", "--out", tmp_path / "a")
    cli(*run, 15, "--rule", "inertial", "--out", tmp_path / "b")
    for name in ("flows.csv", "breakdown.csv", "history.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert summary_of(tmp_path / "a")["options"]["rule"] == "inertial"


def test_a_mean_has_the_minutes_that_were_driven():
    # Nobody takes the lane, and then everybody: trips take 22 minutes, and then 20 and $5.
    run = simulate(ROAD, rule="fictitious", max_cycles=4)
    found = metrics(run.flows)
    assert list(run.flows.flow[0]) == [500, 500]  # which, if steady, would take 15 and 17
    assert (found.mean_minutes, found.total_hours) == pytest.approx((21, 350))
    assert (found.ineligible_cost, found.peak_express_flow) == pytest.approx((23_500, 500))
    assert breakdown(run.flows).minutes[1] == pytest.approx(21)
    assert validate(run).swing == {"link": "express", "day": 1, "low": 0, "high": 1000}
    assert "swings between 0 and 1,000 vehicles" in validate(run).verdict


def test_the_mean_of_fictitious_play_on_us101(fictitious_run):
    run = fictitious_run
    late = run.driven_history[100:]
    express, general = late[..., 0], late[..., 1]
    delay = (
        express * np.maximum(express - 1296.9, 0) + general * np.maximum(general - 3890.7, 0) / 3
    )
    assert metrics(run.flows).mean_minutes == pytest.approx(19.4 + 0.01256 * delay.mean() / 8000)
    assert metrics(run.flows).mean_minutes == pytest.approx(29.57, abs=0.03)
    assert validate(run).verdict.startswith("Converged in the mean")


def test_stagger_takes_wallets_out_of_step(us101):
    policy = Policy(toll=10, budget=3, spending="whole", rollover=True)
    together = validate(simulate(replace(us101, policy=policy), max_cycles=200))
    assert together.swing["high"] - together.swing["low"] > 0.02 * 8000
    run = simulate(replace(us101, policy=replace(policy, stagger=True)))
    assert run.converged
    assert np.ptp(run.driven_history[-100:], axis=0).max() < 0.02 * 8000
    assert metrics(run.flows).eligible_express_share == pytest.approx(3 / 10 / 5, abs=0.001)
    assert not validate(simulate(run.scenario, max_cycles=3)).converged  # most have yet to join
    with pytest.raises(InputError, match=r"policy\.stagger: .* add rollover"):
        replace(us101, policy=Policy(stagger=True))


@pytest.mark.parametrize("rule", ["accelerated", "responsive"])
def test_noise_makes_no_winners(us101, rule):
    flows, exact = simulate(us101, rule=rule).flows, solve(us101).flows
    for table in (breakdown(flows, against=exact), breakdown(exact, against=flows)):
        assert (table.winners + table.losers).sum() < 0.02 * 8000
    free = solve(baseline(us101, "no-toll")).flows
    learned, true = (breakdown(f, against=free)[["winners", "losers"]] for f in (flows, exact))
    assert learned.to_numpy() == pytest.approx(true.to_numpy(), abs=40)


def test_the_page_says_when_winners_are_too_close_to_call(us101):
    exact, before = (solve(s).flows for s in (us101, baseline(us101, "no-programme")))
    run = simulate(us101)
    missing = breakdown(exact, against=before).winners - breakdown(run, against=before).winners
    assert missing.sum() > 0.005 * 8000
    assert "count as neither gaining nor losing" in report(validate(run))


def test_a_real_departure_still_makes_losers(us101, whole_trips_run):
    whole = whole_trips_run
    assert breakdown(whole.flows, against=solve(us101).flows).losers[0] > 0.98 * 1360


def two_links_each(minutes, toll=0):
    links = [
        link(f"{name}-{i}", *ends, time / 2, toll=toll * (name == "a"))
        for name, time in zip("abc", minutes, strict=False)
        for i, ends in enumerate((("s", name), (name, "d")))
    ]
    group = replace(PAYERS, count=1000, origin="s", destination="d")
    return Scenario(road=Road(links=links), travelers=(group,), policy=Policy(toll=1))


@pytest.mark.parametrize(
    ("minutes", "toll"), [((10, 11), 0), ((2, 3, 3.5), 0), ((50, 54, 53), 1), ((10, 9), 0.25)]
)
def test_logit_on_a_network_is_logit_over_routes(minutes, toll):
    flows = simulate(two_links_each(minutes, toll), rule="logit:1", max_cycles=1, **MANY).flows
    weights = np.exp(-np.array(minutes) - 2 * toll * (np.arange(len(minutes)) == 0))
    assert flows.flow[0, ::2] == pytest.approx(1000 * weights / weights.sum(), abs=6)


class Impatient(EligibleTraveler):
    def decide(self, options):
        return [0] * options.toll.shape[1]


OWN = replace(ROAD, travelers=[replace(ROAD.travelers[0], rule="best-response")])
TINY = scenarios.load("tiny")
SHOCKED = replace(ROAD, shocks=[Shock(cycle=50, toll=1)])
OLD = {"rule": "responsive"}


@pytest.mark.parametrize(
    ("scenario", "options", "advice"),
    [
        (ROAD, {"rule": "best-response", "max_cycles": 40}, "--rule accelerated --max-cycles 5000"),
        (OWN, {}, "without the rules that groups have of their own"),
        (TINY, {"max_cycles": 30}, "40 cycles to show otherwise. Try --max-cycles 5000."),
        (TINY, OLD | {"max_cycles": 30}, "300 cycles to show otherwise. Try --max-cycles 1000."),
        large(TINY, {"rule": "regret:0.003", "max_cycles": 400}, "--rule accelerated"),
        (SHOCKED, {"max_cycles": 9}, "--max-cycles 5049"),
        (SHOCKED, OLD | {"max_cycles": 9}, "--max-cycles 1049"),
        (ROAD.with_policy(toll=5.3), OLD | {"agents": 20}, "--agents 8000"),
        large(TINY.with_policy(toll=[2.01, 4]), OLD | {"tolerance": 1e-9}, "--tolerance"),
        (TINY, {"tolerance": 1e-12, "max_cycles": 200}, "--tolerance"),
        large(
            case("verdicts/corridor-1"),
            {"rule": "inertial", "max_cycles": 320},
            "--rule accelerated",
        ),
        large(case("bpr"), OLD | {"max_cycles": 310}, "--max-cycles 2000"),
        (FULL, {"rule": Stubborn(), "tolerance": 1}, "Try --rule accelerated."),
        large(
            replace(ROAD, behavior=Behavior(noise=3)),
            {"agents": 100, "max_cycles": 320},
            "--agents",
        ),
    ],
)
def test_advice_helps(scenario, options, advice):
    diagnosis = validate(simulate(scenario, **options)).diagnosis
    assert advice in diagnosis.text
    assert validate(simulate(scenario, **options | diagnosis.remedy)).converged


def test_an_accelerated_run_needs_only_more_cycles(us101):
    # Each of these few agents stands for so many that a rule of chance would be told to add more.
    found = validate(simulate(us101, agents=200, max_cycles=45)).diagnosis
    assert (found.kind, found.remedy) == ("drifting", {"max_cycles": 5000})
    assert "still move" in found.text


def test_an_accelerated_run_that_stops_short_is_told_to_go_on():
    found = ending_in(FULL, [[0.9, 0.275]]).diagnosis
    assert (found.kind, set(found.remedy)) == ("stopped short", {"tolerance", "max_cycles"})


class Wilful(IneligibleTraveler):
    def decide(self, options):
        return super().decide(options)


def test_advice_names_only_a_rule_that_the_agents_can_take():
    options = {"agent_types": {"ineligible": Wilful}, "rule": "best-response", "max_cycles": 8}
    remedy = validate(simulate(ROAD, **options)).diagnosis.remedy
    assert remedy["rule"] == "responsive"
    assert simulate(ROAD, **options | remedy | {"max_cycles": 2}).cycles == 2


@pytest.mark.parametrize(
    ("calm", "new"), [("inertial", "responsive"), ("accelerated", "accelerated")]
)
def test_of_mixed_rules_only_the_one_that_swings_is_replaced(calm, new):
    many, few = replace(PAYERS, name="many", count=900), replace(PAYERS, name="few", count=100)
    scenario = replace(ROAD, travelers=[many, few])
    rules = {"many": "best-response", "few": calm}
    found = validate(simulate(scenario, rule=rules, max_cycles=40)).diagnosis
    assert found.kind == "cycling"
    assert f"The rules are best-response for many; {calm} for few." in found.text
    assert f"Try {new} in place of best-response, with --max-cycles" in found.text
    assert found.remedy["rule"] == {"many": new, "few": calm}
    assert validate(simulate(scenario, **found.remedy)).converged


def test_the_command_names_a_seed_only_where_it_counts(tmp_path, cli):
    flags = ["run", "us101", "--agents", 300, "--max-cycles", 3, "--no-plots", "--out"]
    for seed in "12":
        assert (
            "accelerated rule, which needs no seed"
            in cli(*flags, tmp_path / seed, "--seed", seed)[1]
        )
    assert (tmp_path / "1/groups.csv").read_text() == (tmp_path / "2/groups.csv").read_text()
    assert "inertial rule, seed 0" in cli(*flags, tmp_path / "3", "--rule", "inertial")[1]


# A carpool rides free and costs nothing more, so all who take the lane end up in one.
POOLS = replace(ROAD, modes=[Mode(name="solo"), Mode(name="pool", discount=1)])


def test_a_trace_of_paid_trips_does_not_make_free_ones_paid():
    _, in_cash, free = lane_grids(simulate(POOLS, max_cycles=100))[-1].shares.mean(axis=(1, 2))
    # The lanes are as quick when 10 + x / 100 = 12 + (1000 - x) / 100.
    assert (in_cash, free) == pytest.approx((0, 0.6), abs=0.005)


def test_traces_of_trips_get_no_rows(tmp_path, cli):
    cli("run", "us101", "--tolerance", 0, "--max-cycles", 150, "--no-plots", "--out", tmp_path)
    groups, flows = (pd.read_csv(tmp_path / name).flow for name in ("groups.csv", "flows.csv"))
    assert groups.min() >= 0.001
    assert groups.sum() == pytest.approx(flows.sum(), abs=0.1)


def test_agents_who_decide_otherwise_are_told_that_nothing_will_help():
    options = {"agent_types": {"eligible": Impatient}, "max_cycles": 400}
    first = validate(simulate(FULL, **options)).diagnosis
    assert "own way" in first.text
    assert not first.remedy


@pytest.mark.usefixtures("blank_pictures")
def test_every_note_is_in_the_terminal_the_page_and_the_summary(tmp_path, cli):
    _, out, _ = cli("run", "city", "--baseline", "no-toll", "--max-cycles", 20, "--out", tmp_path)
    summary, page = summary_of(tmp_path), html.unescape((tmp_path / "report.html").read_text())
    printed = [line.removeprefix("Note: ") for line in out.splitlines() if line.startswith("Note")]
    assert printed == summary["notes"]
    assert any("in cash, where no route fits" in note for note in printed)
    winners = f"{summary['winners']:,.0f} gain and {summary['losers']:,.0f} lose, against no-toll"
    assert winners in out
    sides = (f"{summary[side]:,.0f} travelers (" for side in ("winners", "losers"))
    assert all(text in page for text in (*printed, *sides))


def test_sweeps_and_studies_of_agents_are_validated():
    # The lane saves so little that the gap is small, though 500 holders should take it.
    gentle = Piecewise(free_flow=10, slope=1e-5)
    scenario = corridor(gentle, gentle, (replace(HOLDERS, count=1000),), toll=2, budget=2)
    assert simulate(scenario, rule=Stubborn()).converged
    assert not sweep(scenario, [2], [2], method="agents", rule=Stubborn()).converged[0]
    assert study(scenario, [Stubborn()], 1).summary.stopped_short[0] == 1
