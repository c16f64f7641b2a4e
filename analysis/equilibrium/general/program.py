"""A scenario's equilibrium conditions, as arrays over the ways that are listed."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import NEVER, Travelers
from agents.tolerances import ROUNDING
from analysis.equilibrium.general.prices import Prices, floor_tolls, market_prices, price_columns
from simulation.alternatives import AlternativeChoices, AlternativeTable
from simulation.checks import check_limit
from simulation.flows import Flows
from simulation.road import Latencies, alike_days, row_of_entries, rows_scaled
from simulation.spec import Scenario

_DENSE = 400_000  # numbers in a matrix, up to which dense arrays are the faster
_LAST_RESORT = 1e6  # what a dollar of cash weighs, for those who may not top up
# Likewise, where they have no credit for a toll that a market moves. It is enough to keep them off
# a way that is a tenth of a cent dearer. More would make the path too steep to follow.
_SHUNNED = 1e4


@dataclass(frozen=True, eq=False)
class Program:
    """A commodity is a row of travelers on a kind of day, and an entry is one of its options.

    An entry costs `fixed` + its links' minutes + its owner's shadow price x `dollar` x `price`.

    Tolls that no way avoids come out of a budget first, and what they leave unpaid is paid in cash.
    Where a market moves such tolls, the wallet is `captive`, and its budget moves with them.
    """

    scenario: Scenario
    table: AlternativeTable
    kind: Ints  # (T,) of each day
    first_day: Ints  # of each kind
    day: Ints  # each commodity's kind of day
    row: Ints
    starts: Ints  # its first entry
    k: Ints  # each entry's commodity
    way: Ints
    fixed: Floats  # minutes, with all that is paid in cash
    dollar: Floats  # the minutes that one is worth
    price: Floats  # in credit, over the least that the commodity can be charged
    repeats: Floats  # days of its kind
    people: Floats
    load: Floats
    cells: Ints  # the (kind of day x link) places that any entry uses
    latencies: Latencies  # of those
    uses: Any  # (entry, cell), dense or sparse
    owner: Ints  # its wallet; past the last where no budget can bind
    budget: Floats  # of each wallet, after the least that it can be charged
    cap: Floats  # the shadow price at which cash takes over
    captive: Bools  # of each wallet: whether the market's prices may leave it nothing to spare
    spare: Floats  # its budget, or below 0 by what the cheapest ways cost beyond its credit
    prices: Prices | None = None  # where a market sets them
    above: Floats = field(default_factory=lambda: np.zeros(0))  # their floors

    def at(self, above: Floats) -> "Program":
        """The same under other prices."""
        if not (prices := self.prices):
            return self
        moved, billed = copy.copy(self), prices.bills @ above
        price, spare = prices.price + prices.on_credit * billed, prices.spare
        if self.captive.any():
            least = self.least(price) * np.append(self.captive, False)[self.owner]
            price = price - least
            spare = spare - self.by_wallet(self.repeats * least / self.summed(np.ones(len(least))))
        vars(moved).update(
            above=above,
            fixed=prices.fixed + prices.in_cash * billed,
            price=price,
            spare=spare,
            budget=np.maximum(spare, 0),
            deters=self.dollar * price,
            spends=self.repeats * price,
        )
        return moved

    @property
    def emptied(self) -> list[int]:
        """The rows whose wallets have nothing to spare at these prices."""
        empty = np.append(self.captive & (self.spare <= 0), False)
        return sorted(set(self.row[self.k[empty[self.owner]]].tolist()))

    @cached_property
    def sums(self) -> sparse.csr_array:
        """Sums the entries of each commodity."""
        size = len(self.k)
        return sparse.csr_array((np.ones(size), np.arange(size), np.append(self.starts, size)))

    @cached_property
    def wallets(self) -> sparse.csr_array:
        """Sums the entries of each wallet."""
        held = np.flatnonzero(self.owner < len(self.budget))
        cells = self.owner[held], held
        return sparse.csr_array((np.ones(len(held)), cells), (len(self.budget), len(self.k)))

    @cached_property
    def transposed(self) -> Any:
        """`fills`, laid out for scaling by entry."""
        return self.fills.T.copy() if isinstance(self.fills, np.ndarray) else self.fills.T.tocsr()

    @cached_property
    def fills(self) -> Any:
        """What an entry adds to each cell's flow, and then to each price's limit."""
        cars = rows_scaled(self.uses, self.cars)
        return beside(cars, self.prices.fills) if self.prices else cars

    @cached_property
    def cars(self) -> Floats:
        """That an entry puts on its links, if all its commodity take it."""
        return self.people * self.load

    @cached_property
    def deters(self) -> Floats:
        """The minutes that an entry's price weighs, at a shadow price of 1."""
        return self.dollar * self.price

    @cached_property
    def spends(self) -> Floats:
        """The credit that an entry takes from one traveler, over all days of its kind."""
        return self.repeats * self.price

    def summed(self, values: Floats) -> Floats:
        """For each entry, its commodity's sum."""
        return np.add.reduceat(values, self.starts)[self.k]

    def least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.starts)[self.k]

    def by_wallet(self, values: Floats) -> Floats:
        return np.asarray(self.wallets @ values)

    def besides_links(self, share: Floats) -> float:
        """The rest of the convex program's objective, in minutes; NaN if there is none."""
        if self.prices or not np.isin(self.load, (0, 1)).all():
            return float("nan")
        spent = self.by_wallet(self.spends * share)
        in_cash = np.append(np.maximum(1 - self.budget / np.maximum(spent, ROUNDING), 0), 0)
        borne = self.fixed + self.deters * in_cash[self.owner]
        return float((self.people * self.repeats * share) @ borne)

    def flows(self, share: Floats) -> Flows:
        """Given the part of its commodity that takes each entry."""
        travelers, used = self.scenario.arrays.travelers, np.flatnonzero(share)
        rows, k = len(travelers), self.k[used]
        cells = self.day[k] * rows + self.row[k], self.way[used]
        parts = sparse.csr_array(
            (share[used], cells), (len(self.first_day) * rows, len(self.table))
        )
        parts = parts[(self.kind[:, None] * rows + np.arange(rows)).ravel()]
        choices, own = AlternativeChoices(travelers, self.table, parts), self.prices
        prices = market_prices(self.scenario, self.kind, own, self.above) if own else None
        return Flows(self.scenario, travelers, choices, prices=prices)


