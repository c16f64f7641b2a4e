"""Which toll and budget are best in the paper's case study, and when is credit chosen?

These are the paper's heat maps, and its table of optimal schemes. Weights are for eligible cost,
ineligible cost and revenue. Each scheme is the best on the paper's grid. Where `on_edge` is true, a
better one may lie beyond it.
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


def answer(table: pd.DataFrame) -> str:
    def scheme(row: pd.Series) -> str:
        credit = f"${row.budget:g} of credit a week" if row.budget else "no credit"
        return f"a toll of ${row.toll:g} with {credit}"

    rising = table[table.weights.str.endswith(",1,1")]  # Only the eligible's weight differs.
    words = f"If every dollar counts the same, the best is {scheme(rising.iloc[0])}."
    with_credit = rising[rising.budget > 0]
    if with_credit.empty:
        return f"{words} Credit is best at none of the weights tried."
    first = with_credit.iloc[0]
    return (
        f"{words} Of the weights tried, credit is first chosen when an eligible traveler's dollar "
        f"counts {first.weights.partition(',')[0]} times as much, and the best is then "
        f"{scheme(first)}."
    )
