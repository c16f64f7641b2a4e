"""Credit, or half-price tolls for the same low-income travelers?

Express Lanes START on I-880 takes 50% off. Here that still costs more than the time is worth.
The schemes do not cost the agency the same: read each gain beside its revenue.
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
    result = analysis.compare(schemes())
    return result.table, plots.side_by_side(result, "Credit against a discount")
