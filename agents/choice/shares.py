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
    run_up : (n,) float or None
        The dollars of tolls that each has run up on those earlier days, if it matters to any.
    """

    listed: Options
    travelers: Travelers
    rows: Ints
    credit: Floats
    first_day: int = 0
    whole: bool = False
    run_up: Floats | None = None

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
        if not scale:
            return self._by_bang_per_buck()
        if self.travelers.most_stretches == 1:
            return self.logit(scale).shares
        shares, costs = self.in_each_stretch(scale)
        best = costs.argmin(axis=0)[None, None, None]
        return np.asarray(np.take_along_axis(shares, best, axis=0)[0])

    def logit(self, scale: float, stretch: int = 0) -> LogitResponse:
        """The logit response with its costs, where those on a tariff keep to one stretch of it."""
        terms = self.credit, scale, self.first_day, self.run_up, stretch
        return logit_response(self.listed, self.travelers, self.rows, *terms)

    def in_each_stretch(self, scale: float) -> tuple[Floats, Floats]:
        """The (S, K, T, n) logit shares in each of S stretches, and the (S, n) dollars borne.

        The dollars are infinite in a stretch that a traveler's tariff lacks.
        """
        responses = [self.logit(scale, each) for each in range(self.travelers.most_stretches)]
        costs = np.array([response.cost() for response in responses])
        own = np.ones(len(self.rows), dtype=int)
        for tariff, who in self.travelers.on_tariffs(self.rows):
            own[who] = len(tariff.stretches)
        costs[np.arange(len(costs))[:, None] >= own] = np.inf
        return np.array([response.shares for response in responses]), costs

    def _by_bang_per_buck(self) -> Floats:
        costs, shape = Costs.of(self.travelers), self.is_open.shape
        listed = Options(
            np.broadcast_to(self.listed.minutes, shape),
            np.where(self.listed.minutes < NEVER, self.listed.toll, NEVER) + np.zeros(shape),
            self.own.route,
        )
        options = costs.worth_considering(listed, self.rows)
        buyers = costs.buyers(self.rows, self.credit)
        buyers = replace(buyers, vot=self.vot, whole=self.whole, run_up=self.run_up)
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
