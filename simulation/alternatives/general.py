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
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, AgentState, Buyers, Modes, Options, Travelers
from simulation.alternatives.choices import Entries, GroupLoads, Saved, SparseChoices
from simulation.alternatives.corridor import LaneSearch
from simulation.alternatives.listing import Listing
from simulation.alternatives.network import GraphSearch
from simulation.alternatives.search import Best, Search, by_trip
from simulation.road import Routes, alike_days, row_of_entries

if TYPE_CHECKING:
    from simulation.search import Answers, Taken

_AVOIDED = 1e6  # A barred link is made to take this many times as long as all links together.

_MANY_ALTERNATIVES = 1_000_000
_MANY_LINKS = 200  # On a smaller road, compiling a search would take longer than it saves.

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
        flow = self.routes.link_flow(cars.reshape(-1, len(self.routes)))
        return np.ascontiguousarray(flow.reshape(len(people), -1))


class AlternativeChoices(SparseChoices[AlternativeTable]):
    """Who takes which mode, period and route."""

    @cached_property
    def mode_entries(self) -> Entries:
        entries = self.entries
        return entries._replace(taken=self.table.modes.mode_period(entries.taken))

    def load(self, people: Floats, weight: Floats | None = None) -> Floats:
        return self.table.link_flow(self.people_on_each(people), weight)

    def load_by_group(self) -> GroupLoads:
        if len(self.table) < _MANY_ALTERNATIVES:
            return super().load_by_group()
        # This spares a region its matrix of alternatives and links.
        group, count = self.travelers.group, self.travelers.count
        each = [self.load(count * (group == own)).T for own in range(len(self.travelers.names))]
        used = np.nonzero(each)
        return GroupLoads(used[0], used[1], used[2], np.array(each)[used])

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

    def can_respond(self, travelers: Travelers) -> bool:
        """Whether the compiled search knows these travelers' terms, and is worth compiling."""
        is_large = isinstance(self.road, GraphSearch) and self.modes.barred.shape[1] > _MANY_LINKS
        return is_large and not travelers.tariffs

    def best(self, travelers: Travelers, minutes: Floats, toll: Floats, credit: Floats) -> Best:
        if not self.can_respond(travelers):
            return super().best(travelers, minutes, toll, credit)
        first, kind = alike_days(minutes, toll, travelers.vot)
        everyone, repeats = np.arange(len(travelers)), np.bincount(kind).astype(float)
        asked = travelers, everyone, travelers.vot[first], credit, repeats
        assert isinstance(self.road, GraphSearch)
        forgetful = AlternativeSearch(GraphSearch(self.road.routes, keep=False), self._table)
        answers, _ = forgetful.respond_by_entry(minutes[first], toll[first], *asked)
        return Best(float(travelers.count @ answers.cost), answers.unavoidable)

    def respond_as(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, buyers: Buyers
    ) -> "Answers":
        """The best responses of `buyers` of these rows, with alternatives in place of routes."""
        asked = travelers, rows, buyers.vot, buyers.credit, np.ones(len(minutes))
        answers, taken = self.respond_by_entry(minutes, toll, *asked)
        size = self.modes.size
        dearer = answers.dearer * size + taken.dearer % size
        return answers._replace(route=answers.route * size + taken.entry % size, dearer=dearer)

    def keep_only(self, used: Bools) -> Ints:
        """Forget the routes of which no alternative is `used`, and return each one's new number."""
        assert isinstance(self.road, GraphSearch)
        size = self.modes.size
        number = self.road.keep_only(np.asarray(used.reshape(-1, size).any(axis=1)))
        return np.add.outer(number * size, np.arange(size)).astype(number.dtype).ravel()

    def copy(self) -> "AlternativeSearch":
        """A search that knows the same routes, and goes its own way from here."""
        assert isinstance(self.road, GraphSearch)
        return AlternativeSearch(self.road.copy(), self.table, self._lists_all)

    def respond_by_entry(
        self,
        minutes: Floats,
        toll: Floats,
        travelers: Travelers,
        rows: Ints,
        vot: Floats,
        credit: Floats,
        repeats: Floats,
    ) -> tuple["Answers", "Taken"]:
        """The best responses of some rows, as routes and entries, with no table of options.

        Each of the days given stands for so many `repeats`, and `vot` is (day, row). A test holds
        this to `agents.choice.best_response`.
        """
        from simulation.search import Terms

        assert isinstance(self.road, GraphSearch)
        modes, days, periods = self.modes, len(minutes), self._table.periods
        barred = modes.barred[modes.on_road]
        first, ban = alike_days(barred)  # Modes that are barred from the same links are alike too.
        bans = barred[first]
        layer = np.full((days, modes.size), -1)
        in_period = np.arange(days)[:, None] * periods + modes.period[modes.on_road]
        layer[:, modes.on_road] = in_period * len(bans) + ban
        minutes = np.where(bans, np.inf, minutes.reshape(days * periods, 1, -1))
        toll = np.broadcast_to(toll.reshape(days * periods, 1, -1), minutes.shape)

        pays_tolls, pays_fares = travelers.credit_pays.take(rows, axis=1)
        terms = Terms(
            layer=layer,
            offset=modes.offset.copy(),
            toll_share=modes.toll_share.copy(),
            cost=modes.cost.astype(float),
            fare=modes.fare.astype(float),
            trip_cap=np.inf if self._table.trip_cap is None else self._table.trip_cap,
            group=travelers.group[rows],
            pays_tolls=pays_tolls,
            pays_fares=pays_fares,
        )
        holds, top_up = travelers.holds_credit[rows], travelers.top_up[rows]
        usable = credit * (pays_tolls | pays_fares)
        buyers = Buyers(vot, travelers.price[rows], usable, holds, top_up)
        minutes, toll = minutes.reshape(-1, bans.shape[1]), toll.reshape(-1, bans.shape[1])
        trips = travelers.trip[rows]
        return self.road.respond_with_modes(minutes, toll, trips, buyers, repeats, terms)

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
