"""The same credit in all, stepped down with income?"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Segment

# 5% x $27 + 12% x $7.50 + 10% x $3 is 17% x $15.
TIERS = (
    Segment(name="lowest", income=(0, 0.05), budget=27),
    Segment(name="low", income=(0.05, 0.17), budget=7.5),
    Segment(name="modest", income=(0.17, 0.27), eligible=True, budget=3, top_up=True),
)


def run() -> tuple[pd.DataFrame, Figure]:
    flat = scenarios.load("us101")
    assert flat.population
    tiered = replace(flat, population=replace(flat.population, segments=TIERS))
    result = analysis.compare({"Flat $15": flat, "Three tiers": tiered}, baseline="no-credit")
    return result.table, plots.side_by_side(result, "Flat against tiered credit")
