"""The search, the solver and the agents on graphs."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import scenarios
from analysis import breakdown, metrics, optimum, solve, sweep
from analysis.runs import validate
from simulation import (
    Demand,
    Group,
    InputError,
    Link,
    Piecewise,
    Policy,
    Population,
    Road,
    Scenario,
    certify,
    simulate,
)
from tests.analysis.test_corridor_solver import solved
from tests.conftest import case, first_few, keeping, known_flows, large, shared, summary_of
from tests.random_cases import random_corridor, random_network
from tests.reference import convex_program, gap_by_linear_programs


def link(name, start, end, minutes, slope=0, toll=0):
    latency = Piecewise(free_flow=minutes, slope=slope)
    return Link(id=name, from_node=start, to_node=end, latency=latency, toll_factor=toll)


def as_network(scenario):
    """A corridor with an idle link elsewhere, which sends it to the network code."""
    road = Road(links=(*scenario.road.links, link("idle", "x", "y", 1)))
    groups = [replace(group, origin="s", destination="d") for group in scenario.travelers]
    return replace(scenario, road=road, travelers=groups)


@pytest.mark.parametrize("name", keeping(["network-grid"], ["network-chain", "network-grid"]))
def test_known_cases(name):
    scenario = case(name)
    known = known_flows(name, scenario)
    assert solved(scenario).flow == pytest.approx(known, abs=1)
    run = simulate(scenario)
    assert validate(run).converged  # classes sort out the chain's segments long after flows settle
    assert run.flows.flow == pytest.approx(known, abs=0.01 * scenario.total_demand)
    assert certify(run.flows).holds(2e-3)


@pytest.mark.parametrize("seed", first_few(8, range(30)))
def test_random_graphs_agree_with_cvxpy(seed):
    scenario = random_network(seed)
    flow, objective = convex_program(scenario)
    exact = solve(scenario, gap=1e-12)
    assert exact.converged
    assert exact.objective == pytest.approx(objective, rel=1e-6)
    # Where a BPR link is nearly empty it is nearly flat, and its flow is known only loosely.
    minutes = scenario.road.latencies.minutes(flow)
    assert exact.flows.minutes == pytest.approx(minutes, abs=0.01)
    steep = scenario.road.latencies.slope(flow) > 1e-3
    assert exact.flows.flow[steep] == pytest.approx(flow[steep], abs=1)


@pytest.mark.parametrize("seed", first_few(6, range(30, 45)))
def test_varying_vot_is_checked_by_linear_programs(seed):
    flows = solved(random_network(seed, varying=True, strict=False))
    assert abs(gap_by_linear_programs(flows)) < 1e-8


@pytest.mark.parametrize("seed", first_few(3, range(6)))
def test_the_agents_gap_is_that_of_linear_programs(seed):
    run = simulate(random_network(seed, varying=True), agents=200, max_cycles=4, rule="fictitious")
    assert run.relative_gap == pytest.approx(gap_by_linear_programs(run.flows), abs=1e-8)


@pytest.mark.parametrize("seed", first_few(10, range(25)))
def test_a_corridor_through_the_network_solver(seed):
    scenario = random_corridor(seed, policies=True, varying=True, strict=True)
    flows = solve(as_network(scenario), gap=1e-13).flows
    assert flows.flow[:, :2] == pytest.approx(solved(scenario).flow, abs=0.05)


def test_agents_on_a_graph_buy_by_bang_per_buck():
    scenario = case("daily-tolls")
    scenario = replace(
        scenario,
        road=Road(
            links=[replace(k, from_node="s", to_node="d") for k in scenario.road.links][::-1]
        ),
    )
    lanes, graph = (simulate(s, max_cycles=30) for s in (scenario, as_network(scenario)))
    assert graph.flow_history[:, :, :2] == pytest.approx(lanes.flow_history, abs=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_hulls_hold_the_best_of_all_paths(seed):
    scenario, rng = random_network(seed), np.random.default_rng(seed)
    shape, road = (1, len(scenario.road.links)), scenario.road
    minutes, toll = rng.integers(0, 6, shape) * 1.0, rng.integers(0, 4, shape) * 0.1
    search = scenario.arrays.search()
    options = search.options(minutes, toll)
    assert search.routes.are_proper()
    assert search.totals(toll)[0, options.route] == pytest.approx(options.toll)
    for trip, ends in enumerate(scenario.arrays.trips):
        paths = [[int(edge[2]) for edge in p] for p in nx.all_simple_edge_paths(road.graph, *ends)]
        for m in (0, 0.3, 3, 7, 12, 25, 1e4):
            best = min((minutes + m * toll)[0, path].sum() for path in paths)
            assert (options.minutes + m * options.toll)[:, 0, trip].min() == pytest.approx(best)


def two_tolls(budget, **terms):
    links = (
        link("fast-1", "a", "b", 2, toll=1),
        link("slow-1", "a", "b", 10),
        link("fast-2", "b", "c", 2, toll=2),
        link("slow-2", "b", "c", 8),
    )
    group = Group(name="g", count=10, vot=30, eligible=True, origin="a", destination="c", **terms)
    return Scenario(
        policy=Policy(toll=1, budget=budget), road=Road(links=links), travelers=(group,)
    )


def test_credit_spans_links():
    # The first link saves 8 minutes a dollar and the second 3, so $2 buys one and half the other.
    scenario = two_tolls(2)
    for flows in (solved(scenario), simulate(scenario, rule="responsive", max_cycles=1).flows):
        assert flows.flow[0] == pytest.approx([10, 0, 5, 5])
        assert (metrics(flows).express_share, metrics(flows).express_minutes) == pytest.approx(
            (1, 7)
        )
    # Under the default they come to it by steps, to within the 1% of demand that a network allows.
    assert simulate(scenario).flows.flow[0] == pytest.approx([10, 0, 5, 5], abs=0.1)


def test_a_toll_that_cannot_be_avoided_is_paid_in_cash():
    scenario = two_tolls(0.25)
    scenario = replace(scenario, road=Road(links=scenario.road.links[:1] + scenario.road.links[2:]))
    for flows in (solved(scenario), simulate(scenario, max_cycles=1).flows):
        assert flows.flow[0] == pytest.approx([10, 0, 10])
        assert metrics(flows).revenue == pytest.approx(7.5)


def test_wrong_routes_fail_the_certificate():
    flows = solved(two_tolls(2))
    choices = flows.choices

    def with_choices(**changes):
        return certify(replace(flows, choices=replace(choices, **changes)))

    assert with_choices(parts=choices.parts * 0.9).demand_error == pytest.approx(0.1)
    broken = replace(choices.table, links=np.zeros_like(choices.table.links))
    assert not with_choices(table=broken).holds(1)
    assert not certify(replace(flows, scenario=two_tolls(1))).holds(1)
    assert not certify(replace(flows, scenario=two_tolls(3))).holds(0.1)
    negative = choices.parts.copy()
    negative.data[negative.data > 0] = 1.25, -0.25  # still one whole trip
    assert with_choices(parts=negative).demand_error == pytest.approx(0.25)


def test_the_certificate_refuses_the_route_of_another_trip():
    demand = Demand(origin=["a", "a"], destination=["b", "z"], flow=[1, 1])
    flows = solved(Scenario(road=Road(links=ROUND), demand=demand))
    swapped = replace(flows.choices, parts=flows.choices.parts[[1, 0]])
    assert certify(replace(flows, choices=swapped)).demand_error == pytest.approx(1)


ROUND = (link(1, "a", "z", 0), link(2, "z", "b", 0), link(3, "a", "b", 5), link(4, "b", "b", 1))


def test_zones_zero_times_and_trips_within_a_zone():
    demand = Demand(
        origin=["a", "a", "b", "a"], destination=["b", "z", "b", "b"], flow=[1.5, 2, 4, 1]
    )
    scenario = Scenario(road=Road(links=ROUND), demand=demand)
    assert solved(scenario).flow[0] == pytest.approx([4.5, 2.5, 0, 0])
    closed = replace(scenario, road=Road(links=ROUND, zones=["z"]))
    for flows in (solved(closed), simulate(closed, max_cycles=2).flows):
        assert flows.flow[0] == pytest.approx([2, 0, 2.5, 0])
    assert (closed.total_demand, closed.intrazonal_demand) == (8.5, 4)


def test_nobody_on_the_network():
    scenario = Scenario(
        road=Road(links=ROUND), demand=Demand(origin=["a"], destination=["a"], flow=[3])
    )
    assert not solved(scenario).flow.any()
    assert not simulate(scenario, max_cycles=2).flows.flow.any()


def test_trips_with_no_route_are_refused():
    demand = Demand(origin=["b", "a", "a"], destination=["a", "b", "q"], flow=[7, 1, 0.5])
    with pytest.raises(
        InputError, match=r"2 of the trips, with 7.5 vehicles \('b' to 'a', 'a' to 'q'"
    ):
        solve(Scenario(road=Road(links=ROUND), demand=demand))


def test_a_population_can_share_a_demand():
    people = Population(share=1, vot=[10, 30], eligible_share=0.25)
    scenario = replace(scenarios.load("city"), travelers=(), population=people)
    counts = breakdown(solved(scenario), "group")["count"]
    assert list(counts / scenario.total_demand) == pytest.approx([0.25, 0.25, 0.5])


def test_ties_split_in_proportion():
    table = breakdown(
        solved(scenarios.load("us101-ramps").with_policy(toll=[0, 0, 0, 0, 0])), "group"
    )
    assert list(table.express_share) == pytest.approx([table.express_share[0]] * 4)


@pytest.mark.parametrize("seed", [4, 45, 49])
def test_momentum_does_not_run_away(seed):
    """On these roads' marginal times it once did."""
    assert optimum(random_network(seed)).converged


