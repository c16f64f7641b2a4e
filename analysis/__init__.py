"""Exact equilibria, and all that is asked of a result.

`solve` finds a scenario's equilibrium, and `validate` holds a run of agents against it. `metrics`,
`breakdown`, `appraise` and `effects` say what either result means, and for whom. `sweep`, `design`,
`compare` and `sensitivity` try many schemes, and `report` makes the page of any result. Pictures
are in `analysis.plots`. Each name is imported on its first use, so that commands start quickly.
"""

from typing import TYPE_CHECKING

from agents.lazy import lazily

if TYPE_CHECKING:
    from analysis.calibration import (
        ChoiceFit,
        IncomeBracket,
        LatencyFit,
        fit_choice,
        fit_latency,
        population_from_incomes,
    )
    from analysis.equilibrium import Equilibrium, Optimum, flow_range, optimum, solve
    from analysis.measures import (
        Appraisal,
        Metrics,
        appraise,
        bands,
        baseline,
        breakdown,
        market_metrics,
        metrics,
        mode_metrics,
        programme_metrics,
        route_flows,
        select_link,
        skims,
        suits_index,
    )
    from analysis.pages import report
    from analysis.runs import (
        Diagnosis,
        Stability,
        Study,
        Validation,
        diagnose,
        stability,
        stability_map,
        study,
        validate,
    )
    from analysis.schemes import (
        Comparison,
        Design,
        Sensitivity,
        compare,
        design,
        effects,
        sensitivity,
        sweep,
    )
else:
    __getattr__, __dir__ = lazily(
        __name__, "equilibrium", "measures", "schemes", "calibration", "runs", "pages", "plots"
    )

__all__ = [
    "Appraisal", "ChoiceFit", "Comparison", "Design", "Diagnosis", "Equilibrium", "IncomeBracket",
    "LatencyFit", "Metrics", "Optimum", "Sensitivity", "Stability", "Study", "Validation",
    "appraise", "bands", "baseline", "breakdown", "compare", "design", "diagnose", "effects",
    "fit_choice", "fit_latency", "flow_range", "market_metrics", "metrics", "mode_metrics",
    "optimum", "population_from_incomes", "programme_metrics", "report", "route_flows",
    "select_link", "sensitivity", "skims", "solve", "stability", "stability_map", "study",
    "suits_index", "sweep", "validate",
]  # fmt: skip
