"""What a learning rule is told of its travelers as a cycle starts.

All of it is worked out only if the rule asks, since some of it takes a search of the road. Arrays
are read-only, so that a rule cannot change the model by accident.

Shapes use K alternatives, T days and n travelers.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Bools, Floats, Ints, read_only
from agents.choice import Offer
from agents.tolerances import SAME_SUM


def _nothing_listed() -> tuple[Offer, Floats]:
    raise ValueError(
        "experience: has minutes, price, plan and best_response only for a rule that overrides "
        "respond, since only then are all alternatives listed"
    )


@dataclass(frozen=True, eq=False)
class Experience:
    """What the n travelers who follow a rule know as a cycle starts.

    A rule that overrides `respond` is also shown each traveler's K alternatives on each of T days.
    On a corridor they are the general lane and then the express lane. `is_open` marks those that a
    traveler can take, since some have fewer than others.

    Parameters
    ----------
    cycle : int
        The one about to start, counted from 1 at the run's start and at each shock.
    eligible : (n,) bool
        Who is given credit.
    agents : (n,) int
        Each one's number, from 0, for a rule that remembers something of each traveler.
    logit_scale : float
        The scenario's, in minutes. A rule comes to rest at its equilibrium only if it heeds this.
    """

    cycle: int
    eligible: Bools
    # This gives the costs of their present plans and of their best responses.
    _costs: Callable[[], tuple[Floats, Floats]] = field(repr=False)
    agents: Ints = field(default_factory=lambda: np.zeros(0, dtype=int), repr=False)
    # This gives their alternatives, and the shares that they last drove.
    _listed: Callable[[], tuple[Offer, Floats]] = field(default=_nothing_listed, repr=False)
    logit_scale: float = 0.0

    @property
    def cost(self) -> Floats:
        """The (n,) dollars that each one's present plan would cost, on the road as believed."""
        own, _ = self._own_and_best
        return read_only(own)

    @property
    def regret(self) -> Floats:
        """The (n,) part of that cost that a best response would save, from 0 to 1."""
        own, best = self._own_and_best
        could_save = own > best * (1 + SAME_SUM)
        return np.divide(own - best, own, out=np.zeros_like(own), where=could_save)

    @property
    def minutes(self) -> Floats:
        """(K, T, n): all that each alternative costs besides its price, as minutes.

        They are those of the last cycle, unless the rule has its own `believe`. In the first cycle
        they are those of the empty road. An alternative that is not open takes 1e30.
        """
        return read_only(self._offer.own.minutes)

    @property
    def price(self) -> Floats:
        """(K, T, n): the dollars of toll and fare that each would be charged, after discounts."""
        return read_only(self._offer.price)

    @property
    def plan(self) -> Floats:
        """(K, T, n): the shares last driven. Before any, the open alternatives have even shares."""
        _, plan = self._offer_and_plan
        return read_only(plan)

    @property
    def is_open(self) -> Bools:
        """(K, T, n): whether each may take an alternative. None is open on a day without a trip."""
        return read_only(self._offer.is_open)

    @property
    def vot(self) -> Floats:
        """(T, n): the value of time in dollars an hour, or 0 on a day without a trip."""
        return read_only(self._offer.vot)

    @property
    def credit(self) -> Floats:
        """(n,): the dollars in each wallet."""
        return read_only(self._offer.credit)

    def best_response(self, minutes: ArrayLike, scale: float = 0) -> Floats:
        """Find the shares that would be best at some minutes, within each traveler's budget.

        Parameters
        ----------
        minutes : (K, T, n) array_like
            In place of `minutes`. Any finite values will do, such as a sum over past cycles.
        scale : float
            A logit scale in minutes. At 0 the response is by bang per buck.

        Returns
        -------
        (K, T, n) float
            The part of each day's trip that takes each alternative.
        """
        offer, given = self._offer, np.asarray(minutes, dtype=float)
        if given.shape != offer.is_open.shape or not np.isfinite(given[offer.is_open]).all():
            raise ValueError(
                f"best_response: needs finite minutes in the shape {offer.is_open.shape}, which is "
                "(alternative, day, traveler)"
            )
        if not 0 <= scale < np.inf:
            raise ValueError(f"best_response: scale = {scale} must be a number of at least 0")
        return offer.at_own_minutes(np.where(offer.is_open, given, 0)).response(scale)

    @cached_property
    def _own_and_best(self) -> tuple[Floats, Floats]:
        return self._costs()

    @cached_property
    def _offer_and_plan(self) -> tuple[Offer, Floats]:
        return self._listed()

    @property
    def _offer(self) -> Offer:
        offer, _ = self._offer_and_plan
        return offer
