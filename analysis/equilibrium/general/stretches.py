"""Tariffs in the conditions of equilibrium: each stretch of one is a buyer with a wallet.

Within a stretch of a tariff the rate never falls, so those who keep to it decide as credit holders
do. They pay its first rate in cash, and each of its thresholds has a shadow price, whose cap is the
rise in the rate there. A row of travelers on a tariff is therefore listed once for each stretch, as
a **buyer**, and one more condition says how the row divides:

    only the buyers whose whole cycle costs least have any part of their row.

Any other row is one buyer. Shapes use R rows, Q buyers on tariffs, E entries and H thresholds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.choice import Stretch, Travelers
from agents.tolerances import AT_A_THRESHOLD

WALL = 1e4
"""The cap on the shadow price of a threshold that cannot be passed, in dollars for a dollar."""


class Buyer(NamedTuple):
    """The travelers of a `row` who keep to one `stretch` of their tariff, which has this `rank`."""

    row: int
    rank: int
    stretch: Stretch


def buyers_on_tariffs(travelers: Travelers, least: Floats, most: Floats) -> list[Buyer]:
    """A buyer for each stretch that a row can keep to, given the (R,) tolls that it can run up."""
    buyers = [
        Buyer(row, rank, stretch)
        for tariff, rows in travelers.on_tariffs()
        for row in rows.tolist()
        for rank, stretch in enumerate(tariff.stretches)
        if stretch.bounds[0] - AT_A_THRESHOLD <= most[row]
        and stretch.bounds[1] + AT_A_THRESHOLD >= least[row]
    ]
    return sorted(buyers, key=lambda buyer: buyer[:2])


@dataclass(frozen=True, eq=False)
class Stretches:
    """The Q buyers on tariffs, in the order of their rows.

    A buyer's cost over the cycle is stated in minutes a trip, like any other cost in the program.

    Attributes
    ----------
    row, rank : (Q,) int
        Each one's row of travelers, and the place of its stretch in their tariff.
    fee, rate : (Q,) float
        Short of its thresholds, the cash of the stretch is the fee plus the rate times the tolls.
    minutes_per_dollar : (Q,) float
        The minutes on every trip that a dollar over the whole cycle is worth.
    buyer : (E,) int
        The buyer of each entry, or Q for those of travelers who are on no tariff.
    weight : (E,) float
        The part of the value of its buyer's minutes that falls on an entry's kind of day.
    threshold_buyer : (H,) int
        The buyer of each threshold, or Q where it is a budget of credit.
    """

    row: Ints
    rank: Ints
    fee: Floats
    rate: Floats
    minutes_per_dollar: Floats
    buyer: Ints
    weight: Floats
    threshold_buyer: Ints

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def members(self) -> sparse.csr_array:
        """(Q, E): 1 for each entry of a buyer."""
        own = np.flatnonzero(self.buyer < len(self))
        places = self.buyer[own], own
        return sparse.csr_array((np.ones(len(own)), places), (len(self), len(self.buyer)))

    @cached_property
    def row_members(self) -> sparse.csr_array:
        """(rows, Q): 1 for each buyer of a row that is on a tariff."""
        bounds = np.append(self._starts, len(self))
        return sparse.csr_array((np.ones(len(self)), np.arange(len(self)), bounds))

    def of_buyer(self, values: Floats, otherwise: float) -> Floats:
        """For each entry, its buyer's among (Q,) values, or `otherwise` without a tariff."""
        return np.asarray(np.append(values, otherwise)[self.buyer])

    def row_sum(self, values: Floats) -> Floats:
        """For each buyer, the sum of (Q,) values over its row."""
        return np.add.reduceat(values, self._starts)[self._rows]

    def row_min(self, values: Floats) -> Floats:
        """For each buyer, the least of (Q,) values in its row."""
        return np.minimum.reduceat(values, self._starts)[self._rows]

    def cost(self, by_entry: Floats, by_threshold: Floats) -> Floats:
        """Each buyer's minutes a trip, from its entries' minutes less its thresholds' dollars."""
        size = len(self)
        minutes = np.bincount(self.buyer, self.weight * by_entry, size)[:size]
        dollars = np.bincount(self.threshold_buyer, by_threshold, size)[:size]
        return minutes - dollars * self.minutes_per_dollar

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.row, prepend=-1))

    @cached_property
    def _rows(self) -> Ints:
        return np.cumsum(np.diff(self.row, prepend=-1) > 0) - 1
