"""Can more credit leave eligible travelers worse off?

It can: they all get it, and crowd the lane. The road is made up to show this.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
from analysis import plots
from simulation import Group, Link, Piecewise, Road, Scenario


def run() -> tuple[pd.DataFrame, Figure]:
    narrow = Piecewise(free_flow=0.5, threshold=500, slope=0.004)
    wide = Piecewise(free_flow=1.98, slope=0.00004)
    express = Link(id="express", from_node="a", to_node="b", latency=narrow, toll_factor=1)
    general = Link(id="general", from_node="a", to_node="b", latency=wide)
    low = Group(name="low", count=1000, vot=60, eligible=True)
    scenario = Scenario(road=Road(links=(express, general)), travelers=(low,))
    grid = analysis.sweep(scenario, tolls=[4], budgets=[step / 2 for step in range(9)])
    table = pd.DataFrame({"Budget ($)": grid.budget, "Eligible": grid.eligible_cost / low.count})
    figure = plots.curves(table, "Past $2, more credit means a higher cost", "Cost ($ a trip)")
    return table.assign(converged=grid.converged), figure
