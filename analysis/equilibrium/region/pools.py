"""Moves flow among the alternatives that are known, by the network's gradient projection.

As on a plain network, only the commodities with a choice take part, and those who face the same
choice are pooled. Links that all of a commodity's alternatives share are left out, unless those
differ in period or in their load on the road.

`plans` defines the terms. Shapes use D kinds of day, R rows, E entries and L links in all periods.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import ROUNDING, SAME_POOL_DIGITS, SAME_SUM
from analysis.commodities import PAYS_CASH
from analysis.equilibrium.network import (
    HASH_FACTOR,
    Limits,
    SegmentFlows,
    equilibrate,
    pools_of,
    ranges,
    segments,
)
from analysis.equilibrium.region.plans import Plans

# To those who may not top up, a dollar of cash weighs so many dollars. They then give up anything
# to be within their budget again, once a toll has risen.
_LAST_RESORT = 1e6


class _Choosers(NamedTuple):
    """The n commodities that have more than one entry.

    Attributes
    ----------
    commodity, size : (n,) int
        Their numbers among all commodities, and how many entries each has.
    entry : int
        Those entries, one commodity after another.
    budgeted : (n,) bool
        Whether a budget may bind the choice.
    fixed, price : float
        Each entry's minutes besides the road's, and the credit that it takes where that matters.
    funds : (R,) float
        Each traveler's credit, less what they spend on days when they have no choice of price.
    """

    commodity: Ints
    size: Ints
    entry: Ints
    budgeted: Bools
    fixed: Floats
    price: Floats
    funds: Floats


def settled(
    plans: Plans, toll: Floats, link_flow: Floats, limits: Limits | None, effort: int
) -> Plans:
    """The plans, moved toward equilibrium among their own entries at these (D, L) tolls and flows.

    A market's `limits` weigh on every choice. An `effort` above 1 asks for a closer answer.
    """
    choosers = _choosers(plans, toll)
    if not len(choosers.commodity):
        return plans
    commodities, travelers = plans.commodities, plans.commodities.scenario.arrays.travelers
    scenario, routes, size, entry = commodities.scenario, plans.table.routes, *choosers[1:3]
    entries_at = np.r_[0, np.cumsum(size)]
    load, period = plans.table.modes.load[plans.mode_period[entry]], plans.period[entry]
    credits = np.zeros(0)
    if scenario.policy.tradable:
        credits = plans.charged(scenario.link_tolls[commodities.first_day])[entry]

    # Entries are told apart by a hash of their segment, and of all else that a choice turns on.
    in_full = _differ(load, entries_at) | _differ(period, entries_at)
    _, hashes, _ = segments(routes, entries_at, plans.route[entry], False, in_full)
    for values in (period, load, *(_over_least(v, entries_at) for v in (choosers.fixed, credits))):
        if len(values):
            hashes = (hashes ^ hashes >> 29) * HASH_FACTOR + values.astype(float).view(np.int64)
    day = commodities.day[choosers.commodity]
    leader, pool = pools_of(hashes, entries_at, day, choosers.budgeted)
    rank = np.empty(len(entry), dtype=int)
    chooser = np.arange(len(size)).repeat(size)
    rank[np.lexsort((hashes, chooser))] = np.arange(len(entry)) - entries_at[chooser]

    # A pool has an entry for each hash, in their order. Its leader's entries stand for all.
    pooled_at = np.r_[0, np.cumsum(size[leader])]
    pooled_entry = pooled_at[pool].repeat(size) + rank
    leading = ranges(entries_at[leader], size[leader])
    own = np.empty_like(leading)
    own[pooled_entry[leading]] = leading
    links, lengths, _ = segments(routes, pooled_at, plans.route[entry[own]], True, in_full[leader])
    links += (period[own] * len(routes.tolled_links)).astype(links.dtype).repeat(lengths)

    # The pools that share a budget are one class, and any other pool is a class by itself.
    commodity, budgeted = choosers.commodity[leader], choosers.budgeted[leader]
    row, top_vot = commodities.row[commodity], travelers.vot.max(axis=0)
    first = np.flatnonzero(np.diff(np.where(budgeted, row, -2 - commodity), prepend=-1))
    cash = np.where(travelers.top_up, 1, _LAST_RESORT) * 60 / top_vot
    people = plans.parts.data[entry] * travelers.count[plans.row[entry]]
    pooled = SegmentFlows(
        commodities_at=np.r_[first, len(leader)],
        funds=np.where(budgeted, (choosers.funds * travelers.count)[row], PAYS_CASH)[first],
        cap=np.where(budgeted, cash[row], 0)[first],
        entries_at=pooled_at,
        day=day[leader],
        repeats=commodities.repeats[day[leader]],
        worth=np.where(budgeted, commodities.vot[commodity] / top_vot[row], 1.0),
        links_at=np.r_[0, np.cumsum(lengths)],
        toll=choosers.price[own],
        flow=np.bincount(pooled_entry, people).astype(float),
        links=links,
        fixed=choosers.fixed[own],
        load=load[own],
        credits=credits[own] if len(credits) else credits,
    )
    equilibrate(pooled, np.column_stack(scenario.arrays.latencies.terms), link_flow, effort, limits)
    share = plans.parts.data.copy()
    totals = np.add.reduceat(pooled.flow, pooled_at[:-1]).repeat(size[leader])
    share[entry] = (pooled.flow / totals)[pooled_entry]
    return plans.with_shares(share)


def _choosers(plans: Plans, toll: Floats) -> _Choosers:
    commodities, parts = plans.commodities, plans.parts
    scenario, row = commodities.scenario, commodities.row
    travelers, starts, sizes = scenario.arrays.travelers, parts.indptr[:-1], np.diff(parts.indptr)
    fixed, price = plans.costs(toll)

    # Those who may not top up, and whose credit pays no tolls, shun all but the least toll.
    shuns = travelers.eligible & ~travelers.top_up & ~travelers.credit_pays[0]
    if shuns.any():
        over = _over_least(plans.charged(toll), parts.indptr) * shuns[plans.row]
        fixed += over * _LAST_RESORT * 60 / commodities.vot[plans.commodity]

    cheapest, dearest = np.minimum.reduceat(price, starts), np.maximum.reduceat(price, starts)
    prices_differ, repeats = (
        dearest > cheapest * (1 + SAME_SUM),
        commodities.repeats[commodities.day],
    )

    def over_the_cycle(dollars: Floats) -> Floats:
        return np.bincount(row, dollars * repeats, len(travelers)).astype(float)

    # A budget does not matter to those who cannot spend it all, or who pay cash whatever they do.
    budget = travelers.budget(scenario.policy.budget)
    pays_cash = travelers.top_up & (over_the_cycle(cheapest) >= budget)
    may_bind = (over_the_cycle(dearest) > budget + ROUNDING / 10) & ~pays_cash
    fixed += price * pays_cash[plans.row] * 60 / commodities.vot[plans.commodity]
    funds = np.maximum(budget - over_the_cycle(cheapest * ~prices_differ), 0)

    commodity = np.flatnonzero(sizes > 1)
    size, budgeted = sizes[commodity], (prices_differ & may_bind[row])[commodity]
    entry = ranges(starts[commodity], size)
    price = price[entry] * budgeted.repeat(size)
    return _Choosers(commodity, size, entry, budgeted, fixed[entry], price, funds)


def _differ(values: Floats | Ints, starts: Ints) -> Bools:
    """Whether the values differ within each stretch between `starts`."""
    least, most = (end.reduceat(values, starts[:-1]) for end in (np.minimum, np.maximum))
    return np.asarray(least < most)


def _over_least(values: Floats, starts: Ints) -> Floats:
    """Each value less the least in its stretch between `starts`, without the last few digits."""
    if not len(values):
        return values
    least = np.minimum.reduceat(values, starts[:-1]).repeat(np.diff(starts))
    return np.asarray((values - least).round(SAME_POOL_DIGITS))
