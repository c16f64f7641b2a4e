"""Agents under logit choice: plans of shares, and whole trips drawn from them."""

from dataclasses import replace

import numpy as np
import pytest

from agents import Traveler
from analysis import solve, validate
from simulation import Behavior, CreditModel, Group, InputError, Shock, certify, simulate
from tests.analysis.test_logit import disliked, logsum, scaled, share_of, two_lanes, with_policy
from tests.conftest import keeping, large
from tests.logit_reference import NAMES, cash_paid, flow_error, logit_case
from tests.simulation.test_checkpoint import resumed_at


def case(name="corridor", **terms):
    return with_policy(logit_case(name)[0], **terms)


def drive(model, cycles):
    for _ in range(cycles * model.setting.days):
        model.step()
    return model


def assert_near(flows, exact, part):
    assert flows.flow == pytest.approx(exact.flow, abs=part * exact.scenario.total_demand)


@pytest.mark.parametrize("name", keeping(["top-up"], NAMES))
def test_a_default_run_reaches_the_known_answer(name):
    scenario, known, totals = logit_case(name)
    run = simulate(scenario)
    assert validate(run).converged
    limit = 0.01 if name == "network" else 0.0025
    assert flow_error(run.flows, known) <= limit * scenario.total_demand
    assert cash_paid(run.flows) == pytest.approx(totals.cash, rel=0.02)


# The full rate of `regret` overshoots on the steep lanes of the corridor, with or without a scale.
SETTLING = [
    "responsive",
    "inertial",
    "fictitious",
    "smoothing",
    "logit",
    "regret:0.3",
    "cautious",
    "experience",
]


@pytest.mark.large
@pytest.mark.parametrize("name", ["corridor", "network"])
@pytest.mark.parametrize("rule", SETTLING)
def test_every_rule_that_settles_comes_near(rule, name):
    scenario, known, totals = logit_case(name)
    run = simulate(scenario, rule=rule, agents=2000, max_cycles=300)
    assert flow_error(run.flows, known) <= 0.01 * scenario.total_demand
    assert cash_paid(run.flows) == pytest.approx(totals.cash, rel=0.05)


def test_agents_weigh_extra_minutes_without_a_scale():
    """The lane's 1.5 extra minutes cost it those who value its 6 minutes at under $5.33."""
    for vot, express in ((50, 0), (55, 1000)):
        scenario = disliked(scaled(two_lanes(vot=vot), 0))[0]
        run = simulate(scenario, rule="responsive", max_cycles=3, agents=10)
        assert run.flows.flow[0, 0] == pytest.approx(express)
        assert run.flows.minutes.tolist() == [[10, 16]]


