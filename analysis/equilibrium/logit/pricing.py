"""A market's prices under logit choice, by the method of multipliers.

Each price is made to rise with its own limit's excess, so that it can be solved for like any other
congestion. Where that ends, the prices start again from there and rise more steeply, until no limit
with a free price has any excess.

Loads are those of `loading`: the cars on each link and day, and then any tradable credits used.
"""

from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from analysis.equilibrium.general import ceiling
from simulation.spec import Market, Scenario

_STEEPER = 4  # In each round, prices rise so many times as steeply.
_MINUTES_THAT_MOVE = 5  # A price worth these and the logit scale moves a good part of a flow.


@dataclass(frozen=True, eq=False)
class Pricing:
    """Prices as a function of the loads: `last` + `steepness` x each limit's excess."""

    scenario: Scenario
    market: Market
    last: Floats
    steepness: float
    highest: Floats

    @classmethod
    def first(cls, scenario: Scenario) -> "Pricing | None":
        """The pricing of the first round, or None without a market."""
        market, travelers = scenario.arrays.market, scenario.arrays.travelers
        if market is None:
            return None
        unit = 1 / (scenario.link_tolls.max() or 1) if market.trades else 1
        vot = np.average(travelers.income, weights=travelers.count) if len(travelers) else 60
        steepness = float(unit * vot / 60 * (scenario.choice.logit_scale + _MINUTES_THAT_MOVE))
        highest = np.where(np.isinf(market.high), unit * ceiling(scenario), market.high)
        start = market.within(np.full(market.priced.shape, market.low + steepness))
        return cls(scenario, market, start, steepness, highest)

    def prices(self, loads: Floats) -> Floats:
        """The prices at these loads, within their bounds."""
        return self.market.within(np.minimum(self._unbounded(loads), self.highest))

    def toll(self, prices: Floats) -> Floats:
        """The (T, L) dollars that these prices post."""
        return self.market.toll(prices, self.scenario.link_tolls)

    def toll_change(self, loads: Floats, change: Floats) -> Floats:
        """The (T, L) dollars by which a small change in these loads moves the tolls."""
        return self.toll(self.steepness * self._is_free(loads) * self._limited(change) / self._size)

    def unmet(self, loads: Floats) -> float:
        """The largest excess, or room, of a limit whose price could still move."""
        return float(np.abs(self.prices(loads) - self.last).max() / self.steepness)

    def next_round(self, loads: Floats) -> tuple["Pricing", Floats]:
        """The steeper pricing that starts where this one ended, and loads at which it does so."""
        steeper = replace(self, last=self.prices(loads), steepness=self.steepness * _STEEPER)
        excess = ((self._limited(loads) - self._limit) * self._is_free(loads)).ravel()
        return steeper, loads - np.pad(excess, (len(loads) - len(excess), 0))

    def _unbounded(self, loads: Floats) -> Floats:
        return self.last + self.steepness * (self._limited(loads) - self._limit) / self._size

    def _is_free(self, loads: Floats) -> Floats:
        """1 for each price that is at neither its floor nor its cap."""
        return np.asarray(self._unbounded(loads) == self.prices(loads), dtype=float)

    def _limited(self, loads: Floats) -> Floats:
        """The loads that the limits are on, in the shape of the prices."""
        return loads[-self.last.size :].reshape(self.last.shape)

    @property
    def _limit(self) -> Floats | float:
        """Each link's target, or the credits issued."""
        if self.market.target is not None:
            return self.market.target
        travelers = self.scenario.arrays.travelers
        return float(travelers.count @ travelers.budget(self.scenario.policy.budget))

    @property
    def _size(self) -> Floats | float:
        """What an excess is a part of: the limit, or if no credit is issued, all that is usable."""
        if np.all(self._limit):
            return self._limit
        travelers = self.scenario.arrays.travelers
        return float(travelers.count @ travelers.trips * self.scenario.link_tolls.max()) or 1.0
