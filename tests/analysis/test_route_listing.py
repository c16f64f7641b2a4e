"""Listing routes, and never taking a search that gave up for one that finished."""

import itertools
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import scenarios
from analysis import flow_range, solve
from analysis.equilibrium import TooManyTies, all_ties, maximum_entropy, nearest
from simulation import BPR, Group, Link, Mode, Periods, Policy, Road, Scenario
from simulation.alternatives import GraphSearch
from simulation.road import TooManyRoutes, all_routes

TOGETHER = Path(__file__).parents[1] / "together"


@pytest.fixture(scope="module")
def side_streets():
    return scenarios.load(TOGETHER / "side-streets.toml")


def road_of(pairs, trips, zones=()):
    latency = BPR(free_flow=5, capacity=1000)
    links = [
        Link(id=str(place), from_node=a, to_node=b, latency=latency, toll_factor=1)
        for place, (a, b) in enumerate(pairs)
    ]
    groups = [Group(name=a + b, count=900, vot=30, origin=a, destination=b) for a, b in trips]
    return Scenario(road=Road(links=links, zones=zones), travelers=groups)


def diamonds(count):
    """Two links side by side, so many times in a row, which makes 2 ** count routes."""
    pairs = [(str(node), str(node + 1)) for node in range(count)]
    return road_of(pairs * 2, [("0", str(count))])


def links_by_route(routes, trip):
    own = np.flatnonzero(routes.trip == trip)
    return sorted(routes.links[routes.start[p] : routes.start[p + 1]][::-1].tolist() for p in own)


@pytest.mark.parametrize("seed", range(20))
def test_all_routes_are_the_simple_paths_that_networkx_finds(seed):
    rng, nodes = np.random.default_rng(seed), list("abcdefg")
    pairs = list(itertools.pairwise(nodes))
    pairs += [tuple(map(str, rng.choice(nodes, 2, replace=False))) for _ in range(16)]
    pairs += [("b", "z"), ("z", "f"), ("z", "a")]
    scenario = road_of(pairs, [("a", "g"), ("b", "e"), ("z", "d"), ("a", "z")], zones=["z"])
    routes = all_routes(scenario.arrays.layout, 10_000)
    graph = nx.MultiDiGraph([(a, b, place, {}) for place, (a, b) in enumerate(pairs)])
    for trip, ends in enumerate(scenario.arrays.trips):
        passable = graph.subgraph([*nodes, *ends])
        paths = [[edge[2] for edge in path] for path in nx.all_simple_edge_paths(passable, *ends)]
        assert links_by_route(routes, trip) == sorted(paths)

    # The other searches know these routes again, so none is ever counted twice.
    search, minutes = GraphSearch(routes), rng.uniform(1, 9, (3, len(pairs)))
    search.options(minutes, 9 - minutes)
    assert len(search.routes) == len(routes)


def test_one_route_too_many_is_refused():
    layout = diamonds(9).arrays.layout
    assert len(links_by_route(all_routes(layout, 512), 0)) == 512
    with pytest.raises(TooManyRoutes, match="more than 511 loop-free routes"):
        all_routes(layout, 511)


def test_a_district_of_dead_ends_costs_nothing():
    """Its streets make more loop-free walks than could ever be tried."""
    streets = nx.grid_2d_graph(15, 15).to_directed().edges
    pairs = [(str(a), str(b)) for a, b in streets] + [("s", "(0, 0)"), ("(0, 0)", "t"), ("s", "t")]
    routes = all_routes(road_of(pairs, [("s", "t")]).arrays.layout, 2)
    assert sorted(map(len, links_by_route(routes, 0))) == [1, 2]


def test_side_streets_hide_no_route_from_the_solver(side_streets):
    def minutes(free_flow, flow):
        return free_flow * (1 + 0.15 * (flow / 1000) ** 4)

    short = optimize.brentq(lambda x: minutes(10, x) - minutes(12, 2500 - x), 0, 2500)
    exact = solve(side_streets)
    assert exact.converged and exact.most_likely
    assert exact.flows.flow[0, [0, -1]] == pytest.approx([short, 2500 - short])


