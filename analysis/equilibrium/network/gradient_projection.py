"""Moving flow between the routes in hand, one class at a time.

Cash payers shift to their cheapest route by Newton steps (gradient projection). Credit holders
pair an upgrade with the downgrade that pays for it, so that budgets hold at every step.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import inner, kernel

_SAME_TOLL = 1e-12
_ALL = 4  # every so many sweeps take in all classes
_ASTRAY = 3  # times the least excess so far, past which momentum is running away
_NO_MOVE = (-1, -1, -1, 0.0)
_Move = tuple[int, int, int, float]  # commodity, from and to entry, vehicles for a unit of step


class RouteFlows(NamedTuple):
    """A class has a commodity, k, for each kind of day, and that has an entry for each route."""

    starts: Ints  # each class's first commodity
    funds: Floats  # the class's credit in posted dollars; -1 for cash payers, who have one day
    cap: Floats  # the minutes that a posted dollar of cash is worth to it; inf without cash
    entries_at: Ints
    day: Ints
    repeats: Floats  # days of this kind
    worth: Floats  # of a minute, against the class's most valued day
    links_at: Ints  # an entry's first
    toll: Floats
    flow: Floats
    links: Ints


class _Road(NamedTuple):
    terms: Floats  # (L, 5), as in Latencies
    state: Floats  # (D, L, 4): flow, minutes, slope, and a scratch value
    touched: Ints  # (n, 2): the days and links that a step changes
    change: Floats  # (n, 3): their change in flow, its weight, and their flow before


def equilibrate(
    plans: RouteFlows, terms: Floats, link_flow: Floats, sweeps: int, aim: float
) -> None:
    """Improve `plans.flow` until what is left to gain falls to `aim` of what it was."""
    state, room = np.zeros((*link_flow.shape, 4)), 2 * link_flow.shape[1]
    state[..., 0] = link_flow
    road = _Road(terms, state, np.empty((room, 2), np.int64), np.empty((room, 3)))
    before, pushed, minutes = np.tile(plans.flow, (3, 1))
    _sweep(plans, road, sweeps, aim, before, pushed, minutes, np.zeros(len(plans.funds)))


@kernel
def _sweep(
    plans: RouteFlows,
    road: _Road,
    sweeps: int,
    aim: float,
    before: Floats,
    pushed: Floats,
    minutes: Floats,
    excess: Floats,
) -> None:
    flow, state, start, lowest, streak = plans.flow, road.state, 0.0, np.inf, 0
    for sweep in range(sweeps):
        for day in range(state.shape[0]):
            for link in range(state.shape[1]):
                if state[day, link, 3] or not sweep:
                    _set(road, day, link, state[day, link, 0] + state[day, link, 3])
                    state[day, link, 3] = 0
        total = 0.0
        for c in range(len(excess)):
            if excess[c] > 0 or sweep % _ALL == 0:  # most are content, and stay so
                excess[c] = _shift(plans, road, c, minutes)
                total += excess[c]
        start = start if sweep else total
        if (total <= aim * start and sweep % _ALL == 0) or sweep == sweeps - 1:
            return
        # Classes trade places at a crawl, so each is pushed on the way that it was going
        # (Nesterov's momentum, restarted as in O'Donoghue and Candes 2015).
        against = 0.0
        for e in range(len(flow)):
            against += (pushed[e] - flow[e]) * (flow[e] - before[e])
        streak = 0 if against > 0 or total > _ASTRAY * lowest else streak + 1
        lowest = min(lowest, total) if streak else total
        for c in range(len(excess)):
            if _push(plans, road, c, before, pushed, max(streak - 1, 0) / (streak + 2)):
                excess[c] = 1


@inner
def _push(
    plans: RouteFlows, road: _Road, c: int, before: Floats, pushed: Floats, most: float
) -> bool:
    flow, spent, more, moved = plans.flow, 0.0, 0.0, False
    for e in range(plans.entries_at[plans.starts[c]], plans.entries_at[plans.starts[c + 1]]):
        moved |= flow[e] != before[e] or flow[e] != pushed[e]
    if not moved:
        return False
    for k in range(plans.starts[c], plans.starts[c + 1]):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            spent += plans.repeats[k] * plans.toll[e] * flow[e]
            more += plans.repeats[k] * plans.toll[e] * (flow[e] - before[e])
            if flow[e] < before[e]:
                most = min(most, flow[e] / (before[e] - flow[e]))
    if plans.cap[c] == np.inf and more > 1e-14 * spent:
        most = min(most, max(plans.funds[c] - spent, 0) / more)
    for k in range(plans.starts[c], plans.starts[c + 1]):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            step, before[e] = most * (flow[e] - before[e]), flow[e]
            flow[e] = pushed[e] = max(flow[e] + step, 0)
            if step:
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    road.state[plans.day[k], plans.links[place], 3] += step
    return True


@inner
def _set(road: _Road, day: int, link: int, flow: float) -> None:
    terms, state = road.terms, road.state
    rise, scale, power = terms[link, 1], terms[link, 3], terms[link, 4]
    load = (flow - terms[link, 2]) / scale
    if power == 4:
        rate = rise * max(load, 0.0) ** 3
    elif power == 1:
        rate = rise * (load >= 0)
    else:
        rate = rise * max(load, 1e-12) ** (power - 1) * (load >= 0)
    state[day, link, 0] = flow
    state[day, link, 1] = terms[link, 0] + rate * load
    state[day, link, 2] = rate * power / scale


@inner
def _measure(plans: RouteFlows, road: _Road, k: int, minutes: Floats) -> None:
    day = plans.day[k]
    for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
        total = 0.0
        for place in range(plans.links_at[e], plans.links_at[e + 1]):
            total += road.state[day, plans.links[place], 1]
        minutes[e] = total


@inner
def _shift(plans: RouteFlows, road: _Road, c: int, minutes: Floats) -> float:
    """Make a class's best moves, one for each route to spare. Returns what it stood to gain."""
    first, stop, excess = plans.starts[c], plans.starts[c + 1], 0.0
    buy = sell = _NO_MOVE
    for turn in range(plans.entries_at[stop] - plans.entries_at[first] - (stop - first)):
        for k in range(first, stop):
            if not turn or k == buy[0] or k == sell[0]:
                _measure(plans, road, k, minutes)
        buy, sell, fee, most, gain = _best_move(plans, c, minutes)
        size = _step(plans, road, buy, sell, fee, most) if gain > 0 else 0.0
        if not size:
            break
        excess += gain * size
    return excess


