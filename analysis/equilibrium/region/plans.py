"""The alternatives that are in use, and what each costs its travelers.

A commodity is a row of travelers on a kind of day, and an entry is one commodity on one
alternative. Few are ever in use, so only those are stored, in the sparse array `parts`. It has a
column for each route, each entry of `Modes`, and each way to pay a fare: on credit or in cash.

Shapes use D kinds of day, R rows, K commodities, E entries, M entries of `Modes`, and L links in
all periods together.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.choice import HOME
from simulation.alternatives import AlternativeChoices, AlternativeTable
from simulation.flows import Flows
from simulation.road import alike_days, row_of_entries
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False)
class Commodities:
    """The `row` and kind of `day` of each commodity, in the order of their rows.

    `kind` is the kind of each day, `first_day` is a day of each kind, and `repeats` is how many
    days each kind has.
    """

    scenario: Scenario
    kind: Ints
    first_day: Ints
    repeats: Floats
    row: Ints
    day: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> "Commodities":
        """A scenario's commodities. Under a target, days differ only in which links are priced."""
        market, vot = scenario.arrays.market, scenario.arrays.travelers.vot
        tolled = scenario.link_tolls
        if market and not market.trades:
            tolled = market.priced.astype(float)
        first_day, kind = alike_days(tolled, vot)
        row, day = np.nonzero(vot[first_day].T)
        return cls(scenario, kind, first_day, np.bincount(kind).astype(float), row, day)

    @cached_property
    def vot(self) -> Floats:
        """(K,): the value of time in dollars an hour."""
        return self.scenario.arrays.travelers.vot[self.first_day[self.day], self.row]


