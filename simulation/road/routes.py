"""A numbered list of the routes through a network, and sums along them.

A region has millions of links on its routes, so they stand end to end in one array. Shapes use
T days, L links and P routes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from simulation.graph import Graph
from simulation.threads import in_threads

# With more links than this on all routes, a matrix of them takes too much time and memory, and
# compiled loops take its place.
_MANY_LINKS = 500_000
_CHECKED_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes found so far. Route 0 is home, and a route keeps its number as more are found.

    Attributes
    ----------
    graph : Graph
        The network, with its trips.
    tolled_links : (L,) bool
        The links that have a toll.
    trip : (P,) int
        The trip that each route serves, or -1 for home.
    key : (P,) int
        A hash of each route's links, by which a search knows it again.
    start, links : int
        Route p's links, from the last to the first, are `links[start[p] : start[p + 1]]`.
    """

    graph: Graph
    tolled_links: Bools
    trip: Ints
    key: Ints
    start: Ints
    links: Ints

    @classmethod
    def none(cls, graph: Graph, tolled_links: Bools) -> "Routes":
        """The list that has home alone."""
        home, empty = np.zeros(1, dtype=np.int64), np.zeros(2, dtype=np.int32)
        return cls(graph, tolled_links, home - 1, home, empty, empty[:0])

    def __len__(self) -> int:
        return len(self.trip)

    def extended(self, trip: Ints, key: Ints, links: Ints) -> "Routes":
        """The list with these new routes added. In `links`, a -1 ends each route."""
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
        """As `extended`, for routes that may be known or repeated. It also gives their numbers."""
        keys = np.concatenate([self.key, key])
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        is_first = np.arange(len(keys)) < len(self)
        is_first[first] = True
        new, lengths = is_first[len(self) :], np.diff(np.flatnonzero(links < 0), prepend=-1)
        numbers = (np.cumsum(is_first) - 1)[first[same[len(self) :]]]
        return self.extended(trip[new], key[new], links[new.repeat(lengths)]), numbers

    def only(self, used: Bools) -> tuple["Routes", Ints]:
        """The routes that are `used`, home among them, and each old route's new number."""
        kept = np.flatnonzero(used)
        # Selecting rows of a sparse matrix is the quickest way to gather the links that are kept.
        pattern = np.zeros(len(self.links), dtype=np.int8), self.links, self.start
        own = sparse.csr_array(pattern, shape=(len(self), len(self.tolled_links)))[kept]
        fewer = self.trip[kept], self.key[kept], own.indptr, own.indices
        return Routes(self.graph, self.tolled_links, *fewer), np.cumsum(used, dtype=np.int32) - 1

    def since(self, first: int) -> "Routes":
        """The routes from this number on. They are renumbered, and so are good only for sums."""
        start = self.start[first:]
        later = self.trip[first:], self.key[first:], start - start[0], self.links[start[0] :]
        return Routes(self.graph, self.tolled_links, *later)

    @cached_property
    def by_trip(self) -> tuple[Ints, Ints, Ints]:
        """Where each trip's routes start in a list by trip; that list; and their keys."""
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
        """(P,): 1 where a route uses a tolled link."""
        return np.asarray(np.minimum(self.totals(self.tolled_links[None].astype(float))[0], 1.0))

    def totals(self, values: Floats) -> Floats:
        """The (T, P) sums of (T, L) values."""
        if not values.any():
            return np.zeros((len(values), len(self)))
        if len(self.links) > _MANY_LINKS:
            from simulation.search import totals

            return totals(self.start, self.links, values)
        return np.asarray(self.incidence @ values.T).T

    def link_flow(self, flow: Floats) -> Floats:
        """The (T, L) flows on links, from the (T, P) flows on routes."""
        if len(self.links) > _MANY_LINKS:
            from simulation.search import loads

            return loads(self.start, self.links, flow, len(self.tolled_links))
        return np.ascontiguousarray(flow @ self.incidence, dtype=float)

    def are_proper(self) -> bool:
        """Whether each route joins its trip's ends, link to link, and passes through no zone."""
        return all(in_threads(self._are_proper, range(1, len(self), _CHECKED_AT_ONCE)))

    def _are_proper(self, begin: int) -> bool:
        graph, trip = self.graph, self.trip[begin : begin + _CHECKED_AT_ONCE]
        start = self.start[begin : begin + _CHECKED_AT_ONCE + 1]
        links = self.links[start[0] : start[-1]].astype(np.intp)
        tail, head = graph.tail.take(links), graph.head.take(links)
        last, first = start[:-1] - start[0], start[1:] - 1 - start[0]

        # Each link starts where the one before it ends, and a route's first link at the origin.
        joined = np.zeros(len(tail), dtype=bool)
        joined[:-1] = (tail[:-1] == head[1:]) & ~graph.is_zone[graph.tail].take(links[:-1])
        joined[first] = tail[first] == graph.origin[trip]
        return bool(joined.all() and (head[last] == graph.destination[trip]).all())
