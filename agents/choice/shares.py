"""Choices as a share of every alternative, and what keeps them within a wallet.

Logit choice, the accelerated rule and a user's own `respond` all deal in such shares. An `Offer` is
what some travelers have before them, and gives any of their responses in that one form.

Shapes use K alternatives, T days and n travelers.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.costs import Costs
from agents.choice.logit import LogitResponse, logit_response
from agents.choice.modes import NEVER
from agents.choice.options import Options, pick
from agents.choice.response import best_response
from agents.choice.travelers import Travelers
from agents.tolerances import PLACEHOLDER_SHARE, ROUNDING


@dataclass(frozen=True, eq=False)
class Offer:
    """All the alternatives of some `rows` of travelers, who each have so much `credit`.

    Attributes
    ----------
    listed : Options
        (K, T, n) or (K, T, 1): each alternative's minutes on the road, and its posted toll.
    first_day : int
        Days before this have been driven, and get no shares.
    whole : bool
        Whether bang per buck buys whole trips only.
    """

    listed: Options
    travelers: Travelers
    rows: Ints
    credit: Floats
    first_day: int = 0
    whole: bool = False

    # What the alternatives come to for each traveler.

    @cached_property
    def vot(self) -> Floats:
        """(T, n): the value of time in dollars an hour, or 0 on a day that is not being planned."""
        vot = self.travelers.vot[:, self.rows]
        vot[: self.first_day] = 0
        return vot

    @cached_property
    def own(self) -> Options:
        """The (K, T, n) toll that each is charged, and all else but the fare as minutes."""
        return Costs.of(self.travelers).charged(self.listed, self.rows)

    @cached_property
    def is_open(self) -> Bools:
        """(K, T, n): whether each may take an alternative. None is open on a day without a trip."""
        return np.asarray((self.own.minutes < NEVER) & (self.vot > 0))

    @property
    def price(self) -> Floats:
        """(K, T, n): the dollars of toll and fare that each would be charged."""
        modes = self.travelers.modes
        fare = modes.fare[modes.mode_period(self.own.route)]
        return np.where(self.is_open, self.own.toll + fare, 0)

    def at_own_minutes(self, minutes: Floats) -> "Offer":
        """The offer in which travelers' `own` minutes are these. What is closed stays closed."""
        on_road = self.listed.minutes + np.where(self.is_open, minutes - self.own.minutes, 0)
        return replace(self, listed=replace(self.listed, minutes=on_road))

    # Responses.

    def response(self, scale: float) -> Floats:
        """The (K, T, n) logit shares at a scale in minutes, which at 0 are by bang per buck."""
        return self.logit(scale).shares if scale else self._by_bang_per_buck()

    def logit(self, scale: float) -> LogitResponse:
        """The logit response, with its costs."""
        listed, travelers = self.listed, self.travelers
        return logit_response(listed, travelers, self.rows, self.credit, scale, self.first_day)

    def _by_bang_per_buck(self) -> Floats:
        costs, shape = Costs.of(self.travelers), self.is_open.shape
        listed = Options(
            np.broadcast_to(self.listed.minutes, shape),
            np.where(self.listed.minutes < NEVER, self.listed.toll, NEVER) + np.zeros(shape),
            self.own.route,
        )
        options = costs.worth_considering(listed, self.rows)
        buyers = replace(costs.buyers(self.rows, self.credit), vot=self.vot, whole=self.whole)
        choice = best_response(options, buyers)
        below, part = np.divmod(choice, 1)
        on_cheaper = listed.route == pick(options.route, below.astype(int))
        on_dearer = listed.route == pick(options.route, np.ceil(choice).astype(int))
        return np.asarray((on_cheaper * (1 - part) + on_dearer * part) * self.is_open)

    def affordable(self, shares: Floats) -> Floats:
        """The shares, with those of a holder without top-up cut back to what their credit covers.

        Every purchase over the day's lowest toll is cut by the same part, and what is cut goes to
        the alternatives with that lowest toll.
        """
        table = self.travelers
        bound = np.flatnonzero((table.eligible & ~table.top_up)[self.rows])
        if not len(bound):
            return shares
        is_open, planned = self.is_open[..., bound], shares[..., bound]
        toll = self.own.toll[..., bound]
        least = np.where(is_open.any(axis=0), toll.min(axis=0), 0)
        extra = np.where(is_open, toll - least, 0)
        credit = self.credit[bound] * table.credit_pays[0, self.rows[bound]]
        spare = np.maximum(credit - least.sum(axis=0), 0)
        spent = (planned * extra).sum(axis=(0, 1))
        over = spent > spare + ROUNDING / 2
        if not over.any():
            return shares

        is_cheapest = is_open & (extra <= ROUNDING)
        cut = planned * ~is_cheapest * (1 - np.divide(spare, spent, out=1 + 0 * spent, where=over))
        # One who had no share of a cheapest alternative turns to the fastest of them.
        minutes = np.where(is_cheapest, self.own.minutes[..., bound], np.inf)
        weight = (planned + PLACEHOLDER_SHARE * (minutes == minutes.min(axis=0))) * is_cheapest
        weight /= np.maximum(weight.sum(axis=0), PLACEHOLDER_SHARE)
        shares = shares.copy()
        shares[..., bound] = planned - cut + weight * cut.sum(axis=0)
        return shares
