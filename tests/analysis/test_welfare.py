"""Whether a scheme is worth it, the least total minutes, and designs that weigh these."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
import scenarios
from analysis import optimum, solve
from scenarios.whatifs import instruments
from simulation import Group, InputError, Piecewise, Policy, Scenario
from tests.analysis.test_markets import LANE, PAYERS, priced
from tests.analysis.test_modes import FLAT
from tests.conftest import choice, shared, summary_of
from tests.random_cases import corridor, random_network


def test_what_credit_costs_on_us101(us101):
    """The figures of the independent solver in the design."""
    costs = [
        analysis.metrics(solve(us101.with_policy(toll=toll, budget=budget))).social_cost
        for toll, budget in ((0, 0), (10, 0), (10, 15))
    ]
    found = analysis.appraise(solve(us101))
    assert costs == pytest.approx([840_186, 803_716, 822_257], abs=1)
    assert found.revenue_forgone == pytest.approx(19_343, abs=1)
    assert found.gain_per_eligible == pytest.approx(1.49, abs=0.005)
    assert found.rebate_per_eligible == pytest.approx(19_343 / 1360, abs=0.001)
    assert found.social_gain == pytest.approx(803_716 - 822_257, abs=1)


def test_suits_index_and_burden_by_hand():
    """Both pay $1 a head, on incomes of 1 to 3: the area under the curve is 1/16 + 9/16."""
    groups = [Group(name=str(vot), count=10, vot=vot) for vot in (20, 60)]
    slow = Piecewise(free_flow=20, slope=0)
    both, rich = (solve(corridor(FLAT, slow, groups, toll=toll)) for toll in (1, 5))
    assert analysis.suits_index(both) == pytest.approx(-0.25)
    assert analysis.suits_index(rich) == pytest.approx(0.25)
    assert analysis.breakdown(both, "group").burden.tolist() == pytest.approx([1 / 160, 1 / 480])


@pytest.mark.parametrize(
    ("threshold", "flow", "external"), [(0, 250, 2.5), (300, 400, 4), (600, 600, 5)]
)
def test_the_optimum_by_hand(threshold, flow, external):
    """The lane is 5 minutes quicker when empty; its last car costs 0.01 x (2x - threshold)."""
    lane = Piecewise(free_flow=10, slope=0.01, threshold=threshold)
    best = optimum(corridor(lane, Piecewise(free_flow=15, slope=0), [PAYERS], toll=7))
    assert best.converged
    assert best.flow[0] == pytest.approx([flow, 1000 - flow])
    assert best.external_minutes[0] == pytest.approx([external, 0])


def tolled_by(best):
    links = [
        replace(link, toll_factor=own.tolist())
        for link, own in zip(best.scenario.road.links, best.external_minutes.T, strict=True)
    ]
    groups = [
        replace(g, vot=60, eligible=False, budget=None, top_up=False, discount=0)
        for g in best.scenario.travelers
    ]
    road = replace(best.scenario.road, links=links)
    return solve(replace(best.scenario, road=road, travelers=groups, policy=Policy(toll=1))).flows


@pytest.mark.parametrize("seed", range(6))
def test_no_scheme_beats_the_optimum_and_its_tolls_reach_it(seed):
    best = optimum(scenario := random_network(seed))
    assert best.converged
    assert best.total_minutes <= solve(scenario).flows.total_minutes * (1 + 1e-9)
    assert tolled_by(best).flow == pytest.approx(best.flow, abs=0.05)


@pytest.mark.parametrize(("name", "least"), [("SiouxFalls", 7_194_256), ("Anaheim", 1_395_015)])
def test_the_optimum_of_public_networks(name, least):
    folder = shared("networks")
    road = scenarios.read_tntp_road(next(folder.rglob(f"{name}_net.tntp")))
    demand = scenarios.read_tntp_demand(next(folder.rglob(f"{name}_trips.tntp")))
    best = optimum(Scenario(road=road, demand=demand))
    assert best.total_minutes == pytest.approx(least, rel=1e-5)
    assert tolled_by(best).flow == pytest.approx(best.flow, abs=1)


@pytest.mark.usefixtures("blank_pictures")
def test_the_commands_tell_it(cli, tmp_path):
    assert cli("solve", "us101", "--optimum", "--out", tmp_path)[0] == 0
    assert "external_minutes" in scenarios.load_result(tmp_path).tables["flows"]
    assert summary_of(tmp_path)["total_minutes"] == pytest.approx(summary_of(tmp_path)["objective"])
    assert "forgoes $19,343" in cli("solve", "us101", "--baseline", "no-credit")[1]
    assert "cannot weigh modes" in cli("solve", "us101-modes", "--optimum")[2]


def test_design_keeps_welfare_limits(us101):
    grid = {"tolls": [0, 5, 10, 15], "budgets": [0, 15, 45]}
    free = solve(us101.with_policy(toll=0))
    cheapest = analysis.design(us101, objective="social-cost", **grid)
    fair = analysis.design(us101, objective="revenue", no_losers=0.1, break_even=0, **grid)
    found = analysis.metrics(fair.equilibrium)
    assert cheapest.objective == pytest.approx(analysis.sweep(us101, **grid).social_cost.min())
    assert cheapest.budget == 0 < fair.budget
    assert analysis.breakdown(fair.equilibrium, "decile", free).losers[0] == 0
    assert found.revenue >= found.credit_spent
    with pytest.raises(InputError, match="break_even"):
        analysis.design(us101, objective="revenue", no_losers=0.1, break_even=50_000, **grid)
    with pytest.raises(InputError, match=r"max_forgone = 1: no scheme meets it"):
        analysis.design(us101, max_forgone=1, tolls=[10], budgets=[15, 45])


def test_design_searches_budgets_under_a_target():
    scenario = choice("target-flow")[0]
    best = analysis.design(scenario, (30, 1, 1), budgets=[0, 10, 20])
    assert len(best.table) == 3
    assert best.table.sort_values("budget").mean_toll.is_monotonic_increasing
    with pytest.raises(InputError, match="target_flow sets them"):
        analysis.sweep(scenario, tolls=[1, 2])


def test_tiers_give_credit_to_those_who_value_it():
    """A place on the lane is worth $3 a minute to one tier and 10 cents to the other."""
    low = [Group(name=str(vot), count=100, vot=vot, eligible=True) for vot in (6, 180)]
    scenario = priced([*low, replace(PAYERS, count=800)], (LANE, LANE))
    grid = {"objective": "social-cost", "tolls": [4], "budgets": [0, 2, 4]}
    flat, tiered = (analysis.design(scenario, refine=True, tiers=n, **grid) for n in (None, 2))
    assert (tiered.budget, tiered.tiers) == ((0, 4), (6, 180))
    assert tiered.objective < flat.objective


def test_tiers_of_a_population_do_no_worse_than_one_budget(us101):
    grid = {"weights": (11, 1, 1), "tolls": [12], "budgets": [0, 20, 40]}
    flat, tiered = (analysis.design(us101, tiers=n, **grid) for n in (None, 3))
    flows = tiered.equilibrium.flows
    table = flows.travelers
    tier = np.searchsorted(tiered.tiers, table.income[table.eligible])
    assert tiered.objective <= flat.objective
    assert flows.budget[table.eligible] == pytest.approx(np.array(tiered.budget)[tier])


def test_instruments_cost_the_agency_the_same():
    table = instruments.run()[0]
    assert table.cost_to_agency.tolist() == pytest.approx([19_343] * 4, abs=1)
    assert table.converged.all()
