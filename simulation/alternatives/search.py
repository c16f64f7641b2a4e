"""What every search does: offer the alternatives on each trip, and number them.

A network has far too many routes to list, so a search finds them as they become worth considering.
An alternative keeps its number as more are found, and plans and choices refer to it by that.

Shapes use T days, L links, A alternatives found so far, and R rows of travelers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, AgentState, Costs, Options, Travelers, blocks
from simulation.alternatives.choices import Choices, Saved

Errors = Callable[[tuple[int, ...]], Floats]
"""Draws an array of this shape of errors in the minutes of a trip."""

Views = Iterator[tuple[slice, Options]]
"""The options of some travelers at a time, each with their places among those asked about."""


class Best(NamedTuple):
    """The least dollars that all travelers can bear `in_all`, and each row's `unavoidable` tolls.

    The tolls are worked out only for credit holders without top-up, who must then pay cash.
    """

    in_all: float
    unavoidable: Floats


class Search(ABC):
    """Finds the alternatives of every trip."""

    @abstractmethod
    def options(self, minutes: Floats, toll: Floats) -> Options:
        """The (K, T, trip) alternatives on offer, given each link's (T, L) minutes and tolls.

        `Costs.options` turns them into the options of particular travelers.
        """

    @abstractmethod
    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        """The alternatives within `slack` minutes of being worth considering on these trips.

        Where a trip has very many, they are its best ones. This is what a traveler would think of,
        and is never to be taken for all the alternatives.
        """

    @property
    @abstractmethod
    def incidence(self) -> sparse.csr_array:
        """(A, L): 1 where an alternative uses a link."""

    @property
    @abstractmethod
    def tolled(self) -> Floats:
        """(A,): 1 where an alternative uses a tolled link."""

    @abstractmethod
    def totals(self, values: Floats) -> Floats:
        """The (T, A) sums of (T, L) values along each alternative."""

    @abstractmethod
    def link_flow(self, people: Floats) -> Floats:
        """The (L,) cars on each link, from the (A,) people on each alternative."""

    @abstractmethod
    def links_of(self, alternative: int) -> Ints:
        """An alternative's links, from its origin on."""

    @abstractmethod
    def choices(self, state: AgentState) -> Choices:
        """The agents' plans, pooled by row."""

    @abstractmethod
    def all_alternatives(self) -> Ints:
        """The (K, trip) numbers of every alternative, with home to fill up the shorter lists.

        It raises `TooManyRoutes` on a network whose routes cannot all be listed.
        """

    @abstractmethod
    def choices_of_shares(self, travelers: Travelers, listed: Ints, shares: Floats) -> Choices:
        """The record of (K, T, R) shares of the (K, trip) alternatives that are `listed`."""

    def tolls(self, toll: Floats) -> Floats:
        """The (T, A) dollars posted for each alternative, from the (T, L) tolls of links."""
        return self.totals(toll)

    def charges(self, toll: Floats) -> Floats:
        """One person's (T, A) part of the (T, L) tolls, before their group's discount."""
        return self.tolls(toll)

    def saved(self) -> Saved:
        """The arrays that a checkpoint needs to number the alternatives in the same way again."""
        return {}

    def restore(self, saved: Saved) -> None:  # noqa: B027 - Fixed alternatives need nothing.
        """Know again the alternatives that were `saved`."""

    def best(self, travelers: Travelers, minutes: Floats, toll: Floats, credit: Floats) -> Best:
        """What travelers with so much credit would bear in their best responses to this road."""
        offered, costs = self.options(minutes, toll), Costs.of(travelers)
        unavoidable = np.zeros(len(travelers))
        holders = np.flatnonzero(travelers.eligible & ~travelers.top_up)
        for block in blocks(len(holders), offered):
            rows = holders[block]
            own = costs.charged(offered.on_trips(travelers.trip[rows]), rows)
            unavoidable[rows] = (own.toll.min(axis=0) * travelers.travels[:, rows]).sum(axis=0)
        return Best(least_in_all(travelers, offered, credit), unavoidable)

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Views:
        """The options of these rows, if each misjudges the minutes of every alternative."""
        if not len(rows):
            return
        # Errors would hardly ever put first an alternative that is further behind than this.
        slack = 1.5 * float(np.ptp(errors((1000,))))
        distinct, trip = np.unique(travelers.trip[rows], return_inverse=True)
        true, costs = self.considered(minutes, toll, distinct, slack), Costs.of(travelers)
        for block in blocks(len(rows), true):
            own = true.of_some(trip[block])
            seen = replace(own, minutes=own.minutes + errors(own.toll.shape))
            yield block, costs.worth_considering(seen, rows[block])

    def noisy(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Views:
        """The options of these rows under `[behavior] noise`, which a search may draw by link."""
        return self.misjudged(minutes, toll, travelers, rows, errors)


class RouteSearch(Search):
    """A search whose alternatives are routes alone. The general search is built on one."""

    @abstractmethod
    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        """On one day, list up to `most` routes within `slack` of the least minutes + rate x toll.

        It returns each route's place in `trips` and its number, leaving out trips with only one.
        Last comes whether each trip is complete: if not, it may have ties that are not listed.
        """

    @abstractmethod
    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> Choices:
        """The choices, with a row of `parts` in each (T, R) place `where` one is named."""


def by_trip(trip: Ints, alternative: Ints, trips: int) -> Ints:
    """Set alternatives, in the order of their trips, in a (K, trip) table filled up with home."""
    rank = np.arange(len(trip)) - np.searchsorted(trip, trip)
    table = np.full((rank.max(initial=0) + 1, trips), HOME)
    table[rank, trip] = alternative
    return table


def least_in_all(travelers: Travelers, offered: Options, credit: Floats) -> float:
    """The least dollars that all travelers together can bear, each choosing among these."""
    costs = Costs.of(travelers)
    return sum(
        float(travelers.count[rows] @ costs.least(offered, rows, credit[rows]))
        for rows in blocks(len(travelers), offered)
    )
