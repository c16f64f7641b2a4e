"""Sweeps, design, comparisons and what-if scripts."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from analysis import baseline, breakdown, compare, design, metrics, solve, sweep
from scenarios.cli.whatif import scripts
from scenarios.whatifs import tiers
from simulation import InputError
from tests.analysis.test_corridor_solver import HOLDERS, LANE, PAYERS
from tests.conftest import keeping, summary_of
from tests.random_cases import corridor

# At toll p, 500 - 50 p vehicles take express, which needs 15 - p / 2 minutes; general, 15 + p / 2.
ONE_DAY = corridor(LANE, LANE, (HOLDERS, PAYERS), toll=2, budget=1)
CONTRACT = (
    "toll,budget,express_share,eligible_express_share,ineligible_express_share,express_minutes,"
    "general_minutes,eligible_cost,ineligible_cost,revenue,relative_gap"
)


def test_a_sweep_on_paper():
    row = sweep(ONE_DAY, [2, 4], [0, 1]).iloc[1]
    assert ",".join(row.index[:11]) == CONTRACT
    expected = [2, 1, 0.4, 0.5, 0.375, 14, 16, 200 * 15 / 5, 800 * 16, 600, 0]
    assert list(row[:11]) == pytest.approx(expected)


def test_a_sweep_by_agents(tiny):
    learned, exact = (sweep(tiny, [3], [0, 2], method=m) for m in ("agents", "exact"))
    assert learned.converged.all()
    assert list(learned.express_share) == pytest.approx(list(exact.express_share), abs=0.0025)


def test_winners_and_losers_on_paper():
    flows = solve(ONE_DAY).flows
    free = solve(baseline(ONE_DAY, "no-toll")).flows
    table = breakdown(flows, "class", free)
    assert list(table.gain_per_trip) == pytest.approx([0, -1])  # 15 minutes, against 15 and 16
    assert (list(table.winners), list(table.losers)) == ([0, 0], [0, 800])
    table = breakdown(flows, "decile", solve(baseline(ONE_DAY, "no-credit")).flows)
    assert list(table["count"]) == pytest.approx([100] * 10)
    assert list(table.gain_per_trip) == pytest.approx([0.2] * 2 + [0] * 8)
    assert table.cost.sum() == pytest.approx(600 + 12_800)


def test_compare_matches_travelers_across_scenarios():
    renamed = replace(ONE_DAY, travelers=(replace(HOLDERS, name="x"), PAYERS))
    result = compare({"base": ONE_DAY, "more": renamed.with_policy(budget=2)})
    assert list(result.table.eligible_gain_per_trip) == pytest.approx([0, 0.2])
    assert list(result.table.winners) == [0, 200]


def test_the_most_revenue_is_at_the_top_of_its_parabola():
    best = design(ONE_DAY, objective="revenue")
    assert (best.toll, best.budget, best.objective) == pytest.approx((5, 0, -1250))
    coarse = {"objective": "revenue", "tolls": [0, 3, 9], "budgets": [0]}
    assert design(ONE_DAY, **coarse).toll == 3
    assert design(ONE_DAY, **coarse, refine=True).toll == pytest.approx(5, abs=0.02)


def test_a_toll_for_each_day():
    # Revenue p (500 - 50 p / v) peaks at 5 v, where v is the day's value of a minute.
    payers = replace(PAYERS, count=1000, vot=[60, 120])
    scenario = corridor(LANE, LANE, (payers,), days=2)
    best = design(scenario, objective="revenue", budgets=[0], daily_tolls=True)
    assert best.toll == pytest.approx((5, 10), abs=0.02)


@pytest.mark.parametrize(
    ("limit", "toll"),
    [({"max_express_flow": 310}, 4), ({"max_express_minutes": 12}, 6), ({"min_revenue": 1000}, 3)],
)
def test_limits_bind(limit, toll):
    assert design(ONE_DAY, objective="time", budgets=[0], **limit).toll == toll


def test_what_cannot_be_met_is_named():
    with pytest.raises(InputError, match=r"min_revenue = 2000: .* nearest is 1,250"):
        design(ONE_DAY, min_revenue=2000, max_express_flow=400)
    with pytest.raises(InputError, match="each can be met alone"):
        design(ONE_DAY, min_revenue=1200, max_express_flow=60)


def test_weights_by_group_and_a_function():
    by_group = design(ONE_DAY, (0, 0, 0), group_weights={"holders": 1})
    by_class = design(ONE_DAY, (1, 0, 0))
    own = design(ONE_DAY, objective=lambda flows: metrics(flows).eligible_cost)
    # All 200 holders alone in express take 12 minutes, at $12 an hour.
    assert [d.objective for d in (by_group, by_class, own)] == pytest.approx([480] * 3)


def test_a_scheme_that_fails_keeps_its_row():
    def fussy(flows):
        return 1 / (flows.scenario.policy.toll - 2)

    table = design(ONE_DAY, objective=fussy, tolls=[1, 2, 3], budgets=[0]).table
    assert list(table.toll) == [1, 3, 2]
    assert "ZeroDivisionError" in table.error[2]


def test_no_scheme_beats_the_frontier(tiny):
    best = design(tiny, tolls=range(10), budgets=range(10))
    others = best.table.ineligible_cost - best.table.revenue
    assert len(best.frontier) > 1
    for point in best.frontier.itertuples():
        better = (best.table.eligible_cost < point.eligible_cost) & (others < point.others_cost)
        assert not better.any()


def test_the_commands(tmp_path, cli):
    assert cli("sweep", "tiny", "--tolls", "0:1:0.1", "--budgets", "0,2", "--out", tmp_path)[0] == 0
    assert list(pd.read_csv(tmp_path / "sweep.csv").toll[::2]) == [i / 10 for i in range(11)]
    assert cli("design", "tiny", "--weights", "0,0,1", "--out", tmp_path)[0] == 0
    assert [summary_of(tmp_path)[k] for k in ("toll", "budget", "objective")] == pytest.approx(
        [5, 0, -2500]
    )
    assert not (tmp_path / "sweep.csv").exists()
    status, out, _ = cli("compare", "tiny", "--baseline", "no-toll", "--json", "--out", tmp_path)
    assert (status, json.loads(out)["results"][0]["losers"]) == (0, 1000)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep tiny --tolls 5:1:1", "rising"),
        ("sweep tiny --tolls 0:1e9:1", "grid points"),
        ("sweep tiny --tolls=-1,2", "must be 0 or more"),
        ("sweep tiny --jobs 0", "jobs = 0"),
        ("design tiny --weights 1,2", "give three"),
        ("design tiny --group-weight payr=2", "did you mean payer"),
        ("design tiny --min-revenue 1e6", "no scheme meets it"),
        ("whatif tier", "did you mean tiers"),
    ],
)
def test_bad_requests_exit_2(cli, command, message):
    status, _, err = cli(*command.split())
    assert (status, message in err) == (2, True)


@pytest.mark.parametrize(
    "name", keeping(["budget-paradox", "monthly", "paper", "substitutes"], scripts())
)
def test_what_if_scripts(name, tmp_path, cli):
    assert cli("whatif", name, "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "whatif.csv").converged.all()
    numbers = pd.read_csv(tmp_path / "whatif.csv").select_dtypes("number")
    assert np.ptp(numbers.dropna(axis=1).to_numpy(), axis=0).any()
    assert imread(tmp_path / "whatif.png").std() > 0.03


def test_a_best_scheme_on_the_edge_is_told(tmp_path, cli):
    # Revenue peaks at a toll of $5, with no credit.
    for tolls, edges in (([1, 3], ("highest toll",)), ([7, 9], ("lowest toll",)), ([3, 5, 7], ())):
        assert design(ONE_DAY, objective="revenue", tolls=tolls, budgets=[0, 1]).edges == edges
    assert not design(ONE_DAY, objective="revenue", tolls=[3], budgets=[1]).on_edge
    _, out, _ = cli("design", "us101", "--weights", "30,1,1", "--no-plots", "--out", tmp_path)
    assert summary_of(tmp_path)["on_edge"] is True
    assert "widen --tolls and --budgets" in out


def test_the_tiers_are_the_same_people_and_the_same_credit():
    table, _ = tiers.run()
    assert list(table.credit_spent + table.credit_stranded) == pytest.approx([1360 * 15] * 2)
    assert list(table.eligible_express_share) == pytest.approx([0.3, 0.3])  # $15 of $50
