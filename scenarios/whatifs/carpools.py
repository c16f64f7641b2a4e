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
    result = analysis.compare(schemes())
    return result.table, plots.side_by_side(result, "Carpool rates")
