"""Proposes the equilibrium of a corridor, in NumPy and plain Python."""

from analysis.equilibrium.corridor.proposals import corridor_candidates

__all__ = ["corridor_candidates"]
