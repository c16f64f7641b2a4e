"""Proposes the equilibrium of any graph. Importing this loads Numba."""

from analysis.equilibrium.network.columns import network_candidates

__all__ = ["network_candidates"]
