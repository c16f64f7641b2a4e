"""What each alternative costs each traveler, stated once for the agents and the certificate.

The road offers everyone the same minutes and posted tolls. To one traveler an alternative has

- a price, which is the dollars that their credit may pay or their tariff counts: the toll after
  discounts, and any fare that credit pays;
- minutes, which are all the rest as time: the road's own, those of the mode and the period, and
  any cash at the traveler's value of time.

With those two numbers, every mode, period and route is chosen by the same bang per buck.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice.modes import NEVER, DrivingAlone
from agents.choice.options import Options, lower_hull
from agents.choice.response import Buyers, best_cost
from agents.choice.travelers import Travelers
from agents.tolerances import SAME_SUM

Rows = Ints | slice


def per_dollar(vot: Floats) -> Floats:
    """The minutes that a dollar is worth, or 0 on a day without a trip."""
    return np.divide(60, vot, out=np.zeros(vot.shape), where=vot > 0)


@dataclass(frozen=True, eq=False)
class Costs:
    """Turns what a search offers into the options of some `rows` of these travelers."""

    travelers: Travelers

    @staticmethod
    def of(travelers: Travelers) -> "Costs":
        """These travelers' costs, by the fast path if it supports them."""
        return (_PostedCosts if _PostedCosts.supports(travelers) else Costs)(travelers)

    def options(self, offered: Options, rows: Rows) -> Options:
        """The options of these rows, given the (K, T, trip) alternatives on offer."""
        distinct, each = np.unique(np.arange(len(self.travelers))[rows], return_inverse=True)
        own = self.worth_considering(offered.on_trips(self.travelers.trip[distinct]), distinct)
        return own.of_some(each)

    def worth_considering(self, alternatives: Options, rows: Ints) -> Options:
        """The options of n rows, from (K, T, n) alternatives of their own in any order."""
        to_dearest = any(tariff.rewards_spending for tariff in self.travelers.tariffs)
        return lower_hull(self._priced(alternatives, rows), to_dearest)

    def buyers(self, rows: Rows, credit: Floats) -> Buyers:
        """These rows with so much credit, to choose among their `options`."""
        table = self.travelers
        return Buyers(
            vot=table.vot[:, rows],
            price=self.still_to_discount(rows),
            credit=credit,
            eligible=table.holds_credit[rows],
            top_up=table.top_up[rows],
            tariffs=table.on_tariffs(rows),
        )

    def still_to_discount(self, rows: Rows) -> Floats:
        """The part of an option's toll that each row pays. Here discounts are in it already."""
        return np.ones_like(self.travelers.price[rows])

    def charged(self, alternatives: Options, rows: Ints) -> Options:
        """(K, T, n) alternatives with the toll that each row is charged, whoever pays it.

        All else but the fare is in the minutes. An alternative that is closed to a row takes NEVER.
        """
        table, modes = self.travelers, self.travelers.modes
        entry = modes.mode_period(alternatives.route)
        minutes = modes.cost[entry] * per_dollar(table.vot[:, rows])
        minutes += alternatives.minutes + modes.offset[entry, table.group[rows]]
        toll = alternatives.toll * modes.toll_share[entry] * table.price[rows]
        toll = np.where(minutes < NEVER, toll, NEVER)
        return Options(minutes, toll, np.broadcast_to(alternatives.route, toll.shape))

    def least(self, offered: Options, rows: Rows, credit: Floats) -> Floats:
        """The least dollars that each of these rows can bear over a cycle, with so much credit."""
        table = self.travelers
        rows = np.arange(len(table))[rows]
        costs, holds = np.empty(len(rows)), (table.holds_credit | table.has_tariff)[rows]
        if holds.any():
            own = self.options(offered, rows[holds])
            costs[holds] = best_cost(own, self.buyers(rows[holds], credit[holds]))

        # Anyone else takes each day's cheapest, and needs no hull, which is most of the work.
        payers, each = np.unique(rows[~holds], return_inverse=True)
        own, vot = self._priced(offered.on_trips(table.trip[payers]), payers), table.vot[:, payers]
        daily = (own.minutes * (vot / 60) + own.toll).min(axis=0)
        costs[~holds] = (daily * (vot > 0)).sum(axis=0)[each]
        return costs

    def _priced(self, alternatives: Options, rows: Ints) -> Options:
        """Alternatives with the price and the minutes that this module's opening describes."""
        table, own = self.travelers, self.charged(alternatives, rows)
        minutes, price = own.minutes, own.toll
        dollar, holds = per_dollar(table.vot[:, rows]), table.holds_credit[rows]
        pays_tolls, pays_fares = table.credit_pays[:, rows]
        without_top_up = holds & ~table.top_up[rows]

        # A toll that credit may not pay is cash. Without top-up, only the least of those is open.
        cash_tolls = holds & ~pays_tolls
        if cash_tolls.any():
            avoidable = price > price.min(axis=0) * (1 + SAME_SUM)
            closed = (cash_tolls & without_top_up & avoidable) | (price >= NEVER)
            minutes = np.where(closed, NEVER, minutes + price * cash_tolls * dollar)
            price = np.where(closed, NEVER, price * ~cash_tolls)

        fare = table.modes.fare[table.modes.mode_period(alternatives.route)]
        with_fare = np.flatnonzero(fare.any(axis=(1, 2)))
        if not len(with_fare):
            return Options(minutes, price, own.route)

        # Anyone may pay a fare in cash, even without top-up. So those whose credit pays fares get
        # each such alternative a second time, with its fare as minutes.
        cash_fares = (holds & ~pays_fares) | table.has_tariff[rows]  # A tariff is on tolls alone.
        not_needed = NEVER * ~(without_top_up & pays_fares)
        second_minutes = minutes[with_fare] + fare[with_fare] * dollar + not_needed
        return Options(
            np.concatenate([minutes + fare * cash_fares * dollar, second_minutes]),
            np.concatenate([price + fare * ~cash_fares, price[with_fare] + not_needed]),
            np.concatenate([own.route, own.route[with_fare]]),
        )


class _PostedCosts(Costs):
    """The fast path for driving alone, where a discount is all that sets travelers' costs apart.

    A discount scales every toll alike, and so leaves the hull as it is. All who make one trip then
    share one column of options at the posted tolls, and the discount is applied as they buy.
    """

    @staticmethod
    def supports(travelers: Travelers) -> bool:
        """Whether a route is all that these travelers choose."""
        return isinstance(travelers.modes, DrivingAlone)

    def options(self, offered: Options, rows: Rows) -> Options:
        return offered.on_trips(self.travelers.trip[rows])

    def worth_considering(self, alternatives: Options, rows: Ints) -> Options:
        return lower_hull(alternatives)

    def still_to_discount(self, rows: Rows) -> Floats:
        return self.travelers.price[rows]

    def least(self, offered: Options, rows: Rows, credit: Floats) -> Floats:
        return best_cost(self.options(offered, rows), self.buyers(rows, credit))
