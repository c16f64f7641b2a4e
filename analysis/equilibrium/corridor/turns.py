"""Where the shadow price of the budget is set on a corridor.

The shadow price is what one more dollar of credit is worth to its holder. A holder takes the
express lane on the days whose bang per buck is above it, and stays out on those below it. So once
a shadow price is named, each day's flow follows: holders join the lane until it saves so little
that its bang per buck has fallen to that price. A higher price means fewer trips and less spending.
The equilibrium price is the one at which

    spending over all days = credit,

which `_bracket_shadow_price` finds. There are two exceptions. The price is 0 if credit is left over
even then. With top-up it is at most 1, since a dollar of cash does as well as a dollar of credit.

The search states the price as a `rate`, the minutes that a posted dollar of toll must save on the
holder's most valued day. It can then be compared directly with the cash payers' break-even rates:

    shadow price = rate x that day's value of a minute / the part of the toll that is charged

With one class of credit holders, which is the paper's case, one search is the whole solution. A few
classes take turns at it, each given the others' flows. `interior.py` serves if they do not settle.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from agents.arrays import Floats
from agents.tolerances import BUDGET_SPENT, JUST_ABOVE_ZERO, LARGEST_RATE, TURNS_SETTLED
from analysis.equilibrium.corridor.lanes import Corridor, Day, bracket
from simulation.spec import Scenario

_MOST_TURNS = 8


def take_turns(scenario: Scenario, corridor: Corridor) -> Floats:
    """The (T, C) part of each class that rides on credit, each class answering the rest."""
    travelers = scenario.arrays.travelers
    tolls = scenario.link_tolls[:, corridor.express].tolist()
    flow = np.zeros((len(corridor.class_row), scenario.days))
    settled = TURNS_SETTLED * corridor.class_size.sum()
    for _ in range(_MOST_TURNS):
        before = flow.copy()
        for c, row in enumerate(corridor.class_row):
            own_budget = travelers.own_budget[row]
            budget = scenario.policy.budget if math.isnan(own_budget) else own_budget
            flow[c] = 0
            flow[c] = _class_flow(
                corridor.days,
                tolls,
                others=flow.sum(axis=0).tolist(),
                minute_value=(travelers.vot[:, row] / travelers.price[row] / 60).tolist(),
                size=float(corridor.class_size[c]),
                budget=float(budget / travelers.price[row]),
                top_up=bool(travelers.top_up[row]),
            )
        if len(flow) < 2 or np.abs(flow - before).max() <= settled:
            break
    return flow.T / corridor.class_size


def _class_flow(
    days: list[Day],
    tolls: list[float],
    others: list[float],
    minute_value: list[float],
    size: float,
    budget: float,
    top_up: bool,
) -> Floats:
    """One class's express flow on each day at its shadow price, with cash payers in equilibrium.

    The class has `size` vehicles, and `others` is the daily flow of the other classes. Money is in
    posted dollars, before any discount: a minute's value on each day, and one holder's `budget`.
    """
    flow = np.zeros(len(days))
    credit = budget * size
    tolled = [t for t, toll in enumerate(tolls) if toll > 0 and minute_value[t] > 0]
    empty_lane_rate = max((days[t].saving.at(0) / tolls[t] for t in tolled), default=0.0)
    if empty_lane_rate <= 0 or not (credit or top_up):
        return flow

    # On a day when a minute is worth less, a dollar must save more minutes by this `factor`.
    top_value = max(minute_value)
    terms = [
        (days[t].room_for_credit, top_value / minute_value[t], tolls[t], others[t]) for t in tolled
    ]

    def riders(rate: float) -> list[float]:
        """The class's flow on each tolled day, if this were its shadow price."""
        rooms = [room_at(rate * factor, toll) - other for room_at, factor, toll, other in terms]
        return [min(max(room, 0.0), size) for room in rooms]

    def overspending(rate: float) -> float:
        """The tolls of `riders(rate)` less the credit. It is written out, as it is called most."""
        spent = 0.0
        for room_at, factor, toll, other in terms:
            room = room_at(rate * factor, toll) - other
            if room > 0:
                spent += toll * (size if room > size else room)
        return spent - credit

    # With top-up the highest rate is a shadow price of 1. Without, it is one at which nobody rides.
    lowest = JUST_ABOVE_ZERO
    highest = 1 / top_value if top_up else min(2 * empty_lane_rate, LARGEST_RATE)
    if overspending(lowest) <= 0:  # The budget does not bind, and its shadow price is 0.
        flow[tolled] = riders(lowest)
    elif overspending(highest) > 0:  # The class pays the rest in cash.
        flow[tolled] = riders(highest)
    else:
        low, high = _bracket_shadow_price(
            overspending, [days[t] for t in tolled], lowest, highest, BUDGET_SPENT * credit
        )
        # Spending may jump at this price, where holders tie with cash payers. The flows on the two
        # sides of the jump are mixed so as to spend the credit exactly.
        more, fewer = np.array(riders(low)), np.array(riders(high))
        over, under = overspending(low), overspending(high)
        part = under / (under - over) if over > under else 0
        flow[tolled] = fewer + (more - fewer) * part
    return flow


def _bracket_shadow_price(
    overspending: Callable[[float], float], days: list[Day], low: float, high: float, enough: float
) -> tuple[float, float]:
    """Narrow the rates `low` and `high` to the one at which a class just spends its credit.

    The class overspends at `low` and does not at `high`, and a miss of `enough` dollars will do.
    """
    # Spending drops each time that the rate passes a cash payer's break-even rate, because that
    # payer then takes a place in the lane. Bisection finds the two that the answer lies between.
    for day in days:
        jumps = day.break_even
        start, stop = bisect_right(jumps, low), bisect_left(jumps, high)
        i = bisect_left(jumps, True, start, stop, key=lambda rate: overspending(rate) <= 0)
        if i > start:
            low = jumps[i - 1]
        if i < stop:
            high = jumps[i]

    # The answer is either the jump at `low` itself, or a root between the two.
    past_jump = math.nextafter(low, math.inf)
    if overspending(past_jump) <= 0:
        return low, past_jump
    return bracket(overspending, past_jump, high, enough)
