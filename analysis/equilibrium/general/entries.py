"""Every alternative that is open to each commodity, and how its travelers would pay for it.

These are the first steps of `formulation`. The module `program` defines the terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import NEVER, Travelers
from agents.tolerances import ROUNDING, SAME_DIGITS, SAME_SUM
from analysis.equilibrium.general.prices import floor_tolls
from simulation.alternatives import AlternativeTable
from simulation.checks import check_limit
from simulation.road import alike_days, row_of_entries
from simulation.spec import Scenario

# A dollar of cash weighs this many dollars to those who may not top up.
# It is the cap on their shadow price.
_LAST_RESORT = 1e6


class Entries:
    """Every alternative that is open to each commodity, and what it is charged.

    Arrays have a value for each entry, unless their name or comment says otherwise.
    """

    def __init__(self, scenario: Scenario, table: AlternativeTable, travelers: Travelers) -> None:
        self.travelers, modes, market = travelers, table.modes, scenario.arrays.market
        # For each row, whether it holds credit and may not top it up with cash.
        self.credit_only = travelers.eligible & ~travelers.top_up

        # Where an operator sets the tolls, days differ only in which links are priced.
        tolled = (
            market.priced.astype(float) if market and not market.trades else scenario.link_tolls
        )
        self.first_day, self.kind = alike_days(tolled, travelers.vot)
        self.commodity_day, self.commodity_row = np.nonzero(travelers.vot[self.first_day])
        commodity, alternative = _open_alternatives(table, travelers, self.commodity_row)

        # Anyone may pay a fare in cash. So to those who may not top up, an alternative whose fare
        # credit can pay is two entries: the first on credit, and the second in cash.
        chooses = (self.credit_only & travelers.credit_pays[1])[self.commodity_row[commodity]]
        copies = np.where(chooses & (modes.fare[modes.mode_period(alternative)] > 0), 2, 1)
        self.commodity, self.alternative = commodity.repeat(copies), alternative.repeat(copies)
        self.fare_in_cash = np.zeros(len(self.commodity), dtype=bool)
        self.fare_in_cash[np.cumsum(copies)[copies == 2] - 1] = True

        # For each commodity, its first entry.
        self.starts = np.searchsorted(self.commodity, np.arange(len(self.commodity_row)))
        self.day, self.row = self.commodity_day[self.commodity], self.commodity_row[self.commodity]
        self.mode_period = modes.mode_period(self.alternative)
        self.repeats = np.bincount(self.kind).astype(float)[self.day]
        self.minutes_per_dollar = 60 / travelers.vot[self.first_day[self.day], self.row]

        # One person is charged a part of the posted toll, by their mode and their discount.
        self.toll_part = modes.toll_share[self.mode_period] * travelers.price[self.row]
        posted = table.tolls(floor_tolls(scenario)[self.first_day]).round(SAME_DIGITS)
        self.toll = posted[self.day, self.alternative] * self.toll_part
        self.least_toll = np.minimum.reduceat(self.toll, self.starts)[self.commodity]
        self.fare = modes.fare[self.mode_period]
        self.toll_moves = np.zeros(len(self.commodity), dtype=bool)
        if market:
            on_route = table.totals(tolled[self.first_day])[self.day, self.alternative]
            self.toll_moves = on_route * self.toll_part > 0

    def row_sum(self, by_commodity: Floats) -> Floats:
        """For each row of travelers, the sum of a value over its commodities."""
        return np.bincount(self.commodity_row, by_commodity, len(self.credit_only)).astype(float)


@dataclass(frozen=True, eq=False)
class Payments:
    """How each of E entries is paid for by its row, of R, with a market's prices at their floors.

    Attributes
    ----------
    is_open : (E,) bool
        Whether its travelers can pay for it.
    credit, cash : (E,) float
        The credit that it takes over the least in its commodity, and the cash, in dollars.
    on_credit, in_cash : (E,) float
        The credit that a further posted dollar of toll would take, and the cash.
    spare : (R,) float
        The budget, less the least that the row can be charged.
    captive : (R,) bool
        Whether a market moves that least charge.
    """

    is_open: Bools
    credit: Floats
    cash: Floats
    on_credit: Floats
    in_cash: Floats
    spare: Floats
    captive: Bools


def payments_of(scenario: Scenario, entries: Entries, emptied: Sequence[int]) -> Payments:
    """Part each entry's toll and fare into credit and cash."""
    travelers, row, starts = entries.travelers, entries.row, entries.starts
    pays_tolls, pays_fares = travelers.credit_pays[:, row]
    pays_fares = pays_fares & ~entries.fare_in_cash
    credit = entries.toll * pays_tolls + entries.fare * pays_fares
    cash = entries.toll * ~pays_tolls + entries.fare * ~pays_fares

    # What no alternative avoids comes out of the budget first, and the rest of that is cash.
    least_by_commodity = np.minimum.reduceat(credit, starts)
    unavoidable = entries.row_sum(least_by_commodity * entries.repeats[starts])
    spare = travelers.budget(scenario.policy.budget) - unavoidable
    unpaid_part = np.maximum(-spare, 0) / np.maximum(unavoidable, ROUNDING)
    least = least_by_commodity[entries.commodity]
    credit = credit - least
    credit[credit < SAME_SUM * least] = 0

    # With no credit to spare, a dearer entry is paid in cash, or closed to those who cannot top up.
    no_credit = (spare <= ROUNDING)[row] | np.isin(row, emptied)
    dearer_toll = entries.toll > entries.least_toll * (1 + SAME_SUM)
    needs_cash = (no_credit & (credit > 0)) | (~pays_tolls & dearer_toll)
    closed = entries.credit_only[row] & needs_cash
    # Where a market moves every toll of a commodity, it is not yet known which is the cheapest.
    all_tolls_move = np.minimum.reduceat(entries.toll_moves, starts)[entries.commodity]
    no_credit_for_fare = no_credit & pays_fares & (entries.fare > 0)

    on_credit = entries.toll_part * pays_tolls * ~no_credit
    cannot_avoid_market = np.bincount(row, on_credit * all_tolls_move, len(travelers)) > 0
    return Payments(
        is_open=~closed | (all_tolls_move & ~no_credit_for_fare),
        credit=credit * ~no_credit,
        cash=cash + credit * no_credit + least * unpaid_part[row],
        on_credit=on_credit,
        in_cash=entries.toll_part - on_credit,
        spare=spare,
        captive=entries.credit_only & cannot_avoid_market,
    )


