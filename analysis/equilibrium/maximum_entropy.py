"""The most likely route flows: of all equilibria, the one of greatest entropy.

All who find two alternatives equally good then split between them in the same proportion, as far as
budgets allow (Bar-Gera's proportionality). Each commodity splits by logit over one multiplier for
each limit, and Newton's method on the dual problem finds the multipliers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.tolerances import (
    ENTROPY_RIDGE,
    ENTROPY_ROUNDING,
    LEAST_ENTROPY_RIDGE,
    LIMIT_MET,
    LIMIT_NEARLY_MET,
    SAME_SUM,
)
from analysis.equilibrium.candidates import Answer, Candidate
from analysis.equilibrium.pooled_ties import distinct, pooled
from analysis.equilibrium.ties import Limits, Ties, TooManyTies
from simulation.road import Matrix, row_of_entries, scaled

_STEPS = 100
_MANY_ENTRIES = 2000  # From so many on, pooling them saves more time than it takes.
_LIMITS = 15_000  # One Newton step is made to solve for no more multipliers than these.
_DENSE = 100_000  # Up to so many numbers in a matrix, dense arrays are the faster.
_FEW_EQUATIONS = 300  # Below so many, a dense solve is the faster even for a sparse matrix.


def split_ties(candidate: Candidate, ties: Ties | None, gap: float) -> Answer | None:
    """Split a candidate's ties, if it has any, by maximum entropy, and certify the result.

    It gives None if no split was found, or if the result is not an equilibrium to within `gap`.
    """
    if ties:
        trips = most_likely(ties)
        if trips is None:
            return None
        candidate = ties.candidate_with(trips)
    if not candidate.certificate.holds(gap):
        return None
    return Answer(candidate, most_likely=ties is None or ties.whole)


def most_likely(ties: Ties) -> Floats | None:
    """The trips of each entry, or None if the steps ran out before the limits were met."""
    if len(ties.commodity) < _MANY_ENTRIES:
        return _most_likely(ties)
    kept, each = pooled(ties.commodity, ties.limits.matrix)
    trips, limits = np.bincount(each, ties.trips).astype(float), ties.limits
    limits = limits._replace(matrix=limits.matrix[:, kept])
    fewer = replace(
        ties, commodity=ties.commodity[kept], trips=trips, toll=ties.toll[kept], limits=limits
    )
    split = _most_likely(fewer)
    if split is None:
        return None
    # Each commodity takes its pool's shares.
    shares = split / ((fewer.sums @ split) @ fewer.sums)
    return np.asarray(shares[each] * ((ties.sums @ ties.trips) @ ties.sums))


def _most_likely(ties: Ties) -> Floats | None:
    dual = _Dual(ties)
    point = dual.at(np.zeros(len(dual.target)))
    for _ in range(_STEPS):
        if point.worst <= LIMIT_MET:
            break
        point = dual.line_search(point, dual.newton_step(point))
    if point.worst <= LIMIT_NEARLY_MET:
        return dual.without_traces(point.trips)
    return None


class _Point(NamedTuple):
    """Some multipliers, and the logit split that they give."""

    multipliers: Floats
    trips: Floats
    objective: float  # That of the dual, whose least value is the greatest entropy.
    excess: Floats  # By how much the trips pass each limit.
    worst: float  # The largest of those, as a part of its limit's scale.


class _Dual:
    """The dual of the problem of greatest entropy, as a function of the limits' multipliers."""

    def __init__(self, ties: Ties) -> None:
        sums = ties.sums
        self.starts, self.commodity = sums.indptr[:-1], row_of_entries(sums)
        self.demand = sums @ ties.trips

        # What all of a commodity's entries share drops out. Counting each from the one that is most
        # used leaves few links for each entry, and many limits with nothing in them.
        most_used = np.lexsort((-ties.trips, self.commodity))[self.starts][self.commodity]
        limits = ties.limits.matrix.tocsc()
        limits = (limits - limits[:, most_used]).tocsr()
        limits.data[np.abs(limits.data) < SAME_SUM * ties.toll[limits.indices]] = 0
        scale = abs(limits) @ self.demand[self.commodity]  # The most that could be put on each.
        kept = np.flatnonzero(scale)
        if len(kept) > _FEW_EQUATIONS:
            kept = kept[distinct(Limits(limits[kept], scale[kept], ties.limits.loose[kept]))]
        if len(kept) > _LIMITS and len(ties.flows.scenario.road.links) > 2:
            raise TooManyTies
        limits = limits[kept]
        limits.eliminate_zeros()

        self.scale, self.loose = scale[kept], ties.limits.loose[kept]
        self.target = limits @ ties.trips + ties.limits.room[kept]
        self.limits, self.transposed, self.members = limits, limits.T.tocsr(), sums.T.tocsr()
        if len(self.commodity) * max(len(kept), len(self.demand)) <= _DENSE:
            self.limits = self.limits.toarray()
            self.transposed = self.transposed.toarray()
            self.members = self.members.toarray()

    def at(self, multipliers: Floats) -> _Point:
        utility = -(self.transposed @ multipliers)
        top = np.maximum.reduceat(utility, self.starts)
        weight = np.exp(utility - top[self.commodity])
        total = np.add.reduceat(weight, self.starts)
        trips = weight * (self.demand / total)[self.commodity]
        excess = self.limits @ trips - self.target
        excess[self.loose & (multipliers <= 0) & (excess < 0)] = 0  # Room may be left unused.
        objective = self.demand @ (top + np.log(total)) + multipliers @ self.target
        worst = np.abs(excess / self.scale).max(initial=0)
        return _Point(multipliers, trips, objective, excess, worst)

    def newton_step(self, point: _Point) -> Floats:
        """The change in multipliers. Those of loose limits with room to spare stay at 0."""
        active = np.flatnonzero(~self.loose | (point.multipliers > 0) | (point.excess > 0))
        limits = self.limits[active]
        weighted = scaled(limits, point.trips)
        by_commodity = weighted @ self.members
        curvature = weighted @ limits.T - scaled(by_commodity, 1 / self.demand) @ by_commodity.T
        # Many limits repeat others, and those that are far off need short steps.
        least_ridge = max(ENTROPY_RIDGE * point.worst, LEAST_ENTROPY_RIDGE)
        ridge = 0.1 * np.abs(point.excess) + self.scale * least_ridge
        step = np.zeros(len(self.target))
        step[active] = _solve(curvature, ridge[active], point.excess[active])
        return step

    def line_search(self, start: _Point, step: Floats) -> _Point:
        """Halve the step until the objective does not rise, and then try some longer ones."""
        rounding = ENTROPY_ROUNDING * (self.demand.sum() + np.abs(start.multipliers) @ self.scale)
        best = self._moved(start, step)
        while best.objective > start.objective + rounding:
            step = step / 2
            best = self._moved(start, step)
        # A route that the limits rule out only empties by a factor of e with each plain step.
        for factor in (2, 4, 8):
            further = self._moved(start, factor * step)
            if further.worst >= best.worst or further.objective > best.objective + rounding:
                break
            best = further
        return best

    def without_traces(self, trips: Floats) -> Floats:
        """Logit leaves a trace on entries that the limits rule out. Give that to the others."""
        trips = np.where(trips < 100 * LIMIT_MET * self.demand[self.commodity], 0, trips)
        return np.asarray(trips * (self.demand / (trips @ self.members))[self.commodity])

    def _moved(self, start: _Point, step: Floats) -> _Point:
        multipliers = start.multipliers + step
        return self.at(np.where(self.loose, np.maximum(multipliers, 0), multipliers))


def _solve(matrix: Matrix, ridge: Floats, values: Floats) -> Floats:
    """The x for which (matrix + diag(ridge)) x = values, where the matrix is symmetric."""
    if isinstance(matrix, np.ndarray) or len(ridge) < _FEW_EQUATIONS:
        return np.asarray(np.linalg.solve(matrix + np.diag(ridge), values), dtype=float)
    from scipy.sparse.linalg import splu

    whole = (matrix + sparse.diags_array(ridge)).tocsc()
    factors = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(values))
