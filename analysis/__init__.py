"""Exact equilibria, validation, metrics and scheme design. Pictures are in `analysis.plots`."""

from analysis._breakdown import baseline, breakdown
from analysis._compare import Comparison, compare
from analysis._design import Design, design
from analysis._metrics import Metrics, metrics
from analysis._sweep import sweep
from analysis._validation import Validation, validate
from analysis.equilibrium import Equilibrium, solve

__all__ = [
    "Comparison",
    "Design",
    "Equilibrium",
    "Metrics",
    "Validation",
    "baseline",
    "breakdown",
    "compare",
    "design",
    "metrics",
    "solve",
    "sweep",
    "validate",
]