def beside(left: Any, right: Any) -> Any:
    dense = isinstance(left, np.ndarray)
    return np.hstack([left, right]) if dense else sparse.hstack([left, right], format="csr")


def formulate(scenario: Scenario, table: AlternativeTable, emptied: Sequence[int] = ()) -> Program:
    """Over the routes of a table, in every slot that is open.

    Rows that are `emptied` are taken to have no credit to spare, whatever prices a market sets.
    """
    travelers, ways, toll = scenario.arrays.travelers, table.modes, floor_tolls(scenario)
    market = scenario.arrays.market
    stated = market.priced.astype(float) if market and not market.trades else scenario.link_tolls
    first_day, kind = alike_days(stated, travelers.vot)
    day, row = np.nonzero(travelers.vot[first_day])
    k, way = _open_ways(table, travelers, row)
    bound = travelers.eligible & ~travelers.top_up
    # To those whom credit binds, a way with a fare is two entries: on credit, and in cash.
    twice = (bound & travelers.credit_pays[1])[row[k]] & (ways.fare[way % ways.size] > 0)
    k, way = k.repeat(1 + twice), way.repeat(1 + twice)
    second = np.r_[False, (k[1:] == k[:-1]) & (way[1:] == way[:-1])][: len(k)]

    slot, own, starts = way % ways.size, row[k], np.searchsorted(k, np.arange(len(row)))
    dollar, repeats = (
        60 / travelers.vot[first_day[day[k]], own],
        np.bincount(kind).astype(float)[day[k]],
    )
    part, fare = ways.toll_share[slot] * travelers.price[own], ways.fare[slot]
    charge = table.totals(toll[first_day]).round(12)[day[k], way] * part
    floats = (table.totals(stated[first_day])[day[k], way] * part > 0) & bool(market)
    pays_tolls, pays_fares = travelers.credit_pays[:, own]
    price = charge * pays_tolls + fare * (pays_fares & ~second)
    cash = charge * ~pays_tolls + fare * (~pays_fares | second)
    least = np.minimum.reduceat(price, starts)
    unavoidable = _by_row(travelers, row, least * repeats[starts])
    spare = travelers.budget(scenario.policy.budget) - unavoidable
    price = price - least[k]
    price[price < 1e-12 * least[k]] = 0
    # With no credit to spare, a dearer way is paid in cash, or else closed.
    broke = (spare <= ROUNDING)[own] | np.isin(own, emptied)
    lowest = np.minimum.reduceat(charge, starts)[k]
    dearer = charge > lowest * (1 + 1e-12)
    closed = bound[own] & (broke & (price > 0) | ~pays_tolls & dearer)
    # Where every way's toll floats, which is the cheapest is not known yet.
    all_float = np.minimum.reduceat(floats, starts)[k]
    no_credit_for_fare = broke & pays_fares & (fare > 0) & ~second
    kept = np.flatnonzero(~closed | all_float & ~no_credit_for_fare)
    on_credit = part * pays_tolls * ~broke
    captive = bound & (_by_row(travelers, own, on_credit * all_float) > 0)
    unpaid = np.maximum(-spare, 0) / np.maximum(unavoidable, ROUNDING)
    cash, price = cash + price * broke + least[k] * unpaid[own], price * ~broke
    dearest = np.where(floats & (on_credit > 0), np.inf, price * repeats)
    most = _by_row(travelers, row, np.maximum.reduceat(dearest, starts))
    holders = np.flatnonzero(most > np.maximum(spare, 0))
    wallet = np.full(len(travelers), len(holders))
    wallet[holders] = np.arange(len(holders))
    fixed = ways.offset[slot, travelers.group[own]] + (ways.cost[slot] + cash) * dollar

    road = way // ways.size * table.periods + ways.period[slot]  # -1 for all that are off it
    if not market:
        kept = kept[_unbeaten((k * (len(table) + 1) + road)[kept], fixed[kept], price[kept])]
    k, way = k[kept], way[kept]
    cells, uses = _cells(table.incidence[way], day[k])
    terms = vars(scenario.arrays.latencies).values()
    people, load, prices = travelers.count[row[k]], ways.load[slot[kept]], None
    if market:
        trips = people * (repeats * part)[kept]
        # To those who may not top up, a toll that credit does not pay weighs heavily: all of it
        # that is above the floor, and what a way is charged there over the cheapest.
        weight = dollar * np.where(bound[own], _SHUNNED, 1)
        extra = (charge - lowest) * (on_credit == 0)
        in_cash, fixed = (part - on_credit) * weight, fixed + extra * (weight - dollar)
        prices = Prices(
            *price_columns(scenario, first_day, cells, uses, people * load, trips),
            in_cash[kept],
            on_credit[kept],
            fixed[kept],
            price[kept],
            spare[holders],
        )
    return Program(
        scenario=scenario,
        table=table,
        kind=kind,
        first_day=first_day,
        day=day,
        row=row,
        starts=np.searchsorted(k, np.arange(len(row))),
        k=k,
        way=way,
        fixed=fixed[kept],
        dollar=dollar[kept],
        price=price[kept],
        repeats=repeats[kept],
        people=people,
        load=load,
        cells=cells,
        latencies=Latencies(*(term[cells % toll.shape[1]] for term in terms)),
        uses=uses,
        owner=wallet[row[k]],
        budget=np.maximum(spare[holders], 0),
        cap=np.where(bound[holders], _LAST_RESORT, 1.0),
        captive=captive[holders],
        spare=spare[holders],
        prices=prices,
        above=np.zeros(len(prices.room) if prices else 0),
    )


