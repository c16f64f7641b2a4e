"""Prices that are not fixed in advance: tolls that hold a target, and that of a tradable credit."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Market:
    """A price is above `low` only where its limit is reached, which is passed only at `high`.

    With a `target`, prices are (T, L) tolls. Without, there is one, of a credit, as (1, 1).
    """

    priced: Bools  # in the shape of the prices
    target: Floats | None = None  # (L,) cars in a period
    low: float = 0.0
    high: Floats | float = np.inf

    @property
    def trades(self) -> bool:
        return self.target is None

    def toll(self, prices: Floats, stated: Floats) -> Floats:
        """The dollars posted, given the (T, L) tolls that the scenario states."""
        return prices * stated if self.trades else prices

    def start(self, stated: Floats) -> Floats:
        """A credit starts at what makes the dearest link a dollar."""
        return self.within(np.full((1, 1), 1 / (stated.max() or 1)) if self.trades else stated)

    def within(self, prices: Floats) -> Floats:
        return np.where(self.priced, np.clip(prices, self.low, self.high), 0.0)
