"""A corridor by day: what the express lane saves, and who pays cash for it.

A cash payer takes the express lane if each posted dollar of toll saves them at least their
break-even rate, which is 60 x price / value of time, in minutes a dollar. That rate does not depend
on the toll, so payers are sorted by it once, and every scheme on the corridor uses the same order.

Shapes use T days, R rows of travelers and C classes of credit holders.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import ADJACENT_FLOATS
from analysis.commodities import credit_classes
from simulation.road import Latencies
from simulation.spec import Scenario

_MOST_NARROWINGS = 3000


def bracket(
    excess: Callable[[float], float], low: float, high: float, enough: float
) -> tuple[float, float]:
    """Narrow excess(low) > 0 >= excess(high) for a falling function that may jump.

    It stops where the ends meet, or where an end's excess is within `enough` of 0. The method is
    regula falsi with the Illinois rule, and every third step bisects so that jumps are found too.
    """
    above, below = excess(low), excess(high)
    last_moved = None
    for step in range(_MOST_NARROWINGS):
        if high - low <= ADJACENT_FLOATS * high:
            break
        point = low + (high - low) * above / (above - below)
        if step % 3 == 2 or not low < point < high:
            point = (low + high) / 2
        value = excess(point)
        if abs(value) <= enough:
            return point, point
        # The Illinois rule halves the excess of an end that stays put twice running.
        if value > 0:
            if last_moved == "low":
                below /= 2
            low, above, last_moved = point, value, "low"
        else:
            if last_moved == "high":
                above /= 2
            high, below, last_moved = point, value, "high"
    return low, high


class Saving:
    """The minutes that the express lane saves at a total `demand`, which fall as its flow rises.

    It repeats the formula of `Latencies` in Python floats, which are quicker for one flow at once.
    """

    def __init__(self, latencies: Latencies, lanes: tuple[int, int], demand: float) -> None:
        general, express = lanes
        terms: list[list[float]] = np.array(latencies.terms).T.tolist()
        self._general, self._express = terms[general], terms[express]
        general_base, _, general_threshold, _, general_power = self._general
        express_base, _, express_threshold, _, express_power = self._express
        self.demand = demand
        self.least_minutes = max(general_base, express_base)  # This sets the size of rounding.
        self._straight = general_power == express_power == 1
        # The saving is smooth between knots, which are the flows at which a lane starts to slow.
        bends = (express_threshold, demand - general_threshold)
        self._knots = sorted({0.0, demand, *(flow for flow in bends if 0 < flow < demand)})
        self._lost = [-self.at(flow) for flow in self._knots]  # Bisection needs a rising list.

    def at(self, flow: float) -> float:
        """The minutes saved when the express lane has this flow."""
        base, rise, threshold, scale, power = self._general
        over = self.demand - flow - threshold
        general: float = base + rise * (over / scale) ** power if over > 0 else base
        base, rise, threshold, scale, power = self._express
        over = flow - threshold
        express: float = base + rise * (over / scale) ** power if over > 0 else base
        return general - express

    def flow_at(self, minutes: float) -> float:
        """The least express flow at which the lane saves no more than `minutes`."""
        knots, lost = self._knots, self._lost
        i = bisect_left(lost, -minutes)
        if i == 0:
            return 0.0
        if i == len(knots):
            return self.demand
        low, high = knots[i - 1], knots[i]
        if self._straight:
            return low + (high - low) * (-minutes - lost[i - 1]) / (lost[i] - lost[i - 1])
        return bracket(lambda flow: self.at(flow) - minutes, low, high, 0)[1]


@dataclass(frozen=True, eq=False)
class Day:
    """One day's cash payers, in the order in which they take the express lane.

    `break_even` has their rates, the lowest first. `ahead` has the vehicles before each payer, and
    then all of them. Both are memoryviews, which give Python floats without a copy.
    """

    saving: Saving
    break_even: "memoryview[float]"
    ahead: "memoryview[float]"

    @classmethod
    def of(cls, saving: Saving, break_even: Floats, count: Floats) -> "Day":
        """Sort the rows of travelers, leaving out those whose rate is infinite."""
        order = np.argsort(break_even)[: np.isfinite(break_even).sum()]
        ahead = np.concatenate([[0], np.cumsum(count[order])])
        return cls(saving, break_even[order].data, ahead.data)  # type: ignore[arg-type]

    def room_for_credit(self, rate: float, toll: float) -> float:
        """The express flow left for credit, if a dollar of toll is to save `rate` minutes.

        It is the flow at which the lane saves that much, less the cash payers who would then pay.
        """
        return self.saving.flow_at(rate * toll) - self.ahead[bisect_left(self.break_even, rate)]

    def margin(self, toll: float, credit_flow: float) -> tuple[float, float]:
        """The break-even rate of the marginal payers, and the part of them in the express lane."""
        rates, ahead, saved_at = self.break_even, self.ahead, self.saving.at

        def is_priced_out(payer: int) -> bool:
            return saved_at(credit_flow + ahead[payer + 1]) <= rates[payer] * toll

        first_out = bisect_left(range(len(rates)), True, key=is_priced_out)
        if first_out == len(rates):
            return (rates[-1] if first_out else 0.0), 1.0
        marginal = rates[first_out]
        before, after = ahead[bisect_left(rates, marginal)], ahead[bisect_right(rates, marginal)]
        room = self.saving.flow_at(marginal * toll) - credit_flow - before
        part = min(max(room / (after - before), 0.0), 1.0) if after > before else 0.0
        return marginal, part


@dataclass(frozen=True, eq=False)
class Corridor:
    """What all schemes on one corridor share.

    Attributes
    ----------
    general, express : int
        The places of the two links.
    days : list of Day
        Each day's saving and cash payers.
    break_even : (T, R) float
        Each cash payer's rate in minutes a dollar. It is infinite for others, and without a trip.
    holders, holder_class : (n,) int
        The rows of credit holders, and the class of each.
    class_row, class_size : (C,) int and float
        A row that stands for each class, and the vehicles in the class.
    days_alike : bool
        Whether the same people travel on every day, with the same values of time.
    """

    general: int
    express: int
    days: list[Day]
    break_even: Floats
    holders: Ints
    holder_class: Ints
    class_row: Ints
    class_size: Floats
    days_alike: bool


def corridor_of(scenario: Scenario) -> Corridor:
    """Sort the cash payers and class the credit holders, unless another scheme already has."""
    arrays = scenario.arrays
    known = arrays.memo.get("corridor")
    if isinstance(known, Corridor):
        return known
    travelers, lanes = arrays.travelers, arrays.layout.lanes
    assert lanes
    # Someone who is charged nothing needs no credit, and counts as a cash payer with a rate of 0.
    holds_credit = travelers.holds_credit & (travelers.price > 0)
    pays_cash = (travelers.vot > 0) & ~holds_credit
    break_even = np.full(travelers.vot.shape, np.inf)
    np.divide(60 * travelers.price, travelers.vot, out=break_even, where=pays_cash)

    demands = (travelers.travels @ travelers.count).tolist()
    savings = {demand: Saving(scenario.arrays.latencies, lanes, demand) for demand in set(demands)}
    holders = np.flatnonzero(holds_credit)
    class_row, holder_class = credit_classes(travelers, holders)
    corridor = Corridor(
        general=lanes[0],
        express=lanes[1],
        days=[
            Day.of(savings[demand], break_even[day], travelers.count)
            for day, demand in enumerate(demands)
        ],
        break_even=break_even,
        holders=holders,
        holder_class=holder_class,
        class_row=class_row,
        class_size=np.bincount(holder_class, travelers.count[holders]).astype(float),
        days_alike=bool((travelers.vot == travelers.vot[0]).all()),
    )
    arrays.memo["corridor"] = corridor
    return corridor
