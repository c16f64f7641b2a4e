"""Routes through a network, and who takes them."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import Travelers
from simulation.graph import Graph
from simulation.threads import in_threads

_MANY = 500_000  # links of all routes, past which a matrix of them takes too much time and room
_CHECKED = 10_000  # routes at a time


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes found so far. Route p's links, last first, are `links[start[p] : start[p + 1]]`.

    Route 0 is home. A route keeps its number as more are found.
    """

    graph: Graph
    tolled_links: Bools
    trip: Ints
    key: Ints
    start: Ints
    links: Ints

    @classmethod
    def none(cls, graph: Graph, tolled_links: Bools) -> "Routes":
        home, empty = np.zeros(1, dtype=np.int64), np.zeros(2, dtype=np.int32)
        return cls(graph, tolled_links, home - 1, home, empty, empty[:0])

    def __len__(self) -> int:
        return len(self.trip)

    def extended(self, trip: Ints, key: Ints, links: Ints) -> "Routes":
        """With these routes added; a -1 ends each one's links."""
        if not len(trip):
            return self
        ends = np.flatnonzero(links < 0) - np.arange(len(trip)) + self.start[-1]
        return Routes(
            self.graph,
            self.tolled_links,
            np.concatenate([self.trip, trip]),
            np.concatenate([self.key, key]),
            np.concatenate([self.start, ends], dtype=np.int32),
            np.concatenate([self.links, links[links >= 0]], dtype=np.int32),
        )

    def including(self, trip: Ints, key: Ints, links: Ints) -> tuple["Routes", Ints]:
        """As `extended`, for routes that may be known or repeated. Also returns their numbers."""
        keys = np.concatenate([self.key, key])
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        is_first = np.arange(len(keys)) < len(self)
        is_first[first] = True
        new, lengths = is_first[len(self) :], np.diff(np.flatnonzero(links < 0), prepend=-1)
        numbers = (np.cumsum(is_first) - 1)[first[same[len(self) :]]]
        return self.extended(trip[new], key[new], links[new.repeat(lengths)]), numbers

    def only(self, used: Bools) -> tuple["Routes", Ints]:
        """These routes alone, and each old route's new number. Home must be one of them."""
        kept = np.flatnonzero(used)
        bare = np.zeros(len(self.links), dtype=np.int8), self.links, self.start
        own = sparse.csr_array(bare, shape=(len(self), len(self.tolled_links)))[kept]
        rest = self.trip[kept], self.key[kept], own.indptr, own.indices
        return Routes(self.graph, self.tolled_links, *rest), np.cumsum(used, dtype=np.int32) - 1

    def since(self, first: int) -> "Routes":
        """Those from this number on, for sums alone."""
        start = self.start[first:]
        rest = self.trip[first:], self.key[first:], start - start[0], self.links[start[0] :]
        return Routes(self.graph, self.tolled_links, *rest)

    @cached_property
    def by_trip(self) -> tuple[Ints, Ints, Ints]:
        """Where each trip's routes start in a list of all; that list; and their keys."""
        order = np.argsort(self.trip, kind="stable")
        sizes = np.bincount(self.trip + 1, minlength=len(self.graph.origin) + 1)
        return np.cumsum(sizes), order, self.key[order]

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(P, L): 1 where a route uses a link."""
        shape = (len(self), len(self.tolled_links))
        return sparse.csr_array((np.ones(len(self.links)), self.links, self.start), shape=shape)

    @cached_property
    def tolled(self) -> Floats:
        return np.minimum(self.totals(self.tolled_links[None].astype(float))[0], 1.0)  # type: ignore[no-any-return]

    def totals(self, values: Floats) -> Floats:
        """(T, P) sums of (T, L) values."""
        if not values.any():
            return np.zeros((len(values), len(self)))
        if len(self.links) > _MANY:
            from simulation.search import totals

            return totals(self.start, self.links, values)
        return np.asarray(self.incidence @ values.T).T

    def link_flow(self, flow: Floats) -> Floats:
        """(T, L) flows from (T, P) ones."""
        if len(self.links) > _MANY:
            from simulation.search import loads

            return loads(self.start, self.links, flow, len(self.tolled_links))
        return np.ascontiguousarray(flow @ self.incidence, dtype=float)

    def are_proper(self) -> bool:
        """Whether each route joins its trip's ends, link to link, and passes through no zone."""
        return all(in_threads(self._are_proper, range(1, len(self), _CHECKED)))

    def _are_proper(self, begin: int) -> bool:
        graph, trip = self.graph, self.trip[begin : begin + _CHECKED]
        start = self.start[begin : begin + _CHECKED + 1]
        links = self.links[start[0] : start[-1]].astype(np.intp)
        tail, head = graph.tail.take(links), graph.head.take(links)
        last, first = start[:-1] - start[0], start[1:] - 1 - start[0]
        joined = np.zeros(len(tail), dtype=bool)
        joined[:-1] = (tail[:-1] == head[1:]) & ~graph.is_zone[graph.tail].take(links[:-1])
        joined[first] = tail[first] == graph.origin[trip]
        return bool(joined.all() and (head[last] == graph.destination[trip]).all())