def test_an_unreachable_gap_is_not_called_converged():
    roads = as_network(case("bpr")), *map(random_network, (1, 2, 4, 7))
    for scenario in roads:  # rounding decides which of them reach a gap of nothing
        exact = solve(scenario, gap=0)
        assert exact.converged == (exact.relative_gap == 0)
        assert exact.relative_gap < 1e-12
        if not exact.converged:
            return
    pytest.fail("every gap was reached")


def test_a_sweep_starts_from_neighbours_and_ends_in_the_same_place():
    city = scenarios.load("city")
    table = sweep(city, [0, 2], [10, 0, 4])
    assert table.converged.all()
    for row in table.itertuples():
        alone = metrics(solved(city.with_policy(toll=row.toll, budget=row.budget)))
        assert (row.revenue, row.total_hours) == pytest.approx(
            (alone.revenue, alone.total_hours), rel=1e-5
        )


def public(name, **road):
    net, trips = (shared(f"networks/{name}_{part}.tntp") for part in ("net", "trips"))
    road = replace(scenarios.read_tntp_road(net), **road)
    return Scenario(road=road, demand=scenarios.read_tntp_demand(trips))


@pytest.mark.parametrize(
    ("name", "objective", "per_length"),
    [
        ("SiouxFalls", 4231335.287107440, 0),
        ("Anaheim", 1286032.17109603, 0),
        ("Winnipeg", 827911.494629963, 0),
        large("ChicagoSketch", 17313018.7387477, 0.04),
    ],
)
def test_published_equilibria(name, objective, per_length):
    scenario = public(name, minutes_per_length=per_length)
    exact = solve(scenario)
    assert exact.converged
    assert exact.objective == pytest.approx(objective, rel=1e-8)
    known = pd.read_csv(shared(f"networks/{name}_flow.tntp"), sep=r"\s+").Volume.to_numpy()
    unique = [
        k.latency.alpha * k.latency.beta * k.latency.free_flow > 0 for k in scenario.road.links
    ]
    assert exact.flows.flow[0, unique] == pytest.approx(known[unique], abs=1)


def test_braess_paradox():
    scenario = public("Braess")
    fewer = [k for k in scenario.road.links if (k.from_node, k.to_node) != ("3", "4")]
    minutes = [
        metrics(solved(s)).mean_minutes
        for s in (scenario, replace(scenario, road=Road(links=fewer)))
    ]
    assert minutes == pytest.approx([92, 83])


@pytest.mark.parametrize(
    ("command", "picture"),
    [
        ("solve city", "map"),
        large("run us101-ramps", "map"),
        large("sweep city --tolls 1,2 --budgets 0,5", "sweep"),
        large("design city --tolls 1,2 --budgets 0,5", "map"),
        ("compare city city", "difference"),
    ],
)
def test_commands_on_networks(tmp_path, cli, command, picture):
    status, _, _ = cli(*command.split(), "--out", tmp_path)
    assert (status, summary_of(tmp_path)["converged"]) == (0, True)
    assert imread(tmp_path / f"{picture}.png").std() > 0.02
