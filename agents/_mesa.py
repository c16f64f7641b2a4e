"""The Mesa agents: each is a view of one column of the crowd's arrays."""

from typing import Any

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents._arrays import Floats
from agents._crowd import Crowd
from agents._options import Options
from agents._response import best_response


class Traveler(mesa.Agent):  # type: ignore[misc]
    """One traveler, standing for `weight` vehicles.

    Override `decide` to change how a cycle is planned, or `step` to act after each day's trip.
    """

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model)
        self._index = index

    def decide(self, options: Options) -> ArrayLike:
        """Plan the cycle: return the number of the option to take on each day.

        On a corridor 0 is the general lane and 1 the express lane; a fraction mixes the two.
        This is called whenever the traveler revises; days already driven are then passed over.
        A plan that would overdraw the wallet is cut short when the credit runs out.
        """
        mine = Options(options.minutes[..., None], options.toll[..., None], options._route)
        return best_response(mine, self._crowd.buyers(np.array([self._index])))[:, 0]

    @property
    def group(self) -> str:
        travelers = self._crowd.travelers
        return travelers.names[int(travelers.group[self._row])]

    @property
    def eligible(self) -> bool:
        return bool(self._crowd.travelers.eligible[self._row])

    @property
    def weight(self) -> float:
        return float(self._crowd.weight[self._index])

    @property
    def vot(self) -> float:
        """The usual value of time, in dollars an hour."""
        return float(self._crowd.travelers.income[self._row])

    @property
    def daily_vot(self) -> Floats:
        """The value of time on each day; 0 on a day without a trip."""
        return self._crowd.travelers.vot[:, self._row].copy()

    @property
    def credit(self) -> float:
        """Dollars of credit in the wallet now."""
        return float(self._crowd.credit[self._index])

    @property
    def cash_paid(self) -> float:
        """Dollars of cash paid so far in this cycle."""
        return float(self._crowd.cash[self._index])

    @property
    def plan(self) -> Floats:
        """The part of each day's trip that uses a tolled link."""
        first, second = self.model._search.tolled[self._crowd.route[:, :, self._index]]
        return np.asarray(first + self._crowd.share[:, self._index] * (second - first))

    @property
    def express(self) -> float:
        """The part of the latest day's trip that used a tolled link."""
        return float(self.plan[self.model.day - 1])

    @property
    def _crowd(self) -> Crowd:
        return self.model._crowd  # type: ignore[no-any-return]

    @property
    def _row(self) -> int:
        return int(self._crowd.row[self._index])


class EligibleTraveler(Traveler):
    """Pays tolls from a budget of credit, and buys days by bang per buck."""


class IneligibleTraveler(Traveler):
    """Pays cash, on the days when the time saved is worth the toll."""
