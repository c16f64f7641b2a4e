"""What is left to settle among the routes in hand, which is far less than all of them.

Only the links on which a commodity's routes differ matter. Many trips then have the same fork, and
those who weigh it alike are settled as one (after Bar-Gera's paired alternative segments, 2010).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from analysis.commodities import Commodities
from analysis.equilibrium.network.entries import along
from analysis.equilibrium.network.gradient_projection import RouteFlows, equilibrate
from simulation.compiled import kernel
from simulation.road import Routes
from simulation.threads import in_threads

_COMMODITIES_A_THREAD = 20_000  # commodities for a thread
_ODD = np.int64(0x2545F4914F6CDD1D)


class _Choosers(NamedTuple):
    """The commodities, k, that have more than one route, and their entries."""

    k: Ints
    starts: Ints
    place: Ints  # of each entry, among all
    held: Bools  # whether a budget may bind the choice
    fee: Floats  # if not, the minutes that a dollar weighs
    funds: Floats  # of each class, for its commodities that are held


def settle(
    merged: Commodities,
    routes: Routes,
    parts: sparse.csr_array,
    tolls: Floats,
    terms: Floats,
    flow: Floats,
    effort: int,
) -> None:
    """Improve the `parts`, given each route's (kind of day, P) tolls and the links' flows."""
    k, starts, place, held, fee, funds = _choosers(merged, parts, tolls)
    if not len(k):
        return
    size, route = np.diff(starts), parts.indices[place]
    hashes, rank = _differences(routes, starts, route, False)[1:]
    first, fork = _forks(hashes, starts, held, merged.day[k], fee)
    entries_at, shown = np.r_[0, np.cumsum(size[first])], _ranges(starts[first], size[first])
    entry = entries_at[fork].repeat(size) + rank
    shown[entry[shown]] = shown.copy()
    links, ends, _ = _differences(routes, entries_at, route[shown], True)
    leader, held = k[first], held[first]
    class_at = np.flatnonzero(
        np.diff(np.where(held, merged.owner[leader], -2 - leader), prepend=-1)
    )
    owner = merged.owner[leader[class_at]]
    plans = RouteFlows(
        starts=np.r_[class_at, len(first)],
        funds=np.where(held[class_at], np.maximum(funds[owner], 0), -1.0),
        cap=np.where(held[class_at], merged.cap[owner], fee[first[class_at]]),
        entries_at=entries_at,
        day=merged.day[leader],
        repeats=merged.repeats[leader],
        worth=np.where(held, merged.worth[leader], 1.0),
        links_at=np.r_[0, np.cumsum(ends)],
        toll=tolls[merged.day[leader].repeat(size[first]), route[shown]],
        flow=np.bincount(entry, parts.data[place] * merged.count[k].repeat(size)).astype(float),
        links=links,
    )
    sweeps = int(np.clip(1e6 / (len(shown) - len(first)), 12, 1000)) * min(effort, 10)
    equilibrate(plans, terms, flow, sweeps, 0.05 / effort**2)
    share = plans.flow / np.add.reduceat(plans.flow, entries_at[:-1]).repeat(size[first])
    parts.data[place] = share[entry]


def _choosers(merged: Commodities, parts: sparse.csr_array, tolls: Floats) -> _Choosers:
    size = np.diff(parts.indptr)
    k = np.flatnonzero(size > 1)
    starts, none = np.r_[0, np.cumsum(size[k])], np.zeros(len(k))
    place = _ranges(parts.indptr[k], size[k])
    if not (len(k) and tolls.any()):
        return _Choosers(k, starts, place, none > 0, none, merged.funds)
    _, cheapest, dearest = along(parts, merged.day, tolls, k)
    owner, differs = merged.owner[k], dearest > cheapest * (1 + 1e-12)
    pays, classes = merged.funds[owner] < 0, int((merged.funds >= 0).sum())
    holders, own = np.searchsorted(merged.owner, classes), np.flatnonzero(differs & ~pays)
    trips = merged.count[:holders] * merged.repeats[:holders]
    spent = along(parts, merged.day[:holders], tolls) * trips
    spent[k[own]] = 0
    funds = merged.funds - np.bincount(merged.owner[:holders], spent, len(merged.funds))
    # A budget binds only if the dearest routes would pass it. Otherwise tolls count for nothing.
    most = np.bincount(owner[own], dearest[own] * trips[k[own]], classes + 1)
    held = none > 0
    held[own] = most[owner[own]] > funds[owner[own]]
    return _Choosers(k, starts, place, held, np.where(differs & pays, merged.cap[owner], 0), funds)


def _forks(hashes: Ints, starts: Ints, held: Bools, day: Ints, fee: Floats) -> tuple[Ints, Ints]:
    """One of each set of commodities that are settled as one, and each one's set.

    Those that are `held` to a budget stay apart, and come last.
    """
    key = np.add.reduceat((hashes ^ hashes >> 31) * _ODD, starts[:-1]) + day
    key = (key ^ key >> 29) * _ODD + fee.view(np.int64) * _ODD
    free, leader = np.flatnonzero(~held), np.arange(len(day))
    order = free[np.argsort(key[free])]
    new = np.flatnonzero(np.diff(key[order], prepend=key[order[:1]] - 1))
    leader[order] = np.minimum.reduceat(order, new).repeat(np.diff(new, append=len(order)))
    first = np.r_[np.flatnonzero((leader == np.arange(len(day))) & ~held), np.flatnonzero(held)]
    number = np.empty(len(day), dtype=int)
    number[first] = np.arange(len(first))
    return first, number[leader]


def _ranges(first: Ints, size: Ints) -> Ints:
    """So many numbers from each first one on, end to end."""
    return np.asarray(np.arange(size.sum()) + (first - np.cumsum(size) + size).repeat(size))


def _differences(
    routes: Routes, starts: Ints, route: Ints, listed: bool
) -> tuple[Ints, Ints, Ints]:
    """The links of each entry that its commodity's others do not all share, if they are `listed`.

    Then how many each has, or else their hash; and each entry's rank in its commodity by that.
    """
    values, rank = np.zeros(len(route), dtype=np.int64), np.zeros(len(route), dtype=np.int32)

    def part(first: int) -> Ints:
        own = starts[first : first + _COMMODITIES_A_THREAD + 1]
        used = route[own[0] : own[-1] if listed else 0]
        links = np.empty((routes.start[used + 1] - routes.start[used]).sum(), np.int32)
        uses = np.zeros(len(routes.tolled_links), np.int32)
        end = _strip(routes.start, routes.links, own, route, uses, listed, links, values, rank)
        return links[:end].copy()

    route = route.astype(np.int32, copy=False)
    return (
        np.concatenate(in_threads(part, range(0, len(starts) - 1, _COMMODITIES_A_THREAD))),
        values,
        rank,
    )


@kernel
def _strip(
    start: Ints,
    links: Ints,
    starts: Ints,
    route: Ints,
    uses: Ints,
    listed: bool,
    kept: Ints,
    values: Ints,
    rank: Ints,
) -> int:
    end = 0
    for k in range(len(starts) - 1):
        first, stop = starts[k], starts[k + 1]
        for e in range(first, stop):
            for place in range(start[route[e]], start[route[e] + 1]):
                uses[links[place]] += 1
        for e in range(first, stop):
            value = 0
            for place in range(start[route[e]], start[route[e] + 1]):
                link = links[place]
                if uses[link] == stop - first:
                    continue
                if listed:
                    kept[end], end, value = link, end + 1, value + 1
                else:
                    value = ((value ^ value >> 29) + link + 1) * _ODD
            values[e] = value
            for other in range(first, e):
                rank[other if values[other] > value else e] += 1
        for e in range(first, stop):
            for place in range(start[route[e]], start[route[e] + 1]):
                uses[links[place]] = 0
    return end
