"""The tolls that are posted in each cycle: the policy's, or those that the operator sets."""

import numpy as np

from agents.arrays import Floats
from agents.individuals import Operator
from simulation.checks import LARGEST, InputError, show
from simulation.flows import Flows
from simulation.model.ceiling import price_ceiling
from simulation.spec import Scenario

OWN_OPERATOR = "an operator of their own"


class Pricing:
    """`prices` are the market's, where there is one."""

    def __init__(self, setting: Scenario) -> None:
        self.operator: Operator | None = None
        self._stated, self._market = setting.link_tolls, setting.arrays.market
        self.prices = self._market.start(self._stated) if self._market else None
        self._empty_road: tuple[Scenario, float] | None = None  # and the ceiling on it

    @property
    def toll(self) -> Floats:
        """(T, L) dollars."""
        if self._market is None or self.prices is None:
            return self._stated
        return self._market.toll(self.prices, self._stated)

    @property
    def credit_value(self) -> float:
        """The dollars that one of a budget is worth."""
        trades = self._market and self._market.trades
        return float(self.prices[0, 0]) if trades and self.prices is not None else 1.0

    @property
    def is_own(self) -> bool:
        """Whether the usual operator has given way to another, or to none."""
        return (
            bool(self._market) and getattr(type(self.operator), "adjust", 0) is not Operator.adjust
        )

    def enter(self, setting: Scenario) -> None:
        """A new toll is where the operator starts afresh."""
        before, self._stated = self._stated, setting.link_tolls
        if self._market and not np.array_equal(before, self._stated):
            self.prices = self._market.start(self._stated)

    def adjust(self, driven: Flows, cycle: int) -> None:
        market, operator = self._market, self.operator
        if market is None or operator is None or self.prices is None:
            return
        answer = operator.adjust(self.prices * self._unit, driven.excess.copy(), cycle)
        try:
            prices = np.broadcast_to(np.asarray(answer, dtype=float), self.prices.shape)
        except (TypeError, ValueError):
            prices = np.full(1, np.nan)
        if not np.isfinite(prices).all():
            raise InputError(
                f"{type(operator).__name__}.adjust returned {show(answer)}; return finite prices "
                f"in the shape of those given, {self.prices.shape}"
            )
        self.prices = market.within(np.minimum(prices, LARGEST) / self._unit)

    def plausible(self, wanted: Floats, driven: Flows) -> Floats:
        """An operator's prices, with none raised past what anyone would pay on the road driven.

        A policy's own `max_toll` takes the place of that ceiling.
        """
        scenario = driven.scenario
        if self.prices is None or scenario.policy.max_toll is not None:
            return wanted
        # The ceiling takes a search of the road. It is lowest on an empty road with no tolls,
        # which most prices stay under.
        if self._empty_road is None or self._empty_road[0] is not scenario:
            nothing = np.zeros_like(driven.flow)
            minutes = scenario.arrays.latencies.minutes(nothing)
            self._empty_road = scenario, price_ceiling(scenario, minutes, nothing)
        allowed = np.maximum(self.prices * self._unit, self._empty_road[1])
        if (wanted > allowed).any():
            toll = scenario.link_tolls if scenario.policy.tradable else driven.toll
            allowed = np.maximum(allowed, price_ceiling(scenario, driven.minutes, toll))
        return np.minimum(wanted, allowed)

    @property
    def _unit(self) -> float:
        """An operator prices tradable credits by as many as the dearest link takes."""
        return float(self._stated.max() or 1) if self._market and self._market.trades else 1.0
