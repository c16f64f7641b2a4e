"""The results of Jalota, Lazarus, Bayen and Pavone (2022), each under its own assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis import metrics, solve, sweep
from tests.conftest import case, first_few, shared
from tests.random_cases import random_corridor

# Toll, budget, and the express share of all, eligible and ineligible trips, in percent.
MAIN_TABLE = [
    (19, 90, 19, 95, 3), (15, 0, 16, 0, 19), (13, 0, 17, 0, 21), (11, 0, 18, 0, 22),
    (10, 0, 19, 0, 23), (10, 15, 19, 30, 17), (11, 45, 19, 82, 7), (13, 55, 19, 85, 6),
]  # fmt: skip


@pytest.fixture(scope="module")
def grid(us101):
    return sweep(us101).set_index(["toll", "budget"])


def test_the_appendix_table(grid):
    costs = grid[["eligible_cost", "ineligible_cost", "revenue"]] * [1, 1, -1]
    for paper in pd.read_csv(shared("paper-table.csv")).itertuples(index=False):
        ours = grid.loc[paper.toll, paper.budget]
        assert ours.express_minutes == pytest.approx(paper.express_minutes, abs=0.15)
        assert ours.general_minutes == pytest.approx(paper.general_minutes, abs=0.15)
        assert ours.revenue == pytest.approx(paper.revenue, rel=0.02)
        assert ours.ineligible_cost == pytest.approx(paper.ineligible_cost, rel=0.02)
        assert ours.eligible_cost == pytest.approx(paper.eligible_cost, rel=0.07)
        objective = costs @ paper[:3]
        assert objective[paper.toll, paper.budget] == pytest.approx(objective.min(), rel=0.0015)


@pytest.mark.parametrize("row", MAIN_TABLE)
def test_the_main_table(grid, row):
    assert list(100 * grid.loc[row[:2]].iloc[:3]) == pytest.approx(row[2:], abs=1.5)


def express(scenario, **scheme):
    exact = solve(scenario.with_policy(**scheme))
    assert exact.converged
    return exact.flows.flow[:, 0]


@pytest.mark.parametrize("seed", first_few(10, range(20)))
def test_link_flows_are_unique(seed):
    # Another order of travelers and of days sends the solver by another way.
    scenario = random_corridor(seed, strict=True, varying=True)
    groups = [replace(g, vot=np.full(scenario.days, g.vot)[::-1]) for g in scenario.travelers]
    mirrored = replace(scenario, travelers=groups[::-1])
    toll = np.full(scenario.days, scenario.policy.toll)[::-1]
    assert express(mirrored, toll=toll)[::-1] == pytest.approx(express(scenario), abs=0.01)


@pytest.mark.parametrize("seed", first_few(15, range(40)))
def test_a_days_flow_falls_with_its_toll_and_rises_with_the_budget(seed):
    scenario = random_corridor(seed, strict=True)
    rng, before = np.random.default_rng(seed), express(scenario)
    toll, day = np.full(scenario.days, scenario.policy.toll), rng.integers(scenario.days)
    toll[day] += rng.uniform(0.1, 5)
    assert express(scenario, toll=toll)[day] <= before[day] + 1e-4
    more = scenario.policy.budget + rng.uniform(0.1, 10)
    assert (express(scenario, budget=more) >= before - 1e-4).all()


@pytest.mark.parametrize("seed", first_few(10, range(20)))
def test_flows_are_continuous_in_the_scheme(seed):
    scenario = random_corridor(seed, strict=True)
    toll, budget = (
        np.maximum(np.full(scenario.days, scenario.policy.toll), 1),
        scenario.policy.budget,
    )
    here = express(scenario, toll=toll)
    for step in (1e-3, 1e-5):
        there = express(scenario, toll=toll + step, budget=budget + step)
        assert np.abs(there - here).max() <= 100 * step * scenario.total_demand


def test_the_counterexamples():
    assert express(case("substitutes-after"))[0] < express(case("substitutes-before"))[0] - 10
    low, high = (metrics(solve(case(f"budget-paradox-{s}")).flows) for s in ("low", "high"))
    assert high.eligible_cost > 1.1 * low.eligible_cost
