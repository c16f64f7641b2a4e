"""Finding the ways to travel: the road's own search, for each period and each set of bans."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import NEVER, AgentState, Options, Travelers, Ways, blocks, worth_considering
from simulation.checks import InputError, show
from simulation.road import (
    Choices,
    Errors,
    GraphSearch,
    LaneSearch,
    Layout,
    Routes,
    Trip,
    pooled_parts,
    reach_of,
    without_route,
)
from simulation.ways.choices import WayChoices, WayTable

_AVOIDED = 1e6  # a barred link takes this many times as long as all links together


class WaySearch:
    """It offers each trip's ways in no order, as `agents.choice.options_for` takes them."""

    def __init__(self, road: GraphSearch | LaneSearch, blank: WayTable) -> None:
        self.road, self.ways, self._table = road, blank.ways, blank

    @property
    def table(self) -> WayTable:
        if isinstance(self.road, GraphSearch) and self._table.routes is not self.road.routes:
            self._table = replace(self._table, routes=self.road.routes)
        return self._table

    @property
    def tolled(self) -> Floats:
        return self.table.tolled

    @property
    def incidence(self) -> sparse.csr_array:
        return self.table.incidence

    def totals(self, values: Floats) -> Floats:
        return self.table.totals(values)

    def charges(self, toll: Floats) -> Floats:
        return self.totals(toll) * self.table.of(self.ways.toll_share)

    def link_flow(self, route_flow: Floats) -> Floats:
        return np.asarray(self.table.link_flow(route_flow[None])[0])

    def links_of(self, route: int) -> Ints:
        return self.road.links_of(route // self.ways.slots)

    def choices(self, state: AgentState) -> WayChoices:
        return WayChoices(state.pool.travelers, self.table, pooled_parts(state, len(self.table)))

    def options(self, minutes: Floats, toll: Floats) -> Options:
        return self._offered(minutes, toll, self.road.options)

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        if not len(rows):
            return
        distinct, trip = np.unique(travelers.trip[rows], return_inverse=True)
        find = functools.partial(self.road.considered, trips=distinct, slack=reach_of(errors))
        true = self._offered(minutes, toll, find)
        for block in blocks(len(rows), true):
            own = true.of_some(trip[block])
            seen = replace(own, minutes=own.minutes + errors(own.toll.shape))
            yield block, worth_considering(seen, travelers, rows[block])

    def noisy(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Iterator[tuple[slice, Options]]:
        return self.misjudged(minutes, toll, travelers, rows, errors)

    def _offered(
        self, minutes: Floats, toll: Floats, find: Callable[[Floats, Floats], Options]
    ) -> Options:
        ways, days, periods = self.ways, len(minutes), self._table.periods
        minutes, toll = (values.reshape(days * periods, -1) for values in (minutes, toll))
        found: dict[bytes, Options] = {}
        parts = []
        for slot in range(1, ways.slots):
            if (period := ways.period[slot]) < 0:
                parts.append((np.zeros((1, 1, 1)), np.zeros((1, 1, 1)), np.full((1, 1, 1), slot)))
                continue
            if (key := ways.barred[slot].tobytes()) not in found:
                found[key] = self._avoiding(ways.barred[slot], minutes, toll, find)
            time, price, route = (a[:, period::periods] for a in vars(found[key]).values())
            parts.append((time, price, route * ways.slots + slot))
        (trips,) = np.broadcast_shapes(*(part[0].shape[-1] for part in parts))  # which may be 0
        time, price, route = (
            np.concatenate([np.broadcast_to(a, (len(a), days, trips)) for a in column])
            for column in zip(*parts, strict=True)
        )
        return Options(time, price, route.astype(np.int32))

    def _avoiding(
        self,
        barred: Bools,
        minutes: Floats,
        toll: Floats,
        find: Callable[[Floats, Floats], Options],
    ) -> Options:
        if not barred.any():
            return find(minutes, toll)
        avoided = _AVOIDED * (1 + minutes.sum(axis=1, keepdims=True))
        found = find(minutes + barred * avoided, toll)
        return replace(found, minutes=np.where(found.minutes < avoided, found.minutes, NEVER))


@dataclass(frozen=True, eq=False)
class WayLayout:
    """A corridor or a network, with modes and periods."""

    road: Layout
    ways: Ways
    periods: int

    def search(self, choices: Choices | None = None) -> WaySearch:
        road = self.road
        if road.lanes:
            return WaySearch(LaneSearch(road.lanes), self._lanes)
        known = choices.routes.routes if isinstance(choices, WayChoices) else None
        return self.search_from(known or Routes.none(road.graph, road.tolled))

    def search_from(self, routes: Routes) -> WaySearch:
        """A search of a network that starts with these routes known."""
        return WaySearch(GraphSearch(routes), WayTable(routes, self.ways, self.periods))

    @cached_property
    def _lanes(self) -> WayTable:
        """A corridor's routes, numbered as `LaneSearch` has them."""
        road, (general, express) = self.road, self.road.lanes or (0, 1)
        links, on_trip = np.array([general, -1, express, -1]), np.zeros(2, dtype=int)
        routes = Routes.none(road.graph, road.tolled).extended(on_trip, np.arange(1, 3), links)
        return WayTable(routes, self.ways, self.periods)


def check_reach(layout: WayLayout, travelers: Travelers, trips: Sequence[Trip]) -> None:
    """Refuse groups whose modes are all barred from every route of a trip."""
    ways, graph = layout.ways, layout.road.graph
    if not ways.barred.any():
        return
    reaches = np.ones((ways.slots, len(trips)), dtype=bool)
    for mode in np.unique(ways.mode[ways.barred.any(axis=1)]):
        own = np.flatnonzero(ways.mode == mode)
        reaches[np.ix_(own, without_route(graph, ~ways.barred[own[0]]))] = False
    able = reaches[1:, travelers.trip] & (ways.offset[1:, travelers.group] < NEVER)
    stuck = {int(travelers.group[row]): row for row in np.flatnonzero(~able.any(axis=0))[::-1]}
    if stuck:
        raise InputError(
            *(
                f"travelers: {show(travelers.names[group])} has no way to travel from "
                f"{' to '.join(map(show, trips[travelers.trip[row]]))}, as its modes are barred "
                "from every route; open a link, or give it another mode"
                for group, row in sorted(stuck.items())[:5]
            )
        )
