"""The equilibrium with modes and periods, on any road, by an interior-point method."""

from analysis.equilibrium.general.starts import Solution, solutions

__all__ = ["Solution", "solutions"]
