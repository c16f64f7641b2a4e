"""Which equilibrium the solver gives, where there are many."""

import itertools
from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import scenarios
from analysis import compare, design, flow_range, metrics, solve, sweep
from analysis.equilibrium import maximum_entropy
from analysis.measures import Baselines
from analysis.pages.exact_pages import exact_page
from simulation import Group, InputError, Policy, Road, Scenario
from tests.analysis.test_corridor_solver import HOLDERS, LANE, PAYERS, solved
from tests.analysis.test_networks import as_network, link
from tests.conftest import first_few, large, summary_of
from tests.random_cases import corridor, random_network

SHARES = ["express_share", "eligible_express_share", "ineligible_express_share"]


def test_all_split_alike_between_two_parallel_links():
    # Two origins merge, and then 100 of their 400 take the slower link.
    links = (link(1, "a", "m", 1), link(2, "b", "m", 1))
    links += (link(3, "m", "d", 5, 0.01), link(4, "m", "d", 7, 0.01))
    groups = [
        Group(name=name, count=count, vot=60, origin=name, destination="d")
        for name, count in (("a", 100), ("b", 300))
    ]
    table = solved(Scenario(road=Road(links=links), travelers=groups)).by_group()
    assert list(table[table.link == "4"].flow) == pytest.approx([25, 75])


def test_segments_are_chosen_independently():
    # 400 of 1,000 take each of three express segments, so 1 - 0.6^3 of them take at least one.
    links = [link(f"{i}-{toll}", i, i + 1, 10, 0.01, toll) for i in range(3) for toll in (0, 1)]
    payers = replace(PAYERS, count=1000, origin=0, destination=3)
    scenario = Scenario(road=Road(links=links), travelers=(payers,), policy=Policy(toll=2))
    assert metrics(solved(scenario)).express_share == pytest.approx(1 - 0.6**3)


@pytest.mark.parametrize("budget", [1, 2, 3.5])
def test_a_corridor_has_the_split_of_greatest_entropy(budget):
    # As in tiny, 400 and 300 take the lane, and holders find both days as good.
    scenario = corridor(LANE, LANE, (HOLDERS, PAYERS), days=2, toll=[2, 4], budget=budget)
    holders = cp.Variable(2)
    payers = np.array([400, 300]) - holders
    entropy = sum(cp.sum(cp.entr(x)) for x in (holders, 200 - holders, payers, 800 - payers))
    cp.Problem(cp.Maximize(entropy), [holders @ [2, 4] == 200 * budget]).solve(cp.CLARABEL)
    for form in (scenario, as_network(scenario)):
        table = solved(form).by_group().query("group == 'holders' and link == 'express'")
        assert list(table.flow) == pytest.approx(list(holders.value), abs=0.05)


@pytest.mark.parametrize(
    ("name", "toll", "budget"),
    [("us101-ramps", 0.4, 20), large("us101-ramps", 0, 5), ("city", 2, 10)],
)
def test_every_command_gives_the_same_shares(name, toll, budget):
    scenario = scenarios.load(name).with_policy(toll=toll, budget=budget)
    exact = solve(scenario)
    assert exact.most_likely
    alone = [getattr(metrics(exact.flows), key) for key in SHARES]
    tables = [
        sweep(scenario, [0.1, toll], [40, budget]).iloc[-1],
        sweep(scenario, [3, toll], [0, 7, budget]).iloc[-1],
        design(scenario, tolls=[toll], budgets=[1, budget]).table.set_index("budget").loc[budget],
        compare({"only": scenario}).table.iloc[0],
    ]
    for row in tables:
        assert list(row[SHARES]) == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize("seed", first_few(8, range(25)))
def test_the_split_does_not_depend_on_the_start(seed):
    scenario = random_network(seed)
    other = solved(scenario.with_policy(toll=0.5 + seed % 3, budget=50))
    cold, warm = (solve(scenario, gap=1e-12, start=start) for start in (None, other))
    assert cold.most_likely and warm.most_likely
    assert warm.flows.class_flow == pytest.approx(cold.flows.class_flow, abs=0.5)


@pytest.mark.parametrize("seed", range(12))
def test_near_routes_are_all_the_simple_paths_within_the_slack(seed):
    scenario, rng = random_network(seed), np.random.default_rng(seed)
    road, search = scenario.road, scenario.arrays.search()
    minutes, toll = rng.integers(0, 4, (2, len(road.links))) * 1.0
    for (trip, ends), rate in itertools.product(enumerate(scenario.arrays.trips), (0, 0.5)):
        paths = [[int(edge[2]) for edge in p] for p in nx.all_simple_edge_paths(road.graph, *ends)]
        costs = [(minutes + rate * toll)[path].sum() for path in paths]
        near = [sorted(p) for p, c in zip(paths, costs, strict=True) if c <= min(costs) + 3]
        asked = np.array([trip]), np.array([rate], float), np.array([3.01])
        _, routes, _ = search.ties(minutes, toll, *asked, 1000)
        found = [sorted(search.incidence[[route]].indices) for route in routes]
        assert sorted(found) == (sorted(near) if len(near) > 1 else [])
    assert search.routes.are_proper()


def test_the_range_of_a_class_on_a_link(tiny, cli):
    # All $400 on day 2 is 100 trips, and on day 1 it is 200.
    assert flow_range(solve(tiny), "express") == pytest.approx((50, 100))
    assert flow_range(solve(tiny), "express", eligible=False) == pytest.approx((250, 300))
    assert flow_range(solve(tiny.with_policy(toll=2)), "express") == pytest.approx((100, 100))
    assert "from 25.0% to 50.0%" in cli("solve", "tiny")[1]
    with pytest.raises(InputError, match="did you mean express"):
        flow_range(solve(tiny), "expres")


def test_ties_that_are_not_split_are_told(monkeypatch, tmp_path, cli):
    monkeypatch.setattr(maximum_entropy, "_LIMITS", 1)
    status, out, _ = cli("solve", "us101-ramps", "--no-plots", "--out", tmp_path)
    assert (status, summary_of(tmp_path)["most_likely"]) == (0, False)
    assert "not known to be the most likely" in out


@pytest.mark.parametrize("split", [True, False])
def test_each_figure_that_depends_on_the_split_says_if_there_was_none(split, monkeypatch, cli):
    if not split:
        monkeypatch.setattr(maximum_entropy, "_LIMITS", 1)
    lines = cli("solve", "us101-ramps")[1].splitlines()
    told = [line[:17].strip() for line in lines if line.endswith("(ties not split)")]
    assert told == ([] if split else ["Tolled share", "Revenue", "Credit"])

    baselines = Baselines.of(solve(scenarios.load("us101-ramps")))
    html = exact_page(baselines, None, [], {}).html
    for label in ("Tolled share, eligible", "Revenue a cycle", "Credit spent", "Gains in a year"):
        assert label in html and (f"{label} (ties not split)" in html) != split
