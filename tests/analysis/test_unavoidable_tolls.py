"""Tolls that hold a target, on links that some trips cannot avoid."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import scenarios
from analysis import solve
from simulation import BPR, Group, InputError, Link, Mode, Piecewise, Policy, Road, Scenario
from tests.conftest import first_few
from tests.random_cases import corridor

LANE = Piecewise(free_flow=10, slope=0.01)


def link(start, end, latency, toll_factor=1, tag=""):
    ends = {"from_node": start, "to_node": end}
    return Link(id=f"{start}>{end}{tag}", latency=latency, toll_factor=toll_factor, **ends)


def low_and_payers(count, eligible, origin, destination, **terms):
    trip, name = {"origin": origin, "destination": destination}, origin + destination
    return [
        Group(name=f"low-{name}", count=eligible, vot=12, eligible=True, **trip, **terms),
        Group(name=f"payer-{name}", count=count - eligible, vot=60, **trip),
    ]


def bridge(**policy):
    """Twin lanes from a to b, of which one is tolled, and then a tolled bridge to c."""
    links = [link("a", "b", LANE), link("a", "b", LANE, 0, "-free"), link("b", "c", LANE)]
    groups = low_and_payers(200, 100, "a", "c") + low_and_payers(800, 0, "a", "b")
    return Scenario(road=Road(links=links), travelers=groups, policy=Policy(**policy))


def random_bridges(seed):
    """One or two such stretches. The eligible are too few to fill a link, so a toll clears."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    def latency():
        return BPR(free_flow=rng.uniform(3, 8), capacity=rng.uniform(800, 2500))

    links, groups, crowded = [], [], pick(False, False, True)
    for a, b, c in pick(["abc"], ["abc", "cde"]):
        links += [link(a, b, latency()), link(a, b, latency(), 0, "-free"), link(b, c, latency())]
        terms = {"discount": pick(0, 0.5), "top_up": pick(False, False, True)}
        over_bridge = rng.uniform(1100, 1800) if crowded else rng.uniform(200, 480)
        groups += low_and_payers(over_bridge, rng.uniform(50, 190), "a", c, **terms)
        groups += low_and_payers(rng.uniform(1800, 3000), rng.uniform(50, 250), a, b)
    days, floor = pick(1, 2, 5), pick(0, 0.5, 1)
    policy = Policy(
        budget=pick(0.5, 1.1, 1.5, 10) * days * (floor or 1),
        target_flow=1000,
        min_toll=floor,
        max_toll=pick(floor + 1, 20, 200 if crowded else None),
    )
    pool = Mode(name="pool", occupancy=2, discount=0.5, extra_minutes=rng.uniform(3, 12))
    modes = pick([], [], [Mode(name="solo"), pool])
    return Scenario(days=days, road=Road(links=links), travelers=groups, policy=policy, modes=modes)


def test_a_toll_under_its_target_stays_at_the_floor():
    """Payers, whose minute is worth a dollar, find the two links from a to b equally good."""
    exact = solve(scenarios.load(Path(__file__).parents[1] / "together/unavoidable-toll.toml"))
    saved = 6.4 * (1 + 0.15 * (2240 / 1500) ** 4) - 6.2 * 1.15
    assert exact.converged
    assert exact.flows.flow == pytest.approx(np.array([[1000, 2240, 808]] * 2))
    assert exact.flows.toll == pytest.approx(np.array([[saved, 0, 1]] * 2))


@pytest.mark.parametrize(
    ("budget", "riders", "cash"), [(0, 0, 1), (0.4, 0, 0.6), (1, 0, 0), (1.2, 5, 0), (9, 100, 0)]
)
def test_the_bridge_is_paid_first_and_the_rest_buys_the_lane(budget, riders, cash):
    """At 300 cars the lane saves 4 minutes and costs $4. The bridge is at its floor of $1."""
    exact = solve(bridge(target_flow=300, min_toll=1, budget=budget))
    flows = exact.flows
    assert exact.converged
    assert flows.toll[0] == pytest.approx([4, 0, 1])
    assert flows.class_flow[0, 0, 0] == pytest.approx(riders, abs=1e-6)
    assert flows.cash[flows.travelers.eligible] == pytest.approx([cash], abs=1e-6)


@pytest.mark.parametrize(("budget", "riders"), [(5, 0), (20, 0), (21.4, 20)])
def test_a_bridge_over_its_target_goes_to_the_cap(budget, riders):
    """At 150 cars the lane saves 7 minutes and costs $7, after $20 for the bridge."""
    exact = solve(bridge(target_flow=150, max_toll=20, budget=budget))
    assert exact.converged
    assert exact.flows.toll[0] == pytest.approx([7, 0, 20])
    assert exact.flows.class_flow[0, 0, 0] == pytest.approx(riders, abs=1e-6)


def test_with_no_cap_it_is_refused():
    with pytest.raises(InputError, match="cannot be met, as link 'b>c' on day 1 carries 200"):
        solve(bridge(target_flow=150, budget=5))


@pytest.mark.parametrize("seed", first_few(6, range(24)))
def test_random_roads_and_their_baselines_agree_with_fixed_tolls(seed):
    """Without modes, fixed tolls go to the network's own solver, which shares no step."""
    scheme = random_bridges(seed)
    for scenario in (scheme, scheme.with_policy(budget=0)):
        exact = solve(scenario, gap=1e-6)
        assert exact.converged
        if not scenario.modes:
            links = [
                replace(each, toll_factor=toll.tolist())
                for each, toll in zip(scenario.road.links, exact.flows.toll.T, strict=True)
            ]
            policy = Policy(toll=1, budget=scenario.policy.budget)
            fixed = solve(replace(scenario, road=Road(links=links), policy=policy))
            assert fixed.flows.flow == pytest.approx(exact.flows.flow, abs=0.05)


def test_where_no_toll_clears_the_flows_are_those_at_the_jump():
    """A free lane would carry 500, and one with any toll at most the 100 who can pay."""
    groups = [
        Group(name="low", count=900, vot=12, eligible=True),
        Group(name="payer", count=100, vot=60),
    ]
    exact = solve(replace(corridor(LANE, LANE, groups), policy=Policy(target_flow=300)))
    assert not exact.converged
    assert exact.flows.flow[0] == pytest.approx([300, 700])
    assert 0 < exact.flows.toll[0, 0] < 0.001


def test_nor_does_one_clear_between_two_bridges_for_those_with_no_credit():
    """At equal tolls the faster bridge would carry all 400, and at any more only 100."""
    slow = Piecewise(free_flow=20, slope=0.01)
    road = Road(links=[link("a", "b", LANE), link("a", "b", slow, 1, "-slow")])
    policy = Policy(target_flow=300, min_toll=1)
    exact = solve(Scenario(road=road, travelers=low_and_payers(400, 300, "a", "b"), policy=policy))
    assert not exact.converged
    assert exact.flows.flow[0] == pytest.approx([300, 100])
    assert exact.flows.toll[0] == pytest.approx([1, 1], abs=0.001)
