"""Alternatives for any scenario: every route, by every mode, in every period.

The routes come from a search of the road, which is asked once for each set of links that some mode
is barred from. Each route is then crossed with the entries of the table of `Modes`.

A cap on a trip's toll needs no search of its own. Whatever a dollar is worth, the best route under
the cap is either the best without it or else the fastest, and the road's search offers both.

Shapes use T days, L links in all periods together, A alternatives, and M entries of `Modes`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Modes, Options, Travelers
from simulation.alternatives.choices import Entries, Saved, SparseChoices
from simulation.alternatives.corridor import LaneSearch
from simulation.alternatives.listing import Listing
from simulation.alternatives.network import GraphSearch
from simulation.alternatives.search import Search, by_trip
from simulation.road import Routes, row_of_entries

_AVOIDED = 1e6  # A barred link is made to take this many times as long as all links together.

_FindRoutes = Callable[[Floats, Floats], Options]


@dataclass(frozen=True, eq=False)
class AlternativeTable:
    """Each of the `routes` found so far, with each entry of `modes`, numbered as `Modes` says."""

    routes: Routes
    modes: Modes
    periods: int
    trip_cap: float | None = None

    def __len__(self) -> int:
        return len(self.routes) * self.modes.size

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(A, L): 1 where an alternative uses a link, in its own period."""
        route, entry = np.divmod(np.arange(len(self)), self.modes.size)
        period, links = self.modes.period[entry], self.routes.incidence.shape[1]
        own = self.routes.incidence[np.where(period < 0, HOME, route)]
        columns = own.indices + links * period[row_of_entries(own)]
        return sparse.csr_array((own.data, columns, own.indptr), (len(self), links * self.periods))

    @cached_property
    def tolled(self) -> Floats:
        """(A,): 1 where an alternative uses a tolled link."""
        return np.outer(self.routes.tolled, self.modes.on_road).ravel()

    @cached_property
    def is_open(self) -> Bools:
        """(A,): whether an alternative's route goes with its mode."""
        barred = self.routes.totals(self.modes.barred.astype(float)).T > 0
        has_links = np.arange(len(self.routes))[:, None] != HOME
        return np.asarray((~barred & (has_links == self.modes.on_road)).ravel())

    def totals(self, values: Floats) -> Floats:
        """The (T, A) sums of (T, L) values."""
        days = len(values)
        along = self.routes.totals(values.reshape(days * self.periods, -1))
        along = along.reshape(days, self.periods, -1).swapaxes(1, 2)
        return (along[..., self.modes.period] * self.modes.on_road).reshape(days, -1)

    def capped(self, tolls: Floats) -> Floats:
        """The dollars posted for whole routes, from the sums of their links' tolls."""
        return tolls if self.trip_cap is None else np.minimum(tolls, self.trip_cap)

    def tolls(self, toll: Floats) -> Floats:
        """The (T, A) dollars posted for each alternative, from the (T, L) tolls of links."""
        return self.capped(self.totals(toll))

    def link_flow(self, people: Floats, weight: Floats | None = None) -> Floats:
        """The (T, L) cars from (T, A) people, or their sum at another (M,) `weight`."""
        weight = self.modes.load if weight is None else weight
        into_periods = (self.modes.period[:, None] == np.arange(self.periods)) * weight[:, None]
        cars = (people.reshape(len(people), len(self.routes), -1) @ into_periods).swapaxes(1, 2)
        flow = cars.reshape(-1, len(self.routes)) @ self.routes.incidence
        return np.ascontiguousarray(flow.reshape(len(people), -1))


class AlternativeChoices(SparseChoices[AlternativeTable]):
    """Who takes which mode, period and route."""

    @cached_property
    def mode_entries(self) -> Entries:
        entries = self.entries
        return entries._replace(taken=self.table.modes.mode_period(entries.taken))

    def load(self, people: Floats, weight: Floats | None = None) -> Floats:
        return self.table.link_flow(self.people_on_each(people), weight)

    def charged(self, toll: Floats, weights: Floats | None = None) -> Floats:
        day, row, taken, _ = self.entries
        share = self.table.modes.toll_share[self.mode_entries.taken]
        if weights is not None:
            share = share * weights[day, row]
        return self.by_row(self.table.tolls(toll)[day, taken] * share)

    def demand_error(self) -> float:
        (_, row, taken, part), table, travelers = self.entries, self.table, self.travelers
        # A corridor lists its two lanes even where there is no trip to hold them against.
        if len(taken) and not table.routes.are_proper():
            return 1.0
        route = table.modes.route(taken)
        proper = (route == HOME) | (table.routes.trip[route] == travelers.trip[row])
        proper &= table.is_open[taken] & (taken != HOME)
        proper &= table.modes.offset[self.mode_entries.taken, travelers.group[row]] < NEVER
        return self._error_given(part[~proper])


