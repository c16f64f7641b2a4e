"""Exact equilibria, validation, metrics and scheme design. Pictures are in `analysis.plots`."""

from analysis._breakdown import baseline, breakdown
from analysis._compare import Comparison, compare
from analysis._design import Design, design
from analysis._diagnosis import Diagnosis, diagnose
from analysis._metrics import Metrics, metrics
from analysis._report import report
from analysis._study import Study, study
from analysis._sweep import sweep
from analysis._validation import Validation, validate
from analysis.equilibrium import Equilibrium, solve

__all__ = [
    "Comparison",
    "Design",
    "Diagnosis",
    "Equilibrium",
    "Metrics",
    "Study",
    "Validation",
    "baseline",
    "breakdown",
    "compare",
    "design",
    "diagnose",
    "metrics",
    "report",
    "solve",
    "study",
    "sweep",
    "validate",
]
