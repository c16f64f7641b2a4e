"""Ways through a road, and who takes them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, NEVER, Ways
from simulation.road import RouteChoices, Routes, row_of_entries


@dataclass(frozen=True, eq=False)
class WayTable:
    """Each route found so far, in each slot."""

    routes: Routes
    ways: Ways
    periods: int

    def __len__(self) -> int:
        return len(self.routes) * self.ways.slots

    def of(self, by_slot: Floats) -> Floats:
        """A value for each way."""
        return np.tile(by_slot, len(self.routes))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(ways, periods x L): 1 where a way uses a link in a period."""
        route, slot = np.divmod(np.arange(len(self)), self.ways.slots)
        period, links = self.ways.period[slot], self.routes.incidence.shape[1]
        own = self.routes.incidence[np.where(period < 0, HOME, route)]
        columns = own.indices + links * period[row_of_entries(own)]
        return sparse.csr_array((own.data, columns, own.indptr), (len(self), links * self.periods))

    @cached_property
    def tolled(self) -> Floats:
        return np.outer(self.routes.tolled, self.ways.period >= 0).ravel()

    def totals(self, values: Floats) -> Floats:
        """(T, ways) sums of (T, periods x L) values."""
        days, period = len(values), self.ways.period
        along = self.routes.totals(values.reshape(days * self.periods, -1))
        along = along.reshape(days, self.periods, -1).swapaxes(1, 2)
        return (along[..., period] * (period >= 0)).reshape(days, -1)

    def link_flow(self, people: Floats, weight: Floats | None = None) -> Floats:
        """(T, periods x L) cars from (T, ways) people, or another `weight` of each slot."""
        weight = self.ways.load if weight is None else weight
        into = (self.ways.period[:, None] == np.arange(self.periods)) * weight[:, None]
        cars = (people.reshape(len(people), len(self.routes), -1) @ into).swapaxes(1, 2)
        flow = cars.reshape(-1, len(self.routes)) @ self.routes.incidence
        return np.ascontiguousarray(flow.reshape(len(people), -1))

    @cached_property
    def is_open(self) -> Bools:
        """Whether each way's route goes with its mode."""
        barred = self.routes.totals(self.ways.barred.astype(float)).T > 0
        home = np.arange(len(self.routes))[:, None] == HOME
        return np.asarray((~barred & (home == (self.ways.period < 0))).ravel())


@dataclass(frozen=True, eq=False)
class WayChoices(RouteChoices):
    """`parts[t * R + r, w]` is the part of row r that takes way w on day t."""

    routes: WayTable  # type: ignore[assignment]

    @cached_property
    def slot(self) -> Ints:
        """Of each entry."""
        return np.asarray(self.parts.indices % self.routes.ways.slots)

    def load(self, vehicles: Floats, weight: Floats | None = None) -> Floats:
        return self.routes.link_flow(self.route_flow(vehicles), weight)

    def load_by_group(self) -> tuple[np.ndarray, ...]:
        cars = self.parts.copy()
        cars.data *= self.routes.ways.load[self.slot]
        return RouteChoices.load_by_group(replace(self, parts=cars))

    def charged(self, toll: Floats) -> Floats:
        day, _, way, _ = self.entries
        share = self.routes.ways.toll_share[self.slot]
        return self.by_row(self.routes.totals(toll)[day, way] * share)

    def slot_total(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each row's sum of (S,) or (S, G) values over its trips, times any (T, R) weights."""
        day, row, _, _ = self.entries
        own = (
            values[self.slot] if values.ndim == 1 else values[self.slot, self.travelers.group[row]]
        )
        return self.by_row(own if weights is None else own * weights[day, row])

    def demand_error(self) -> float:
        (_, row, way, part), table, travelers = self.entries, self.routes, self.travelers
        # A corridor lists its two lanes even where there is no trip to hold them against.
        if len(way) and not table.routes.are_proper():
            return 1.0
        route = way // table.ways.slots
        proper = (route == HOME) | (table.routes.trip[route] == travelers.trip[row])
        proper &= table.is_open[way] & (way != HOME)
        proper &= table.ways.offset[self.slot, travelers.group[row]] < NEVER
        missing = np.abs(self.parts.sum(axis=1) - travelers.travels.ravel())
        return float(np.concatenate([missing, np.abs(part[~proper]), -part]).max(initial=0))
