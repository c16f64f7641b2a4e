"""All the equilibria that share one's travel times.

Travelers may trade places among the routes that they find equally good, so long as link flows and
budgets hold. That leaves a polytope, with one coordinate for each tied route of each cell.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from agents._arrays import Bools, Floats, Ints
from agents._options import Options, blocks
from agents._response import Buyers, upgrades
from analysis.equilibrium._cells import Cells, merge
from simulation import Flows
from simulation._routes import cell_of_entries
from simulation._search import RoadSearch, search_of

_CELLS = 200_000  # past which ties are not sought
_ENTRIES = 300_000  # about the most routes listed for the cells that have very many


class TooManyTies(Exception):
    """The work would take far longer than finding the equilibrium did."""


@dataclass(frozen=True, eq=False)
class Ties:
    """An entry is a cell's tied route. A change d in the entries' `trips` gives an equilibrium if
    it keeps each cell's sum, and `limits @ d` is 0, or at most `room` in the rows that are `loose`.
    """

    flows: Flows
    cells: Cells
    search: RoadSearch
    whole: bool  # whether every tied route is listed
    cell: Ints  # rising
    route: Ints
    trips: Floats  # vehicles x days
    toll: Floats
    in_cash: Bools  # whether a further dollar of toll would be cash, and not credit
    links: sparse.csr_array  # (kind of day x link, entry)
    limits: sparse.csr_array
    room: Floats
    loose: Bools
    _others: sparse.csr_array  # (cell, P) parts on the routes that are not tied

    @property
    def row(self) -> Ints:
        """A row of travelers that stands for each entry."""
        return self.cells.row[self.cell]

    @property
    def sums(self) -> sparse.csr_array:
        """Sums the entries of each cell."""
        starts = np.flatnonzero(np.diff(self.cell, prepend=-1, append=-1))
        return sparse.csr_array((np.ones(len(self.cell)), np.arange(len(self.cell)), starts))

    def flows_with(self, trips: Floats) -> Flows:
        cells, flows = self.cells, self.flows
        part = trips / (cells.count * cells.repeats)[self.cell]
        parts = self._others + sparse.csr_array((part, (self.cell, self.route)), self._others.shape)
        where = cells.of[cells.kind]
        where = np.where(np.isin(where, self.cell), where, -1)
        choices = self.search.reassigned(flows._choices, where, parts)
        return Flows(flows.scenario, flows.travelers, choices)


def tolerance_at(gap: float) -> float:
    """The part of a trip's minutes within which routes are taken to tie, at a relative gap."""
    return float(np.clip(min(1e4 * gap, 0.1 * abs(gap) ** 0.5), 1e-9, 1e-3))


def find_ties(flows: Flows, tolerance: float, apart: bool = False) -> Ties | None:
    """The ties of a solver's flows, if there are any.

    With `apart` (see `merge`) they span all equilibria. Without, tolled links keep their flows
    even where their travel time is flat, since nobody buys a link that saves nothing.
    """
    cells, search = merge(flows.scenario, apart), search_of(flows.scenario, flows._choices)
    if not len(cells.day):
        return None
    if len(cells.day) > _CELLS and not flows.scenario.is_corridor:
        raise TooManyTies
    minutes, toll = flows.minutes[cells.first_day], flows.toll[cells.first_day]
    options = search.options(flows.minutes, flows.toll)
    day, trip = cells.first_day[cells.day], flows.travelers.trip[cells.row]
    slack = tolerance * options.minutes[0, day, trip] + 1e-12
    spare, price, in_cash = _shadow_prices(flows, cells, options, tolerance)
    rate = price[cells.owner] / cells.worth
    listed, whole = _tied_routes(search, minutes, toll, cells.day, trip, rate, slack)
    if not len(listed):
        return None

    # A list that was cut short may lack routes in use. Those that do not tie are left alone.
    route_minutes, route_toll = search.totals(minutes), search.totals(toll)
    used = flows._choices.parts_of(day, cells.row)
    cell, route = cell_of_entries(used), used.indices
    best = (options.minutes[:, day, trip] + rate * options.toll[:, day, trip]).min(axis=0)
    at = cells.day[cell], route
    tied = route_minutes[at] + rate[cell] * route_toll[at] <= (best + slack)[cell]
    tied &= np.isin(cell, listed >> 32)
    shape = (len(day), route_toll.shape[1])
    others = sparse.csr_array((used.data[~tied], (cell[~tied], route[~tied])), shape)
    in_use = cell[tied] << 32 | route[tied]
    entries = np.union1d(listed[np.isin(listed >> 32, cell[tied])], in_use)
    if not len(entries):
        return None
    part = np.zeros(len(entries))
    part[np.searchsorted(entries, in_use)] = used.data[tied]
    cell, route = np.divmod(entries, 2**32)

    uses = search.incidence[route]
    columns = uses.indices + cells.day[cell][cell_of_entries(uses)] * minutes.shape[1]
    links = sparse.csr_array((uses.data, columns, uses.indptr), (len(cell), minutes.size)).T.tocsr()
    tolls, owner = route_toll[cells.day[cell], route], cells.owner[cell]
    signed = np.where(in_cash[owner], -tolls, tolls)
    spending = sparse.csr_array((signed, (owner, np.arange(len(cell)))), (len(price), len(cell)))
    # Those who pay cash may not spend less than their credit, and those with some left not more.
    budgets = np.where(cells.funds < 0, np.inf, np.maximum(np.where(in_cash, -spare, spare), 0))
    budgets[(price > 0) & ~in_cash] = np.nan
    room = np.concatenate([_room_on_links(flows, cells, apart), budgets])
    kept = np.flatnonzero(room != np.inf)
    return Ties(
        flows=flows,
        cells=cells,
        search=search,
        whole=whole,
        cell=cell,
        route=route,
        trips=part * (cells.count * cells.repeats)[cell],
        toll=tolls,
        in_cash=in_cash[owner],
        links=links,
        limits=sparse.vstack([links, spending], format="csr")[kept],
        room=np.nan_to_num(room[kept]),
        loose=~np.isnan(room[kept]),
        _others=others,
    )


