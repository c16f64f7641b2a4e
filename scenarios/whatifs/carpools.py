"""What do free and half-price rates for carpools do, once people can form them?

On US-101 three ride free and two at half price. Each carpool that forms takes a car off the road.
Who could carpool, and at what trouble, is illustrative: see the file of us101-modes.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario

RATES: dict[str, dict[str, float]] = {
    "No carpool rate": {},
    "Three ride free": {"three": 1},
    "And two at half": {"three": 1, "two": 0.5},
}


def schemes() -> dict[str, Scenario]:
    us101 = scenarios.load("us101-modes")
    return {
        name: replace(
            us101, modes=tuple(replace(m, discount=off.get(m.name, 0)) for m in us101.modes)
        )
        for name, off in RATES.items()
    }


def run() -> tuple[pd.DataFrame, Figure]:
    table = analysis.compare(schemes()).table
    drawn = {
        "scheme": table.scenario,
        "People who carpool (%)": 100 * (table.share_of_two + table.share_of_three),
        "Average trip (minutes)": table.mean_minutes,
        "Toll revenue ($ a week)": table.revenue,
    }
    return table, plots.bars(pd.DataFrame(drawn), "Carpool rates")


def answer(table: pd.DataFrame) -> str:
    before, after = table.iloc[0], table.iloc[-1]
    pooled = table.share_of_two + table.share_of_three
    return (
        f"With both rates, the share of people who carpool goes from {pooled.iloc[0]:.0%} to "
        f"{pooled.iloc[-1]:.0%}, and the average trip from {before.mean_minutes:.1f} to "
        f"{after.mean_minutes:.1f} minutes. Toll revenue goes from ${before.revenue:,.0f} to "
        f"${after.revenue:,.0f} a week."
    )
