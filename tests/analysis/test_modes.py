"""The exact equilibrium with modes and periods."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
import scenarios
from analysis import solve
from analysis.measures import equilibrium_notes
from simulation import BPR, Group, Mode, Periods, Piecewise, Policy, certify
from tests.conftest import choice, first_few, mode_error
from tests.random_cases import corridor, random_corridor, random_network, with_random_ways
from tests.reference import least_cost_with_ways

KNOWN = ["carpools", "transit-credit", "trucks", "peak", "network-carpools"]
FLAT = Piecewise(free_flow=10, slope=0)


def random_road(seed):
    if seed % 2:
        return random_network(seed)
    return random_corridor(seed, policies=True, strict=True)


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    scenario, known = choice(name)
    exact = solve(scenario)
    both = known.astype({"link": str}).merge(exact.flows.by_link(), on=list(known)[:-3])
    assert exact.certificate.holds(1e-8)
    assert len(both) == len(known)
    assert (both.flow_x - both.flow_y).abs().max() < 1
    assert mode_error(name, exact.flows) < 1e-3


def test_the_published_carpool_equilibrium():
    """Pulyassary, Yang, Zhang and Wu (2023)."""
    middles, lane = (np.arange(60) + 0.5) / 60, BPR(free_flow=22, capacity=70)
    groups = [
        Group(
            name=f"{i}-{j}",
            count=115.13 / 3600,
            vot=90 * v,
            extra_minutes={"pool": 8 * d / (1.5 * v)},
        )
        for i, v in enumerate(middles)
        for j, d in enumerate(middles)
    ]
    modes = Mode(name="solo"), Mode(name="pool", occupancy=2.5, discount=1)
    exact = solve(corridor(lane, lane, groups, toll=5, modes=modes))
    shares = analysis.route_flows(exact.flows).groupby(["mode", "route"]).flow.sum() / 115.13
    found = [shares["solo", "express"], shares["pool"].sum(), shares["solo", "general"]]
    assert exact.converged
    assert found == pytest.approx([0.0340, 0.3409, 0.6251], abs=0.003)


def test_a_carpool_shares_the_toll_and_the_car():
    """Alone $6 is too much for 5 minutes; each of two pays $1.50 and bears 2 minutes more."""
    modes = Mode(name="solo"), Mode(name="two", occupancy=2, discount=0.5, extra_minutes=2)
    slow, group = Piecewise(free_flow=15, slope=0), Group(name="all", count=100, vot=60)
    flows = solve(corridor(FLAT, slow, [group], toll=6, modes=modes)).flows
    found = analysis.mode_metrics(flows)
    assert flows.flow[0] == pytest.approx([50, 0])
    assert analysis.metrics(flows).revenue == pytest.approx(150)
    assert analysis.metrics(flows).ineligible_cost == pytest.approx(1350)
    keys = "people_per_day vehicles_per_day occupancy express_people_per_hour share_of_two"
    assert [found[key] for key in keys.split()] == pytest.approx([100, 50, 2, 100, 1])


def test_some_leave_early_until_the_peak_is_no_worse():
    """Half-hours double the rate: 0.02 x 2 x (late - early) = 30 x 0.4, so they differ by 300."""
    group = Group(name="all", count=1000, vot=60, arrives="07:30", early=0.4)
    road = Piecewise(free_flow=10, slope=0.02)
    flows = solve(
        corridor(FLAT, road, [group], toll=99, periods=Periods(minutes=30, count=3))
    ).flows
    assert flows.by_link().query("link == 'general'").flow.tolist() == pytest.approx([350, 650, 0])
    assert analysis.mode_metrics(flows)["minutes_early"] == pytest.approx(10.5)


@pytest.mark.parametrize(("pays", "riders"), [(["tolls"], 0), (["tolls", "fares"], 75)])
def test_credit_buys_fares_only_where_it_may(pays, riders):
    """The train saves 50 cents of time for $4, so it is taken only on $3 of credit."""
    modes = Mode(name="solo"), Mode(name="train", minutes=5, fare=4)
    base = corridor(FLAT, FLAT, [Group(name="low", count=100, vot=6, eligible=True)], modes=modes)
    flows = solve(replace(base, policy=Policy(toll=1, budget=3, credit_pays=pays))).flows
    assert flows.by_mode().query("mode == 'train'").people.sum() == pytest.approx(riders)
    assert analysis.metrics(flows).credit_spent == pytest.approx(4 * riders)
    assert analysis.metrics(flows).fare_revenue == 0


def test_several_equilibria_are_told():
    """These are the first three of the random networks on which the starts part."""
    found = [solve(with_random_ways(random_network(seed), seed)) for seed in (41, 47, 130)]
    for exact in found:
        assert exact.others
        assert all(certify(each.flows).holds(1e-10) for each in (exact, *exact.others))
        assert np.abs(exact.others[0].flows.minutes - exact.flows.minutes).max() > 1e-3
        assert any("different starts led to" in note for note in equilibrium_notes(exact))


@pytest.mark.parametrize("seed", first_few(4, range(10)))
def test_nobody_can_do_better_by_a_linear_program(seed):
    exact = solve(with_random_ways(random_corridor(seed, policies=True, varying=True), seed))
    borne = exact.flows.travelers.count @ exact.flows.cost
    assert exact.converged
    assert borne == pytest.approx(least_cost_with_ways(exact.flows), rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_one_mode_and_one_period_are_the_plain_model(seed):
    plain = random_road(seed)
    ours = solve(replace(plain, modes=[Mode(name="car")], periods=Periods())).flows
    theirs = solve(plain).flows
    assert ours.flow == pytest.approx(theirs.flow, abs=0.02)
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_a_mode_that_nobody_would_choose_changes_nothing(seed):
    scenario = with_random_ways(random_road(seed), seed, convex=True)
    more = replace(scenario, modes=(*scenario.modes, Mode(name="litter", occupancy=2, cost=1e6)))
    assert solve(more).flows.flow == pytest.approx(solve(scenario).flows.flow, abs=0.02)


@pytest.mark.parametrize("seed", first_few(8, range(16)))
def test_people_are_conserved_and_no_wallet_is_overdrawn(seed):
    scenario = with_random_ways(random_road(seed), seed)
    exact = solve(scenario)
    flows, people = exact.flows, exact.flows.by_mode().groupby(["group", "day"]).people.sum()
    assert exact.converged
    for group in scenario.travelers:
        days = group.travel_days or range(1, scenario.days + 1)
        assert people[group.name].to_dict() == pytest.approx(dict.fromkeys(days, group.count))
    assert (flows.credit_spent <= flows.budget + 1e-8).all()
    assert flows.cash[flows.travelers.eligible & ~flows.travelers.top_up].sum() < 1e-6


def test_the_certificate_refuses_a_closed_mode():
    scenario = choice("trucks")[0].with_policy(toll=0)
    modes = [replace(mode, barred=()) for mode in scenario.modes]
    free, ours = (solve(s).flows for s in (replace(scenario, modes=modes), scenario))
    stray = replace(ours, choices=replace(ours.choices, parts=free.choices.parts))
    assert certify(stray).demand_error > 0.01
    short = replace(ours, choices=replace(ours.choices, parts=0.9 * ours.choices.parts))
    assert certify(short).demand_error == pytest.approx(0.1)


def test_the_certificate_holds_each_group_to_its_terms():
    """All take the lane, on $2 of credit."""

    def on_terms(**terms):
        group = Group(name="low", count=100, vot=6, eligible=True, **terms)
        modes = Mode(name="solo"), Mode(name="train", minutes=30, fare=4)
        slow = Piecewise(free_flow=15, slope=0)
        return corridor(FLAT, slow, [group], toll=2, budget=2, modes=modes)

    flows = solve(on_terms()).flows

    def judged(**terms):
        scenario = on_terms(**terms)
        table = scenario.arrays.travelers
        listed = replace(flows.choices.table, modes=table.modes)
        choices = replace(flows.choices, travelers=table, table=listed)
        return certify(replace(flows, scenario=scenario, travelers=table, choices=choices))

    assert judged().holds(1e-9)
    assert judged(credit_pays=["fares"]).overdraft == pytest.approx(2)
    assert judged(modes=["train"]).demand_error == pytest.approx(1)


def test_a_toll_for_each_period_does_no_worse_than_one_for_all():
    group = Group(name="all", count=1000, vot=60, arrives="07:30", early=0.4)
    lane = Piecewise(free_flow=10, slope=0.02)
    scenario = corridor(lane, lane, [group], periods=Periods(minutes=30, count=2))
    flat, each = (
        analysis.design(
            scenario, objective="revenue", tolls=[2, 6, 10], budgets=[0], period_tolls=by
        )
        for by in (False, True)
    )
    assert len(each.toll) == 2
    assert each.objective < flat.objective
    assert each.equilibrium.flows.toll[0, ::2].tolist() == list(each.toll)


def test_the_built_in_has_carpools_and_a_peak():
    exact = solve(scenarios.load("us101-modes"))
    found = analysis.mode_metrics(exact.flows)
    assert exact.converged
    assert found["express_occupancy"] > 1.2 > found["general_occupancy"]
    assert min(found["share_of_train"], found["minutes_early"]) > 0
