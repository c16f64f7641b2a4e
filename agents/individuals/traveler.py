"""The Mesa agents who travel. Each is a view of one column of the agents' arrays.

An agent holds nothing but its place in those arrays, so a million of them are cheap, and the model
plans for all at once. A subclass that overrides a method is asked on its own instead.
"""

import functools
from typing import TYPE_CHECKING, Any, NoReturn

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.choice import AgentState, Options, best_response
from agents.individuals.protocol import TravelModel


class _Fixed(property):
    """A property that says what to do instead, if someone tries to set it."""

    def __set__(self, agent: object, value: object) -> NoReturn:
        assert self.fget
        raise AttributeError(
            f"{self.fget.__name__}: follows from the scenario and the trips made, and cannot be "
            "set; use model.set_policy, model.add_travelers or agent.remove, or override choose"
        )


class _Latest(functools.cached_property[Any]):
    """Worked out anew each time, unless a subclass keeps an attribute of that name."""

    def __get__(self, agent: object, owner: type | None = None) -> Any:
        return self if agent is None else self.func(agent)


if TYPE_CHECKING:  # To a type checker both are plain properties.
    from builtins import property as fixed
    from builtins import property as latest
else:
    fixed, latest = _Fixed, _Latest


class Traveler(mesa.Agent):  # type: ignore[misc]
    """One traveler, standing for `weight` vehicles.

    Override `decide` to change how a cycle is planned, `choose` to think again each morning, or
    `step` to act after each day. The model calls all three. It also makes the agents, of the
    classes that it is given in `agent_types`.

    Parameters
    ----------
    model : CreditModel
        The model that is making this agent.
    index : int
        Its place in the model's arrays.

    Examples
    --------
    >>> import scenarios
    >>> from agents import Traveler
    >>> from simulation import CreditModel
    >>> class Frugal(Traveler):
    ...     def choose(self, options, planned):
    ...         return 0
    >>> model = CreditModel(scenarios.load("tiny"), agent_types={"ineligible": Frugal})
    >>> model.step()
    >>> sum(agent.paid for agent in model.agents_by_type[Frugal])
    0.0
    """

    model: TravelModel

    def __init__(self, model: TravelModel, index: int = -1) -> None:
        self._index = index
        super().__init__(model)

    def decide(self, options: Options) -> ArrayLike:
        """Plan the cycle. This is called whenever the traveler revises.

        As it stands, it ranks each step up to a dearer option by

            bang per buck = value of time x hours saved / extra toll

        A cash payer takes each step for which that is above 1. A credit holder takes the best
        until the credit runs out. See section 3.2 of Jalota, Lazarus, Bayen and Pavone (2022).

        Parameters
        ----------
        options : Options
            The (option, day) minutes that the traveler expects, and tolls, cheapest first. On a
            corridor option 0 is the general lane and option 1 the express lane.

        Returns
        -------
        (T,) array_like
            The number of the option to take on each day. A fraction mixes two. Days already driven
            are passed over, and a plan that would overdraw the wallet is cut short when the credit
            runs out.
        """
        mine = Options(options.minutes[..., None], options.toll[..., None], options.route)
        return best_response(mine, self._state.buyers(np.array([self._index])))[:, 0]

    def choose(self, options: Options, planned: float) -> float:
        """Think again about today's trip. This is called on the morning of each day with one.

        Parameters
        ----------
        options : Options
            One value of `minutes` and of `toll` for each option, cheapest first. The minutes are
            those that the traveler's rule expects.
        planned : float
            The number of the option in today's plan. A fraction mixes two.

        Returns
        -------
        float
            The number of the option to take. It holds for today alone, and is cut back to what the
            wallet will bear.
        """
        return planned

    @latest
    def minutes(self) -> float:
        """The minutes of the latest trip, or NaN before the first."""
        return self.model.engine.latest_trip(self._index).minutes

    @latest
    def paid(self) -> float:
        """The dollars of cash and credit paid for the latest trip."""
        return self.model.engine.latest_trip(self._index).paid

    @latest
    def route(self) -> tuple[str, ...]:
        """The link ids of the latest trip, or of its larger part if it was split."""
        return self.model.engine.link_ids(self.model.engine.latest_trip(self._index).route)

    @latest
    def mode(self) -> str | None:
        """The mode of the latest trip or of its larger part, or None before the first."""
        engine = self.model.engine
        return engine.mode_and_period(engine.latest_trip(self._index).route)[0]

    @latest
    def period(self) -> str | None:
        """That trip's period, such as "07:30", or None without periods or off the road."""
        engine = self.model.engine
        return engine.mode_and_period(engine.latest_trip(self._index).route)[1]

    @fixed
    def group(self) -> str:
        """The name of the traveler's group."""
        travelers = self._state.travelers
        return travelers.names[int(travelers.group[self._row])]

    @fixed
    def eligible(self) -> bool:
        """Whether the traveler is one of those that the programme is meant for."""
        return bool(self._state.travelers.eligible[self._row])

    @fixed
    def enrolled(self) -> bool:
        """Whether the traveler is eligible and has enrolled, and so gets the programme's terms."""
        return bool(self._state.travelers.enrolled[self._row])

    @fixed
    def weight(self) -> float:
        """The vehicles that this agent stands for, or the people where there are modes."""
        return float(self._state.size[self._index] * self._state.factor)

    @fixed
    def vot(self) -> float:
        """The usual value of time, in dollars an hour."""
        return float(self._state.travelers.income[self._row])

    @fixed
    def daily_vot(self) -> Floats:
        """(T,): the value of time on each day in dollars an hour, or 0 on a day without a trip."""
        return self._state.travelers.vot[:, self._row].copy()

    @fixed
    def credit(self) -> float:
        """The dollars of credit in the wallet now."""
        return float(self._state.wallets.credit[self._index])

    @fixed
    def cash_paid(self) -> float:
        """The dollars of cash paid so far in this cycle; at its end, net of credits sold."""
        wallets = self._state.wallets
        return float(wallets.cash[self._index] + wallets.fares[self._index])

    @fixed
    def plan(self) -> Floats:
        """(T,): the part of each day's trip that uses a tolled link."""
        every_day = slice(None)
        return self._state.plans.along(every_day, self.model.engine.tolled_routes, self._index)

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
    """Pays tolls from a budget of credit, and buys days by bang per buck.

    Parameters
    ----------
    model : CreditModel
        The model that is making this agent.
    index : int
        Its place in the model's arrays.
    """


class IneligibleTraveler(Traveler):
    """Pays cash, on the days when the time saved is worth the toll.

    Parameters
    ----------
    model : CreditModel
        The model that is making this agent.
    index : int
        Its place in the model's arrays.
    """
