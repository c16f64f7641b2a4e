"""Many schemes at once: sweeps, the best scheme, and scenarios side by side."""

from analysis.schemes.comparisons import Comparison, compare
from analysis.schemes.designs import Design, design
from analysis.schemes.objectives import OBJECTIVES
from analysis.schemes.sweeps import BUDGETS, TOLLS, sweep, usual_tolls

__all__ = [
    "BUDGETS", "OBJECTIVES", "TOLLS", "Comparison", "Design", "compare", "design", "sweep",
    "usual_tolls",
]  # fmt: skip
