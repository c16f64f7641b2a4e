"""Finding the ties of a fast path, which keeps no list of the routes that it did not use.

The flows show what a dollar is worth to each class of travelers. At that rate, the road is searched
for every route whose minutes and toll come within a small margin of the best.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import Costs, Options, blocks, upgrades
from agents.tolerances import FEASIBLE, LEAST_TIE_MARGIN, MOST_TIE_MARGIN, TIED_MINUTES
from analysis.commodities import Commodities, merge
from analysis.equilibrium.candidates import Candidate
from analysis.equilibrium.ties import (
    Budgets,
    Ties,
    TooManyTies,
    assemble_limits,
    link_loads,
    room_on_links,
)
from simulation.alternatives import RouteSearch
from simulation.flows import Flows
from simulation.road import alike_days, row_of_entries

_COMMODITIES = 200_000  # Ties are not sought among more than these.
_ENTRIES = 300_000  # About so many routes are listed for the commodities that have very many.
_LIST_LENGTHS = (16, 128, 1024, 8192)  # A commodity whose list is cut short gets the next length.
_ROUTE_KEYS = 2**32  # An entry's key is its commodity times this, plus its route.


class _Classes(NamedTuple):
    """What money means to each class. Dollars are as posted, before any discount."""

    shadow_price: Floats  # The minutes that a dollar is worth, on the class's most valued day.
    spare: Floats  # Its unspent credit, as in `Budgets`.
    in_cash: Bools  # Whether a further dollar is cash.


class _Entries(NamedTuple):
    """The tied routes of all commodities."""

    commodity: Ints
    route: Ints
    part: Floats  # The part of its commodity that takes each.
    untied: sparse.csr_array  # (commodity, route): the parts on routes that do not tie.
    whole: bool


def tie_margin(gap: float) -> float:
    """The part of a trip's minutes within which routes are taken to tie, at a relative gap."""
    return float(np.clip(min(1e4 * gap, 0.1 * abs(gap) ** 0.5), LEAST_TIE_MARGIN, MOST_TIE_MARGIN))


def tied_routes(flows: Flows, margin: float, apart: bool = False) -> Ties | None:
    """The ties of a fast path's flows, or None where it is sure that there are none.

    With `apart`, alike days and payers are not merged, so that the ties span all equilibria.
    """
    scenario, travelers = flows.scenario, flows.travelers
    kinds_of_day = len(alike_days(flows.toll)[0])
    if len(scenario.arrays.trips) * kinds_of_day > _COMMODITIES:  # This is known before merging.
        raise TooManyTies
    merged = merge(scenario, apart)
    if not len(merged.day):
        return None
    if len(merged.day) > _COMMODITIES and len(scenario.road.links) > 2:
        raise TooManyTies

    search = scenario.arrays.search(flows.choices)
    assert isinstance(search, RouteSearch)
    options = search.options(flows.weighed_minutes, flows.toll)
    classes = _classes(flows, merged, options, margin)
    entries = _find_entries(flows, merged, search, options, classes.shadow_price, margin)
    if entries is None:
        return None

    commodity, route = entries.commodity, entries.route
    day, row, owner = merged.day[commodity], merged.row[commodity], merged.owner[commodity]
    all_trips = (merged.count * merged.repeats)[commodity]
    toll = search.totals(flows.toll[merged.first_day])[day, route]
    in_cash = classes.in_cash[owner]
    links = link_loads(search.incidence[route], day, np.ones(len(day)), len(merged.first_day))
    room = room_on_links(flows, merged.first_day, merged.kind, apart)
    budgets = Budgets(owner, toll, classes.spare, classes.in_cash, classes.shadow_price > 0)

    def candidate_with(trips: Floats) -> Candidate:
        tied = sparse.csr_array((trips / all_trips, (commodity, route)), entries.untied.shape)
        of_row = merged.of[merged.kind]
        changed = np.where(np.isin(of_row, commodity), of_row, -1)
        choices = search.reassigned(flows.choices, changed, entries.untied + tied)
        return Candidate(Flows(scenario, travelers, choices))

    return Ties(
        flows=flows,
        whole=entries.whole,
        commodity=commodity,
        row=row,
        trips=entries.part * all_trips,
        toll=toll,
        express=search.tolled[route],
        paid=toll * travelers.price[row] * np.array([in_cash, ~in_cash]),
        mode=np.zeros_like(commodity),
        links=links,
        limits=assemble_limits(links, room, [budgets]),
        candidate_with=candidate_with,
    )


