"""From a scenario to its `Program`, whose module defines the terms that are used here.

The steps are to list every entry, work out what each is charged, and part that into credit and
cash. Entries that their travelers cannot pay for, or would never take, are then dropped. Rows whose
credit could run out get a wallet, and so a shadow price. So do the stretches of a tariff.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.tolerances import DOMINATED_MINUTES, ROUNDING
from analysis.equilibrium.general.entries import Entries, Payments, budgets_of, payments_of
from analysis.equilibrium.general.prices import Prices, credit_limit, target_limits
from analysis.equilibrium.general.program import Program
from analysis.equilibrium.general.tariff_buyers import TariffBuyers
from simulation.alternatives import AlternativeTable
from simulation.road import Matrix, row_of_entries
from simulation.spec import Scenario

_DENSE = 400_000  # Up to so many numbers in a matrix, dense arrays are the faster.

# A dollar of cash weighs this many to those who may not top up, and have no credit for a toll that
# a market moves. That keeps them off an alternative that is a tenth of a cent dearer. More would
# make the path too steep to follow.
_SHUNNED = 1e4


def formulate(scenario: Scenario, table: AlternativeTable, emptied: Sequence[int] = ()) -> Program:
    """The conditions of equilibrium over the alternatives of a table.

    Rows that are `emptied` are taken to have no credit to spare, whatever prices a market sets.
    """
    modes, market = table.modes, scenario.arrays.market
    entries = Entries(scenario, table, scenario.arrays.travelers)
    on_tariffs = TariffBuyers(entries, tolls_move=market is not None)
    if on_tariffs.extra_rows:
        entries = Entries(scenario, table, entries.travelers.take(on_tariffs.row))
    travelers, payments = entries.travelers, payments_of(scenario, entries, emptied)
    thresholds = on_tariffs.with_thresholds(budgets_of(entries, payments))
    payments = on_tariffs.with_payments(entries, payments)
    holders = thresholds.row[: len(np.unique(thresholds.row))]
    wallet_of_row = np.full(len(travelers), len(holders))
    wallet_of_row[holders] = np.arange(len(holders))

    off_road_minutes = modes.offset[entries.mode_period, travelers.group[entries.row]]
    dollars = modes.cost[entries.mode_period] + payments.cash
    fixed_minutes = off_road_minutes + dollars * entries.minutes_per_dollar
    kept: Ints = np.flatnonzero(payments.is_open)
    if not market:
        best = _undominated(table, entries, kept, fixed_minutes[kept], payments.credit[kept])
        # Someone who must run up enough tolls may want an entry just because it is dearer.
        wants_tolls = np.isin(entries.row[kept], thresholds.row[thresholds.side < 0])
        kept = np.union1d(best, kept[wants_tolls]) if wants_tolls.any() else best

    commodity, alternative, row = (
        entries.commodity[kept],
        entries.alternative[kept],
        entries.row[kept],
    )
    cells, uses = _cells(table.incidence[alternative], entries.day[kept])
    people, load = travelers.count[row], modes.load[entries.mode_period[kept]]

    prices = None
    if market:
        if market.target is None:
            charged_trips = people * (entries.repeats * entries.toll_part)[kept]
            limits = credit_limit(scenario, entries.first_day, cells, uses, charged_trips)
        else:
            limits = target_limits(scenario, entries.first_day, cells, uses, people * load)
        cash_minutes, penalty = _cash_under_a_market(entries, payments)
        fixed_minutes = fixed_minutes + penalty
        prices = Prices(
            limits=limits,
            cash_minutes=cash_minutes[kept],
            on_credit=payments.on_credit[kept],
            floor_minutes=fixed_minutes[kept],
            floor_credit=payments.credit[kept],
            floor_spare=thresholds.spare,
        )

    has_spare = payments.spare[np.isnan(travelers.own_budget)] > ROUNDING
    return Program(
        scenario=scenario,
        table=table,
        kind=entries.kind,
        first_day=entries.first_day,
        day=entries.commodity_day,
        row=on_tariffs.row[entries.commodity_row],
        starts=np.searchsorted(commodity, np.arange(len(entries.starts))),
        commodity=commodity,
        alternative=alternative,
        fixed_minutes=fixed_minutes[kept],
        minutes_per_dollar=entries.minutes_per_dollar[kept],
        credit=payments.credit[kept],
        repeats=entries.repeats[kept],
        people=people,
        load=load,
        cells=cells,
        latencies=scenario.arrays.latencies.of_links(cells % scenario.link_tolls.shape[1]),
        uses=uses,
        wallet=wallet_of_row[row],
        owner=wallet_of_row[thresholds.row],
        side=thresholds.side,
        spare=thresholds.spare,
        cap=thresholds.cap,
        captive=payments.captive[thresholds.row],
        stretches=on_tariffs.stretches(entries, kept, thresholds),
        prices=prices,
        markup=np.zeros(len(prices.limits.places) if prices else 0),
        credit_is_ample=bool(has_spare.all() and not (len(holders) or market)),
    )


def _cash_under_a_market(entries: Entries, payments: Payments) -> tuple[Floats, Floats]:
    """The minutes that each entry bears in cash for a dollar of markup, and a fixed penalty.

    To those who may not top up, a toll that credit does not pay weighs heavily. That goes for all
    of a markup, and for what an entry is charged at the floor over the cheapest.
    """
    per_dollar = entries.minutes_per_dollar
    weight = per_dollar * np.where(entries.credit_only[entries.row], _SHUNNED, 1)
    over_cheapest = (entries.toll - entries.least_toll) * (payments.on_credit == 0)
    return payments.in_cash * weight, over_cheapest * (weight - per_dollar)


def _undominated(
    table: AlternativeTable, entries: Entries, among: Ints, fixed_minutes: Floats, credit: Floats
) -> Ints:
    """Those `among` the entries that are no worse than the cheapest with the same cells."""
    route = table.modes.route(entries.alternative[among])
    period = table.modes.period[entries.mode_period[among]]
    on_road = route * table.periods + period  # This is -1 for all that are off the road.
    key = entries.commodity[among] * (len(table) + 1) + on_road
    order = np.lexsort((fixed_minutes, credit, key))
    cheapest = order[np.searchsorted(key[order], key)]
    return np.asarray(among[fixed_minutes <= fixed_minutes[cheapest] + DOMINATED_MINUTES])


def _cells(links: sparse.csr_array, day: Ints) -> tuple[Ints, Matrix]:
    """The cells that any entry uses, and which use which, from each one's links and kind of day."""
    places = links.indices + links.shape[1] * day[row_of_entries(links)]
    is_used = np.bincount(places) > 0
    cells = np.flatnonzero(is_used)
    column = (np.cumsum(is_used) - 1)[places]
    uses = sparse.csr_array((links.data, column, links.indptr), (len(day), len(cells)))
    return cells, uses.toarray() if len(day) * len(cells) <= _DENSE else uses
