"""Do the paper's conclusions survive drivers who react to the toll as gently as real ones?

This is no forecast, since the fit needs a dislike of the express lane that is worth more minutes
than the trip.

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


def schemes() -> dict[str, Scenario]:
    return {"Today's scheme, with the paper's drivers": scenarios.load("us101")}


def best_schemes(model: Scenario) -> pd.DataFrame:
    """Today's scheme and the best for each of the weights, with who gains from it."""
    grid = analysis.sweep(model)
    costs = grid[["eligible_cost", "ineligible_cost", "revenue"]] * [1, 1, -1]
    named = {"today": model}
    for weights in WEIGHTS:
        best = grid.iloc[int((costs @ weights).round(4).argmin())]
        name = ",".join(map(str, weights))
        named[name] = model.with_policy(toll=best.toll, budget=best.budget)
    found = analysis.compare(named, baseline="no-toll").table
    table = pd.DataFrame({
        "weights": list(named),
        "toll": [scheme.policy.toll for scheme in named.values()],
        "budget": [scheme.policy.budget for scheme in named.values()],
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


def answer(table: pd.DataFrame) -> str:
    tolled = table[table.weights != "today"].pivot(index="weights", columns="model", values="toll")
    tolled = tolled > 0
    asked, kept = tolled.paper.sum(), (tolled.paper & tolled.fitted).sum()
    verdict = "Yes" if kept == asked else "Mostly" if kept > asked / 2 else "Mostly not"
    today = table[table.weights == "today"].set_index("model").winners
    return (
        f"{verdict}. With the paper's drivers a toll beats a free road for {asked} of the "
        f"{len(tolled)} sets of weights, and with fitted drivers for {kept} of those. Today's "
        f"scheme leaves {today['paper']:.0%} of the paper's drivers better off than no toll, and "
        f"{today['fitted']:.0%} of the fitted ones."
    )
