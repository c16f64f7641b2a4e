"""The tolls that are posted in each cycle: the policy's, or those that the operator sets.

With a target flow or tradable credits the scenario has a market, and its prices are not known in
advance. Between cycles the `Operator` is shown how far each limit was passed, and sets new ones.
Without a market, only an operator of the user's own moves the tolls.

Shapes use T days and L links.
"""

import numpy as np

from agents.arrays import Floats
from agents.individuals import Operator
from simulation.checks import LARGEST, InputError, show
from simulation.flows import Flows
from simulation.model.ceiling import price_ceiling
from simulation.spec import Market, Scenario

OWN_OPERATOR = "an operator of their own"
NO_LIMIT = (
    "Operator.adjust has no limit to steer by, as the tolls are fixed; write an adjust that does "
    "not call it, or set the policy's target_flow or tradable"
)


class Pricing:
    """The prices now in force.

    Attributes
    ----------
    market : Market or None
        Where prices are set, and their bounds. It is None where nobody moves the tolls.
    prices : numpy.ndarray or None
        The market's (T, L) tolls, or its (1, 1) price of a credit. It is None without a market.
    operator : Operator or None
        Who moves them. Without one they stay as they are.
    """

    def __init__(self, setting: Scenario, own_tolls: bool = False) -> None:
        self.operator: Operator | None = None
        self._stated, self.market = setting.link_tolls, setting.arrays.market
        self._has_no_limit = own_tolls
        if own_tolls:  # These tolls move as a target's do, but no flow is too much.
            no_target = np.full(len(setting.arrays.tolled), np.inf)
            self.market = Market(setting.arrays.toll_factors > 0, no_target)
        self.prices = self.market.start(self._stated) if self.market else None
        self._lowest_ceiling: tuple[Scenario, float] | None = None

    @property
    def toll(self) -> Floats:
        """(T, L): the dollars posted on each link."""
        if self.market is None or self.prices is None:
            return self._stated
        return self.market.toll(self.prices, self._stated)

    @property
    def credit_value(self) -> float:
        """The dollars that one of a budget is worth."""
        return float(self.prices[0, 0]) if self._trades and self.prices is not None else 1.0

    @property
    def has_own_operator(self) -> bool:
        """Whether the usual operator has been replaced by another, or removed."""
        if self.market is None:
            return False
        return self.operator is None or type(self.operator).adjust is not Operator.adjust

    def enter(self, setting: Scenario, afresh: bool) -> None:
        """Take up a new scenario. If it starts afresh with other tolls, so does the operator."""
        before, self._stated = self._stated, setting.link_tolls
        restarts = afresh or self._has_no_limit
        if self.market and restarts and not np.array_equal(before, self._stated):
            self.prices = self.market.start(self._stated)

    def take_up(self, start: Flows) -> None:
        """Begin at the prices of these flows, if a market of the same kind set them."""
        theirs = start.scenario.arrays.market
        is_alike = bool(theirs and theirs.trades) == self._trades
        if self.market and is_alike and start.prices is not None:
            self.prices = self.market.within(start.prices)

    def adjust(self, driven: Flows, cycle: int) -> None:
        """Have the operator set new prices after a cycle, and keep them within their bounds."""
        market, operator = self.market, self.operator
        if market is None or operator is None or self.prices is None:
            return
        excess = np.full_like(self.prices, np.nan) if self._has_no_limit else driven.excess.copy()
        answer = operator.adjust(self.prices * self._unit, excess, cycle)
        try:
            prices = np.broadcast_to(np.asarray(answer, dtype=float), self.prices.shape)
        except (TypeError, ValueError):
            prices = np.full(1, np.nan)
        if not np.isfinite(prices).all():
            hint = ", and not from excess, which is NaN without a target" * self._has_no_limit
            raise InputError(
                f"{type(operator).__name__}.adjust returned {show(answer)}; return finite prices "
                f"in the shape of those given, {self.prices.shape}{hint}"
            )
        self.prices = market.within(np.minimum(prices, LARGEST) / self._unit)

    def plausible(self, wanted: Floats, driven: Flows) -> Floats:
        """An operator's prices, with none raised past what anyone would pay on the road driven.

        A policy's own `max_toll` takes the place of that ceiling.
        """
        if self._has_no_limit:
            raise InputError(f"{type(self.operator).__name__}.adjust: {NO_LIMIT}")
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
        return self.market is not None and self.market.trades

    @property
    def _unit(self) -> float:
        """An operator prices tradable credits by as many as the dearest link takes."""
        return float(self._stated.max() or 1) if self._trades else 1.0
