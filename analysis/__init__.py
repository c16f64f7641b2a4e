"""Exact equilibria, validation and metrics. Pictures are in `analysis.plots`."""

from analysis._metrics import Metrics, metrics
from analysis._validation import Validation, validate
from analysis.equilibrium import Equilibrium, solve

__all__ = ["Equilibrium", "Metrics", "Validation", "metrics", "solve", "validate"]