@inner
def _best_move(
    plans: RouteFlows, c: int, minutes: Floats
) -> tuple[_Move, _Move, float, float, float]:
    """One move or two, their fee and limit for `_step`, and what a unit of them gains.

    Cash payers leave their worst route for their best. Credit holders do so among routes of one
    price, or move credit from its worst use to its best, whichever stands to gain more.
    """
    flow, toll, cap, pays = plans.flow, plans.toll, plans.cap[c], plans.funds[c] < 0
    spare, buy, sell, bid, ask = plans.funds[c], _NO_MOVE, _NO_MOVE, -np.inf, np.inf
    swap, swap_fee, swap_gain, stake = _NO_MOVE, 0.0, 0.0, 0.0
    for k in range(plans.starts[c], plans.starts[c + 1]):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            spare -= plans.repeats[k] * toll[e] * flow[e]
            for other in range(plans.entries_at[k], plans.entries_at[k + 1] if flow[e] > 0 else 0):
                extra, saved = toll[other] - toll[e], minutes[e] - minutes[other]
                if pays or abs(extra) <= _SAME_TOLL * toll[e]:
                    cash = cap * extra if pays else 0.0
                    gain = (saved - cash) * plans.worth[k]
                    if gain * flow[e] * plans.repeats[k] > stake and gain > 2e-15 * minutes[e]:
                        swap, swap_fee, swap_gain = (k, e, other, 1 / plans.repeats[k]), cash, gain
                        stake = gain * flow[e] * plans.repeats[k]
                    continue
                rate = plans.worth[k] * saved / extra
                move = (k, e, other, 1 / abs(extra * plans.repeats[k]))
                if extra > 0 and rate > bid:
                    bid, buy = rate, move
                elif extra < 0 and rate < ask:
                    ask, sell = rate, move
    if not pays:
        # A dollar may also come from, or go to, spare credit (worth 0) or cash (worth the cap).
        rounding = 1e-14 * plans.funds[c]
        source, sink = 0.0 if spare > rounding else cap, cap if spare < -rounding else 0.0
        sink = sink if cap < np.inf else 0.0
        fee, most = 0.0, np.inf
        if source < ask and source < bid:
            sell, ask, fee, most = _NO_MOVE, source, source, spare if spare > rounding else np.inf
        elif sink > bid:
            buy, bid, fee, most = _NO_MOVE, sink, -sink, -spare if sink else np.inf
        dollars = most
        for k, e, _, size in (buy, sell):
            dollars = min(dollars, flow[e] / size) if k >= 0 else dollars
        if bid > ask and (bid - ask) * dollars > stake:
            return buy, sell, fee, most, bid - ask
    return swap, _NO_MOVE, swap_fee, np.inf, swap_gain


