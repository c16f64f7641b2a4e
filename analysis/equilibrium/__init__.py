"""Exact equilibria, each with its certificate."""

from analysis.equilibrium._solve import Equilibrium, solve

__all__ = ["Equilibrium", "solve"]