def _find_entries(
    flows: Flows,
    merged: Commodities,
    search: RouteSearch,
    options: Options,
    shadow_price: Floats,
    margin: float,
) -> _Entries | None:
    """The tied routes of each commodity that has several and uses any, or None if none has."""
    minutes, toll = flows.weighed_minutes[merged.first_day], flows.toll[merged.first_day]
    day, trip = merged.first_day[merged.day], flows.travelers.trip[merged.row]
    rate = shadow_price[merged.owner] / merged.worth
    slack = margin * options.minutes[0, day, trip] + TIED_MINUTES
    listed, whole = _list_routes(search, minutes, toll, merged.day, trip, rate, slack)
    if not len(listed):
        return _none_if(whole)

    # A list that was cut short may lack routes that are in use, so those are judged one by one.
    route_minutes, route_toll = search.totals(minutes), search.totals(toll)
    used = flows.choices.parts_of(day, merged.row)
    commodity, route = row_of_entries(used), used.indices
    kind = merged.day[commodity]
    cost = route_minutes[kind, route] + rate[commodity] * route_toll[kind, route]
    best = (options.minutes[:, day, trip] + rate * options.toll[:, day, trip]).min(axis=0)
    tied = (cost <= (best + slack)[commodity]) & np.isin(commodity, listed // _ROUTE_KEYS)

    in_use = commodity[tied] * _ROUTE_KEYS + route[tied]
    keys = np.union1d(listed[np.isin(listed // _ROUTE_KEYS, commodity[tied])], in_use)
    if not len(keys):
        return _none_if(whole)
    part = np.zeros(len(keys))
    part[np.searchsorted(keys, in_use)] = used.data[tied]
    shape = len(day), route_toll.shape[1]
    untied = sparse.csr_array((used.data[~tied], (commodity[~tied], route[~tied])), shape)
    return _Entries(keys // _ROUTE_KEYS, keys % _ROUTE_KEYS, part, untied, whole)


def _none_if(whole: bool) -> _Entries | None:
    """A search that found no ties shows that there are none only if it was not cut short."""
    if not whole:
        raise TooManyTies
    return None


def _list_routes(
    search: RouteSearch,
    minutes: Floats,
    toll: Floats,
    kind: Ints,
    trip: Ints,
    rate: Floats,
    slack: Floats,
) -> tuple[Ints, bool]:
    """The keys of the routes within `slack` minutes of each commodity's best, at its `rate` of
    minutes to a dollar, and whether they are all there are.
    """
    found: list[Ints] = []
    cut_short = np.ones(len(kind), dtype=bool)
    for length in _LIST_LENGTHS:
        if found and length * cut_short.sum() > _ENTRIES:
            break
        for day in np.unique(kind[cut_short]):
            asked = np.flatnonzero(cut_short & (kind == day))
            place, route, complete = search.ties(
                minutes[day], toll[day], trip[asked], rate[asked], slack[asked], length
            )
            found.append(asked[place] * _ROUTE_KEYS + route)
            cut_short[asked] = ~complete
    return np.concatenate(found), not cut_short.any()


def _classes(flows: Flows, merged: Commodities, options: Options, margin: float) -> _Classes:
    """Read each class's shadow price from the flows. Credit holders come before cash payers."""
    holders = int((merged.funds >= 0).sum())
    payers = len(merged.funds) - holders
    first = np.searchsorted(merged.owner, np.arange(holders))
    rows, funds, cap = merged.row[first], merged.funds[:holders], merged.cap[:holders]

    low, high = _shadow_price_range(flows, rows, options, margin)
    spare = funds - merged.count[first] * flows.charged[rows] / flows.travelers.price[rows]
    in_cash = np.isfinite(cap) & (spare <= FEASIBLE * funds) & (high >= cap * (1 - margin))
    # Where a range of prices would do, its middle has the fewest routes that only seem to tie.
    middle = (low + np.minimum(np.minimum(high, cap), 2 * low)) / 2
    return _Classes(
        shadow_price=np.concatenate([np.where(in_cash, cap, middle), merged.cap[holders:]]),
        spare=np.pad(spare, (0, payers), constant_values=-np.inf),
        in_cash=np.pad(in_cash, (0, payers), constant_values=True),
    )


def _shadow_price_range(
    flows: Flows, rows: Ints, options: Options, margin: float
) -> tuple[Floats, Floats]:
    """The least and the most that a dollar of credit can be worth to each of these rows.

    It is worth no less than the best upgrade that they pass up, and no more than the worst that
    they buy, in minutes saved for each dollar.
    """
    travelers = flows.travelers
    low, high = np.zeros(len(rows)), np.zeros(len(rows))
    for block in blocks(len(rows), options):
        own = rows[block]
        offered, vot = options.on_trips(travelers.trip[own]), travelers.vot[:, own]
        bought = upgrades(offered, Costs.of(travelers).buyers(own, flows.budget[own]))
        saved, extra = -np.diff(offered.minutes, axis=0), np.diff(offered.toll, axis=0)
        saves_time = (extra > 0) & (saved > margin * offered.minutes[0])
        bang_per_buck = np.divide(saved, extra, out=np.zeros_like(saved), where=saves_time)
        bang_per_buck = bang_per_buck * vot / vot.max(axis=0)
        passed_up = np.where(bought < 1 - FEASIBLE, bang_per_buck, 0)
        taken = np.where((bought > FEASIBLE) & (extra > 0), bang_per_buck, np.inf)
        low[block] = passed_up.max(axis=(0, 1), initial=0)
        high[block] = taken.min(axis=(0, 1), initial=np.inf)
    return low, high