@pytest.mark.parametrize("spending", ["fractional", "whole"])
@pytest.mark.parametrize("rollover", [False, True])
@pytest.mark.parametrize("name", keeping(["top-up"], NAMES))
def test_wallets_never_overdraw(name, rollover, spending):
    scenario = case(name, spending=spending, rollover=rollover)
    scenario = replace(scenario, behavior=Behavior(noise=1, replan=True))
    model = CreditModel(scenario, agents=100)
    bound = {group.name for group in scenario.travelers if group.eligible and not group.top_up}
    holders = [agent for agent in model.agents if agent.group in bound]
    paid = np.zeros(len(holders))
    for day in range(8 * scenario.days):
        model.step()
        assert min(agent.credit for agent in holders) >= -1e-9
        paid += [agent.paid for agent in holders]
        if name != "modes":  # Cash may go to fares.
            assert paid.max() <= scenario.policy.budget * (day // scenario.days + 1) + 1e-6
    assert certify(model.driven).demand_error <= 1e-9


# Whole trips, on the two lanes whose shares are known by hand.


def whole(**terms):
    return with_policy(two_lanes(**terms), spending="whole")


def express_trips(scenario, cycles):
    """The (cycle, day, agent) part of each trip that was in the express lane."""
    model, trips = CreditModel(scenario), []
    for _ in range(cycles * scenario.days):
        model.step()
        trips.append([agent.paid / 4 for agent in model.agents])
    return np.reshape(trips, (cycles, scenario.days, -1))


def test_whole_trips_are_drawn_afresh_from_the_shares():
    trips, share = express_trips(whole(days=2), 5), share_of(14)
    assert set(trips.ravel()) == {0, 1}
    # Each limit is four standard errors.
    assert trips.mean() == pytest.approx(share, abs=0.018)
    assert (trips[:, 0] * trips[:, 1]).mean() == pytest.approx(share**2, abs=0.029)
    assert (trips[0] * trips[1]).mean() == pytest.approx(share**2, abs=0.045)


def test_the_wallet_binds_on_whole_trips():
    """$4 give shares of a half on each of two days, but never pay for both."""
    trips = express_trips(whole(days=2, eligible=True, budget=4), 5)
    assert trips.sum(axis=1).max() == 1
    assert trips[:, 0].mean() == pytest.approx(0.5, abs=0.029)
    assert trips[:, 1].mean() == pytest.approx(0.25, abs=0.025)


@pytest.mark.parametrize(
    ("terms", "express"), [({}, 14), ({"eligible": True, "budget": 4}, 10)], ids=["cash", "credit"]
)
def test_whole_trips_cost_the_logsum_where_no_wallet_binds(terms, express):
    flows = simulate(whole(**terms), max_cycles=40).flows
    mean = np.average(flows.cost, weights=flows.travelers.count)
    assert mean == pytest.approx(logsum(express, 16), abs=0.05)


def test_rollover_saves_up_for_a_whole_trip():
    scenario = whole(eligible=True, budget=2)
    assert not express_trips(scenario, 2).any()
    first, second = express_trips(with_policy(scenario, rollover=True), 2)
    assert not first.any()
    assert second.mean() == pytest.approx(share_of(10), abs=0.027)


# Departures and changes.


def test_replanning_keeps_shares_that_were_right():
    scenario = two_lanes(days=3, eligible=True, budget=3)
    trips = express_trips(replace(scenario, behavior=Behavior(replan=True)), 2)
    assert trips == pytest.approx(0.25)


def test_noise_adds_to_the_scale():
    """The errors of two lanes differ by a normal variable, over which the share is averaged."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    share = np.average([share_of(14 + 3 * 2**0.5 * node) for node in nodes], weights=weights)
    trips = express_trips(replace(two_lanes(days=5), behavior=Behavior(noise=3)), 1)
    assert trips.mean() == pytest.approx(share, abs=0.02)


def test_a_new_policy_gives_new_shares():
    model = drive(CreditModel(two_lanes(), rule="responsive", agents=20), 2)
    model.set_policy(toll=8)
    assert drive(model, 1).driven.flow[0, 0] == pytest.approx(1000 * share_of(18))


@pytest.mark.large
def test_a_run_follows_shocks():
    shocks = [Shock(cycle=10, toll=6, budget=4), Shock(cycle=20, demand=1.1, capacity=0.9)]
    scenario = replace(case(), shocks=shocks)
    run = simulate(scenario, agents=1000, max_cycles=200)
    assert_near(run.flows, solve(scenario.at_cycle(20)).flows, 0.005)


@pytest.mark.parametrize("spending", ["fractional", "whole"])
def test_travelers_come_and_go(spending):
    scenario = two_lanes(days=2)
    thrifty = Group(name="thrifty", count=1, vot=30)
    scenario = replace(scenario, travelers=[*scenario.travelers, thrifty])
    model = drive(CreditModel(with_policy(scenario, spending=spending), rule="responsive"), 1)
    leaving = [agent for agent in model.agents if agent.group == "all"][:600]
    model.step()
    model.add_travelers("thrifty", 599)
    for agent in leaving:
        agent.remove()
    model.step()
    flow = drive(model, 1).driven.flow
    assert flow.sum(axis=1) == pytest.approx(1000)
    by_chance = 56 if spending == "whole" else 1e-6  # This is four standard errors.
    assert flow[:, 0] == pytest.approx(400 * share_of(14) + 600 * share_of(18), abs=by_chance)


def test_the_diary_shows_shares():
    diary = simulate(two_lanes(days=2, eligible=True, budget=2), max_cycles=2, diary=1).diary
    first = diary.query("cycle == 1")
    assert first.express.tolist() == pytest.approx([0.25, 0.25])
    assert first.minutes.tolist() == pytest.approx([14.5, 14.5])
    assert first.credit_left.tolist() == pytest.approx([1, 0], abs=1e-8)
    assert first.minutes_saved.tolist() == pytest.approx([6, 6])


@pytest.mark.large
@pytest.mark.parametrize(
    "terms", [{"target_flow": 1700}, {"tradable": True, "budget": 40}], ids=str
)
def test_a_market_clears_among_agents(terms):
    scenario = case(**terms)
    run, exact = simulate(scenario, agents=2000), solve(scenario).flows
    assert validate(run).converged
    assert_near(run.flows, exact, 0.005)
    assert run.flows.toll == pytest.approx(exact.toll, rel=0.05)


@pytest.mark.parametrize(
    ("terms", "behavior", "rule"),
    [
        ({}, {}, None),
        ({}, {}, "responsive"),
        ({"spending": "whole"}, {}, None),
        large({"rollover": True}, {"noise": 1}, None),
        large({"spending": "whole", "rollover": True}, {"replan": True}, "regret"),
        large({}, {}, "experience"),
        large({}, {}, "fictitious"),
        large({"target_flow": 1500, "spending": "whole"}, {}, None),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["corridor", large("network"), large("modes")])
@pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
def test_a_resumed_run_is_the_unbroken_one(name, terms, behavior, rule, tmp_path):
    shocks = [Shock(cycle=4, demand=1.2), Shock(cycle=11, budget=9)]
    scenario = replace(case(name, **terms), behavior=Behavior(**behavior), shocks=shocks)
    options, file = {"seed": 5, "rule": rule, "agents": 200, "diary": 2}, tmp_path / "run.npz"
    unbroken = simulate(scenario, **options, max_cycles=16)
    simulate(scenario, **options, max_cycles=7, checkpoint=file)
    for cycle in (7, 16):  # The second time there is nothing left to run.
        resumed = resumed_at(cycle, scenario, **options, max_cycles=16, checkpoint=file)
        for key in ("gaps", "flow_history", "driven_history"):
            assert np.array_equal(getattr(resumed, key), getattr(unbroken, key))
        assert np.array_equal(resumed.flows.cost, unbroken.flows.cost)
        assert resumed.diary.equals(unbroken.diary)


def test_a_checkpoint_of_another_scale_is_refused(tmp_path):
    options = {"agents": 10, "max_cycles": 2, "checkpoint": tmp_path / "run.npz"}
    simulate(two_lanes(), **options)
    with pytest.raises(InputError, match="another scenario"):
        simulate(scaled(two_lanes(), 3), **options, resume=True)


@pytest.mark.parametrize("method", ["decide", "choose"])
def test_a_traveler_who_picks_among_options_is_refused(method):
    kind = type("Picky", (Traveler,), {method: lambda self, *arguments: 0})
    with pytest.raises(InputError, match=rf"Picky\.{method}.*logit_scale"):
        simulate(two_lanes(), agent_types={"all": kind})


def test_experience_with_whole_trips_is_refused():
    with pytest.raises(InputError, match=r"experience.*whole trips.*logit_scale"):
        simulate(whole(), rule="experience")
