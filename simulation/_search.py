"""Finding the routes that travelers choose among."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from scipy import sparse

from agents._arrays import Floats, Ints
from agents._crowd import Crowd
from agents._options import HOME, Options, Search, blocks
from simulation._choices import Choices, LaneChoices
from simulation._routes import RouteChoices, Routes
from simulation._scenario import Scenario

Errors = Callable[[tuple[int, ...]], Floats]  # draws errors in a trip's minutes
_VIEWS = 16  # searches of a misjudged network at each revision, which travelers share


class RoadSearch(Search, Protocol):
    """A search, and what the model needs to turn its routes into flows."""

    @property
    def tolled(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""

    def misjudged(
        self, minutes: Floats, toll: Floats, trips: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        """The options that travelers on these trips think they have, some of them at a time."""

    def link_flow(self, route_flow: Floats) -> Floats:
        """(L,) flows from (P,) flows."""

    def choices(self, crowd: Crowd) -> Choices:
        """The agents' plans, pooled by row."""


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
        self, minutes: Floats, toll: Floats, trips: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        true = self.options(minutes, toll)
        for block in blocks(len(trips), true):
            size = len(trips[block])
            seen = true.minutes + errors((2, len(minutes), size))
            yield block, Options(seen, true.toll.repeat(size, -1), true._route.repeat(size, -1))

    def totals(self, values: Floats) -> Floats:
        return values @ self._links.T

    def link_flow(self, route_flow: Floats) -> Floats:
        return route_flow @ self._links

    def choices(self, crowd: Crowd) -> LaneChoices:
        travelers = crowd.travelers
        vehicles = [
            np.bincount(crowd.row, crowd.weight * crowd.along(day, self.tolled), len(travelers))
            for day in range(len(crowd.share))
        ]
        express = np.minimum(np.array(vehicles) / travelers.count, 1)
        return LaneChoices(travelers, self._lanes, express)


class GraphSearch:
    """Finds a network's routes as they become worth considering, and remembers them."""

    def __init__(self, routes: Routes, keep: bool = True) -> None:
        self.routes = routes
        self._keep = keep  # a certificate needs the routes' costs alone

    @property
    def tolled(self) -> Floats:
        return self.routes.tolled

    def options(self, minutes: Floats, toll: Floats) -> Options:
        first, kind = alike_days(minutes, toll)
        hulls = [self._hulls(minutes[day], toll[day]) for day in first]
        corners = max(len(hull.toll) for hull in hulls)
        columns = zip(*(vars(hull._widened(corners)).values() for hull in hulls), strict=True)
        return Options(*(np.stack(column, axis=1)[:, kind] for column in columns))

    def misjudged(
        self, minutes: Floats, toll: Floats, trips: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        if not len(trips):
            return
        # Links share out the variance, so that a trip of the usual length has all of it.
        usual = self.options(minutes, toll).minutes[-1].mean()
        spread = np.sqrt(minutes / (usual or 1))
        for view in range(min(_VIEWS, len(trips))):
            seen = np.maximum(minutes + spread * errors(minutes.shape), 0)
            some = slice(view, None, _VIEWS)
            yield some, self.options(seen, toll)._for(trips[some])

    def _hulls(self, minutes: Floats, toll: Floats) -> Options:
        from simulation._hulls import find_hulls

        known = self.routes
        corner, dearer, tolls, times, route, *new = find_hulls(
            known.graph, minutes.copy(), toll.copy(), known.trip, known.key, self._keep
        )
        self.routes = known.extended(*new)
        corners = [corner]
        while ((following := dearer[corners[-1]]) >= 0).any():
            corners.append(np.where(following >= 0, following, corners[-1]))
        at = np.array(corners)
        return Options(times[at], tolls[at], route[at].astype(np.int32))

    def totals(self, values: Floats) -> Floats:
        return self.routes.totals(values)

    def link_flow(self, route_flow: Floats) -> Floats:
        return np.asarray(route_flow @ self.routes.incidence)

    def choices(self, crowd: Crowd) -> RouteChoices:
        travelers = crowd.travelers
        days, rows = travelers.vot.shape
        part = np.array([1 - crowd.share, crowd.share]) * (
            crowd.weight / travelers.count[crowd.row]
        )
        used = (part > 0) & (crowd.route != HOME)
        cell = np.broadcast_to(np.arange(days)[:, None] * rows + crowd.row, part.shape)
        entries = (part[used], (cell[used], crowd.route[used]))
        parts = sparse.csr_array(entries, shape=(days * rows, len(self.routes)))
        return RouteChoices(travelers, self.routes, parts)


def alike_days(*arrays: Floats) -> tuple[Ints, Ints]:
    """The first day of each kind, and each day's kind, where alike days have equal values."""
    seen: dict[bytes, int] = {}
    keys = (b"".join(row.tobytes() for row in rows) for rows in zip(*arrays, strict=True))
    twin = [seen.setdefault(key, day) for day, key in enumerate(keys)]
    return np.unique(twin, return_inverse=True)


def search_for(scenario: Scenario, keep: bool = True) -> RoadSearch:
    world = scenario._world
    if world.lanes:
        return LaneSearch(world.lanes)
    return GraphSearch(Routes.none(world.graph, scenario.road._tolled), keep)
