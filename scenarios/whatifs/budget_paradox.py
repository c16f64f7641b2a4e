"""Can more credit leave eligible travelers worse off?

Everyone here is eligible and gets the credit, so more of it can crowd the express lane. The road is
made up to show this.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
from analysis import plots
from simulation import Group, Link, Piecewise, Road, Scenario


def schemes() -> dict[str, Scenario]:
    narrow = Piecewise(free_flow=0.5, threshold=500, slope=0.004)
    wide = Piecewise(free_flow=1.98, slope=0.00004)
    express = Link(id="express", from_node="a", to_node="b", latency=narrow, toll_factor=1)
    general = Link(id="general", from_node="a", to_node="b", latency=wide)
    low = Group(name="low", count=1000, vot=60, eligible=True)
    scenario = Scenario(road=Road(links=(express, general)), travelers=(low,))
    return {f"${b} of credit": scenario.with_policy(toll=4, budget=b) for b in (2, 4)}


def run() -> tuple[pd.DataFrame, Figure]:
    scenario = schemes()["$2 of credit"]
    grid = analysis.sweep(scenario, tolls=[4], budgets=[step / 2 for step in range(9)])
    table = pd.DataFrame(
        {"Budget ($)": grid.budget, "Eligible": grid.eligible_cost / scenario.total_demand}
    )
    figure = plots.curves(table, "What a trip costs, as credit grows", "Cost ($ a trip)")
    return table.assign(converged=grid.converged), figure


def answer(table: pd.DataFrame) -> str:
    cost, budget = table["Eligible"], table["Budget ($)"]
    best, most = cost.round(2).idxmin(), budget.idxmax()
    if round(cost[most], 2) == round(cost[best], 2):
        return f"Not here. No budget gives a cheaper trip than the largest, ${budget[most]:g}."
    return (
        f"Yes. An eligible traveler's trip costs ${cost[best]:.2f} in time with ${budget[best]:g} "
        f"of credit, and ${cost[most]:.2f} with ${budget[most]:g}."
    )
