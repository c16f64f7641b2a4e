"""Prices that are not fixed in advance: tolls that hold a target, and that of a tradable credit.

Both are the shadow price of a limit: on the cars that use a link, or on the credits used in all.
So one description serves both, for the operator among the agents and for the solver.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Market:
    """A price is above `low` only where its limit is reached, which is passed only at `high`.

    Attributes
    ----------
    priced : bool array
        Where there is a price. With a target, prices are (T, L) tolls. Without one there is a
        single price, of a tradable credit, in the shape (1, 1).
    target : (L,) float or None
        The cars that each link may carry in a period.
    low, high : float
        The floor and the cap of each price, in dollars.
    """

    priced: Bools
    target: Floats | None = None
    low: float = 0.0
    high: Floats | float = np.inf

    @property
    def trades(self) -> bool:
        """Whether the price is that of a tradable credit."""
        return self.target is None

    def toll(self, prices: Floats, stated: Floats) -> Floats:
        """The dollars posted at these prices, given the (T, L) tolls that the scenario states."""
        return prices * stated if self.trades else prices

    def start(self, stated: Floats) -> Floats:
        """The first prices. A credit starts at what makes the dearest link cost a dollar."""
        return self.within(np.full((1, 1), 1 / (stated.max() or 1)) if self.trades else stated)

    def within(self, prices: Floats) -> Floats:
        """The nearest prices that keep to the floor and the cap."""
        return np.where(self.priced, np.clip(prices, self.low, self.high), 0.0)