class Thresholds(NamedTuple):
    """The `row` whose wallet has each threshold. `Program` describes the rest."""

    row: Ints
    side: Ints
    spare: Floats
    cap: Floats


def budgets_of(entries: Entries, payments: Payments) -> Thresholds:
    """The budgets that would not cover the dearest entry on every day."""
    unbounded = entries.toll_moves & (payments.on_credit > 0)
    spending = np.where(unbounded, np.inf, payments.credit * entries.repeats)
    most = entries.row_sum(np.maximum.reduceat(spending, entries.starts))
    row = np.flatnonzero(most > np.maximum(payments.spare, 0))
    cap = np.where(entries.credit_only[row], _LAST_RESORT, 1.0)
    return Thresholds(row, np.ones_like(row), payments.spare[row], cap)


def _open_alternatives(
    table: AlternativeTable, travelers: Travelers, rows: Ints
) -> tuple[Ints, Ints]:
    """Each pair of a place in `rows` and an alternative that is open to that row, as two arrays."""
    modes, trips = table.modes, len(table.routes.graph.origin)
    # The first route has no links. With it go the day at home, and the modes that are off the
    # road, which serve every trip.
    is_open = np.flatnonzero(table.is_open)
    on_road = is_open[is_open >= modes.size]
    off_road = is_open[(is_open > 0) & (is_open < modes.size)]
    trip_on_road = table.routes.trip[modes.route(on_road)]
    trip = np.concatenate([trip_on_road, np.arange(trips).repeat(len(off_road))])
    serving = np.concatenate([on_road, np.tile(off_road, trips)])
    by_trip = sparse.csr_array((np.ones(len(trip)), (trip, serving)), (max(trips, 1), len(table)))

    by_row = by_trip[travelers.trip[rows]]
    check_limit("ways to solve for", by_row.nnz, "modes, times periods, routes, days and travelers")
    place, alternative = row_of_entries(by_row), by_row.indices
    allowed = modes.offset[modes.mode_period(alternative), travelers.group[rows[place]]] < NEVER
    return place[allowed], alternative[allowed]
