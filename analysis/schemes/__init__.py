"""Many schemes at once, where a scheme is a toll and a budget.

`sweeps` measures a grid of them, and `designs` looks for the best. `comparisons` sets whole
scenarios side by side, and `uncertainty` varies their inputs to see how sure a result is.
"""

from analysis.schemes.comparisons import Comparison, compare, effects
from analysis.schemes.designs import Design, design
from analysis.schemes.objectives import OBJECTIVES
from analysis.schemes.sweeps import BUDGETS, TOLLS, sweep, usual_budgets, usual_tolls
from analysis.schemes.uncertainty import (
    FIGURES,
    INPUTS,
    RANKS,
    Sensitivity,
    corner_trials,
    sensitivity,
    varies_take_up,
)
from analysis.schemes.uncertainty_words import (
    figure_words,
    range_caveats,
    range_words,
    ranking_words,
    shown_spans,
)

__all__ = [
    "BUDGETS", "FIGURES", "INPUTS", "OBJECTIVES", "RANKS", "TOLLS", "Comparison", "Design",
    "Sensitivity", "compare", "corner_trials", "design", "effects", "figure_words", "range_caveats",
    "range_words", "ranking_words", "sensitivity", "shown_spans", "sweep", "usual_budgets",
    "usual_tolls", "varies_take_up",
]  # fmt: skip
