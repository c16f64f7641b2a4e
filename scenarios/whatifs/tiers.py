"""Does the same credit do more for the same people if it steps down with income?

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
    poorest = result.deciles[result.deciles.decile == 1].gain_per_trip.to_numpy()
    table = result.table.assign(poorest_tenth_gain_per_trip=poorest)
    drawn = {
        "scheme": table.scenario,
        "Eligible gain ($ each a week)": table.gain_per_eligible,
        "Poorest tenth's gain ($ a trip)": poorest,
        "Cost to the agency ($ a week)": table.revenue_forgone,
    }
    return table, plots.bars(pd.DataFrame(drawn), "Flat against tiered credit")


def answer(table: pd.DataFrame) -> str:
    flat, tiered = table.iloc[0], table.iloc[-1]
    more = round(tiered.gain_per_eligible, 2) > round(flat.gain_per_eligible, 2)
    return (
        f"{'On average, yes' if more else 'Not on average'}. An eligible traveler gains "
        f"${tiered.gain_per_eligible:.2f} a week with tiers, and ${flat.gain_per_eligible:.2f} "
        f"with the same credit for all. The poorest tenth of travelers gain "
        f"${tiered.poorest_tenth_gain_per_trip:.2f} a trip with tiers, and "
        f"${flat.poorest_tenth_gain_per_trip:.2f} without."
    )
