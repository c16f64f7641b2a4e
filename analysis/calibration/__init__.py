"""A corridor's parameters from data, by the paper's method."""

from analysis.calibration._incomes import IncomeBracket, population_from_incomes
from analysis.calibration._latency import LatencyFit, fit_latency

__all__ = ["IncomeBracket", "LatencyFit", "fit_latency", "population_from_incomes"]
