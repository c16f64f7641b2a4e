"""With several tolled segments, where do eligible travelers spend their credit?

The road's ramps and demand are illustrative.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots


def run() -> tuple[pd.DataFrame, Figure]:
    road = scenarios.load("us101-ramps")
    rows = []
    for budget in range(0, 41, 5):
        flows = analysis.solve(road.with_policy(budget=budget)).flows.by_group()
        low = flows[flows.group == "low-income"].groupby("link").flow.sum() / road.days
        lanes = {f"Segment {i}": low.get(f"general-{i}-express", 0.0) for i in (1, 2, 3, 4)}
        rows.append({"Budget ($ a week)": budget, **lanes})
    table = pd.DataFrame(rows)
    return table, plots.curves(table, "Credit, segment by segment", "Eligible vehicles in express")
