"""Weekly or monthly budgets, when some weeks matter more than others?

Each eligible traveler has one week in four in which time is worth three times as much, and the
payers have four values of time (both assumptions). A month's credit can be saved for that week.
Both schemes hand out $60 in four weeks, and all figures are for those four.
"""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Group, Scenario

WEEK = np.repeat(range(4), 5)  # The week of each working day.
EACH = 340  # So many eligible travelers are busy in each of the four weeks.
PAYERS = [Group(name=f"payer-{vot}", count=1660, vot=vot) for vot in (20, 40, 70, 110)]


def cycle(days: np.ndarray, budget: float) -> Scenario:
    """US-101 over some of the month's days, with one budget for them all."""
    vot = [np.where(WEEK[days] == busy, 21, 7).tolist() for busy in range(4)]
    low = [Group(name=f"low-{i + 1}", count=EACH, vot=v, eligible=True) for i, v in enumerate(vot)]
    scenario = scenarios.load("us101").with_policy(budget=budget)
    return replace(scenario, days=len(days), population=None, travelers=(*low, *PAYERS))


def schemes() -> dict[str, Scenario]:
    return {"Monthly": cycle(np.arange(20), 60)}


def run() -> tuple[pd.DataFrame, Figure]:
    weeks = [analysis.solve(cycle(np.flatnonzero(week == WEEK), 15)) for week in range(4)]
    rows, shares = [], {"An eligible traveler's weeks": ["Other weeks", "The busy week"]}
    for name, cycles in (("Weekly", weeks), ("Monthly", [analysis.solve(schemes()["Monthly"])])):
        sums = pd.DataFrame([asdict(analysis.metrics(exact.flows)) for exact in cycles]).sum()
        row = sums[["eligible_cost", "ineligible_cost", "revenue"]]
        rows.append({"budget": name, **row, "converged": all(e.converged for e in cycles)})
        # Which of the days that are alike they take is not unique, so days are summed by kind.
        first = [e.flows.by_group().query("group == 'low-1' and link == 'express'") for e in cycles]
        busy = first[0].query("day <= 5").flow.sum()
        other = sum(table.flow.sum() for table in first) - busy
        shares[name] = [100 * other / (EACH * 15), 100 * busy / (EACH * 5)]
    title = "When an eligible traveler spends the credit"
    return pd.DataFrame(rows), plots.curves(pd.DataFrame(shares), title, "Trips in express (%)")


def answer(table: pd.DataFrame) -> str:
    weekly, monthly = table.iloc[0], table.iloc[1]
    saved = round((weekly.eligible_cost - monthly.eligible_cost) / (4 * EACH), 2)
    if not saved:
        return "Neither: they leave an eligible traveler equally well off."
    more = round(monthly.revenue - weekly.revenue)
    raised = f"${abs(more):,} {'more' if more > 0 else 'less'}" if more else "the same"
    return (
        f"A {'monthly' if saved > 0 else 'weekly'} budget is better for an eligible traveler, by "
        f"${abs(saved):.2f} in four weeks. With a monthly budget, tolls raise {raised}."
    )
