"""This package estimates a corridor's parameters from data.

`latency` fits travel time to detector counts, and `incomes` turns household incomes into values of
time. `choice` fits a logit scale and a lane constant to a real lane, by way of `choice_search`.
Reading the agencies' files is the job of `scenarios.readers`.
"""

from analysis.calibration.choice import ChoiceFit, fit_choice
from analysis.calibration.incomes import IncomeBracket, population_from_incomes
from analysis.calibration.latency import LatencyFit, curve, fit_latency

__all__ = [
    "ChoiceFit", "IncomeBracket", "LatencyFit", "curve", "fit_choice", "fit_latency",
    "population_from_incomes",
]  # fmt: skip
