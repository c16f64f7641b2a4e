"""The same credit for the same people, stepped down with income?

The same 17% of travelers are eligible in both. Gains are against the toll with no credit.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario, Segment

# 5% x $27 + 6% x $15 + 6% x $5 is 17% x $15.
TIERS = (
    Segment(name="lowest", income=(0, 0.05), budget=27),
    Segment(name="low", income=(0.05, 0.11), budget=15),
    Segment(name="modest", income=(0.11, 0.17), budget=5),
)


def schemes() -> dict[str, Scenario]:
    flat = scenarios.load("us101")
    assert flat.population
    tiered = replace(flat, population=replace(flat.population, segments=TIERS))
    return {"Flat $15": flat, "Three tiers": tiered}


def run() -> tuple[pd.DataFrame, Figure]:
    result = analysis.compare(schemes(), baseline="no-credit")
    return result.table, plots.side_by_side(result, "Flat against tiered credit")
