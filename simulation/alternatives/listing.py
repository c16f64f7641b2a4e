"""Every alternative of every trip, for travelers who give each of them a share.

A best response needs only the few alternatives that could be best, and a search finds those as it
goes. A logit response needs them all, so they are listed once, and only a small network allows it.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import HOME, NEVER, Options, Travelers, blocks, logit_response
from simulation.alternatives.choices import Choices
from simulation.alternatives.search import Best, Search


@dataclass(frozen=True, eq=False)
class Listing:
    """The (K, trip) numbers that a `search` gives all `alternatives`. Home fills up short lists."""

    search: Search
    alternatives: Ints

    @classmethod
    def of(cls, search: Search) -> "Listing":
        """Have a search find them all. It raises `TooManyRoutes` if it cannot."""
        return cls(search, search.all_alternatives())

    def offered(self, minutes: Floats, toll: Floats) -> Options:
        """All alternatives as (K, T, trip) options in no order, given (T, L) minutes and tolls."""
        closed = np.where(self.alternatives == HOME, NEVER, 0)[:, None]
        along = self.along(minutes) + closed
        posted = self._of_each(self.search.tolls(toll))
        return Options(along, posted, np.broadcast_to(self.alternatives[:, None], along.shape))

    def along(self, values: Floats) -> Floats:
        """The (K, T, trip) sums of (T, L) values along each alternative."""
        return self._of_each(self.search.totals(values))

    def _of_each(self, by_alternative: Floats) -> Floats:
        return np.ascontiguousarray(by_alternative[:, self.alternatives].swapaxes(0, 1))

    def choices(self, travelers: Travelers, shares: Floats) -> Choices:
        """The record of these (K, T, R) shares."""
        return self.search.choices_of_shares(travelers, self.alternatives, shares)

    def shares_of(self, choices: Choices) -> Floats:
        """The (K, T, R) shares in a record whose alternatives are numbered as these are."""
        travelers = choices.travelers
        day, row = np.nonzero(travelers.vot)
        parts = choices.parts_of(day, row).tocoo()
        day, row = day[parts.row], row[parts.row]
        place = (self.alternatives[:, travelers.trip[row]] == parts.col).argmax(axis=0)
        shares = np.zeros((len(self.alternatives), *travelers.vot.shape))
        shares[place, day, row] = parts.data
        return shares

    def best(
        self, travelers: Travelers, minutes: Floats, toll: Floats, credit: Floats, scale: float
    ) -> Best:
        """What travelers with so much credit would bear in their logit responses to this road."""
        offered, in_all, unavoidable = self.offered(minutes, toll), 0.0, np.zeros(len(travelers))
        for block in blocks(len(travelers), offered):
            rows = np.arange(len(travelers))[block]
            own = offered.on_trips(travelers.trip[rows])
            response = logit_response(own, travelers, rows, credit[rows], scale)
            in_all += float(travelers.count[rows] @ response.cost())
            unavoidable[rows] = response.unavoidable
        return Best(in_all, unavoidable)
