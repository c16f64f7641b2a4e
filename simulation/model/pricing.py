"""The tolls that are posted in each cycle: the policy's, or those that the operator sets.

With a target flow or tradable credits the scenario has a market, and its prices are not known in
advance. Between cycles the `Operator` is shown how far each limit was passed, and sets new ones.

Shapes use T days and L links.
"""

import numpy as np

from agents.arrays import Floats
from agents.individuals import Operator
from simulation.checks import LARGEST, InputError, show
from simulation.flows import Flows
from simulation.model.ceiling import price_ceiling
from simulation.spec import Scenario

OWN_OPERATOR = "an operator of their own"


class Pricing:
    """The prices now in force.

    Attributes
    ----------
    prices : numpy.ndarray or None
        The market's (T, L) tolls, or its (1, 1) price of a credit. It is None without a market.
    operator : Operator or None
        Who moves them. Without one they stay as they are.
    """

    def __init__(self, setting: Scenario) -> None:
        self.operator: Operator | None = None
        self._stated, self._market = setting.link_tolls, setting.arrays.market
        self.prices = self._market.start(self._stated) if self._market else None
        self._lowest_ceiling: tuple[Scenario, float] | None = None

    @property
    def toll(self) -> Floats:
        """(T, L): the dollars posted on each link."""
        if self._market is None or self.prices is None:
            return self._stated
        return self._market.toll(self.prices, self._stated)

    @property
    def credit_value(self) -> float:
        """The dollars that one of a budget is worth."""
        return float(self.prices[0, 0]) if self._trades and self.prices is not None else 1.0

    @property
    def has_own_operator(self) -> bool:
        """Whether the usual operator has been replaced by another, or removed."""
        if self._market is None:
            return False
        return self.operator is None or type(self.operator).adjust is not Operator.adjust

    def enter(self, setting: Scenario, afresh: bool) -> None:
        """Take up a new scenario. If it starts afresh with other tolls, so does the operator."""
        before, self._stated = self._stated, setting.link_tolls
        if self._market and afresh and not np.array_equal(before, self._stated):
            self.prices = self._market.start(self._stated)

    def take_up(self, start: Flows) -> None:
        """Begin at the prices of these flows, if a market of the same kind set them."""
        theirs = start.scenario.arrays.market
        if self._market and theirs and theirs.trades == self._trades and start.prices is not None:
            self.prices = self._market.within(start.prices)

    def adjust(self, driven: Flows, cycle: int) -> None:
        """Have the operator set new prices after a cycle, and keep them within their bounds."""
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
        # The ceiling takes a search of the road, which is spared while prices are under its lowest.
        allowed = np.maximum(self.prices * self._unit, self._ceiling_on_empty_road(driven))
        if (wanted > allowed).any():
            toll = scenario.link_tolls if scenario.policy.tradable else driven.toll
            allowed = np.maximum(allowed, price_ceiling(scenario, driven.weighed_minutes, toll))
        return np.minimum(wanted, allowed)

    def _ceiling_on_empty_road(self, driven: Flows) -> float:
        """The ceiling with no traffic and no tolls, which is worked out once for each scenario."""
        scenario = driven.scenario
        if self._lowest_ceiling is None or self._lowest_ceiling[0] is not scenario:
            nothing = np.zeros_like(driven.flow)
            minutes = scenario.arrays.latencies.minutes(nothing)
            self._lowest_ceiling = scenario, price_ceiling(scenario, minutes, nothing)
        return self._lowest_ceiling[1]

    @property
    def _trades(self) -> bool:
        return self._market is not None and self._market.trades

    @property
    def _unit(self) -> float:
        """An operator prices tradable credits by as many as the dearest link takes."""
        return float(self._stated.max() or 1) if self._trades else 1.0
