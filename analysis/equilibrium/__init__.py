"""Exact equilibria, each with its certificate, and the choice among them where there are many.

Start at `solver`, which picks a method for a scenario. The `general` method serves any scenario,
and `corridor` and `network` are fast paths. With a logit scale the method is `logit`. `methods`
runs each of them to a certified answer.

Travel times seldom settle who takes which alternative. `ties` describes the equilibria that share
them, `maximum_entropy` picks the most likely of those, and `extremes` explores the rest.
"""

from analysis.equilibrium.extremes import Aim, all_ties, extremes, flow_range, nearest
from analysis.equilibrium.solver import (
    DEFAULT_GAP,
    Equilibrium,
    as_equilibrium,
    checking_gap,
    solve,
)
from analysis.equilibrium.system_optimum import Optimum, optimum
from analysis.equilibrium.ties import Ties, TooManyTies

__all__ = [
    "DEFAULT_GAP", "Aim", "Equilibrium", "Optimum", "Ties", "TooManyTies", "all_ties",
    "as_equilibrium", "checking_gap", "extremes", "flow_range", "nearest", "optimum", "solve",
]  # fmt: skip
