"""Each fast path gives the answers of the general one, on random corridors and networks.

Latencies rise everywhere in these cases, so that minutes and costs at an equilibrium are unique.
Who takes which of two tied routes need not be, so all else is compared on the very same flows.
"""

import copy
from dataclasses import asdict
from functools import cache, partial

import numpy as np
import pytest
from scipy import sparse

from analysis import metrics, solve
from simulation import Flows, certify
from simulation.alternatives import AlternativeChoices, GraphSearch, LaneSearch
from simulation.spec import build_arrays
from tests.conftest import first_few
from tests.random_cases import random_corridor, random_network

ROADS = {
    "corridor": (partial(random_corridor, policies=True, varying=True, strict=True), LaneSearch),
    "network": (partial(random_network, varying=True), GraphSearch),
}
SEEDS = first_few(8, range(40))

pytestmark = [pytest.mark.parametrize("road", ROADS), pytest.mark.parametrize("seed", SEEDS)]


@cache
def on_both_paths(road, seed):
    """A random scenario, and a copy of it that takes no fast path."""
    draw, search = ROADS[road]
    fast = draw(seed)
    general = copy.copy(fast)
    general.__dict__["arrays"] = build_arrays(fast, fast=False)
    assert isinstance(fast.arrays.search(), search)
    assert not general.arrays.path.is_fast and not general.arrays.layout.lanes
    return fast, general


@cache
def solved(road, seed, toll_factor=1):
    """The fast path's equilibrium, with every toll multiplied by a factor."""
    fast, _ = on_both_paths(road, seed)
    toll = np.multiply(fast.policy.toll, toll_factor).tolist()
    return solve(fast.with_policy(toll=toll))


def same_flows(road, seed, toll_factor):
    """The same trips as each path records them. Under other tolls they are no equilibrium."""
    fast, general = on_both_paths(road, seed)
    choices = solved(road, seed, toll_factor).flows.choices
    travelers = general.arrays.travelers
    table = general.arrays.path.search_from(fast.arrays.search(choices).routes).table

    day, row = np.nonzero(travelers.vot)
    trips = choices.parts_of(day, row).tocoo()
    driving = trips.col * table.modes.size + 1  # Driving alone is entry 1 of the table of modes.
    cells = (day * len(travelers) + row)[trips.row], driving
    matrix = sparse.csr_array((trips.data, cells), (travelers.vot.size, len(table)))
    return (
        Flows(fast, fast.arrays.travelers, choices),
        Flows(general, travelers, AlternativeChoices(travelers, table, matrix)),
    )


def test_the_solvers_find_the_same_minutes_and_costs(road, seed):
    fast, general = solved(road, seed), solve(on_both_paths(road, seed)[1])
    assert isinstance(general.flows.choices, AlternativeChoices)
    assert fast.converged and general.converged
    assert fast.flows.minutes == pytest.approx(general.flows.minutes, rel=1e-6)
    assert fast.flows.cost == pytest.approx(general.flows.cost, rel=1e-6)


@pytest.mark.parametrize("toll_factor", [1, 0.3])
def test_the_same_flows_get_the_same_certificate(road, seed, toll_factor):
    fast, general = same_flows(road, seed, toll_factor)
    assert asdict(certify(fast)) == pytest.approx(asdict(certify(general)), abs=1e-10)


@pytest.mark.parametrize("toll_factor", [1, 0.3])
def test_the_same_flows_have_the_same_metrics(road, seed, toll_factor):
    fast, general = same_flows(road, seed, toll_factor)
    for name in ("flow", "class_flow", "cost", "cash", "credit_spent", "trip_minutes"):
        assert getattr(fast, name) == pytest.approx(getattr(general, name), abs=1e-8), name
    found, expected = asdict(metrics(fast)), asdict(metrics(general))
    if road == "corridor":
        # These are the minutes of a lane on a corridor, and the general path knows of no lanes.
        for lane, link in zip(
            ("general", "express"), fast.scenario.arrays.layout.lanes, strict=True
        ):
            of_lane = general.minutes[:, link].mean()
            expected |= {f"{lane}_minutes": of_lane, f"{lane}_lane_minutes": of_lane}
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-8, nan_ok=True)


def test_best_responses_to_any_road_cost_the_same(road, seed):
    scenarios = on_both_paths(road, seed)
    rng = np.random.default_rng(seed)
    shape, travelers = scenarios[0].link_tolls.shape, scenarios[0].arrays.travelers
    holders = travelers.eligible & ~travelers.top_up
    tolled = scenarios[0].arrays.tolled
    # A network is also tried with a toll on every link, which nobody can avoid.
    for priced in (tolled, tolled, tolled | (road == "network")):
        minutes = rng.uniform(5, 30, shape)
        toll = rng.uniform(0, 8, shape) * priced
        credit = rng.uniform(0, 3 * shape[0], len(travelers)) * travelers.eligible
        fast, general = (
            each.arrays.search(keep=False).best(each.arrays.travelers, minutes, toll, credit)
            for each in scenarios
        )
        assert fast.in_all == pytest.approx(general.in_all, rel=1e-10)
        assert fast.unavoidable[holders] == pytest.approx(general.unavoidable[holders], abs=1e-10)
