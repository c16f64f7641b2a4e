"""Exact equilibria, validation, design and calibration. Pictures are in `analysis.plots`."""

from analysis._breakdown import baseline, breakdown
from analysis._compare import Comparison, compare
from analysis._design import Design, design
from analysis._diagnosis import Diagnosis, diagnose
from analysis._metrics import Metrics, metrics
from analysis._report import report
from analysis._study import Study, study
from analysis._sweep import sweep
from analysis._validation import Validation, validate
from analysis.calibration import IncomeBracket, LatencyFit, fit_latency, population_from_incomes
from analysis.equilibrium import Equilibrium, flow_range, solve

__all__ = [
    "Comparison",
    "Design",
    "Diagnosis",
    "Equilibrium",
    "IncomeBracket",
    "LatencyFit",
    "Metrics",
    "Study",
    "Validation",
    "baseline",
    "breakdown",
    "compare",
    "design",
    "diagnose",
    "fit_latency",
    "flow_range",
    "metrics",
    "population_from_incomes",
    "report",
    "solve",
    "study",
    "sweep",
    "validate",
]
