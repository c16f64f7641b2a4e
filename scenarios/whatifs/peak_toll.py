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


def answer(table: pd.DataFrame) -> str:
    flat, peaked = table.iloc[0], table.iloc[-1]
    better = "The peak toll" if peaked.social_gain > 0 else "The flat toll"
    return (
        f"{better} is better for travelers and the agency together, by "
        f"${abs(peaked.social_gain):,.0f} a week. With the peak toll the express lane takes "
        f"{peaked.peak_express_minutes:.1f} minutes at its slowest, against "
        f"{flat.peak_express_minutes:.1f}, and tolls raise ${peaked.revenue:,.0f} a week, against "
        f"${flat.revenue:,.0f}."
    )