@dataclass(frozen=True, eq=False)
class RouteChoices:
    """`parts[t * R + r, p]` is the part of row r that takes route p on day t."""

    travelers: Travelers
    routes: Routes
    parts: sparse.csr_array

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The day, row, route and part of each entry."""
        day, row = np.divmod(row_of_entries(self.parts), len(self.travelers) or 1)
        return day, row, self.parts.indices, self.parts.data

    def load(self, vehicles: Floats) -> Floats:
        return self.routes.link_flow(self.route_flow(vehicles))

    def route_flow(self, vehicles: Floats) -> Floats:
        """(T, P) flows, if each row had this many vehicles."""
        day, row, route, part = self.entries
        days, size = len(self.travelers.vot), len(self.routes)
        flow = np.bincount(day * size + route, part * vehicles[row], days * size)
        return flow.reshape(days, size).astype(float, copy=False)

    def charged(self, toll: Floats) -> Floats:
        return self.total(toll)

    def load_by_group(self) -> tuple[np.ndarray, ...]:
        travelers, days = self.travelers, len(self.travelers.vot)
        if len(travelers.names) == 1:  # spares a region its matrix of routes and links
            used = np.nonzero(load := self.load(travelers.count).T)
            return 0 * used[0], *used, load[used]
        day, row, route, part = self.entries
        cells = (travelers.group[row] * days + day, route)
        shape = (len(travelers.names) * days, len(self.routes))
        by_route = sparse.csr_array((part * travelers.count[row], cells), shape=shape)
        flow = (by_route @ self.routes.incidence).tocoo()
        group, day = np.divmod(flow.row, days)
        order = np.lexsort((day, flow.col, group))
        return group[order], flow.col[order], day[order], flow.data[order]

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        day, row, route, _ = self.entries
        each = self.routes.totals(values)[day, route]
        return self.by_row(each if weights is None else each * weights[day, row])

    def tolled_total(self, values: Floats | None = None) -> Floats:
        day, _, route, _ = self.entries
        each = 1 if values is None else self.routes.totals(values)[day, route]
        return self.by_row(each * self.routes.tolled[route])

    def tolled_by_day(self, vehicles: Floats) -> Floats:
        parts = (self.parts @ self.routes.tolled).reshape(self.travelers.vot.shape)
        return np.asarray(parts @ vehicles)

    def demand_error(self) -> float:
        _, row, route, part = self.entries
        if not self.routes.are_proper():
            return 1.0
        missing = np.abs(self.parts.sum(axis=1) - self.travelers.travels.ravel())
        astray = part[self.routes.trip[route] != self.travelers.trip[row]]
        return float(np.concatenate([missing, np.abs(astray), -part]).max(initial=0))

    def blend(self, other: Self, weight: float) -> Self:
        mine = self.parts.copy()
        mine.resize(other.parts.shape)  # the other is the later, and may know more routes
        return replace(self, routes=other.routes, parts=mine * (1 - weight) + other.parts * weight)

    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        return self.parts[day * len(self.travelers) + row]

    def by_row(self, values: Floats) -> Floats:
        _, row, _, part = self.entries
        return np.bincount(row, values * part, len(self.travelers)).astype(float)


def row_of_entries(parts: sparse.csr_array) -> Ints:
    return np.repeat(np.arange(parts.shape[0]), np.diff(parts.indptr))


def scaled(matrix: Any, columns: Floats) -> Any:
    """A dense or sparse matrix with each column times a number, without a change of format."""
    if isinstance(matrix, np.ndarray):
        return matrix * columns
    result = copy.copy(matrix.tocsr())
    result.data = result.data * columns[result.indices]
    return result


def rows_scaled(matrix: Any, rows: Floats) -> Any:
    """Likewise, each row."""
    if isinstance(matrix, np.ndarray):
        return matrix * rows[:, None]
    result = copy.copy(matrix.tocsr())
    result.data = result.data * rows[row_of_entries(result)]
    return result
