"""The region's fast path gives the answers of the general method, on small random networks."""

from dataclasses import replace

import numpy as np
import pytest

import scenarios
from agents.choice import Costs, best_cost
from analysis import solve
from analysis.equilibrium import memory, methods
from analysis.equilibrium.network.gradient_projection import _sweep
from simulation import (
    Group,
    InputError,
    Link,
    Mode,
    Piecewise,
    Policy,
    Road,
    Scenario,
    certify,
    simulate,
)
from simulation.alternatives import general
from simulation.model import large
from tests.conftest import first_few
from tests.random_cases import random_network, with_random_market, with_random_ways


@pytest.fixture
def as_region(monkeypatch):
    """Call with a function, which is then run as if every network were large."""

    def call(work, *arguments, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(general, "_MANY_LINKS", 0)
            patch.setattr(methods, "_FEW_CELLS", 0)  # The general method may not come to its aid.
            return work(*arguments, **keywords)

    return call


def with_modes(seed, *, convex=False, **policy):
    scenario = with_random_ways(random_network(seed, varying=seed % 4 == 0), seed, convex=convex)
    return replace(scenario, policy=replace(scenario.policy, **policy))


@pytest.mark.parametrize("seed", first_few(10, range(60)))
def test_the_compiled_response_is_bang_per_buck(seed):
    scenario = with_modes(seed, **({"trip_cap": 4, "take_up": 0.5} if seed % 3 == 0 else {}))
    travelers, toll = scenario.arrays.travelers, scenario.link_tolls
    minutes = np.random.default_rng(seed).uniform(1, 20, toll.shape)
    rows, costs = np.arange(len(travelers)), Costs.of(travelers)
    buyers = costs.buyers(rows, travelers.budget(scenario.policy.budget))
    search = scenario.arrays.search()
    expected = best_cost(costs.options(search.options(minutes, toll), rows), buyers)
    answers = scenario.arrays.search().respond_as(minutes, toll, travelers, rows, buyers)
    assert answers.cost == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", first_few(6, range(1, 120, 2)))
def test_the_one_equilibrium_of_a_convex_program(seed, as_region):
    scenario = with_modes(seed, convex=True, **({"trip_cap": 4} if seed % 3 == 0 else {}))
    exact, fast = solve(scenario), as_region(solve, scenario)
    assert fast.converged and not fast.most_likely
    assert certify(fast).holds(1e-10)  # This one is without any compiled response.
    assert fast.flows.minutes == pytest.approx(exact.flows.minutes, rel=1e-4)
    assert fast.flows.cost == pytest.approx(exact.flows.cost, rel=1e-4)
    assert as_region(getattr, fast, "objective") == pytest.approx(exact.objective, rel=1e-8)


@pytest.mark.parametrize("seed", first_few(6, range(60)))
def test_with_carpools(seed, as_region):
    assert certify(as_region(solve, with_modes(seed))).holds(1e-10)


@pytest.mark.parametrize("seed", first_few(6, range(24)))
def test_with_a_target_or_tradable_credits(seed, as_region):
    road = random_network(seed)
    road = replace(road, travelers=[replace(g, top_up=g.eligible) for g in road.travelers])
    scenario = with_random_market(with_random_ways(road, seed, convex=True), seed)
    if scenario.policy.target_flow:
        scenario = replace(scenario, policy=replace(scenario.policy, min_toll=0.1, max_toll=40))
    assert certify(as_region(solve, scenario, gap=1e-8)).holds(1e-8)


def two_roads(modes=(), **policy):
    """1,000 people at $1 a minute, on a tolled link and a free road of two, each 10 + x / 100."""
    half = Piecewise(free_flow=5, slope=0.005)
    links = [
        Link(
            id="tolled",
            from_node="a",
            to_node="c",
            latency=Piecewise(free_flow=10, slope=0.01),
            toll_factor=1,
        ),
        Link(id="first", from_node="a", to_node="b", latency=half),
        Link(id="second", from_node="b", to_node="c", latency=half),
    ]
    people = [Group(name="all", count=1000, vot=60, origin="a", destination="c")]
    return Scenario(road=Road(links=links), travelers=people, policy=Policy(**policy), modes=modes)


def test_a_target_by_hand(as_region):
    # With 300 on it, the link saves (700 - 300) / 100 minutes, and so the toll is $4.
    flows = as_region(solve, two_roads(target_flow=300)).flows
    assert flows.flow[0, 0] == pytest.approx(300, rel=1e-6)
    assert flows.toll[0, 0] == pytest.approx(4, rel=1e-5)
    capped = as_region(solve, two_roads(target_flow=300, max_toll=2)).flows
    assert (capped.flow[0, 0], capped.toll[0, 0]) == pytest.approx((400, 2))


def test_a_target_that_cannot_be_met_is_refused(as_region):
    scenario = two_roads([Mode(name="free", discount=1)], target_flow=300)
    with pytest.raises(InputError, match="cannot be met"):
        as_region(solve, scenario)


def test_results_do_not_depend_on_threads_or_on_a_start(as_region, monkeypatch):
    monkeypatch.setattr("simulation.search.origins._LINKS_A_THREAD", 1)
    scenario = with_modes(3, convex=True)
    one, four = (as_region(solve, scenario, threads=threads).flows for threads in (1, 4))
    assert np.array_equal(one.flow, four.flow)
    dearer = scenario.with_policy(toll=9, budget=1)
    warm, cold = as_region(solve, dearer, start=one), as_region(solve, dearer)
    assert warm.converged
    assert warm.flows.minutes == pytest.approx(cold.flows.minutes, rel=1e-4)
    assert len(_sweep.signatures) == 1  # Otherwise the first use would compile it twice.


def test_a_solve_can_be_stopped(as_region):
    told = []
    found = as_region(solve, with_modes(1), on_round=lambda gap: told.append(gap) or True)
    assert len(told) == 1 and found.certificate.holds(np.inf)


@pytest.mark.parametrize("seed", first_few(3, range(12)))
def test_agents_plan_alike_with_the_compiled_response(seed, as_region, monkeypatch):
    # Random dislikes of modes leave no two alternatives exactly tied.
    scenario, how = with_modes(seed), {"rule": "fictitious", "agents": 60, "max_cycles": 1}
    usual = simulate(scenario, **how).flows
    monkeypatch.setattr(large, "_LARGE", 0)
    direct = as_region(simulate, scenario, **how).flows
    empty = scenario.arrays.latencies.minutes(0 * usual.flow)

    def on_empty_road(flows):
        time = flows.choices.total((empty - flows.weighed_minutes) / 60, flows.travelers.vot)
        return flows.cost + time

    assert on_empty_road(direct) == pytest.approx(on_empty_road(usual), rel=1e-9)
    longer = as_region(simulate, scenario, **how | {"rule": "inertial", "max_cycles": 14})
    assert certify(longer).holds(np.inf)  # It has forgotten routes thrice by then.


def test_a_solve_that_would_not_fit_says_what_to_reduce(monkeypatch):
    us101 = scenarios.load("us101")
    month = replace(us101, days=20)
    monkeypatch.setattr(memory, "bytes_of_machine", lambda: 2e7)
    with pytest.raises(InputError, match=r"needs at least.*0\.02 GB; reduce one of: days \(20\)"):
        solve(month)
    assert solve(us101).converged
