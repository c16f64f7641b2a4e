"""All the equilibria that share one's travel times.

Travelers may trade places among the routes that they find equally good, so long as link flows and
budgets hold. That leaves a polytope, with one coordinate for each tied route of each commodity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import Costs, Options, blocks, upgrades
from analysis.commodities import Commodities, merge
from simulation.alternatives import RouteSearch
from simulation.flows import Flows
from simulation.road import alike_days, row_of_entries

_COMMODITIES = 200_000  # past which ties are not sought
_ENTRIES = 300_000  # about the most routes listed for the commodities that have very many


class TooManyTies(Exception):
    """The ties could not be listed or searched in full, with work in proportion to the solve."""


@dataclass(frozen=True, eq=False)
class Ties:
    """An entry is a tied route of a commodity, k.

    A change d in the entries' `trips` gives an equilibrium if it keeps each commodity's sum, and
    `limits @ d` is 0, or at most `room` in the rows that are `loose`.
    """

    flows: Flows
    whole: bool  # whether every tied route is listed
    commodity: Ints  # rising
    row: Ints  # of travelers, that stands for each entry
    trips: Floats  # travelers x days
    toll: Floats
    express: Floats  # 1 where it uses a tolled link
    paid: Floats  # (2, entry): what one more trip adds to revenue, and to the credit spent
    mode: Ints
    links: sparse.csr_array  # (kind of day x link, entry)
    limits: sparse.csr_array
    room: Floats
    loose: Bools
    flows_with: Callable[[Floats], Flows]  # other trips

    @property
    def sums(self) -> sparse.csr_array:
        """Sums the entries of each commodity."""
        starts = np.flatnonzero(np.diff(self.commodity, prepend=-1, append=-1))
        return sparse.csr_array(
            (np.ones(len(self.commodity)), np.arange(len(self.commodity)), starts)
        )


def tolerance_at(gap: float) -> float:
    """The part of a trip's minutes within which routes are taken to tie, at a relative gap."""
    return float(np.clip(min(1e4 * gap, 0.1 * abs(gap) ** 0.5), 1e-9, 1e-3))


def find_ties(flows: Flows, tolerance: float, apart: bool = False) -> Ties | None:
    """The ties of a solver's flows, if there are any.

    With `apart` (see `merge`) they span all equilibria. Without, tolled links keep their flows
    even where their travel time is flat, since nobody buys a link that saves nothing.
    It returns None only where it is sure that there are none.
    """
    arrays, days = flows.scenario.arrays, len(alike_days(flows.toll)[0])
    if len(arrays.trips) * days > _COMMODITIES:  # which is quicker to tell than their number
        raise TooManyTies
    merged, search = (
        merge(flows.scenario, apart),
        flows.scenario.arrays.search(flows.choices),
    )
    assert isinstance(search, RouteSearch)
    if not len(merged.day):
        return None
    if len(merged.day) > _COMMODITIES and len(flows.scenario.road.links) > 2:
        raise TooManyTies
    minutes, toll = flows.minutes[merged.first_day], flows.toll[merged.first_day]
    options = search.options(flows.minutes, flows.toll)
    day, trip = merged.first_day[merged.day], flows.travelers.trip[merged.row]
    slack = tolerance * options.minutes[0, day, trip] + 1e-12
    spare, price, in_cash = _shadow_prices(flows, merged, options, tolerance)
    rate = price[merged.owner] / merged.worth
    listed, whole = _tied_routes(search, minutes, toll, merged.day, trip, rate, slack)
    if not len(listed):
        return _none_if(whole)

    # A list that was cut short may lack routes in use. Those that do not tie are left alone.
    route_minutes, route_toll = search.totals(minutes), search.totals(toll)
    used = flows.choices.parts_of(day, merged.row)
    k, route = row_of_entries(used), used.indices
    best = (options.minutes[:, day, trip] + rate * options.toll[:, day, trip]).min(axis=0)
    at = merged.day[k], route
    tied = route_minutes[at] + rate[k] * route_toll[at] <= (best + slack)[k]
    tied &= np.isin(k, listed >> 32)
    shape = (len(day), route_toll.shape[1])
    others = sparse.csr_array((used.data[~tied], (k[~tied], route[~tied])), shape)
    in_use = k[tied] << 32 | route[tied]
    entries = np.union1d(listed[np.isin(listed >> 32, k[tied])], in_use)
    if not len(entries):
        return _none_if(whole)
    part = np.zeros(len(entries))
    part[np.searchsorted(entries, in_use)] = used.data[tied]
    k, route = np.divmod(entries, 2**32)

    uses = search.incidence[route]
    columns = uses.indices + merged.day[k][row_of_entries(uses)] * minutes.shape[1]
    links = sparse.csr_array((uses.data, columns, uses.indptr), (len(k), minutes.size)).T.tocsr()
    tolls, owner = route_toll[merged.day[k], route], merged.owner[k]
    signed = np.where(in_cash[owner], -tolls, tolls)
    spending = sparse.csr_array((signed, (owner, np.arange(len(k)))), (len(price), len(k)))
    # Those who pay cash may not spend less than their credit, and those with some left not more.
    budgets = np.where(merged.funds < 0, np.inf, np.maximum(np.where(in_cash, -spare, spare), 0))
    budgets[(price > 0) & ~in_cash] = np.nan
    room = np.concatenate([room_on_links(flows, merged.first_day, merged.kind, apart), budgets])
    kept = np.flatnonzero(room != np.inf)
    size, rows = (merged.count * merged.repeats)[k], merged.row[k]

    def flows_with(trips: Floats) -> Flows:
        parts = others + sparse.csr_array((trips / size, (k, route)), shape)
        where = merged.of[merged.kind]
        choices = search.reassigned(flows.choices, np.where(np.isin(where, k), where, -1), parts)
        return Flows(flows.scenario, flows.travelers, choices)

    return Ties(
        flows=flows,
        whole=whole,
        commodity=k,
        row=rows,
        trips=part * size,
        toll=tolls,
        express=search.tolled[route],
        paid=tolls * flows.travelers.price[rows] * np.array([in_cash[owner], ~in_cash[owner]]),
        mode=np.zeros_like(k),
        links=links,
        limits=sparse.vstack([links, spending], format="csr")[kept],
        room=np.nan_to_num(room[kept]),
        loose=~np.isnan(room[kept]),
        flows_with=flows_with,
    )