def _unbeaten(key: Ints, fixed: Floats, price: Floats) -> Bools:
    """Among entries of one key, which share their links, those that the cheapest does not beat."""
    order = np.lexsort((fixed, price, key))
    first = order[np.searchsorted(key[order], key)]
    return np.asarray(fixed <= fixed[first] + 1e-6)


def _by_row(travelers: Travelers, row: Ints, values: Floats) -> Floats:
    return np.bincount(row, values, len(travelers)).astype(float)


def _open_ways(table: AlternativeTable, travelers: Travelers, row: Ints) -> tuple[Ints, Ints]:
    """Each commodity's place in `row`, once for each way that is open to it; and those ways."""
    slots, trips = table.modes.size, len(table.routes.graph.origin)
    way = np.flatnonzero(table.is_open)
    off_road, way = np.flatnonzero(table.is_open[1:slots]) + 1, way[way >= slots]
    trip = np.r_[table.routes.trip[way // slots], np.arange(trips).repeat(len(off_road))]
    way = np.r_[way, np.tile(off_road, trips)]
    by_trip = sparse.csr_array((np.ones(len(way)), (trip, way)), (max(trips, 1), len(table)))
    own = by_trip[travelers.trip[row]]
    check_limit("ways to solve for", own.nnz, "modes, times periods, routes, days and travelers")
    k, way = row_of_entries(own), own.indices
    is_open = table.modes.offset[way % slots, travelers.group[row[k]]] < NEVER
    return k[is_open], way[is_open]


def _cells(links: sparse.csr_array, day: Ints) -> tuple[Ints, Any]:
    places = links.indices + links.shape[1] * day[row_of_entries(links)]
    used = np.bincount(places) > 0
    cells, column = np.flatnonzero(used), (np.cumsum(used) - 1)[places]
    uses = sparse.csr_array((links.data, column, links.indptr), (len(day), len(cells)))
    return cells, uses.toarray() if len(day) * len(cells) <= _DENSE else uses
