"""Exact equilibria, validation, design and calibration. Pictures are in `analysis.plots`."""

from typing import TYPE_CHECKING

from agents.lazy import lazily

if TYPE_CHECKING:
    from analysis.calibration import IncomeBracket, LatencyFit, fit_latency, population_from_incomes
    from analysis.equilibrium import Equilibrium, flow_range, solve
    from analysis.measures import (
        Metrics,
        baseline,
        breakdown,
        metrics,
        mode_metrics,
        route_flows,
        select_link,
        skims,
    )
    from analysis.pages import report
    from analysis.runs import Diagnosis, Study, Validation, diagnose, study, validate
    from analysis.schemes import Comparison, Design, compare, design, sweep
else:
    __getattr__, __dir__ = lazily(
        __name__, "equilibrium", "measures", "schemes", "calibration", "runs", "pages"
    )

__all__ = [
    "Comparison", "Design", "Diagnosis", "Equilibrium", "IncomeBracket", "LatencyFit", "Metrics",
    "Study", "Validation", "baseline", "breakdown", "compare", "design", "diagnose", "fit_latency",
    "flow_range", "metrics", "mode_metrics",
    "population_from_incomes", "report", "route_flows", "select_link",
    "skims", "solve", "study", "sweep", "validate",
]  # fmt: skip
