"""A market's prices, which move together with the flows, as in an augmented Lagrangian.

Each price guards a limit: a link's target, or the credits issued. Within a round the prices stand
still, so that budgets can be kept. A limit is held meanwhile by a penalty in minutes, which is 0 at
the limit and rises steeply with its use. As the round ends, the penalty that is left is turned into
dollars and added to the price. Once prices are right, no penalty is left and every limit is met.

How many dollars a minute of penalty is worth depends on who is at the margin, which is not known.
So each price has a gain of its own, which grows while its penalty lingers, and shrinks when the
price turns.

The last digits of a limit are slow to come in that way. So once the gap is met, much steeper
penalties push the last few travelers on or off, at prices that stay as they are.

Shapes use D kinds of day and L links in all periods.
"""

import numpy as np

from agents.arrays import Floats
from analysis.equilibrium.general import ceiling
from analysis.equilibrium.network import Limits
from analysis.equilibrium.region.plans import Commodities, Plans

_GROWTH, _SHRINKING = 1.5, 0.6  # A gain is multiplied by one of these where it changes.
_LINGERING = 0.8  # A gain grows only if more than this part of the last penalty is left.
_LEAST_GAIN = 0.01  # This is a part of the first gain.
_CLIMBING = 1.1  # A price that rises by this factor to a new height is still on its way.

# The minutes of penalty for passing a limit by all of itself. A steeper one would meet the limits
# sooner, but travelers could then trade places on those links only in very small steps.
_STEEPNESS = 0.4


class MovingPrices:
    """The prices of a market.

    Attributes
    ----------
    prices : float array
        The (D, L) tolls, or the (1, 1) price of a credit.
    is_climbing : bool
        Whether the highest of them has just risen well above any before.
    """

    def __init__(self, commodities: Commodities) -> None:
        scenario = commodities.scenario
        market, travelers = scenario.arrays.market, scenario.arrays.travelers
        assert market
        self._market, self._kind = market, commodities.kind
        self._stated = scenario.link_tolls[commodities.first_day]
        self._limit: Floats | float
        self._size: Floats | float
        if market.target is None:
            # A credit's price and penalty are for as many credits as the dearest link takes.
            self._priced, self._unit = market.priced, 1 / float(self._stated.max() or 1)
            self._limit = float(travelers.count @ travelers.budget(scenario.policy.budget))
            self._size = self._limit or float(travelers.count @ travelers.trips) / self._unit
        else:
            self._priced, self._unit = market.priced[commodities.first_day], 1.0
            self._limit = self._size = market.target
        self._highest = np.where(np.isinf(market.high), ceiling(scenario) * self._unit, market.high)
        self.prices, self.is_climbing = np.where(self._priced, market.low, 0.0), False

        self._first_gain = float(commodities.vot.min() / 60)  # This is in dollars a minute.
        self._gain = np.full(self.prices.shape, self._first_gain)
        self._last_penalty, self._height = np.zeros(self.prices.shape), 0.0

    @property
    def toll(self) -> Floats:
        """(D, L): the dollars posted."""
        return self._market.toll(self.prices, self._stated)

    @property
    def posted(self) -> Floats:
        """The prices as `Flows` hold them, with a row for every day."""
        return self.prices if self._market.trades else self.prices[self._kind]

    def use(self, plans: Plans, link_flow: Floats) -> Floats:
        """What is put on each limit: cars, or credits over the cycle."""
        if not self._market.trades:
            return link_flow
        count = plans.commodities.scenario.arrays.travelers.count[plans.row]
        trips = plans.parts.data * count * plans.commodities.repeats[plans.day]
        return np.full((1, 1), trips @ plans.charged(self._stated))

    def limits(self, use: Floats) -> Limits:
        """The penalties for a round. None is more than its price's bounds leave room for."""
        return Limits(
            on_credits=self._market.trades,
            use=use,
            limit=self._limit + 0 * use,
            steepness=self._priced * _STEEPNESS * self._unit / self._size,
            least=(self._market.low - self.prices) / self._gain * self._priced,
            most=(self._highest - self.prices) / self._gain * self._priced,
        )

    def walls(self, use: Floats, held: Floats, steeper: float) -> Limits:
        """Far steeper penalties, which start from those `held`, for prices that stay put."""
        usual = self.limits(use)
        steepness = usual.steepness * steeper
        shift = np.divide(held, steepness, out=np.zeros_like(held), where=self._priced)
        least, most = np.where(usual.least < 0, -np.inf, 0), np.where(usual.most > 0, np.inf, 0)
        return Limits(usual.on_credits, use, usual.limit - shift, steepness, least, most)

    def on_links(self, penalty: Floats) -> Floats:
        """The (D, L) minutes that these penalties add to each link."""
        return self._market.toll(penalty, self._stated)

    def miss(self, use: Floats) -> float:
        """The largest part by which a limit is passed, or has room, while its price could move."""
        excess = (use - self._limit) / self._size * self._priced
        free = np.where(excess > 0, self.prices < self._highest, self.prices > self._market.low)
        return float(np.abs(excess * free).max())

    def move(self, limits: Limits, use: Floats) -> None:
        """Add to the prices what is left of these penalties at this use."""
        penalty = limits.penalty(use)
        moved = (self.prices + self._gain * penalty).clip(self._market.low, self._highest)
        moved = np.where(penalty == limits.least, self._market.low, moved)
        self.prices = np.where(penalty == limits.most, self._highest, moved) * self._priced

        turn = np.sign(penalty * self._last_penalty)
        lingers = np.abs(penalty) > _LINGERING * np.abs(self._last_penalty)
        self._gain *= np.where(turn < 0, _SHRINKING, np.where((turn > 0) & lingers, _GROWTH, 1))
        self._gain = np.maximum(self._gain, _LEAST_GAIN * self._first_gain)
        self._last_penalty, self.is_climbing = penalty, self.prices.max() > _CLIMBING * self._height
        if self.is_climbing:
            self._height = float(self.prices.max())
