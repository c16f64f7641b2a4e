"""Weekly or monthly budgets, when some weeks matter more than others?

Each eligible traveler has one week in four in which time is worth three times as much (an
assumption). A month's credit can be saved for it. Both schemes hand out $60 in four weeks.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Flows, Group

WEEK = np.repeat(range(4), 5)  # of each working day
PAYERS = [Group(name=f"payer-{vot}", count=1660, vot=vot) for vot in (20, 40, 70, 110)]


def solved(days: np.ndarray, budget: float) -> Flows:
    vot = [np.where(WEEK[days] == busy, 21, 7).tolist() for busy in range(4)]
    low = [Group(name=f"low-{i + 1}", count=340, vot=v, eligible=True) for i, v in enumerate(vot)]
    scenario = scenarios.load("us101").with_policy(budget=budget)
    scenario = replace(scenario, days=len(days), population=None, travelers=(*low, *PAYERS))
    return analysis.solve(scenario).flows


def run() -> tuple[pd.DataFrame, Figure]:
    weeks = [solved(np.flatnonzero(week == WEEK), 15) for week in range(4)]
    rows, shares = [], {"Working day": np.arange(1, 21)}
    for name, cycles in (("Weekly", weeks), ("Monthly", [solved(np.arange(20), 60)])):
        sums = pd.DataFrame([vars(analysis.metrics(flows)) for flows in cycles]).sum()
        rows.append({"budget": name, **sums[["eligible_cost", "ineligible_cost", "revenue"]]})
        general = [f.by_group().query("group == 'low-2' and link == 'general'") for f in cycles]
        daily = [
            g.set_index("day").flow.reindex(range(1, 21)[: 20 // len(cycles)]) for g in general
        ]
        shares[name] = 100 - pd.concat(daily).fillna(0).to_numpy() / 3.4
    title = "Travelers whose second week matters most"
    return pd.DataFrame(rows), plots.curves(pd.DataFrame(shares), title, "Trips in express (%)")
