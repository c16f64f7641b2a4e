"""The paper's heat maps, and its table of optimal schemes.

Each is the best on the paper's grid. Where `on_edge` is true, a better one may lie beyond it.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

WEIGHTS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), *((w, 1, 1) for w in (1, 2, 5, 10, 11, 12, 13, 15))]
SHOWN = ["toll", "budget", "express_share", "eligible_express_share", "ineligible_express_share"]
SHOWN += ["express_minutes", "general_minutes", "eligible_cost", "ineligible_cost", "revenue"]


def schemes() -> dict[str, Scenario]:
    return {"$10 with $15 of credit": scenarios.load("us101")}


def run() -> tuple[pd.DataFrame, Figure]:
    us101 = scenarios.load("us101")
    grid = analysis.sweep(us101)
    costs = grid[["eligible_cost", "ineligible_cost", "revenue"]] * [1, 1, -1]
    table = grid.loc[[(costs @ weights).round(4).idxmin() for weights in WEIGHTS], SHOWN]
    table.insert(0, "weights", [",".join(map(str, weights)) for weights in WEIGHTS])
    table["on_edge"] = (table.toll == grid.toll.max()) | (table.budget == grid.budget.max())
    return table.assign(converged=grid.converged.all()), plots.heat_maps(grid, us101.name)
