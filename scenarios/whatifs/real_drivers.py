"""Do the paper's conclusions survive drivers who react to the toll as gently as real ones?

Mostly not: with fitted drivers, a free road is best unless revenue alone counts. But the fit needs
a dislike of the express lane that is worth more minutes than the trip, so this is no forecast.

US-101 is fitted to its own express share, and to the elasticity of -0.16 that Brent and Gross
(2018) measured on SR 167. Weights are for eligible cost, ineligible cost and revenue. Each scheme
is the best on the paper's grid, and where `on_edge` is true, a better one may lie beyond it. Costs
cannot be compared between the two models, so gains are dollars a trip against each model's own
road with no toll. `winners` are the part of all travelers who gain.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

ELASTICITY = -0.16
WEIGHTS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (5, 1, 1), (11, 1, 1)]
SHOWN = {
    "toll": "Toll ($)",
    "budget": "Budget ($ a week)",
    "eligible_gain": "Eligible gain ($ a trip)",
    "ineligible_gain": "Others' gain ($ a trip)",
}


def best_schemes(model: Scenario) -> pd.DataFrame:
    """Today's scheme and the best for each of the weights, with who gains from it."""
    grid = analysis.sweep(model)
    costs = grid[["eligible_cost", "ineligible_cost", "revenue"]] * [1, 1, -1]
    schemes = {"today": model}
    for weights in WEIGHTS:
        best = grid.iloc[int((costs @ weights).round(4).argmin())]
        name = ",".join(map(str, weights))
        schemes[name] = model.with_policy(toll=best.toll, budget=best.budget)
    found = analysis.compare(schemes, baseline="no-toll").table
    table = pd.DataFrame({
        "weights": list(schemes),
        "toll": [scheme.policy.toll for scheme in schemes.values()],
        "budget": [scheme.policy.budget for scheme in schemes.values()],
        "eligible_gain": found.eligible_gain_per_trip,
        "ineligible_gain": found.ineligible_gain_per_trip,
        "winners": found.winners / model.total_demand,
        "revenue": found.revenue,
    })  # fmt: skip
    table["on_edge"] = (table.toll == grid.toll.max()) | (table.budget == grid.budget.max())
    return table.assign(converged=found.converged & grid.converged.all())


def run() -> tuple[pd.DataFrame, Figure]:
    us101 = scenarios.load("us101")
    share = analysis.metrics(analysis.solve(us101).flows).express_share
    models = {"paper": us101, "fitted": analysis.fit_choice(us101, share, ELASTICITY).scenario}
    tables = {name: best_schemes(model) for name, model in models.items()}

    # Each scheme of the paper's model is followed by its counterpart in the fitted one.
    table = pd.concat(tables, names=["model", "place"]).reset_index()
    table = table.sort_values("place", kind="stable", ignore_index=True).drop(columns="place")
    drawn = table[list(SHOWN)].rename(columns=SHOWN)
    drawn.insert(0, "scheme", table.weights + ": " + table.model)
    title = "Best schemes by weights, for the paper's drivers and for fitted ones"
    return table, plots.bars(drawn, title)
