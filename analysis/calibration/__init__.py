"""A corridor's parameters from data, by the paper's method."""

from analysis.calibration.incomes import IncomeBracket, population_from_incomes
from analysis.calibration.latency import LatencyFit, curve, fit_latency

__all__ = ["IncomeBracket", "LatencyFit", "curve", "fit_latency", "population_from_incomes"]
