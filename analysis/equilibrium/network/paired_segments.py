"""Reduces the choice among known routes to paired alternative segments (after Bar-Gera 2010).

Most commodities have one route, and nothing to choose. For the rest, only the links on which their
routes differ matter. Those links of a route are its segment. Many trips choose between the same
segments, such as an express lane and the general lanes beside it, and those who weigh minutes and
tolls alike are pooled. Gradient projection then solves a far smaller problem, and every member of a
pool takes its shares.

An entry is one commodity on one route. Shapes use D kinds of day, P routes and L links.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import SAME_SUM
from analysis.commodities import PAYS_CASH, Commodities
from analysis.equilibrium.network.entries import mean_over_routes, range_over_routes
from analysis.equilibrium.network.gradient_projection import SegmentFlows, equilibrate
from simulation.compiled import kernel
from simulation.road import Routes
from simulation.threads import in_threads

_COMMODITIES_A_THREAD = 20_000
HASH_FACTOR = np.int64(0x2545F4914F6CDD1D)


class _Choosers(NamedTuple):
    """The n commodities that have more than one route.

    Attributes
    ----------
    commodity : (n,) int
        Their numbers among all commodities.
    entries_at : (n + 1,) int
        Where each one's entries start in `place`.
    place : int
        The place of each of their entries in `parts.data`.
    budgeted : (n,) bool
        Whether a budget may bind the choice.
    fee : (n,) float
        Otherwise, the minutes that a posted dollar weighs. It is 0 if tolls make no difference.
    funds : float
        The credit of every class, less what it spends on days whose routes all cost the same.
    """

    commodity: Ints
    entries_at: Ints
    place: Ints
    budgeted: Bools
    fee: Floats
    funds: Floats


def settle(
    merged: Commodities,
    routes: Routes,
    parts: sparse.csr_array,
    tolls: Floats,
    terms: Floats,
    link_flow: Floats,
    effort: int,
) -> None:
    """Move the `parts` toward equilibrium among the routes that they have, in place.

    `tolls` is (D, P), `terms` is the (L, 5) terms of `Latencies`, and `link_flow` is (D, L). An
    `effort` above 1 asks for more sweeps and a closer answer.
    """
    choosers = _choosers(merged, parts, tolls)
    if not len(choosers.commodity):
        return
    size, route = np.diff(choosers.entries_at), parts.indices[choosers.place]
    _, hashes, rank = segments(routes, choosers.entries_at, route, list_links=False)
    leader, pool = pools_of(
        hashes, choosers.entries_at, merged.day[choosers.commodity], choosers.budgeted, choosers.fee
    )

    # A pool has an entry for each segment. They are in the order of their hashes, on which all the
    # members agree. The pool's leader supplies the route that stands for each.
    pool_size = size[leader]
    entries_at = np.r_[0, np.cumsum(pool_size)]
    pooled_entry = entries_at[pool].repeat(size) + rank
    leading = ranges(choosers.entries_at[leader], pool_size)
    pooled_route = np.empty(len(leading), dtype=route.dtype)
    pooled_route[pooled_entry[leading]] = route[leading]
    links, lengths, _ = segments(routes, entries_at, pooled_route, list_links=True)

    # The pools that share a budget are one class. Any other pool is a class of cash payers by
    # itself, and gets a negative number of its own.
    commodity, budgeted = choosers.commodity[leader], choosers.budgeted[leader]
    class_number = np.where(budgeted, merged.owner[commodity], -2 - commodity)
    first = np.flatnonzero(np.diff(class_number, prepend=-1))
    owner, day = merged.owner[commodity[first]], merged.day[commodity]
    vehicles = parts.data[choosers.place] * merged.count[choosers.commodity].repeat(size)
    pooled = SegmentFlows(
        commodities_at=np.r_[first, len(leader)],
        funds=np.where(budgeted[first], np.maximum(choosers.funds[owner], 0), PAYS_CASH),
        cap=np.where(budgeted[first], merged.cap[owner], choosers.fee[leader[first]]),
        entries_at=entries_at,
        day=day,
        repeats=merged.repeats[commodity],
        worth=np.where(budgeted, merged.worth[commodity], 1.0),
        links_at=np.r_[0, np.cumsum(lengths)],
        toll=tolls[day.repeat(pool_size), pooled_route],
        flow=np.bincount(pooled_entry, vehicles).astype(float),
        links=links,
        fixed=np.zeros(len(pooled_route)),
        load=np.ones(len(pooled_route)),
        credits=np.zeros(0),
    )
    equilibrate(pooled, terms, link_flow, effort)
    share = pooled.flow / np.add.reduceat(pooled.flow, entries_at[:-1]).repeat(pool_size)
    parts.data[choosers.place] = share[pooled_entry]


def _choosers(merged: Commodities, parts: sparse.csr_array, tolls: Floats) -> _Choosers:
    size = np.diff(parts.indptr)
    commodity = np.flatnonzero(size > 1)
    entries_at = np.r_[0, np.cumsum(size[commodity])]
    place = ranges(parts.indptr[commodity], size[commodity])
    budgeted = np.zeros(len(commodity), dtype=bool)
    if not (len(commodity) and tolls.any()):
        no_fee = np.zeros(len(commodity))
        return _Choosers(commodity, entries_at, place, budgeted, no_fee, merged.funds)

    cheapest, dearest = range_over_routes(parts, merged.day, tolls, commodity)
    tolls_differ = dearest > cheapest * (1 + SAME_SUM)
    owner = merged.owner[commodity]
    pays_cash = merged.funds[owner] < 0
    fee = np.where(tolls_differ & pays_cash, merged.cap[owner], 0)

    # Credit holders come first among classes and commodities. What they spend where they have no
    # choice of toll is taken off their funds.
    credit_classes = int((merged.funds >= 0).sum())
    on_credit = slice(np.searchsorted(merged.owner, credit_classes))
    spenders = np.flatnonzero(tolls_differ & ~pays_cash)
    trips = merged.count[on_credit] * merged.repeats[on_credit]
    committed = mean_over_routes(parts, merged.day[on_credit], tolls) * trips
    committed[commodity[spenders]] = 0
    funds = merged.funds - np.bincount(merged.owner[on_credit], committed, len(merged.funds))

    # A budget binds only if the dearest routes would pass it. Otherwise tolls count for nothing.
    spender_class = owner[spenders]
    at_dearest = dearest[spenders] * trips[commodity[spenders]]
    most = np.bincount(spender_class, at_dearest, credit_classes + 1)
    budgeted[spenders] = most[spender_class] > funds[spender_class]
    return _Choosers(commodity, entries_at, place, budgeted, fee, funds)


def pools_of(
    hashes: Ints, entries_at: Ints, day: Ints, budgeted: Bools, fee: Floats | None = None
) -> tuple[Ints, Ints]:
    """Pool the choosers that have the same hashes of their entries, the same day and any same fee.

    It returns the chooser that leads each pool, and each chooser's pool. Those with a budget that
    may bind are each a pool by themselves, and come last.
    """
    key = np.add.reduceat((hashes ^ hashes >> 31) * HASH_FACTOR, entries_at[:-1]) + day
    if fee is not None:
        key = (key ^ key >> 29) * HASH_FACTOR + fee.view(np.int64) * HASH_FACTOR

    # The first chooser with each key leads the others.
    everyone = np.arange(len(day))
    free = np.flatnonzero(~budgeted)
    by_key = free[np.argsort(key[free])]
    new_key_at = np.flatnonzero(np.diff(key[by_key], prepend=key[by_key[:1]] - 1))
    members = np.diff(new_key_at, append=len(by_key))
    led_by = everyone.copy()
    led_by[by_key] = np.minimum.reduceat(by_key, new_key_at).repeat(members)

    leader = np.r_[np.flatnonzero((led_by == everyone) & ~budgeted), np.flatnonzero(budgeted)]
    pool_led = np.empty(len(day), dtype=int)
    pool_led[leader] = np.arange(len(leader))
    return leader, pool_led[led_by]


def ranges(first: Ints, size: Ints) -> Ints:
    """So many numbers from each first one on, end to end."""
    return np.asarray(np.arange(size.sum()) + (first - np.cumsum(size) + size).repeat(size))


def segments(
    routes: Routes, entries_at: Ints, route: Ints, list_links: bool, in_full: Bools | None = None
) -> tuple[Ints, Ints, Ints]:
    """Find each entry's segment: the links of its route that its commodity's do not all share.

    With `list_links` it returns all those links, end to end, and the length of each segment.
    Without, it returns no links and a hash of each segment. Last comes the rank of that length or
    hash among the entries of the commodity. A commodity that is wanted `in_full` keeps all links.
    """
    in_full = np.zeros(len(entries_at) - 1, dtype=bool) if in_full is None else in_full
    route = route.astype(np.int32, copy=False)
    summary, rank = np.zeros(len(route), dtype=np.int64), np.zeros(len(route), dtype=np.int32)

    def batch_from(first: int) -> Ints:
        own = entries_at[first : first + _COMMODITIES_A_THREAD + 1]
        listed = route[own[0] : own[-1]] if list_links else route[:0]
        kept = np.empty((routes.start[listed + 1] - routes.start[listed]).sum(), np.int32)
        uses = np.zeros(len(routes.tolled_links), np.int32)
        asked = own, route, in_full[first : first + _COMMODITIES_A_THREAD], list_links
        end = _strip_shared_links(routes.start, routes.links, *asked, uses, kept, summary, rank)
        return kept[:end].copy()

    batches = in_threads(batch_from, range(0, len(entries_at) - 1, _COMMODITIES_A_THREAD))
    return np.concatenate(batches), summary, rank


@kernel
def _strip_shared_links(
    links_at: Ints,
    links: Ints,
    entries_at: Ints,
    route: Ints,
    in_full: Bools,
    list_links: bool,
    uses: Ints,
    kept: Ints,
    summary: Ints,
    rank: Ints,
) -> int:
    """Do the work of `segments`, and return how many links were `kept`.

    `uses` counts a commodity's routes on each link, and is all 0 before and after.
    """
    end = 0
    for k in range(len(entries_at) - 1):
        first, stop = entries_at[k], entries_at[k + 1]
        for entry in range(first, stop):
            for place in range(links_at[route[entry]], links_at[route[entry] + 1]):
                uses[links[place]] += 1
        for entry in range(first, stop):
            value = 0
            for place in range(links_at[route[entry]], links_at[route[entry] + 1]):
                link = links[place]
                if uses[link] == stop - first and not in_full[k]:
                    continue
                if list_links:
                    kept[end] = link
                    end += 1
                    value += 1
                else:
                    value = ((value ^ value >> 29) + link + 1) * HASH_FACTOR
            summary[entry] = value
            for other in range(first, entry):
                rank[other if summary[other] > value else entry] += 1
        for entry in range(first, stop):
            for place in range(links_at[route[entry]], links_at[route[entry] + 1]):
                uses[links[place]] = 0
    return end
