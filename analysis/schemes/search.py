"""The search for the best scheme: a grid first, and then a pattern search from its best points.

An objective has kinks where a budget starts to bind or a group changes lanes, so the search uses no
derivatives. It tries a step in each of a fixed set of directions, moves to the best, and halves the
step when none is better.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import OBJECTIVE_FIGURES
from analysis.schemes.objectives import Limit
from analysis.schemes.sweeps import Grid
from analysis.schemes.trials import Row, Scheme

_STARTS = 3  # The first search starts from so many of the grid's best points.
_MOST_ROUNDS = 120
_CENT = 0.01
_BUDGET_RATIOS = 0, 0.5, 1, 2, -1  # These are steps of the budget for one step of the toll.


class Rank(NamedTuple):
    """A scheme's place, where lower is better and the first field that differs decides.

    Ranking by the `breach` of the limits lets a search walk into the feasible set from outside.
    """

    failed: bool
    breach: float
    unconverged: bool
    objective: float

    @property
    def feasible(self) -> bool:
        """Whether the scheme was solved, and keeps every limit."""
        return not (self.failed or self.breach)


@dataclass(eq=False)
class SchemeSearch:
    """The schemes `tried` so far, with their rows. `try_all` makes the rows of new ones."""

    try_all: Callable[[Sequence[Scheme]], list[Row]]
    grid: Grid
    limits: Sequence[Limit]
    tried: dict[Scheme, Row] = field(default_factory=dict)

    def run(self, refine: bool, tolls: int, budgets: int) -> None:
        """Try the grid, and then free more of the scheme at each stage.

        `tolls` and `budgets` are how many of each may differ, or 0 if one serves for all.
        """
        self._ranks(self.grid.schemes(), stage="grid")
        stages = []
        if refine or tolls or budgets:
            stages.append((1, 1))
        if tolls:
            stages.append((tolls, 1))
        if budgets:
            stages.append((tolls or 1, budgets))
        for sizes in stages:
            starts = _STARTS if sizes == (1, 1) else 1
            for start in self.best_first()[:starts]:
                self._descend(start, *sizes)

    def best_first(self) -> list[Scheme]:
        """The schemes tried. Of equals, the one that was tried first comes first."""
        return sorted(self.tried, key=self.rank)

    def rank(self, scheme: Scheme) -> Rank:
        """The rank of a scheme that has been tried."""
        row = self.tried[scheme]
        if row["error"]:
            return Rank(True, math.inf, True, math.inf)
        breach = sum(limit.breach(row[limit.metric]) for limit in self.limits)
        objective = float(f"{row['objective']:.{OBJECTIVE_FIGURES}g}")
        return Rank(False, breach, not row["converged"], objective)

    def _ranks(self, schemes: Sequence[Scheme], stage: str = "search") -> list[Rank]:
        """Rank these schemes, after trying those that are new."""
        new = [scheme for scheme in dict.fromkeys(schemes) if scheme not in self.tried]
        for scheme, row in zip(new, self.try_all(new), strict=True):
            self.tried[scheme] = row | {"stage": stage}
        return [self.rank(scheme) for scheme in schemes]

    def _descend(self, start: Scheme, tolls: int, budgets: int) -> None:
        """Search over so many tolls and budgets, from the grid's own step down to a cent.

        A point is one vector, with the tolls first and then the budgets.
        """
        sizes = tolls, budgets
        low = np.repeat([min(axis) for axis in self.grid], sizes)
        high = np.repeat([max(axis) for axis in self.grid], sizes)
        step = (high - low) / np.repeat([max(len(axis) - 1, 1) for axis in self.grid], sizes)
        point = np.r_[np.broadcast_to(start[0], tolls), np.broadcast_to(start[1], budgets)]
        directions = _directions(tolls, budgets)

        def allowed(points: Floats) -> Floats:
            return np.asarray(np.clip(points.round(2), low, high))

        def ranks_of(points: Sequence[Floats]) -> list[Rank]:
            return self._ranks([(_merged(at[:tolls]), _merged(at[tolls:])) for at in points])

        for _ in range(_MOST_ROUNDS):
            if step.max() < _CENT:
                return
            nearby = allowed(point + directions * step)
            here, *there = ranks_of([point, *nearby])
            better = [move for move, rank in enumerate(there) if rank < here]
            if not better:
                step = step / 2
                continue
            # Days hardly interact, so the single moves that help are also tried all at once.
            single = [move for move in better if np.count_nonzero(directions[move]) == 1]
            together = allowed(point + (nearby[single] - point).sum(axis=0))
            candidates = [*nearby[better], together]
            ranks = ranks_of(candidates)
            point = candidates[ranks.index(min(ranks))]


def _directions(tolls: int, budgets: int) -> Floats:
    """The directions in which to step, one to a row, each with its opposite."""
    one_at_a_time = np.eye(tolls + budgets)
    # The best schemes lie along ridges, on which the tolls and the budgets must move together.
    ridges = [np.repeat([1, ratio], (tolls, budgets)) for ratio in _BUDGET_RATIOS]
    tier_to_tier = [one - other for one, other in itertools.combinations(one_at_a_time[tolls:], 2)]
    forward = np.vstack([one_at_a_time, ridges, *tier_to_tier])
    return np.vstack([forward, -forward])


def _merged(values: Floats) -> float | tuple[float, ...]:
    """One number if all are equal, so that a scheme already tried in that form is recognised."""
    listed: list[float] = values.tolist()
    return listed[0] if len(set(listed)) == 1 else tuple(listed)
