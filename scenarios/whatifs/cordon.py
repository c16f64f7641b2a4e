"""Where does a cordon toll send the traffic, and what does credit change?

The city is illustrative. The map sets the toll with credit against no toll.
"""

import pandas as pd
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis import plots


def run() -> tuple[pd.DataFrame, Figure]:
    city = scenarios.load("city")
    schemes = {"No toll": city.with_policy(toll=0), "Toll": city.with_policy(budget=0)}
    result = analysis.compare(schemes | {"Toll and credit": city})
    before, _, after = (exact.flows for exact in result.equilibria.values())
    return result.table, plots.network_difference(before, after, "A cordon toll with credit")
