"""One toll all morning, or a higher one at the height of the peak?

Both average $6 over the periods. The picture holds the peak toll against the flat one. When people
want to travel is illustrative: see the file of us101-modes.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

TOLLS = {"Flat $6": [6] * 6, "From $2 to $10": [2, 6, 10, 10, 6, 2]}


def schemes() -> dict[str, Scenario]:
    us101 = scenarios.load("us101-modes").with_policy(toll=1)
    assert us101.periods
    return {
        name: replace(us101, periods=replace(us101.periods, toll_factor=tolls))
        for name, tolls in TOLLS.items()
    }


def run() -> tuple[pd.DataFrame, Figure]:
    result = analysis.compare(schemes())
    flat, peaked = (exact.flows for exact in result.equilibria.values())
    return result.table, plots.peak(peaked, flat, "flat toll")
