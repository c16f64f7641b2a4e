"""Finding the routes that travelers choose among."""

from typing import Protocol

import numpy as np
from scipy import sparse

from agents._arrays import Floats, Ints
from agents._crowd import Crowd
from agents._options import HOME, Options, Search
from simulation._choices import Choices, LaneChoices
from simulation._routes import RouteChoices, Routes
from simulation._scenario import Scenario


class RoadSearch(Search, Protocol):
    """A search, and what the model needs to turn its routes into flows."""

    @property
    def tolled(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""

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
        corners = max(len(hull[0]) for hull in hulls)
        columns = [
            np.stack([a[np.minimum(np.arange(corners), len(a) - 1)] for a in column], axis=1)
            for column in zip(*hulls, strict=True)
        ]
        return Options(*(column[:, kind] for column in columns))

    def _hulls(self, minutes: Floats, toll: Floats) -> tuple[Floats, Floats, Ints]:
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
        return times[at], tolls[at], route[at].astype(np.int32)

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