def _none_if(whole: bool) -> Ties | None:
    """A search that found no ties shows that there are none only if it was not cut short."""
    if not whole:
        raise TooManyTies
    return None


def _tied_routes(
    search: RouteSearch, minutes: Floats, toll: Floats, kind: Ints, *asked: Any
) -> tuple[Ints, bool]:
    """The ties, as commodity << 32 | route, and whether they are all there are."""
    trip, rate, slack = asked
    found, cut_short = list[Ints](), np.ones(len(kind), dtype=bool)
    for most in (16, 128, 1024, 8192):
        if found and most * cut_short.sum() > _ENTRIES:
            break
        for day in np.unique(kind[cut_short]):
            on = np.flatnonzero(cut_short & (kind == day))
            place, route, complete = search.ties(
                minutes[day], toll[day], trip[on], rate[on], slack[on], most
            )
            found.append(on[place] << 32 | route)
            cut_short[on] = ~complete
    return np.concatenate(found), not cut_short.any()


def room_on_links(flows: Flows, first_day: Ints, kind: Ints, apart: bool) -> Floats:
    """The trips that each link can take with no change in its time; NaN if it must keep its own."""
    road, flow = flows.scenario.arrays, flows.flow[first_day]
    room = np.where(road.latencies.rise > 0, road.latencies.threshold, np.inf) - flow
    flat = (room > -1e-9 * flow) & (room + flow > 0) & (apart | ~road.tolled)
    if (market := road.market) and market.target is not None:
        priced = market.priced[first_day]
        room = np.where(priced, np.minimum(room, market.target - flow), room)
        flat &= ~priced | ((flows.toll[first_day] <= market.low) & (room > 0))
    return np.where(flat, np.maximum(room, 0) * np.bincount(kind)[:, None], np.nan).ravel()


def _shadow_prices(
    flows: Flows, merged: Commodities, options: Options, tolerance: float
) -> tuple[Floats, Floats, Bools]:
    """Each class's unspent credit, the minutes that a dollar is worth to it, and whether that
    dollar is cash. Dollars are as posted, and minutes are those of its most valued day.
    """
    travelers, classes = flows.travelers, int((merged.funds >= 0).sum())
    rows = merged.row[np.searchsorted(merged.owner, np.arange(classes))]
    low, high = np.zeros(classes), np.zeros(classes)
    for block in blocks(classes, options):
        own, vot = options.on_trips(travelers.trip[rows[block]]), travelers.vot[:, rows[block]]
        bought = upgrades(own, Costs.of(travelers).buyers(rows[block], flows.budget[rows[block]]))
        saved, extra = -np.diff(own.minutes, axis=0), np.diff(own.toll, axis=0)
        real = (extra > 0) & (saved > tolerance * own.minutes[0])
        rate = np.divide(saved, extra, out=np.zeros_like(saved), where=real) * vot / vot.max(axis=0)
        low[block] = np.where(bought < 1 - 1e-9, rate, 0).max(axis=(0, 1), initial=0)
        worst = np.where((bought > 1e-9) & (extra > 0), rate, np.inf)
        high[block] = worst.min(axis=(0, 1), initial=np.inf)
    funds, cap = merged.funds[:classes], merged.cap[:classes]
    size = merged.count[np.searchsorted(merged.owner, np.arange(classes))]
    spare = funds - size * flows.charged[rows] / travelers.price[rows]
    in_cash = np.isfinite(cap) & (spare <= 1e-9 * funds) & (high >= cap * (1 - tolerance))
    # Where a range of prices would do, its middle has the fewest routes that only seem to tie.
    middle = (low + np.minimum(np.minimum(high, cap), 2 * low)) / 2
    payers = len(merged.funds) - classes
    return (
        np.pad(spare, (0, payers)),
        np.concatenate([np.where(in_cash, cap, middle), merged.cap[classes:]]),
        np.pad(in_cash, (0, payers), constant_values=True),
    )
