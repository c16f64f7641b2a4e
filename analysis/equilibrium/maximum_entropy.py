"""The most likely route flows: of all equilibria, the one of greatest entropy.

All who find two routes equally good then split between them in the same proportion, as far as
budgets allow (Bar-Gera's proportionality). Each commodity splits by logit over one multiplier for
each limit, and Newton's method finds the multipliers.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium.ties import Ties, TooManyTies
from simulation.road import scaled

_STEPS = 100
_LIMITS = 15_000  # the most that one Newton step is made to solve for
_MET = 1e-13  # of what a limit's commodities could put on it
_NEARLY_MET = 1e-8  # likewise, what will do where rounding keeps the steps from getting there
_DENSE = 100_000  # numbers in a matrix, up to which dense arrays are the faster


class _Point(NamedTuple):
    prices: Floats  # the multipliers
    trips: Floats
    dual: float  # which falls to the greatest entropy
    excess: Floats  # over each limit
    worst: float


def most_likely(ties: Ties) -> Floats | None:
    """The trips of each entry, or None if the steps ran out before the limits were met."""
    sums = ties.sums
    first, k = sums.indptr[:-1], np.repeat(np.arange(sums.shape[0]), np.diff(sums.indptr))
    size = sums @ ties.trips
    # What all of a commodity's routes share drops out, which leaves few links for each entry.
    main = np.lexsort((-ties.trips, k))[first][k]
    limits = ties.limits.tocsc()
    limits = (limits - limits[:, main]).tocsr()
    limits.data[np.abs(limits.data) < 1e-12 * ties.toll[limits.indices]] = 0
    scale = abs(limits) @ size[k]
    kept = np.flatnonzero(scale)
    if len(kept) > _LIMITS and len(ties.flows.scenario.road.links) > 2:
        raise TooManyTies
    limits, scale, loose = limits[kept], scale[kept], ties.loose[kept]
    limits.eliminate_zeros()
    target = limits @ ties.trips + ties.room[kept]
    sums, across = sums.T.tocsr(), limits.T.tocsr()
    if len(k) * max(len(kept), len(size)) <= _DENSE:
        limits, sums, across = limits.toarray(), sums.toarray(), across.toarray()

    def at(prices: Floats) -> _Point:
        utility = -(across @ prices)
        top = np.maximum.reduceat(utility, first)
        weight = np.exp(utility - top[k])
        total = np.add.reduceat(weight, first)
        trips = weight * (size / total)[k]
        excess = limits @ trips - target
        excess[loose & (prices <= 0) & (excess < 0)] = 0
        dual = size @ (top + np.log(total)) + prices @ target
        return _Point(prices, trips, dual, excess, np.abs(excess / scale).max(initial=0))

    def stepped(start: _Point, step: Floats) -> _Point:
        prices = start.prices + step
        return at(np.where(loose, np.maximum(prices, 0), prices))

    here = at(np.zeros(len(kept)))
    for _ in range(_STEPS):
        if here.worst <= _MET:
            break
        free = np.flatnonzero(~loose | (here.prices > 0) | (here.excess > 0))
        rows = limits[free]
        weighted = scaled(rows, here.trips)
        mean = weighted @ sums
        curvature = weighted @ rows.T - scaled(mean, 1 / size) @ mean.T
        # Many limits repeat others, and those that are far off need short steps.
        ridge = 0.1 * np.abs(here.excess) + scale * max(1e-4 * here.worst, 1e-15)
        step = np.zeros(len(kept))
        step[free] = _solve(curvature, ridge[free], here.excess[free])
        there, rounding = stepped(here, step), 1e-13 * (size.sum() + np.abs(here.prices) @ scale)
        while there.dual > here.dual + rounding:
            step /= 2
            there = stepped(here, step)
        # A route that the limits rule out only empties by a factor of e with each plain step.
        for factor in (2, 4, 8):
            further = stepped(here, factor * step)
            if further.worst >= there.worst or further.dual > there.dual + rounding:
                break
            there = further
        here = there
    if not here.worst <= _NEARLY_MET:
        return None
    trips = here.trips
    trips[trips < 100 * _MET * size[k]] = 0
    return np.asarray(trips * (size / (trips @ sums))[k])


def _solve(matrix: Any, ridge: Floats, values: Floats) -> Floats:
    if isinstance(matrix, np.ndarray) or len(ridge) < 300:
        return np.asarray(np.linalg.solve(matrix + np.diag(ridge), values), dtype=float)
    from scipy.sparse.linalg import splu

    whole = (matrix + sparse.diags_array(ridge)).tocsc()
    symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return np.asarray(splu(whole, "MMD_AT_PLUS_A", **symmetric).solve(values))
