"""One day on a corridor: what the express lane saves, and who pays cash for it."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats
from simulation.road import Latencies


def bracket(
    excess: Callable[[float], float], low: float, high: float, enough: float
) -> tuple[float, float]:
    """Narrow excess(low) > 0 >= excess(high) for a falling function that may jump.

    Stops where the ends meet, or an end's excess is within `enough` of 0. Regula falsi with
    the Illinois rule; every third step bisects, so that jumps are found too.
    """
    above, below, side = excess(low), excess(high), 0
    for step in range(3000):
        if high - low <= 4e-16 * high:
            break
        point = low + (high - low) * above / (above - below)
        if step % 3 == 2 or not low < point < high:
            point = (low + high) / 2
        value = excess(point)
        if value > 0:
            low, above, below, side = point, value, below / (1 + (side > 0)), 1
        else:
            high, below, above, side = point, value, above / (1 + (side < 0)), -1
        if abs(value) <= enough:
            return point, point
    return low, high


class Saving:
    """The minutes that the express lane saves, which fall as its flow rises."""

    def __init__(self, latencies: Latencies, lanes: tuple[int, int], demand: float) -> None:
        terms = np.array(list(vars(latencies).values())).T.tolist()
        self._general, self._express = terms[lanes[0]], terms[lanes[1]]
        self.demand = demand
        self.least_minutes = max(self._general[0], self._express[0])  # sets the size of rounding
        self._straight = self._general[4] == self._express[4] == 1
        bends = (self._express[2], demand - self._general[2])
        self._knots = sorted({0.0, demand, *(x for x in bends if 0 < x < demand)})
        self._lost = [-self.at(x) for x in self._knots]  # negated, so that it rises

    def at(self, flow: float) -> float:
        base, rise, threshold, scale, power = self._general
        over = self.demand - flow - threshold
        general = base + rise * (over / scale) ** power if over > 0 else base
        base, rise, threshold, scale, power = self._express
        over = flow - threshold
        return general - (base + rise * (over / scale) ** power if over > 0 else base)  # type: ignore[no-any-return]

    def flow_at(self, minutes: float) -> float:
        """The least express flow at which the lane saves no more than `minutes`."""
        knots, lost = self._knots, self._lost
        i = bisect_left(lost, -minutes)
        if i == 0 or i == len(knots):
            return self.demand if i else 0.0
        low, high = knots[i - 1], knots[i]
        if self._straight:
            return low + (high - low) * (-minutes - lost[i - 1]) / (lost[i] - lost[i - 1])
        return bracket(lambda x: self.at(x) - minutes, low, high, 0)[1]


@dataclass(frozen=True, eq=False)
class Day:
    """Cash payers in the order in which they take the express lane.

    A payer's `need` is the minutes that each dollar of posted toll must save them.
    """

    saving: Saving
    need: "memoryview[float]"  # rising; a memoryview gives Python floats without a copy
    ahead: "memoryview[float]"  # the vehicles before each payer, and then all of them

    @classmethod
    def of(cls, saving: Saving, need: Floats, count: Floats) -> "Day":
        order = np.argsort(need)[: np.isfinite(need).sum()]
        ahead = np.concatenate([[0], np.cumsum(count[order])])
        return cls(saving, need[order].data, ahead.data)  # type: ignore[arg-type]

    def room(self, rate: float, toll: float) -> float:
        """The express flow left for credit, if a dollar of toll is to save `rate` minutes."""
        return self.saving.flow_at(rate * toll) - self.ahead[bisect_left(self.need, rate)]

    def margin(self, toll: float, credit_flow: float) -> tuple[float, float]:
        """The need of the marginal payers, and the part of them who take the express lane."""
        need, ahead, at = self.need, self.ahead, self.saving.at
        first = bisect_left(
            range(len(need)), True, key=lambda i: at(credit_flow + ahead[i + 1]) <= need[i] * toll
        )
        if first == len(need):
            return (need[-1] if first else 0.0), 1.0
        marginal = need[first]
        before, after = ahead[bisect_left(need, marginal)], ahead[bisect_right(need, marginal)]
        room = self.saving.flow_at(marginal * toll) - credit_flow - before
        return marginal, min(max(room / (after - before), 0.0), 1.0) if after > before else 0.0