def _tied_routes(
    search: RoadSearch, minutes: Floats, toll: Floats, kind: Ints, *asked: Any
) -> tuple[Ints, bool]:
    """The ties, as cell << 32 | route, and whether they are all there are."""
    trip, rate, slack = asked
    found, cut_short = list[Ints](), np.ones(len(kind), dtype=bool)
    for most in (16, 128, 1024, 8192):
        if found and most * cut_short.sum() > _ENTRIES:
            break
        for day in np.unique(kind[cut_short]):
            on = np.flatnonzero(cut_short & (kind == day))
            place, route = search.ties(minutes[day], toll[day], trip[on], rate[on], slack[on], most)
            found.append(on[place] << 32 | route)
            cut_short[on] = np.bincount(place, minlength=len(on)) == most
    return np.concatenate(found), not cut_short.any()


def _room_on_links(flows: Flows, cells: Cells, apart: bool) -> Floats:
    """The trips that each link can take with no change in its time; NaN if it must keep its own."""
    road, flow = flows.scenario.road, flows.flow[cells.first_day]
    room = np.where(road._latencies.rise > 0, road._latencies.threshold, np.inf) - flow
    flat = (room > -1e-9 * flow) & (room + flow > 0) & (apart | ~road._tolled)
    return np.where(flat, np.maximum(room, 0) * np.bincount(cells.kind)[:, None], np.nan).ravel()


def _shadow_prices(
    flows: Flows, cells: Cells, options: Options, tolerance: float
) -> tuple[Floats, Floats, Bools]:
    """Each class's unspent credit, the minutes that a dollar is worth to it, and whether that
    dollar is cash. Dollars are as posted, and minutes are those of its most valued day.
    """
    travelers, classes = flows.travelers, int((cells.funds >= 0).sum())
    rows = cells.row[np.searchsorted(cells.owner, np.arange(classes))]
    low, high = np.zeros(classes), np.zeros(classes)
    for block in blocks(classes, options):
        own, vot = options._for(travelers.trip[rows[block]]), travelers.vot[:, rows[block]]
        bought = upgrades(own, Buyers.of(travelers, rows[block], flows.budget[rows[block]]))
        saved, extra = -np.diff(own.minutes, axis=0), np.diff(own.toll, axis=0)
        real = (extra > 0) & (saved > tolerance * own.minutes[0])
        rate = np.divide(saved, extra, out=np.zeros_like(saved), where=real) * vot / vot.max(axis=0)
        low[block] = np.where(bought < 1 - 1e-9, rate, 0).max(axis=(0, 1), initial=0)
        worst = np.where((bought > 1e-9) & (extra > 0), rate, np.inf)
        high[block] = worst.min(axis=(0, 1), initial=np.inf)
    funds, cap = cells.funds[:classes], cells.cap[:classes]
    size = cells.count[np.searchsorted(cells.owner, np.arange(classes))]
    spare = funds - size * flows.charged[rows] / travelers.price[rows]
    in_cash = np.isfinite(cap) & (spare <= 1e-9 * funds) & (high >= cap * (1 - tolerance))
    # Where a range of prices would do, its middle has the fewest routes that only seem to tie.
    middle = (low + np.minimum(np.minimum(high, cap), 2 * low)) / 2
    payers = len(cells.funds) - classes
    return (
        np.pad(spare, (0, payers)),
        np.concatenate([np.where(in_cash, cap, middle), cells.cap[classes:]]),
        np.pad(in_cash, (0, payers), constant_values=True),
    )
