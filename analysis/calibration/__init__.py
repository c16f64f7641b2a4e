"""This package estimates a corridor's parameters from data, by the paper's method.

`latency` fits travel time to detector counts, and `incomes` turns household incomes into values of
time. Reading the agencies' files is the job of `scenarios.readers`.
"""

from analysis.calibration.incomes import IncomeBracket, population_from_incomes
from analysis.calibration.latency import LatencyFit, curve, fit_latency

__all__ = ["IncomeBracket", "LatencyFit", "curve", "fit_latency", "population_from_incomes"]
