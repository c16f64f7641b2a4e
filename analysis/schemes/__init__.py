"""Many schemes at once: sweeps, the best scheme, and scenarios side by side."""

from analysis.schemes.comparisons import Comparison, compare
from analysis.schemes.designs import Design, design
from analysis.schemes.sweeps import BUDGETS, TOLLS, sweep

__all__ = ["BUDGETS", "TOLLS", "Comparison", "Design", "compare", "design", "sweep"]
