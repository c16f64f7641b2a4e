"""The Mesa agents: each is a view of one column of the agents' arrays."""

import functools
from typing import TYPE_CHECKING, Any, NoReturn

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.choice import AgentState, Options, best_response
from agents.individuals.protocol import TravelModel


class _Fixed(property):
    def __set__(self, agent: Any, value: Any) -> NoReturn:
        assert self.fget
        raise AttributeError(
            f"{self.fget.__name__}: follows from the scenario and the trips made, and cannot be "
            "set; use model.set_policy, model.add_travelers or agent.remove, or override choose"
        )


class _Latest(functools.cached_property[Any]):
    """Worked out anew each time, unless a subclass keeps an attribute of that name."""

    def __get__(self, agent: Any, owner: Any = None) -> Any:
        return self if agent is None else self.func(agent)


if TYPE_CHECKING:
    from builtins import property as fixed
    from builtins import property as latest
else:
    fixed, latest = _Fixed, _Latest


class Traveler(mesa.Agent):  # type: ignore[misc]
    """One traveler, standing for `weight` vehicles.

    Override `decide` to change how a cycle is planned, `choose` to think again each morning, or
    `step` to act after each day. The model calls all three.
    """

    model: TravelModel

    def __init__(self, model: TravelModel, index: int = -1) -> None:
        self._index = index
        super().__init__(model)

    def decide(self, options: Options) -> ArrayLike:
        """Plan the cycle: return the number of the option to take on each day.

        On a corridor 0 is the general lane and 1 the express lane; a fraction mixes the two.
        This is called whenever the traveler revises; days already driven are then passed over.
        A plan that would overdraw the wallet is cut short when the credit runs out.
        """
        mine = Options(options.minutes[..., None], options.toll[..., None], options.route)
        return best_response(mine, self._state.buyers(np.array([self._index])))[:, 0]

    def choose(self, options: Options, planned: float) -> float:
        """Return the number of the option to take this morning, given the one `planned`.

        This is called on each day with a trip. `options.minutes` and `options.toll` have one
        value for each option, cheapest first: the minutes are those that the traveler's rule
        expects. A fraction mixes two options. The choice holds for today alone, and is cut back to
        what the wallet will bear.
        """
        return planned

    @latest
    def minutes(self) -> float:
        """Of the latest trip; NaN before the first."""
        return self.model.engine.latest_trip(self._index).minutes

    @latest
    def paid(self) -> float:
        """Dollars of cash and credit, for the latest trip."""
        return self.model.engine.latest_trip(self._index).paid

    @latest
    def route(self) -> tuple[str, ...]:
        """The link ids of the latest trip; of its larger part, if it was split."""
        return self.model.engine.link_ids(self.model.engine.latest_trip(self._index).route)

    @latest
    def mode(self) -> str | None:
        """Of the latest trip, or of its larger part; None before the first."""
        engine = self.model.engine
        return engine.mode_and_period(engine.latest_trip(self._index).route)[0]

    @latest
    def period(self) -> str | None:
        """Likewise, its start, such as "07:30"; None without periods, or off the road."""
        engine = self.model.engine
        return engine.mode_and_period(engine.latest_trip(self._index).route)[1]

    @fixed
    def group(self) -> str:
        travelers = self._state.travelers
        return travelers.names[int(travelers.group[self._row])]

    @fixed
    def eligible(self) -> bool:
        return bool(self._state.travelers.eligible[self._row])

    @fixed
    def weight(self) -> float:
        return float(self._state.size[self._index] * self._state.factor)

    @fixed
    def vot(self) -> float:
        """The usual value of time, in dollars an hour."""
        return float(self._state.travelers.income[self._row])

    @fixed
    def daily_vot(self) -> Floats:
        """The value of time on each day; 0 on a day without a trip."""
        return self._state.travelers.vot[:, self._row].copy()

    @fixed
    def credit(self) -> float:
        """Dollars of credit in the wallet now."""
        return float(self._state.credit[self._index])

    @fixed
    def cash_paid(self) -> float:
        """Dollars of cash paid so far in this cycle; at its end, net of tradable credits sold."""
        return float(self._state.cash[self._index] + self._state.fares[self._index])

    @fixed
    def plan(self) -> Floats:
        """The part of each day's trip that uses a tolled link."""
        first, second = self.model.engine.tolled_routes[self._state.route[:, :, self._index]]
        return np.asarray(first + self._state.share[:, self._index] * (second - first))

    @fixed
    def express(self) -> float:
        """The part of the latest day's trip that used a tolled link."""
        return self.model.engine.latest_trip(self._index).express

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
