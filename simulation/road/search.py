"""Finding the routes that travelers choose among."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import AgentState, Options, Travelers, blocks
from simulation.road.choices import Choices, LaneChoices

Errors = Callable[[tuple[int, ...]], Floats]  # draws errors in a trip's minutes


class Search(Protocol):
    """Finds routes and numbers them. Corridor and network each have their own."""

    def options(self, minutes: Floats, toll: Floats) -> Options:
        """What is offered on every trip, given each link's (T, L) minutes and tolls."""

    def totals(self, values: Floats) -> Floats:
        """Sum (T, L) values along each route found so far, giving (T, P)."""

    def charges(self, toll: Floats) -> Floats:
        """Likewise, one traveler's part of the tolls, before their group's discount."""

    @property
    def tolled(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        """The options of travelers who misjudge each route, some of the travelers at a time."""

    def noisy(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        """Likewise, where they misjudge each link."""

    @property
    def incidence(self) -> sparse.csr_array:
        """(P, L): 1 where a route uses a link."""

    def link_flow(self, route_flow: Floats) -> Floats:
        """(L,) flows from (P,) flows."""

    def links_of(self, route: int) -> Ints:
        """From the origin on."""

    def choices(self, state: AgentState) -> Choices:
        """The agents' plans, pooled by row."""


class RouteSearch(Search, Protocol):
    """One whose options are routes alone."""

    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        """On one day, up to `most` routes within `slack` of the least minutes + rate x toll.

        Returns each one's place in `trips`, and its number. Trips with only one are left out.
        Last comes whether each trip is complete: if not, it may have ties that are not listed.
        """

    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> Choices:
        """The choices, with a row of `parts` in each (T, R) place `where` one is named."""


class LaneSearch:
    """A corridor's routes are known: home, the general lane and the express lane."""

    def __init__(self, lanes: tuple[int, int]) -> None:
        self._lanes = lanes
        self._links = np.zeros((3, 2))
        self._links[[1, 2], lanes] = 1
        self.tolled = np.array([0.0, 0.0, 1.0])

    def options(self, minutes: Floats, toll: Floats) -> Options:
        route = np.empty((2, len(minutes), 1), dtype=np.int32)
        route[0], route[1] = 1, 2
        order = list(self._lanes)
        return Options(minutes.T[order, :, None], toll.T[order, :, None], route)

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        true = self.options(minutes, toll)
        for block in blocks(len(rows), true):
            size = len(rows[block])
            seen = true.minutes + errors((2, len(minutes), size))
            yield block, Options(seen, true.toll.repeat(size, -1), true.route.repeat(size, -1))

    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        return self.options(minutes, toll)

    noisy = misjudged  # each route is one link

    @property
    def incidence(self) -> sparse.csr_array:
        return sparse.csr_array(self._links)

    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        general, express = self._lanes
        tied = np.flatnonzero(
            np.abs(minutes[general] - minutes[express] - rates * toll[express]) <= slack
        )
        return tied.repeat(2), np.tile([1, 2], len(tied)), np.ones(len(trips), dtype=bool)

    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> LaneChoices:
        assert isinstance(choices, LaneChoices)
        express = np.minimum(parts @ self.tolled, 1)[where]
        return replace(choices, express=np.where(where < 0, choices.express, express))

    def totals(self, values: Floats) -> Floats:
        return values @ self._links.T

    def charges(self, toll: Floats) -> Floats:
        return self.totals(toll)

    def link_flow(self, route_flow: Floats) -> Floats:
        return route_flow @ self._links

    def links_of(self, route: int) -> Ints:
        return np.flatnonzero(self._links[route])

    def choices(self, state: AgentState) -> LaneChoices:
        express = [state.pooled(state.along(day, self.tolled)) for day in range(len(state.share))]
        return LaneChoices(state.pool.travelers, self._lanes, np.minimum(express, 1))