@inner
def _step(plans: RouteFlows, road: _Road, one: _Move, two: _Move, fee: float, most: float) -> float:
    """Make both moves as far as they pay, at `fee` minutes a unit. Returns the most possible."""
    state, touched, change, flow = road.state, road.touched, road.change, plans.flow
    for k, source, target, size in (one, two):
        if k >= 0:
            most = min(most, flow[source] / (one[3] + two[3] if one[1] == two[1] else size))
            for e, signed in ((source, -size), (target, size)):
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    state[plans.day[k], plans.links[place], 3] += signed
    count, slope, curve, scale = 0, fee, 0.0, 0.0
    for k, source, target, _ in (one, two):
        if k >= 0:
            day, weight = plans.day[k], plans.worth[k] * plans.repeats[k]
            for e in (source, target):
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    link = plans.links[place]
                    delta = state[day, link, 3]
                    if delta != 0:
                        state[day, link, 3] = 0
                        touched[count, 0], touched[count, 1] = day, link
                        change[count, 0], change[count, 1] = delta, delta * weight
                        change[count, 2] = state[day, link, 0]
                        slope += weight * delta * state[day, link, 1]
                        scale += weight * abs(delta) * state[day, link, 1]
                        curve += weight * delta * delta * state[day, link, 2]
                        count += 1
    if slope >= -1e-15 * scale:
        return 0.0
    step = min(most, -slope / curve) if curve > 0 else most
    low, high, below, above = 0.0, step, slope, 0.0
    for attempt in range(40):  # Newton's step stands unless a bend in the road made it overshoot
        after = fee
        for i in range(count):
            _set(road, touched[i, 0], touched[i, 1], change[i, 2] + step * change[i, 0])
            after += change[i, 1] * state[touched[i, 0], touched[i, 1], 1]
        enough = -0.5 * slope + 1e-15 * scale
        if (after <= enough and (attempt == 0 or after >= -enough)) or attempt == 39:
            break
        if after > 0:
            high, above = step, after
        else:
            low, below = step, after
        step = low + (high - low) * min(max(below / (below - above), 0.1), 0.9)
    for k, source, target, size in (one, two):
        if k >= 0:
            moved = flow[source] if step * size > flow[source] * (1 - 1e-14) else step * size
            flow[source] -= moved
            flow[target] += moved
    return most
