"""The routes of a network, which are found as they become worth considering.

On its own this is the fast path for a network on which a route is all there is to choose. The
general search builds on it for modes and periods. The searching itself is compiled, and is in
`simulation.search`, which is imported only when it is needed because Numba is slow to load.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Buyers, Costs, Options, Travelers
from agents.tolerances import SAME_DIGITS
from simulation.alternatives.choices import Choices, Saved, SparseChoices
from simulation.alternatives.search import Best, Errors, RouteSearch, Views, by_trip
from simulation.road import Layout, Routes, alike_days, all_routes_of, build_graph

if TYPE_CHECKING:
    from simulation.search import Answers, Taken, Terms

_VIEWS = 16  # Travelers share this many searches of a noisy network each time that they revise.
_CONSIDERED = 64  # A traveler thinks of at most this many routes for each worth of a dollar.
_END_OF_HULL = -2  # The compiled search puts this in place of a route after each hull's corners.


class RouteChoices(SparseChoices[Routes]):
    """Who takes which route, where each drives alone."""

    def load(self, people: Floats, weight: Floats | None = None) -> Floats:
        flow = self.table.link_flow(self.people_on_each(people))
        return flow if weight is None else flow * weight[1]

    def demand_error(self) -> float:
        if not self.table.are_proper():
            return 1.0
        _, row, route, part = self.entries
        return self._error_given(part[self.table.trip[route] != self.travelers.trip[row]])


class GraphSearch(RouteSearch):
    """Searches a network, and adds each route that it offers to its `routes`.

    Without `keep` it gives only their minutes and tolls, which is all that a certificate needs.
    """

    def __init__(self, routes: Routes, keep: bool = True, layout: Layout | None = None) -> None:
        self.routes, self._keep = routes, keep
        self._layout = layout or Layout(routes.graph, routes.tolled_links)

    @property
    def incidence(self) -> sparse.csr_array:
        return self.routes.incidence

    @property
    def tolled(self) -> Floats:
        return self.routes.tolled

    def totals(self, values: Floats) -> Floats:
        return self.routes.totals(values)

    def link_flow(self, people: Floats) -> Floats:
        return np.asarray(self.routes.link_flow(people[None])[0])

    def links_of(self, alternative: int) -> Ints:
        start = self.routes.start
        return self.routes.links[start[alternative] : start[alternative + 1]][::-1]

    def choices(self, state: AgentState) -> RouteChoices:
        return RouteChoices.of_agents(state, self.routes)

    def all_alternatives(self) -> Ints:
        every = all_routes_of(self._layout)
        # Each route but home is followed by a -1, which is how `including` takes them.
        links = np.insert(every.links, every.start[2:], -1)
        self.routes, number = self.routes.including(every.trip[1:], every.key[1:], links)
        return by_trip(every.trip[1:], number, len(self.routes.graph.origin))

    def choices_of_shares(self, travelers: Travelers, listed: Ints, shares: Floats) -> RouteChoices:
        return RouteChoices.of_shares(travelers, self.routes, listed, shares)

    def saved(self) -> Saved:
        routes = self.routes
        return {
            "trip": routes.trip,
            "key": routes.key,
            "start": routes.start,
            "links": routes.links,
        }

    def restore(self, saved: Saved) -> None:
        own = saved["trip"], saved["key"], saved["start"], saved["links"]
        self.routes = Routes(self.routes.graph, self.routes.tolled_links, *own)

    def options(self, minutes: Floats, toll: Floats) -> Options:
        first, kind = alike_days(minutes, toll)
        trips = np.arange(len(self.routes.graph.origin))
        # A credit holder without top-up may put any worth on a dollar, and so needs a whole hull.
        ones, always = np.ones((len(first), len(trips))), np.ones(len(trips), dtype=bool)
        holder = Buyers(vot=ones, price=ones[0], credit=ones[0], eligible=always, top_up=~always)
        road = minutes[first], toll[first]
        answers, corners = self._search(*road, trips, holder, np.ones(len(first)), list_hulls=True)

        corner_toll, corner_minutes, corner_route = corners.T
        at = [answers.route]  # Each hull's cheapest corner comes first.
        while (more := corner_route[at[-1] + 1] != _END_OF_HULL).any():
            at.append(at[-1] + more)
        own = np.array(at)[:, kind]
        return Options(corner_minutes[own], corner_toll[own], corner_route[own].astype(np.int32))

    def respond(
        self, minutes: Floats, toll: Floats, trips: Ints, buyers: Buyers, repeats: Floats
    ) -> "Answers":
        """The best responses of `buyers` on their `trips`, with no table of options.

        Each day given stands for so many `repeats`. This is far quicker than `options`, and notes
        only the routes that are chosen. A test holds it to `agents.choice.best_response`.
        """
        return self._search(minutes, toll, trips, buyers, repeats, list_hulls=False)[0]

    def respond_as(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, buyers: Buyers
    ) -> "Answers":
        """The same for `buyers` of these rows, with each day by itself."""
        return self.respond(minutes, toll, travelers.trip[rows], buyers, np.ones(len(minutes)))

    def keep_only(self, used: Bools) -> Ints:
        """Forget all but the routes that are `used`, and return each old one's new number."""
        self.routes, number = self.routes.only(used)
        return number

    def copy(self) -> "GraphSearch":
        """A search that knows the same routes, and goes its own way from here."""
        return GraphSearch(self.routes, layout=self._layout)

    def respond_with_modes(
        self,
        minutes: Floats,
        toll: Floats,
        trips: Ints,
        buyers: Buyers,
        repeats: Floats,
        terms: "Terms",
    ) -> tuple["Answers", "Taken"]:
        """The same among modes and periods, given the minutes and tolls of each of their layers."""
        from simulation.search import search_with_modes

        known = self.routes.by_trip if self._keep else None
        question = minutes, toll, repeats, trips, buyers, terms
        answers, taken, new_routes = search_with_modes(self.routes.graph, known, *question)
        self.routes = self.routes.extended(*new_routes)
        return answers, taken

    def best(self, travelers: Travelers, minutes: Floats, toll: Floats, credit: Floats) -> Best:
        first, kind = alike_days(minutes, toll, travelers.vot)
        buyers = replace(Costs.of(travelers).buyers(slice(None), credit), vot=travelers.vot[first])
        repeats = np.bincount(kind).astype(float)
        answers = self.respond(minutes[first], toll[first], travelers.trip, buyers, repeats)
        return Best(float(travelers.count @ answers.cost), answers.unavoidable)

    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        hull = self.options(minutes, toll).on_trips(trips)
        days = [
            self._near_hull(minutes[day], toll[day], trips, hull, day, slack)
            for day in range(len(minutes))
        ]
        route = np.full((max(map(len, days)), len(days), len(trips)), HOME, dtype=np.int32)
        for day, found in enumerate(days):
            route[: len(found), day] = found
        each = np.arange(len(days))[:, None], route
        never = np.where(route == HOME, NEVER, 0)  # Home only fills the array, and is closed.
        return Options(self.totals(minutes)[each] + never, self.totals(toll)[each] + never, route)

    def noisy(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Views:
        if not len(trips := travelers.trip[rows]):
            return
        # Links share out the variance, so that a trip of the usual length has all of it.
        usual = self.options(minutes, toll).minutes[-1].mean()
        spread = np.sqrt(minutes / (usual or 1))
        for view in range(min(_VIEWS, len(trips))):
            seen = np.maximum(minutes + spread * errors(minutes.shape), 0)
            some = slice(view, None, _VIEWS)
            yield some, self.options(seen, toll).on_trips(trips[some])

    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        return self._shortest(minutes, toll, trips, rates, slack, fewest=2, most=most)

    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> RouteChoices:
        assert isinstance(choices, RouteChoices)
        old = choices.parts
        old = sparse.csr_array((old.data, old.indices, old.indptr), (where.size, parts.shape[1]))
        row = np.where(where.ravel() < 0, np.arange(where.size), where.size + where.ravel())
        both = sparse.vstack([old, parts], format="csr")
        return RouteChoices(choices.travelers, self.routes, both[row])

    def _search(
        self,
        minutes: Floats,
        toll: Floats,
        trips: Ints,
        buyers: Buyers,
        repeats: Floats,
        list_hulls: bool,
    ) -> tuple["Answers", Floats]:
        """Run the compiled search. The hulls' corners are rows of toll, minutes and route."""
        from simulation.search import search_origins

        known = self.routes.by_trip if self._keep else None
        question = minutes, toll, repeats, trips, buyers, list_hulls
        answers, new_routes, corners = search_origins(self.routes.graph, known, *question)
        self.routes = self.routes.extended(*new_routes)
        return answers, corners

    def _near_hull(
        self, minutes: Floats, toll: Floats, trips: Ints, hull: Options, day: int, slack: float
    ) -> Ints:
        """The (K, n) routes within `slack` minutes of each trip's hull, filled up with home."""
        # Each edge of a hull is a worth of a dollar at which to look, and so is a worth of 0.
        saved, extra = -np.diff(hull.minutes[:, day], axis=0), np.diff(hull.toll[:, day], axis=0)
        edge, place = np.nonzero(extra > 0)
        rates = np.concatenate([np.zeros(len(trips)), saved[edge, place] / extra[edge, place]])
        place = np.concatenate([np.arange(len(trips)), place])
        asked, route, complete = self._shortest(
            minutes, toll, trips[place], rates, np.full(len(place), slack), 1, _CONSIDERED
        )

        # A list that was cut short may have stopped among routes that tie with a corner.
        cut = place[~complete]
        corners = cut << 32 | hull.route[:, day, cut]
        place, route = np.divmod(np.union1d(place[asked] << 32 | route, corners), 2**32)
        return by_trip(place, route, len(trips))

    def _shortest(
        self,
        minutes: Floats,
        toll: Floats,
        trips: Ints,
        rates: Floats,
        slack: Floats,
        fewest: int,
        most: int,
    ) -> tuple[Ints, Ints, Bools]:
        """The k shortest routes, as `ties` describes them, of the trips with at least `fewest`."""
        from simulation.search import k_shortest_routes

        graph = self.routes.graph
        rates = rates.round(SAME_DIGITS)  # Trips of one origin and one rate then share a search.
        order = np.lexsort((rates, graph.origin[trips]))
        question = trips[order], rates[order], slack[order], fewest, most
        asked, key, links, complete = k_shortest_routes(
            graph, minutes.copy(), toll.copy(), *question
        )
        self.routes, route = self.routes.including(trips[order[asked]], key, links)
        return order[asked], route, complete[np.argsort(order)]


def search_once() -> None:
    """Search the smallest network there is, so that the searches are compiled and cached."""
    graph = build_graph([("a", "b"), ("a", "b")], [], [("a", "b")], np.ones(1))
    search, ones = GraphSearch(Routes.none(graph, np.ones(2, dtype=bool))), np.ones((1, 2))
    search.options(ones, ones)
