"""The exact equilibrium of a corridor.

Cash payers are sorted once. A class of credit holders then has one unknown, its shadow price,
and its spending falls as that rises. With one class, the paper's case, that search is the
whole solution. A few classes take turns at it; `_interior` takes over where they do not settle.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from analysis.commodities import credit_classes
from analysis.equilibrium.corridor.lanes import Day, Saving, bracket
from simulation.alternatives import LaneChoices
from simulation.flows import Flows
from simulation.spec import Scenario

_TURNS = 8


@dataclass(frozen=True, eq=False)
class Corridor:
    """What all schemes on one corridor share. C counts the classes of credit holders."""

    lanes: tuple[int, int]
    days: list[Day]
    need: Floats  # (T, R) of cash payers; inf for the rest
    holders: Ints  # rows
    member: Ints  # each holder's class
    first: Ints  # a row of each class
    count: Floats  # (C,)
    days_alike: bool  # in who travels, and in their VoT


def prepare(scenario: Scenario) -> Corridor:
    arrays = scenario.arrays
    if isinstance(ready := arrays.memo.get("corridor"), Corridor):
        return ready
    travelers, lanes = arrays.travelers, arrays.layout.lanes
    assert lanes
    holds = travelers.eligible & (travelers.price > 0)
    need = np.full(travelers.vot.shape, np.inf)
    np.divide(60 * travelers.price, travelers.vot, out=need, where=(travelers.vot > 0) & ~holds)
    demand = (travelers.travels @ travelers.count).tolist()
    savings = {d: Saving(scenario.road.latencies, lanes, d) for d in set(demand)}
    days = [Day.of(savings[d], need[t], travelers.count) for t, d in enumerate(demand)]
    holders = np.flatnonzero(holds)
    first, member = credit_classes(travelers, holders)
    count = np.bincount(member, travelers.count[holders]).astype(float)
    alike = bool((travelers.vot == travelers.vot[0]).all())
    corridor = Corridor(lanes, days, need, holders, member, first, count, alike)
    arrays.memo["corridor"] = corridor
    return corridor


def take_turns(scenario: Scenario, corridor: Corridor) -> Floats:
    """The (T, C) part of each class that rides on credit, each class answering the rest."""
    travelers = scenario.arrays.travelers
    tolls = scenario.link_tolls[:, corridor.lanes[1]].tolist()
    flow = np.zeros((len(corridor.first), scenario.days))
    for _ in range(_TURNS):
        before = flow.copy()
        for c, row in enumerate(corridor.first):
            own = travelers.own_budget[row]
            budget = scenario.policy.budget if math.isnan(own) else own
            flow[c] = 0
            flow[c] = _answer(
                corridor,
                tolls,
                others=flow.sum(axis=0).tolist(),
                worth=(travelers.vot[:, row] / travelers.price[row] / 60).tolist(),
                count=float(corridor.count[c]),
                budget=float(budget / travelers.price[row]),
                top_up=bool(travelers.top_up[row]),
            )
        if len(flow) < 2 or np.abs(flow - before).max() <= 1e-13 * corridor.count.sum():
            break
    return flow.T / corridor.count


def _answer(
    corridor: Corridor,
    tolls: list[float],
    others: list[float],
    worth: list[float],
    count: float,
    budget: float,
    top_up: bool,
) -> Floats:
    """One class's daily express flow, with the cash payers in equilibrium around it.

    The unknown `rate` is the minutes that a dollar must save on the class's most valued day:
    its shadow price over that day's `worth` of a minute.
    """
    top = max(worth)
    tolled = [t for t, toll in enumerate(tolls) if toll > 0 and worth[t] > 0]
    days = [(corridor.days[t].room, top / worth[t], tolls[t], others[t]) for t in tolled]
    funds = budget * count

    def bought(rate: float) -> list[float]:
        rooms = [room(rate * scale, toll) - other for room, scale, toll, other in days]
        return [0.0 if room < 0 else count if room > count else room for room in rooms]

    def excess(rate: float) -> float:
        spent = 0.0
        for room, scale, toll, other in days:
            free = room(rate * scale, toll) - other
            if free > 0:
                spent += toll * (count if free > count else free)
        return spent - funds

    flow = np.zeros(len(tolls))
    low = 5e-324  # just above 0, so that those who ride free go first
    best = max((corridor.days[t].saving.at(0) / tolls[t] for t in tolled), default=0.0)
    high = 1 / top if top_up else min(2 * best, 1e300)
    if best <= 0 or not (funds or top_up):
        return flow
    if excess(low) <= 0:
        flow[tolled] = bought(low)
    elif excess(high) > 0:
        flow[tolled] = bought(high)
    else:
        # Spending jumps at each payer's need. Finding the right step first leaves little to do.
        for t in tolled:
            steps = corridor.days[t].need
            start, stop = bisect_right(steps, low), bisect_left(steps, high)
            i = bisect_left(steps, True, start, stop, key=lambda rate: excess(rate) <= 0)
            low, high = steps[i - 1] if i > start else low, steps[i] if i < stop else high
        if excess(past := math.nextafter(low, math.inf)) <= 0:
            high = past
        else:
            low, high = bracket(excess, past, high, 1e-14 * funds)
        more, less = np.array(bought(low)), np.array(bought(high))
        over, under = excess(low), excess(high)
        flow[tolled] = less + (more - less) * (under / (under - over) if over > under else 0)
    return flow


def complete(scenario: Scenario, corridor: Corridor, on_credit: Floats) -> tuple[Flows, bool]:
    """Put the cash payers around the (T, C) parts of the classes that ride on credit.

    Also says whether travelers might trade places in another way than by symmetry.
    """
    travelers = scenario.arrays.travelers
    tolls = scenario.link_tolls[:, corridor.lanes[1]].tolist()
    credit_flow = (on_credit @ corridor.count).tolist()
    margins = [d.margin(*x) for d, *x in zip(corridor.days, tolls, credit_flow, strict=True)]
    marginal, part = np.array(margins).T
    express = (corridor.need < marginal[:, None]).astype(float)
    tied = np.flatnonzero(corridor.need == marginal[:, None])
    express.ravel()[tied] = part[tied // max(len(travelers), 1)]
    express[:, corridor.holders] = on_credit[:, corridor.member]
    for t, day in enumerate(corridor.days):
        if tolls[t] == 0 and day.saving.demand:  # everyone is alike on a free day
            express[t] = travelers.travels[t] * (day.saving.flow_at(0) / day.saving.demand)
    # To move to another day, credit must push out someone who is at the margin on both.
    mixed = ((on_credit > 0) & (on_credit < 1)).any(axis=1)
    split_days = int((mixed & (part > 0) & (part < 1)).sum())
    traders = len(corridor.first) + (split_days > 1)
    symmetric = corridor.days_alike and min(tolls) == max(tolls)
    flows = Flows(scenario, travelers, LaneChoices(travelers, corridor.lanes, express))
    return flows, traders > 1 and not symmetric
