"""Finding the routes of a network."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Buyers, Options, Travelers, blocks, lower_hull
from simulation.road.choices import Choices
from simulation.road.routes import RouteChoices, Routes
from simulation.road.search import Errors

if TYPE_CHECKING:
    from simulation.search import Answers

_VIEWS = 16  # searches of a noisy network at each revision, which travelers share
_CONSIDERED = 64  # the most routes of one trip that are misjudged, at each price of a toll dollar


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
        trips = np.arange(len(self.routes.graph.origin))
        ones = np.ones((len(first), len(trips)))
        anyone = Buyers(ones, ones[0], ones[0], ones[0] > 0, ones[0] < 0)
        answers, corners = self._ask(
            minutes[first], toll[first], np.ones(len(first)), trips, anyone, True
        )
        at = [answers.route]
        while (more := corners[at[-1] + 1, 2] != -2).any():
            at.append(at[-1] + more)
        price, time, route = (column[np.array(at)[:, kind]] for column in corners.T)
        return Options(time, price, route.astype(np.int32))

    def respond(
        self, minutes: Floats, toll: Floats, trips: Ints, buyers: Buyers, repeats: Floats
    ) -> "Answers":
        """Best responses over days that each stand for so many `repeats`.

        It is far quicker than `options`, and notes only the routes that are chosen.
        """
        return self._ask(minutes, toll, repeats, trips, buyers)[0]

    def _ask(self, *question: Any) -> tuple["Answers", Floats]:
        from simulation.search import ask

        known = self.routes
        answers, new, corners = ask(known.graph, known.by_trip if self._keep else None, *question)
        self.routes = known.extended(*new)
        return answers, corners

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        if not len(trips := travelers.trip[rows]):
            return
        distinct, trip = np.unique(trips, return_inverse=True)
        true = self.considered(minutes, toll, distinct, reach_of(errors))
        for block in blocks(len(trips), true):
            own = true.of_some(trip[block])
            yield block, lower_hull(replace(own, minutes=own.minutes + errors(own.toll.shape)))

    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        """The routes within `slack` minutes of these trips' hulls, in no order.

        Where a trip has very many, they are its best ones, with the hull's own among them. This
        is what a traveler would think of, and is never to be taken for all the routes.
        """
        hull = self.options(minutes, toll).on_trips(trips)
        days = [
            self._considered(minutes[day], toll[day], trips, hull, day, slack)
            for day in range(len(minutes))
        ]
        route = np.zeros((max(map(len, days)), len(days), len(trips)), dtype=np.int32)
        for day, found in enumerate(days):
            route[: len(found), day] = found
        each = np.arange(len(days))[:, None], route
        never = np.where(route == HOME, NEVER, 0)  # the padding, which nobody may take
        return Options(self.totals(minutes)[each] + never, self.totals(toll)[each] + never, route)

    def _considered(
        self, minutes: Floats, toll: Floats, trips: Ints, hull: Options, day: int, slack: float
    ) -> Ints:
        """(K, n) routes within `slack` minutes of each trip's hull, padded with the home route."""
        saved, extra = -np.diff(hull.minutes[:, day], axis=0), np.diff(hull.toll[:, day], axis=0)
        step, place = np.nonzero(extra > 0)
        rates = np.concatenate([np.zeros(len(trips)), saved[step, place] / extra[step, place]])
        place = np.concatenate([np.arange(len(trips)), place])
        room = np.full(len(place), slack)
        asked, route, complete = self._near(
            minutes, toll, trips[place], rates, room, 1, _CONSIDERED
        )
        cut = place[~complete]  # such a list may have stopped among routes that tie with a corner
        corners = cut << 32 | hull.route[:, day, cut]
        place, route = np.divmod(np.union1d(place[asked] << 32 | route, corners), 2**32)
        rank = np.arange(len(place)) - np.searchsorted(place, place)
        table = np.full((rank.max() + 1, len(trips)), HOME)
        table[rank, place] = route
        return table

    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        return self._near(minutes, toll, trips, rates, slack, 2, most)

    def _near(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, *size: int
    ) -> tuple[Ints, Ints, Bools]:
        from simulation.search import find_near

        graph = self.routes.graph
        rates = rates.round(12)  # those of one origin that differ by rounding share a search
        order = np.lexsort((rates, graph.origin[trips]))
        asked, key, links, complete = find_near(
            graph, minutes.copy(), toll.copy(), trips[order], rates[order], slack[order], *size
        )
        self.routes, route = self.routes.including(trips[order[asked]], key, links)
        return order[asked], route, complete[np.argsort(order)]

    @property
    def incidence(self) -> sparse.csr_array:
        return self.routes.incidence

    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> RouteChoices:
        assert isinstance(choices, RouteChoices)
        old = choices.parts
        old = sparse.csr_array((old.data, old.indices, old.indptr), (where.size, parts.shape[1]))
        row = np.where(where.ravel() < 0, np.arange(where.size), where.size + where.ravel())
        both = sparse.vstack([old, parts], format="csr")
        return RouteChoices(choices.travelers, self.routes, both[row])

    def noisy(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        if not len(trips := travelers.trip[rows]):
            return
        # Links share out the variance, so that a trip of the usual length has all of it.
        usual = self.options(minutes, toll).minutes[-1].mean()
        spread = np.sqrt(minutes / (usual or 1))
        for view in range(min(_VIEWS, len(trips))):
            seen = np.maximum(minutes + spread * errors(minutes.shape), 0)
            some = slice(view, None, _VIEWS)
            yield some, self.options(seen, toll).on_trips(trips[some])

    def totals(self, values: Floats) -> Floats:
        return self.routes.totals(values)

    def charges(self, toll: Floats) -> Floats:
        return self.totals(toll)

    def link_flow(self, route_flow: Floats) -> Floats:
        return np.asarray(self.routes.link_flow(route_flow[None])[0])

    def links_of(self, route: int) -> Ints:
        return self.routes.links[self.routes.start[route] : self.routes.start[route + 1]][::-1]

    def choices(self, state: AgentState) -> RouteChoices:
        return RouteChoices(
            state.pool.travelers, self.routes, pooled_parts(state, len(self.routes))
        )


def pooled_parts(state: AgentState, routes: int) -> sparse.csr_array:
    """The agents' plans, as the `parts` of `RouteChoices`."""
    travelers, row, part = state.pool
    days, rows = travelers.vot.shape
    if rows * routes < len(state):  # many agents to a row: counting is quicker than sorting
        sums = np.zeros((days, rows * routes))
        for day in range(days):
            for route, share in zip(
                state.route[:, day], (1 - state.share[day], state.share[day]), strict=True
            ):
                sums[day] += np.bincount(row * routes + route, share * part, rows * routes)
        sums[:, HOME::routes] = 0
        return sparse.csr_array(sums.reshape(days * rows, routes))
    part = np.array([1 - state.share, state.share]) * part
    used = (part > 0) & (state.route != HOME)
    cell = np.broadcast_to(np.arange(days)[:, None] * rows + row, part.shape)
    entries = (part[used], (cell[used], state.route[used]))
    return sparse.csr_array(entries, shape=(days * rows, routes))


def reach_of(errors: Errors) -> float:
    """The minutes behind the best past which errors would hardly ever put a route first."""
    return 1.5 * float(np.ptp(errors((1000,))))


def alike_days(*arrays: Floats) -> tuple[Ints, Ints]:
    """The first day of each kind, and each day's kind, where alike days have equal values."""
    if len(arrays[0]) == 1:
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int)
    seen: dict[bytes, int] = {}
    keys = (b"".join(row.tobytes() for row in rows) for rows in zip(*arrays, strict=True))
    twin = [seen.setdefault(key, day) for day, key in enumerate(keys)]
    return np.unique(twin, return_inverse=True)
