"""Exact equilibria, each with its certificate, and the choice among them where there are many."""

from analysis.equilibrium.extremes import Aim, all_ties, extremes, flow_range, nearest
from analysis.equilibrium.solver import DEFAULT_GAP, Equilibrium, as_equilibrium, solve
from analysis.equilibrium.system_optimum import Optimum, optimum
from analysis.equilibrium.ties import TooManyTies

__all__ = [
    "DEFAULT_GAP", "Aim", "Equilibrium", "Optimum", "TooManyTies", "all_ties", "as_equilibrium",
    "extremes", "flow_range", "nearest", "optimum", "solve",
]  # fmt: skip