@dataclass(frozen=True, eq=False)
class Plans:
    """The part of each of these `commodities` that takes each alternative of a `table`."""

    commodities: Commodities
    table: AlternativeTable
    parts: sparse.csr_array

    @classmethod
    def of(cls, commodities: Commodities, flows: Flows) -> "Plans":
        """The plans in flows of the same travelers, with all fares put on credit."""
        choices, size = flows.choices, flows.travelers.modes.size
        assert isinstance(choices, AlternativeChoices)
        parts = choices.parts_of(commodities.first_day[commodities.day], commodities.row)
        column = parts.indices.astype(np.int64) // size * 2 * size + parts.indices % size
        shape = parts.shape[0], 2 * len(choices.table)
        own = sparse.csr_array((parts.data, column, parts.indptr), shape)
        return cls(commodities, choices.table, own)

    @cached_property
    def commodity(self) -> Ints:
        """(E,): each entry's commodity."""
        return row_of_entries(self.parts)

    @cached_property
    def row(self) -> Ints:
        """(E,): each entry's row of travelers."""
        return self.commodities.row[self.commodity]

    @cached_property
    def day(self) -> Ints:
        """(E,): each entry's kind of day."""
        return self.commodities.day[self.commodity]

    @cached_property
    def route(self) -> Ints:
        """(E,): each entry's route."""
        return np.asarray(self.parts.indices // (2 * self.table.modes.size))

    @cached_property
    def mode_period(self) -> Ints:
        """(E,): each entry's place in the table of modes."""
        return np.asarray(self.parts.indices % self.table.modes.size)

    @cached_property
    def period(self) -> Ints:
        """(E,): each entry's period. Those off the road have no links, and count as the first."""
        return np.maximum(self.table.modes.period, 0)[self.mode_period]

    def along(self, values: Floats) -> Floats:
        """The (E,) sums of (D, L) values along each entry's route, in its own period."""
        by_period = values.reshape(len(values) * self.table.periods, -1)
        return self.table.routes.totals(by_period)[self._layer, self.route]

    def link_flow(self) -> Floats:
        """The (D, L) cars on each link."""
        travelers, routes = self.commodities.scenario.arrays.travelers, self.table.routes
        cars = self.parts.data * travelers.count[self.row] * self.table.modes.load[self.mode_period]
        days = len(self.commodities.first_day)
        layers = days * self.table.periods
        on_routes = np.bincount(self._layer * len(routes) + self.route, cars, layers * len(routes))
        return routes.link_flow(on_routes.reshape(layers, -1).astype(float)).reshape(days, -1)

    def charged(self, toll: Floats) -> Floats:
        """The (E,) dollars that one traveler is charged at these (D, L) tolls."""
        share = self.table.modes.toll_share[self.mode_period]
        price = self.commodities.scenario.arrays.travelers.price[self.row]
        return self.table.capped(self.along(toll)) * share * price

    def costs(self, toll: Floats) -> tuple[Floats, Floats]:
        """Each entry's minutes besides those on the road, cash among them, and its credit."""
        travelers, modes = self.commodities.scenario.arrays.travelers, self.table.modes
        charged, fare = self.charged(toll), modes.fare[self.mode_period]
        pays_tolls, pays_fares = travelers.credit_pays[:, self.row]
        pays_fares &= self.parts.indices // modes.size % 2 == 0
        cash = charged * ~pays_tolls + fare * ~pays_fares + modes.cost[self.mode_period]
        offset = modes.offset[self.mode_period, travelers.group[self.row]]
        minutes = offset + cash * 60 / self.commodities.vot[self.commodity]
        return minutes, charged * pays_tolls + fare * pays_fares

    def borne(self, minutes: Floats, toll: Floats) -> float:
        """The dollars that all travelers bear over the cycle, at these (D, L) minutes and tolls."""
        commodities, scenario = self.commodities, self.commodities.scenario
        travelers, (fixed, price) = scenario.arrays.travelers, self.costs(toll)
        trips = self.parts.data * commodities.repeats[self.day]
        time = trips * (fixed + self.along(minutes)) * commodities.vot[self.commodity] / 60
        spent = np.bincount(self.row, trips * price, len(travelers))
        cash = np.maximum(spent - travelers.budget(scenario.policy.budget), 0)
        return float(travelers.count[self.row] @ time + travelers.count @ cash)

    def with_more(self, table: AlternativeTable, more: sparse.csr_array) -> "Plans":
        """These plans plus `more`, whose `table` may have gained routes."""
        own = self.parts.data, self.parts.indices, self.parts.indptr
        return Plans(self.commodities, table, sparse.csr_array(own, more.shape) + more)

    def with_shares(self, share: Floats) -> "Plans":
        """The plans in which the entries have these (E,) shares. Those with none are dropped."""
        own = share, self.parts.indices, self.parts.indptr
        parts = sparse.csr_array(own, self.parts.shape, copy=True)
        parts.eliminate_zeros()
        return Plans(self.commodities, self.table, parts)

    def pruned(self, in_use: float) -> "Plans":
        """Forget the unused routes, once no more than this part of all routes is in use."""
        used, columns = np.zeros(len(self.table.routes), dtype=bool), 2 * self.table.modes.size
        used[self.route] = used[HOME] = True
        if used.mean() > in_use:
            return self
        routes, number = self.table.routes.only(used)
        column = number[self.route].astype(np.int64) * columns + self.parts.indices % columns
        shape = self.parts.shape[0], len(routes) * columns
        parts = sparse.csr_array((self.parts.data, column, self.parts.indptr), shape)
        return Plans(self.commodities, replace(self.table, routes=routes), parts)

    def flows(self, prices: Floats | None) -> Flows:
        """The plans of every row on every day, at any market's prices."""
        scenario, kind = self.commodities.scenario, self.commodities.kind
        travelers, days = scenario.arrays.travelers, len(self.commodities.first_day)
        rows, alternative = len(travelers), self.route * self.table.modes.size + self.mode_period
        entries = self.parts.data, (self.day * rows + self.row, alternative)
        by_kind = sparse.csr_array(entries, (days * rows, len(self.table)))
        by_day = by_kind[(kind[:, None] * rows + np.arange(rows)).ravel()]
        choices = AlternativeChoices(travelers, self.table, by_day)
        return Flows(scenario, travelers, choices, prices=prices)

    @cached_property
    def _layer(self) -> Ints:
        return np.asarray(self.day * self.table.periods + self.period)