def test_side_streets_hide_no_route_from_those_who_misjudge(side_streets):
    search = replace(side_streets, modes=()).arrays.search()
    hops = np.ones((1, len(side_streets.road.links)))
    options = search.considered(hops, 0 * hops, np.arange(1), slack=100)
    assert sorted(options.minutes.ravel()) == [2, 20]


def test_each_trip_is_told_whether_its_ties_are_complete():
    pairs = [("a", "b")] * 2 + [("b", "c")] * 3 + [("c", "d")]
    scenario = road_of(pairs, [("b", "c"), ("a", "c"), ("c", "d"), ("a", "b")])
    trips, ones = np.arange(4)[::-1], np.ones(len(pairs))
    search = scenario.arrays.search()
    place, _, complete = search.ties(ones, 0 * ones, trips, np.zeros(4), np.full(4, 0.1), 3)
    ends = ["".join(scenario.arrays.trips[trip]) for trip in trips]
    told = dict(zip(ends, zip(np.bincount(place, minlength=4), complete, strict=True), strict=True))
    assert told == {"ab": (2, True), "ac": (3, False), "bc": (3, True), "cd": (0, True)}


@pytest.mark.parametrize("listed", [0, 2])
def test_ties_that_may_be_missing_are_never_taken_for_all(listed, monkeypatch):
    search_in_full = GraphSearch.ties

    def give_up(*asked):
        place, route, complete = search_in_full(*asked)
        return place[:listed], route[:listed], complete & False

    assert solve(diamonds(2)).most_likely
    monkeypatch.setattr(GraphSearch, "ties", give_up)
    exact = solve(diamonds(2))
    assert exact.converged and not exact.most_likely
    assert np.isnan(flow_range(exact, "0")).all()


@pytest.mark.parametrize("modes", [(), [Mode(name="solo")]])
def test_a_split_that_ran_out_of_steps_is_not_the_most_likely(modes, monkeypatch):
    """The gap asked for is so wide that the certificate would pass an even split."""
    scenario = diamonds(2)
    first, *rest = scenario.road.links
    wider = replace(first, latency=BPR(free_flow=5, capacity=1100))
    scenario = replace(scenario, road=Road(links=[wider, *rest]), modes=modes)
    exact = solve(scenario)
    assert exact.most_likely
    monkeypatch.setattr(maximum_entropy, "_STEPS", 0)
    assert maximum_entropy.most_likely(all_ties(exact)) is None
    assert not solve(scenario, gap=1e-2 if modes else 1e-6).most_likely


def test_a_linear_program_that_fails_gives_no_nearest_equilibrium(monkeypatch):
    ties = all_ties(solve(diamonds(2)))
    monkeypatch.setattr(optimize, "linprog", lambda *_: SimpleNamespace(success=False))
    with pytest.raises(TooManyTies):
        nearest(ties, [(ties.links, np.zeros(4))])


@pytest.mark.parametrize("periods", [None, Periods(first="07:00", minutes=30, count=2)])
@pytest.mark.parametrize("market", [{}, {"target_flow": 100}, {"tradable": True}])
@pytest.mark.parametrize("road", ["nobody", "unavoidable-toll"])
def test_with_no_travelers_there_are_no_routes_and_no_flow(road, market, periods):
    scenario = scenarios.load(TOGETHER / f"{road}.toml")
    empty = replace(
        scenario,
        travelers=[replace(group, count=0) for group in scenario.travelers],
        modes=[Mode(name="solo"), Mode(name="bus", minutes=14, fare=3)],
        periods=periods,
        policy=Policy(toll=1, budget=2, **market),
    )
    exact = solve(empty)
    assert exact.converged
    assert not exact.flows.flow.any()
