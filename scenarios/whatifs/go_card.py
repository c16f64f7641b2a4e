"""What does the real programme's $200 a year buy, on tolls or on the train?

San Mateo's Go Card comes to $3.85 a week, and pays for either. Who lives near a station, and the
fare, are illustrative: see the file of us101-modes. The pilot reached about one eligible household
in twenty, and everyone enrols except in the scheme that says so.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots
from simulation import Scenario


def schemes() -> dict[str, Scenario]:
    card = scenarios.load("us101-modes")
    return {
        "No credit": card.with_policy(budget=0),
        "$200 a year, tolls only": replace(
            card, policy=replace(card.policy, credit_pays=["tolls"])
        ),
        "$200 a year, or fares": card,
        "$200, or fares, 1 in 20 enrol": replace(card, policy=replace(card.policy, take_up=0.05)),
        "$780 a year, or fares": card.with_policy(budget=780 / 52),
    }


def run() -> tuple[pd.DataFrame, Figure]:
    result = analysis.compare(schemes())
    return result.table, plots.side_by_side(result, "Yearly credit, for tolls or the train")
