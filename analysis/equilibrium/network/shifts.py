"""Moving flow between the routes in hand, one class at a time.

Cash payers shift to their cheapest route by Newton steps (gradient projection). Credit holders
pair an upgrade with the downgrade that pays for it, so that budgets hold at every step.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel

_SAME_TOLL = 1e-12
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
    first: Ints  # an entry's links are links[first:stop]
    stop: Ints
    toll: Floats
    flow: Floats
    links: Ints


class _Road(NamedTuple):
    terms: Floats  # (L, 5), as in Latencies
    state: Floats  # (D, L, 4): flow, minutes, slope, and a scratch value
    touched: Ints  # (n, 2): the days and links that a step changes
    change: Floats  # (n, 3): their change in flow, its weight, and their flow before


@kernel
def equilibrate(
    plans: RouteFlows, terms: Floats, link_flow: Floats, sweeps: int, aim: float
) -> None:
    """Improve `plans.flow` until what is left to gain falls to `aim` of what it was."""
    days, links = link_flow.shape
    road = _Road(
        terms,
        np.zeros((days, links, 4)),
        np.empty((2 * links, 2), np.int64),
        np.empty((2 * links, 3)),
    )
    for day in range(days):
        for link in range(links):
            _set(road, day, link, link_flow[day, link])
    entries = plans.entries_at[plans.starts]
    choosing: Any = np.flatnonzero(np.diff(entries) > np.diff(plans.starts))
    flow, minutes = plans.flow, np.empty(len(plans.flow))
    before, pushed = flow.copy(), flow.copy()
    start, streak = 0.0, 0
    for sweep in range(sweeps):
        excess = 0.0
        for c in choosing:
            if plans.funds[c] < 0:
                excess += _shift_cash(plans, road, c, minutes)
            else:
                excess += _shift_credit(plans, road, c, minutes)
        start = start if sweep else excess
        if excess <= aim * start or sweep == sweeps - 1:
            return
        # Classes trade places at a crawl, so each is pushed on the way that it was going
        # (Nesterov's momentum, restarted as in O'Donoghue and Candes 2015).
        against = 0.0
        for c in choosing:
            for e in range(entries[c], entries[c + 1]):
                against += (pushed[e] - flow[e]) * (flow[e] - before[e])
        streak = 0 if against > 0 else streak + 1
        for c in choosing:
            _push(plans, road, c, before, pushed, max(streak - 1, 0) / (streak + 2))
        for day in range(days):
            for link in range(links):
                if road.state[day, link, 3]:
                    _set(road, day, link, road.state[day, link, 0] + road.state[day, link, 3])
                    road.state[day, link, 3] = 0


@kernel
def _push(
    plans: RouteFlows, road: _Road, c: int, before: Floats, pushed: Floats, most: float
) -> None:
    flow, spent, more = plans.flow, 0.0, 0.0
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
                for place in range(plans.first[e], plans.stop[e]):
                    road.state[plans.day[k], plans.links[place], 3] += step


@kernel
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


@kernel
def _measure(plans: RouteFlows, road: _Road, k: int, minutes: Floats) -> None:
    day = plans.day[k]
    for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
        total = 0.0
        for place in range(plans.first[e], plans.stop[e]):
            total += road.state[day, plans.links[place], 1]
        minutes[e] = total


@kernel
def _shift_cash(plans: RouteFlows, road: _Road, c: int, minutes: Floats) -> float:
    """Move a cash class toward its cheapest route. Returns what it stood to gain."""
    k, fee, toll = plans.starts[c], plans.cap[c], plans.toll
    _measure(plans, road, k, minutes)
    best, excess = plans.entries_at[k], 0.0
    for e in range(best + 1, plans.entries_at[k + 1]):
        if minutes[e] + fee * toll[e] < minutes[best] + fee * toll[best]:
            best = e
    for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
        if e != best and plans.flow[e] > 0:
            cash = fee * (toll[best] - toll[e])
            excess += (minutes[e] - minutes[best] - cash) * plans.flow[e] * plans.repeats[k]
            _step(plans, road, (k, e, best, 1 / plans.repeats[k]), _NO_MOVE, cash, np.inf)
    return excess


@kernel
def _shift_credit(plans: RouteFlows, road: _Road, c: int, minutes: Floats) -> float:
    """Move a class's credit from its worst uses to its best. Returns what it stood to gain."""
    flow, toll, cap, excess = plans.flow, plans.toll, plans.cap[c], 0.0
    own = range(plans.starts[c], plans.starts[c + 1])
    for k in own:
        _measure(plans, road, k, minutes)
        entries, moved = range(plans.entries_at[k], plans.entries_at[k + 1]), False
        for e in entries:  # between routes of one price, credit plays no part
            best = e
            for other in entries:
                same = abs(toll[other] - toll[e]) <= _SAME_TOLL * toll[e]
                best = other if same and minutes[other] < minutes[best] else best
            if best != e and flow[e] > 0:
                excess += (minutes[e] - minutes[best]) * flow[e] * plans.repeats[k]
                _step(plans, road, (k, e, best, 1.0), _NO_MOVE, 0.0, np.inf)
                moved = True
        if moved:
            _measure(plans, road, k, minutes)
    for _ in range(plans.entries_at[own.stop] - plans.entries_at[own.start] - len(own)):
        spare, buy, sell, bid, ask = plans.funds[c], _NO_MOVE, _NO_MOVE, -np.inf, np.inf
        for k in own:
            entries = range(plans.entries_at[k], plans.entries_at[k + 1])
            for e in entries:
                spare -= plans.repeats[k] * toll[e] * flow[e]
                for other in entries:
                    extra = toll[other] - toll[e]
                    if flow[e] > 0 and abs(extra) > _SAME_TOLL * toll[e]:
                        rate = plans.worth[k] * (minutes[e] - minutes[other]) / extra
                        move = (k, e, other, 1 / abs(extra * plans.repeats[k]))
                        if extra > 0 and rate > bid:
                            bid, buy = rate, move
                        elif extra < 0 and rate < ask:
                            ask, sell = rate, move
        # A dollar may also come from, or go to, spare credit (worth 0) or cash (worth the cap).
        rounding = 1e-14 * plans.funds[c]
        source, sink = 0.0 if spare > rounding else cap, cap if spare < -rounding else 0.0
        sink = sink if cap < np.inf else 0.0
        fee, most = 0.0, np.inf
        if source < ask and source < bid:
            sell, ask, fee, most = _NO_MOVE, source, source, spare if spare > rounding else np.inf
        elif sink > bid:
            buy, bid, fee, most = _NO_MOVE, sink, -sink, -spare if sink else np.inf
        if bid <= ask:
            break
        dollars = _step(plans, road, buy, sell, fee, most)
        if not dollars:
            break
        excess += (bid - ask) * dollars
        for k in (buy[0], sell[0]):
            if k >= 0:
                _measure(plans, road, k, minutes)
    return excess


@kernel
def _step(plans: RouteFlows, road: _Road, one: _Move, two: _Move, fee: float, most: float) -> float:
    """Make both moves as far as they pay, at `fee` minutes a unit. Returns the most possible."""
    state, touched, change, flow = road.state, road.touched, road.change, plans.flow
    for k, source, target, size in (one, two):
        if k >= 0:
            most = min(most, flow[source] / (one[3] + two[3] if one[1] == two[1] else size))
            for e, signed in ((source, -size), (target, size)):
                for place in range(plans.first[e], plans.stop[e]):
                    state[plans.day[k], plans.links[place], 3] += signed
    count, slope, curve, scale = 0, fee, 0.0, 0.0
    for k, source, target, _ in (one, two):
        if k >= 0:
            day, weight = plans.day[k], plans.worth[k] * plans.repeats[k]
            for e in (source, target):
                for place in range(plans.first[e], plans.stop[e]):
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
