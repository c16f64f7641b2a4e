"""Credit, or half-price tolls for the same low-income travelers?

Express Lanes START on I-880 takes 50% off. A discount helps only those to whom the time saved is
worth the rest of the toll. The schemes do not cost the agency the same, so read each gain beside
its cost. Gains are in time and cash, against the toll alone.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario, Segment


def schemes() -> dict[str, Scenario]:
    credit = scenarios.load("us101")
    assert credit.population
    named = {"Toll alone": credit.with_policy(budget=0), "$15 a week": credit}
    for off in (0.5, 0.9):
        cheaper = Segment(name="discount", income=(0, 0.17), discount=off, top_up=True)
        population = replace(credit.population, segments=(cheaper,))
        named[f"{off:.0%} off"] = replace(named["Toll alone"], population=population)
    return named


def run() -> tuple[pd.DataFrame, Figure]:
    table = analysis.compare(schemes()).table
    drawn = {
        "scheme": table.scenario,
        "Eligible gain ($ each a week)": table.gain_per_eligible,
        "Eligible trips in the lane (%)": 100 * table.eligible_express_share,
        "Cost to the agency ($ a week)": table.revenue_forgone,
    }
    return table, plots.bars(pd.DataFrame(drawn), "Credit against a discount")


def answer(table: pd.DataFrame) -> str:
    credit, half = table.iloc[1], table.iloc[2]
    lead = round(credit.gain_per_eligible - half.gain_per_eligible, 2)
    verdict = "Credit does more" if lead > 0 else "The discount does more" if lead else "They tie"
    return (
        f"{verdict}. An eligible traveler gains ${credit.gain_per_eligible:z.2f} a week from "
        f"credit of {credit.scenario}, and ${half.gain_per_eligible:z.2f} from {half.scenario}, "
        f"which puts {half.eligible_express_share:.0%} of their trips in the express lane. The "
        f"credit costs the agency ${credit.revenue_forgone:z,.0f} a week, and the discount "
        f"${half.revenue_forgone:z,.0f}."
    )
