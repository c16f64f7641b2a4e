"""Other equilibria than the most likely, by linear programs over the ties."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.linear import fixed_sums, least_change
from analysis.equilibrium.solver import Equilibrium, as_equilibrium
from analysis.equilibrium.ties import Ties, TooManyTies, find_ties, tolerance_at
from analysis.equilibrium.way_ties import way_ties
from simulation.flows import Flows
from simulation.spec import link_index

# Figures that are linear in the entries' trips: their matrix, and the changes wanted in them.
Aim = tuple[Any, Floats]


def all_ties(exact: Equilibrium, most: int = 100_000) -> Ties | None:
    """The ties that span all equilibria, if there are any.

    Raises `TooManyTies` if they have more than `most` entries, or some may be missing.
    """
    if exact.solution and not exact.solution.whole:
        raise TooManyTies
    if exact.solution:
        ties = way_ties(exact.solution, apart=True)
    else:
        ties = find_ties(exact.flows, tolerance_at(exact.relative_gap), apart=True)
    if ties and (len(ties.commodity) > most or not ties.whole):
        raise TooManyTies
    return ties


def flow_range(exact: Equilibrium, link: str, eligible: bool = True) -> tuple[float, float]:
    """The fewest and the most vehicles a day of one class on a link, over all equilibria.

    The two differ where travelers can trade places, and are NaN on too large a network.
    """
    exact = as_equilibrium(exact)
    flows = exact.flows
    at, days, links = (
        link_index(flows.scenario, link),
        len(flows.flow),
        len(flows.scenario.road.links),
    )
    try:
        ties = all_ties(exact)
    except TooManyTies:
        return np.nan, np.nan
    low = high = 0.0
    if ties:
        among = flows.travelers.eligible[ties.row] == bool(eligible)
        low, high = extremes(ties, ties.links[at::links].sum(axis=0) * among / days)
    own = float(flows.class_flow[0 if eligible else 1, :, at::links].sum(axis=1).mean())
    return own + low, own + high


def nearest(ties: Ties, aims: Sequence[Aim]) -> Flows:
    """The equilibrium with the least sum, over the aims, of each one's largest miss.

    Raises `TooManyTies` if the program fails, since any other equilibrium may be far off.
    """
    rows, bounds = [], []
    for place, (matrix, wanted) in enumerate(aims):
        matrix = sparse.csr_array(matrix)
        used = np.flatnonzero(np.diff(matrix.indptr))
        miss = np.tile(-np.eye(len(aims))[place], (len(used), 1))
        for sign in (1, -1):
            rows.append(sparse.hstack([sign * matrix[used], miss]))
            bounds.append(sign * wanted[used])
    cost = np.concatenate([np.zeros(len(ties.commodity)), np.ones(len(aims))])
    if (change := least_change(ties, cost, rows, bounds)) is None:
        raise TooManyTies
    return ties.flows_with(np.maximum(ties.trips + change, 0))


def extremes(ties: Ties, weights: Floats) -> tuple[float, float]:
    """How far `weights @ trips` can fall, and rise, among the equilibria. NaN if not found."""
    fixed = fixed_sums(ties)
    if math.prod(fixed.shape) < 1e5:  # a figure that the limits fix needs no program
        normal = fixed.toarray().T
        if np.allclose(normal @ np.linalg.lstsq(normal, weights)[0], weights, atol=1e-10):
            return 0.0, 0.0
    changes = (least_change(ties, sign * weights, [], []) for sign in (1, -1))
    low, high = (np.nan if change is None else float(weights @ change) for change in changes)
    return low, high
