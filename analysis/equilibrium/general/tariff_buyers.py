"""The step of `formulation` that lists a row on a tariff once for each of its stretches.

The module `stretches` says why, and how the conditions of equilibrium then read.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import AT_A_THRESHOLD, SAME_SUM
from analysis.equilibrium.general.entries import Entries, Payments, Thresholds
from analysis.equilibrium.general.stretches import WALL, Buyer, Stretches, buyers_on_tariffs


class TariffBuyers:
    """The buyers on tariffs, each of which gets a row of its own in a longer table of travelers.

    `row` has the scenario's row for each of that table's, and `place` has each buyer's place in it.
    """

    def __init__(self, entries: Entries, tolls_move: bool) -> None:
        rows = len(entries.travelers)
        least, most = np.zeros(rows), np.full(rows, np.inf)
        if entries.travelers.tariffs and not tolls_move:
            least, most = (
                entries.row_sum(end.reduceat(entries.toll * entries.repeats, entries.starts))
                for end in (np.minimum, np.maximum)
            )
        self.least, self.most = least, most
        self.buyers: list[Buyer] = buyers_on_tariffs(entries.travelers, least, most)
        self.place = np.array([buyer.row for buyer in self.buyers], dtype=int)
        is_extra = np.diff(self.place, prepend=-1) == 0
        self.row = np.concatenate([np.arange(rows), self.place[is_extra]])
        self.extra_rows = int(is_extra.sum())
        self.place[is_extra] = rows + np.arange(self.extra_rows)

    def with_thresholds(self, budgets: Thresholds) -> Thresholds:
        """The budgets and the tariffs' thresholds, with one for each wallet first."""
        own = [
            (place, side, side * at, min(rise, WALL))
            for place, buyer in zip(self.place.tolist(), self.buyers, strict=True)
            for at, rise, side in buyer.stretch.thresholds
            if not self._only_just(buyer)
        ]
        if not own:
            return budgets
        columns = zip(budgets, zip(*own, strict=True), strict=True)
        row, side, spare, cap = (np.append(first, later) for first, later in columns)
        order = np.argsort(np.diff(row, prepend=-1) == 0, kind="stable")
        return Thresholds(row[order], side[order], spare[order], cap[order])

    def with_payments(self, entries: Entries, payments: Payments) -> Payments:
        """The payments, where a buyer pays its first rate in cash and counts all of each toll."""
        if not self.buyers:
            return payments
        rate = self._of_entries(entries, [buyer.stretch.rate for buyer in self.buyers], 1)
        counts = entries.travelers.has_tariff[entries.row]
        # A bound that can only just be kept leaves no choice but the dearest, or cheapest, entries.
        wanted = (
            self._of_entries(entries, list(map(self._only_just, self.buyers)), 0) * entries.toll
        )
        most_wanted = np.maximum.reduceat(wanted, entries.starts)[entries.commodity]
        return replace(
            payments,
            is_open=payments.is_open & (wanted >= most_wanted - SAME_SUM * entries.toll),
            credit=np.where(counts, entries.toll, payments.credit),
            cash=payments.cash - (1 - rate) * entries.toll,
            on_credit=np.where(counts, entries.toll_part, payments.on_credit),
            in_cash=payments.in_cash * rate,
        )

    def stretches(self, entries: Entries, kept: Ints, thresholds: Thresholds) -> Stretches | None:
        """The buyers as the program states them, given the entries that it has `kept`."""
        if not self.buyers:
            return None
        buyer_of_row = np.full(len(self.row), len(self.buyers))
        buyer_of_row[self.place] = np.arange(len(self.buyers))
        per_dollar = 60 / entries.travelers.vot.sum(axis=0)
        weight = entries.repeats / entries.minutes_per_dollar * per_dollar[entries.row]
        return Stretches(
            row=self.row[self.place],
            rank=np.array([buyer.rank for buyer in self.buyers]),
            fee=np.array([self._fee(buyer) for buyer in self.buyers]),
            rate=np.array([buyer.stretch.rate for buyer in self.buyers]),
            minutes_per_dollar=per_dollar[self.place],
            buyer=buyer_of_row[entries.row[kept]],
            weight=weight[kept],
            threshold_buyer=buyer_of_row[thresholds.row],
        )

    def _only_just(self, buyer: Buyer) -> int:
        """1 if a stretch takes all the tolls that can be run up, -1 if it takes the fewest."""
        low, high = buyer.stretch.bounds
        if low and low + AT_A_THRESHOLD >= self.most[buyer.row]:
            return 1
        return -1 if high - AT_A_THRESHOLD <= self.least[buyer.row] else 0

    def _fee(self, buyer: Buyer) -> float:
        """A buyer with no choice of tolls has no thresholds, so what they add is in its fee."""
        fee, _, thresholds = buyer.stretch
        if self._only_just(buyer) >= 0:
            return fee
        tolls = self.least[buyer.row]
        return fee + sum(rise * max(tolls - at, 0) for at, rise, _ in thresholds if rise < np.inf)

    def _of_entries(self, entries: Entries, by_buyer: Sequence[float], otherwise: float) -> Floats:
        by_row = np.full(len(self.row), float(otherwise))
        by_row[self.place] = by_buyer
        return np.asarray(by_row[entries.row])
