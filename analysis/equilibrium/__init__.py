"""Exact equilibria, each with its certificate."""

from analysis.equilibrium._extremes import flow_range
from analysis.equilibrium._solve import Equilibrium, solve

__all__ = ["Equilibrium", "flow_range", "solve"]
