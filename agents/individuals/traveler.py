"""The Mesa agents: each is a view of one column of the agents' arrays."""

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.choice import AgentState, Options, best_response
from agents.individuals.protocol import TravelModel


class Traveler(mesa.Agent):  # type: ignore[misc]
    """One traveler, standing for `weight` vehicles.

    Override `decide` to change how a cycle is planned, or `step` to act after each day's trip.
    """

    model: TravelModel

    def __init__(self, model: TravelModel, index: int) -> None:
        super().__init__(model)
        self._index = index

    def decide(self, options: Options) -> ArrayLike:
        """Plan the cycle: return the number of the option to take on each day.

        On a corridor 0 is the general lane and 1 the express lane; a fraction mixes the two.
        This is called whenever the traveler revises; days already driven are then passed over.
        A plan that would overdraw the wallet is cut short when the credit runs out.
        """
        mine = Options(options.minutes[..., None], options.toll[..., None], options.route)
        return best_response(mine, self._state.buyers(np.array([self._index])))[:, 0]

    @property
    def group(self) -> str:
        travelers = self._state.travelers
        return travelers.names[int(travelers.group[self._row])]

    @property
    def eligible(self) -> bool:
        return bool(self._state.travelers.eligible[self._row])

    @property
    def weight(self) -> float:
        return float(self._state.weight[self._index])

    @property
    def vot(self) -> float:
        """The usual value of time, in dollars an hour."""
        return float(self._state.travelers.income[self._row])

    @property
    def daily_vot(self) -> Floats:
        """The value of time on each day; 0 on a day without a trip."""
        return self._state.travelers.vot[:, self._row].copy()

    @property
    def credit(self) -> float:
        """Dollars of credit in the wallet now."""
        return float(self._state.credit[self._index])

    @property
    def cash_paid(self) -> float:
        """Dollars of cash paid so far in this cycle."""
        return float(self._state.cash[self._index])

    @property
    def plan(self) -> Floats:
        """The part of each day's trip that uses a tolled link."""
        first, second = self.model.engine.tolled_routes[self._state.route[:, :, self._index]]
        return np.asarray(first + self._state.share[:, self._index] * (second - first))

    @property
    def express(self) -> float:
        """The part of the latest day's trip that used a tolled link."""
        return float(self.plan[self.model.day - 1])

    @property
    def _state(self) -> AgentState:
        return self.model.engine.state

    @property
    def _row(self) -> int:
        return int(self._state.row[self._index])


class EligibleTraveler(Traveler):
    """Pays tolls from a budget of credit, and buys days by bang per buck."""


class IneligibleTraveler(Traveler):
    """Pays cash, on the days when the time saved is worth the toll."""