class AlternativeSearch(Search):
    """Offers every mode and period on the routes that a search of the `road` finds, in no order.

    With `lists_all` it offers them on every route.
    """

    def __init__(
        self, road: GraphSearch | LaneSearch, table: AlternativeTable, lists_all: bool = False
    ) -> None:
        self.road, self.modes, self._table, self._lists_all = road, table.modes, table, lists_all

    @property
    def table(self) -> AlternativeTable:
        """The alternatives found so far."""
        if self._table.routes is not self.road.routes:
            self._table = replace(self._table, routes=self.road.routes)
        return self._table

    @property
    def incidence(self) -> sparse.csr_array:
        return self.table.incidence

    @property
    def tolled(self) -> Floats:
        return self.table.tolled

    def totals(self, values: Floats) -> Floats:
        return self.table.totals(values)

    def tolls(self, toll: Floats) -> Floats:
        return self.table.tolls(toll)

    def charges(self, toll: Floats) -> Floats:
        return self.tolls(toll) * self.modes.by_alternative(self.modes.toll_share, len(self.table))

    def link_flow(self, people: Floats) -> Floats:
        return np.asarray(self.table.link_flow(people[None])[0])

    def links_of(self, alternative: int) -> Ints:
        return self.road.links_of(alternative // self.modes.size)

    def choices(self, state: AgentState) -> AlternativeChoices:
        return AlternativeChoices.of_agents(state, self.table)

    def all_alternatives(self) -> Ints:
        routes, modes = self.road.all_alternatives().T, self.modes
        # A mode that is off the road takes the route of home, which every trip therefore gets once.
        routes = np.column_stack([np.full(len(routes), HOME), routes])
        is_route = (routes != HOME) | (np.arange(routes.shape[1]) == 0)
        crossed = routes[..., None] * modes.size + np.arange(modes.size)
        kept = self.table.is_open[crossed] & is_route[..., None] & (crossed != HOME)
        return by_trip(np.nonzero(kept)[0], crossed[kept], len(routes))

    def choices_of_shares(
        self, travelers: Travelers, listed: Ints, shares: Floats
    ) -> AlternativeChoices:
        return AlternativeChoices.of_shares(travelers, self.table, listed, shares)

    def saved(self) -> Saved:
        return self.road.saved()

    def restore(self, saved: Saved) -> None:
        self.road.restore(saved)

    def options(self, minutes: Floats, toll: Floats) -> Options:
        find = Listing.of(self.road).offered if self._lists_all else self.road.options
        return self._crossed(minutes, toll, find)

    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        if self._lists_all:
            return self.options(minutes, toll).of_some(trips)
        return self._crossed(minutes, toll, partial(self.road.considered, trips=trips, slack=slack))

    def _crossed(self, minutes: Floats, toll: Floats, find: _FindRoutes) -> Options:
        """The routes that `find` gives, once for each mode and period."""
        modes, days, periods = self.modes, len(minutes), self._table.periods
        # The search of the road takes each period of each day for a day of its own.
        minutes, toll = minutes.reshape(days * periods, -1), toll.reshape(days * periods, -1)
        by_ban: dict[bytes, Options] = {}
        parts, nothing = [], np.zeros((1, 1, 1))
        for entry in range(1, modes.size):
            if not modes.on_road[entry]:
                parts.append(Options(nothing, nothing, np.full((1, 1, 1), entry)))
                continue
            if (ban := modes.barred[entry].tobytes()) not in by_ban:
                by_ban[ban] = _avoiding(modes.barred[entry], minutes, toll, find)
            found, own = by_ban[ban], np.s_[:, modes.period[entry] :: periods]
            alternative = found.route[own] * modes.size + entry
            parts.append(
                Options(found.minutes[own], self._table.capped(found.toll[own]), alternative)
            )
        (trips,) = np.broadcast_shapes(*(part.minutes.shape[-1] for part in parts))

        def stacked(arrays: list[np.ndarray]) -> np.ndarray:
            return np.concatenate([np.broadcast_to(a, (len(a), days, trips)) for a in arrays])

        return Options(
            stacked([part.minutes for part in parts]),
            stacked([part.toll for part in parts]),
            stacked([part.route for part in parts]).astype(np.int32),
        )


def _avoiding(barred: Bools, minutes: Floats, toll: Floats, find: _FindRoutes) -> Options:
    """The routes that `find` gives without the barred links. One that needs them takes NEVER."""
    if not barred.any():
        return find(minutes, toll)
    avoided = _AVOIDED * (1 + minutes.sum(axis=1, keepdims=True))
    found = find(minutes + barred * avoided, toll)
    return replace(found, minutes=np.where(found.minutes < avoided, found.minutes, NEVER))
