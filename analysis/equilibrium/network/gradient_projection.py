"""Moves flow among the known routes by gradient projection, one class at a time.

Cash payers move from a worse route to a better one, by a Newton step on the difference in cost.
Credit holders pair an upgrade with the downgrade that pays for it, so that budgets hold at every
step. Their best upgrade saves so many minutes a dollar, and their easiest downgrade loses so many.
They trade until the two rates meet, and that common rate is the shadow price of their budget.

A sweep gives every class a turn. Travel times are brought up to date after each move.

In this file `c` is a class, `k` is a commodity and `e` is an entry, which is one commodity on one
route. Money is in posted dollars. Shapes use D kinds of day and L links.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import (
    BUDGET_SPENT,
    FLAT_DIRECTION,
    LEAST_LOAD,
    SAME_SUM,
    WHOLE_FLOW,
    WORTHWHILE_GAIN,
)
from simulation.compiled import inner, kernel

_FULL_SWEEP_EVERY = 4  # The sweeps in between pass over the classes that had nothing to gain.

# There are as many sweeps as take about this many moves, within limits. They end sooner once only
# a small part is left of what there was to gain, since the next round will bring new routes.
_MOVES_A_ROUND = 1e6
_MOVES_UNDER_LIMITS = 5e4  # Where prices move after each round, a close answer is soon out of date.
_FEWEST_SWEEPS, _MOST_SWEEPS = 12, 1000
_LEFT_TO_GAIN = 0.05
_MOST_EFFORT = 10

_RUNAWAY = 3  # Momentum restarts if what is left to gain grows to this many times its least.
_LINE_SEARCH_TRIES = 40

# A move is a commodity, the entry that it leaves, the entry that it joins, and the vehicles that
# move for each unit of a step.
_Move = tuple[int, int, int, float]
_NO_MOVE = (-1, -1, -1, 0.0)

# These name the last axis of the arrays of `_Road`.
_BASE, _RISE, _THRESHOLD, _SCALE, _POWER = range(5)
_FLOW, _MINUTES, _SLOPE, _PENDING = range(4)
_LIMIT, _STEEPNESS, _LEAST, _MOST, _PENALTY, _PENALTY_SLOPE = range(6)
_DAY, _LINK = range(2)
_CHANGE, _FELT, _WEIGHT, _FLOW_BEFORE = range(4)


class SegmentFlows(NamedTuple):
    """The flows to improve. A class has commodities, which have entries, which have links.

    Attributes
    ----------
    commodities_at : int
        Where each class's commodities start. A class of cash payers has only one.
    funds, cap : float
        Each class's credit, which is negative for cash payers, and the minutes that a dollar of
        cash is worth to it, which are infinite if it may pay none.
    entries_at : int
        Where each commodity's entries start.
    day, repeats, worth : int, float and float
        Each commodity's kind of day, the days of that kind, and the value of its minutes as a part
        of their value on the class's most valued day.
    links_at : int
        Where each entry's links start.
    toll, flow : float
        Each entry's toll and vehicles.
    links : int
        The links of all the entries' segments, end to end. Each period has links of its own.
    fixed, load : float
        Each entry's minutes besides those of its links, and the cars that one person puts on them.
    credits : float
        The tradable credits that each entry uses. It is empty where there are none.
    """

    commodities_at: Ints
    funds: Floats
    cap: Floats
    entries_at: Ints
    day: Ints
    repeats: Floats
    worth: Floats
    links_at: Ints
    toll: Floats
    flow: Floats
    links: Ints
    fixed: Floats
    load: Floats
    credits: Floats


class Limits(NamedTuple):
    """Penalties in minutes, on the (D, L) links or else `on_credits`, where each array is (1, 1).

    A penalty is `steepness` x (`use` - `limit`), but within `least` and `most`. It is for one car,
    or one credit, so those who share a car bear only their part of it.
    """

    on_credits: bool
    use: Floats
    limit: Floats
    steepness: Floats
    least: Floats
    most: Floats

    def penalty(self, use: Floats) -> Floats:
        """The minutes at another use."""
        return np.asarray((self.steepness * (use - self.limit)).clip(self.least, self.most))


class _Road(NamedTuple):
    """The links as flow moves over them.

    Attributes
    ----------
    terms : (L, 5) float
        The terms of `Latencies`.
    state : (D, L, 4) float
        Each link's flow, minutes and slope, and a change in flow that is yet to be applied. One
        more link stands last. On the first day its flow is the tradable credits that are used.
    limits : (D, L, 6) float
        The last four fields of `Limits`, then the penalty and its slope. It may have no days.
    felt : (D, L) float
        The people that the present step moves onto each link, whatever their load.
    touched : (n, 2) int
        The day and link of each flow that the present step changes.
    change : (n, 4) float
        Its change in cars and in people for a unit of the step, the value of that day's minutes,
        and the flow before the step.
    """

    terms: Floats
    state: Floats
    limits: Floats
    felt: Floats
    touched: Ints
    change: Floats


def equilibrate(
    plans: SegmentFlows,
    terms: Floats,
    link_flow: Floats,
    effort: int,
    limits: Limits | None = None,
) -> None:
    """Improve `plans.flow` in place. An `effort` above 1 asks for more sweeps and a closer end."""
    days, links = link_flow.shape
    state = np.zeros((days, links + 1, 4))
    state[:, :-1, _FLOW] = link_flow
    penalties = np.zeros((days if limits else 0, links + 1, 6))
    if limits:
        where = np.s_[:1, -1:] if limits.on_credits else np.s_[:, :-1]
        state[(*where, _FLOW)] = limits.use
        penalties[where][..., :_PENALTY] = np.stack(limits[2:], axis=-1)
    terms = np.vstack([terms, [0, 0, 0, 1, 1]])  # The link that stands for credits takes no time.
    most_touched = 2 * links + 1  # A step changes at most two days.
    room = np.zeros(state.shape[:2]), np.empty((most_touched, 2), int), np.empty((most_touched, 4))
    road = _Road(terms, state, penalties, *room)

    moves_a_sweep = len(plans.flow) - len(plans.day)
    moves = _MOVES_UNDER_LIMITS if limits else _MOVES_A_ROUND
    sweeps = int(np.clip(moves / moves_a_sweep, _FEWEST_SWEEPS, _MOST_SWEEPS))
    sweeps, aim = sweeps * min(effort, _MOST_EFFORT), _LEFT_TO_GAIN / effort**2
    before, pushed, minutes = np.tile(plans.flow, (3, 1))
    _sweep(plans, road, sweeps, aim, before, pushed, minutes, np.zeros(len(plans.funds)))


@kernel
def _sweep(
    plans: SegmentFlows,
    road: _Road,
    sweeps: int,
    aim: float,
    before: Floats,
    pushed: Floats,
    minutes: Floats,
    to_gain: Floats,
) -> None:
    """Run the sweeps. The last four arrays are room to work in.

    They hold each entry's flow after the last sweep, its flow once momentum had pushed it on, and
    its minutes, and then what each class last stood to gain.
    """
    flow, state = plans.flow, road.state
    at_first, lowest, streak = 0.0, np.inf, 0
    for sweep in range(sweeps):
        for day in range(state.shape[0]):
            for link in range(state.shape[1]):
                if state[day, link, _PENDING] or not sweep:
                    _set_flow(road, day, link, state[day, link, _FLOW] + state[day, link, _PENDING])
                    state[day, link, _PENDING] = 0
        total = 0.0
        for c in range(len(to_gain)):
            if to_gain[c] > 0 or sweep % _FULL_SWEEP_EVERY == 0:
                to_gain[c] = _improve_class(plans, road, c, minutes)
                total += to_gain[c]
        at_first = at_first if sweep else total
        if (total <= aim * at_first and sweep % _FULL_SWEEP_EVERY == 0) or sweep == sweeps - 1:
            return

        # Where classes need to trade places, each undoes most of the other's move, and progress is
        # slow. So each is pushed further in the direction that it was going. This is Nesterov's
        # momentum, restarted when a sweep goes against it (O'Donoghue and Candes 2015).
        against = 0.0
        for e in range(len(flow)):
            against += (pushed[e] - flow[e]) * (flow[e] - before[e])
        streak = 0 if against > 0 or total > _RUNAWAY * lowest else streak + 1
        lowest = min(lowest, total) if streak else total
        for c in range(len(to_gain)):
            if _push_on(plans, road, c, before, pushed, max(streak - 1, 0) / (streak + 2)):
                to_gain[c] = 1  # Any positive value gives it a turn in the next sweep.


@inner
def _push_on(
    plans: SegmentFlows, road: _Road, c: int, before: Floats, pushed: Floats, momentum: float
) -> bool:
    """Repeat a part of a class's last change, and return whether it had changed at all."""
    flow, first, stop = plans.flow, plans.commodities_at[c], plans.commodities_at[c + 1]
    moved = False
    for e in range(plans.entries_at[first], plans.entries_at[stop]):
        moved |= flow[e] != before[e] or flow[e] != pushed[e]
    if not moved:
        return False

    # The momentum is cut so that no flow turns negative, and no budget is passed.
    spent, spent_more = 0.0, 0.0
    for k in range(first, stop):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            spent += plans.repeats[k] * plans.toll[e] * flow[e]
            spent_more += plans.repeats[k] * plans.toll[e] * (flow[e] - before[e])
            if flow[e] < before[e]:
                momentum = min(momentum, flow[e] / (before[e] - flow[e]))
    if plans.cap[c] == np.inf and spent_more > BUDGET_SPENT * spent:
        momentum = min(momentum, max(plans.funds[c] - spent, 0) / spent_more)

    for k in range(first, stop):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            step = momentum * (flow[e] - before[e])
            before[e] = flow[e]
            flow[e] = pushed[e] = max(flow[e] + step, 0)
            if step:
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    road.state[plans.day[k], plans.links[place], _PENDING] += step * plans.load[e]
                if len(plans.credits):
                    road.state[0, -1, _PENDING] += step * plans.repeats[k] * plans.credits[e]
    return True


@inner
def _set_flow(road: _Road, day: int, link: int, flow: float) -> None:
    """Set a link's flow, and its minutes and slope by the formula of `Latencies`."""
    terms, state = road.terms, road.state
    rise, scale, power = terms[link, _RISE], terms[link, _SCALE], terms[link, _POWER]
    load = (flow - terms[link, _THRESHOLD]) / scale
    if power == 4:  # The two usual powers are much quicker than the general case.
        delay_per_load = rise * max(load, 0.0) ** 3
    elif power == 1:
        delay_per_load = rise * (load >= 0)
    else:
        delay_per_load = rise * max(load, LEAST_LOAD) ** (power - 1) * (load >= 0)
    state[day, link, _FLOW] = flow
    state[day, link, _MINUTES] = terms[link, _BASE] + delay_per_load * load
    state[day, link, _SLOPE] = delay_per_load * power / scale
    if len(road.limits) and road.limits[day, link, _STEEPNESS]:
        limits = road.limits
        penalty = limits[day, link, _STEEPNESS] * (flow - limits[day, link, _LIMIT])
        within = min(max(penalty, limits[day, link, _LEAST]), limits[day, link, _MOST])
        limits[day, link, _PENALTY] = within
        limits[day, link, _PENALTY_SLOPE] = limits[day, link, _STEEPNESS] * (within == penalty)


@inner
def _time_segments(plans: SegmentFlows, road: _Road, k: int, minutes: Floats) -> None:
    """Bring the minutes of a commodity's entries up to date."""
    day = plans.day[k]
    for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
        total = plans.fixed[e]
        if len(plans.credits):
            total += plans.credits[e] * road.limits[0, -1, _PENALTY]
        elif len(road.limits):
            for place in range(plans.links_at[e], plans.links_at[e + 1]):
                total += plans.load[e] * road.limits[day, plans.links[place], _PENALTY]
        for place in range(plans.links_at[e], plans.links_at[e + 1]):
            total += road.state[day, plans.links[place], _MINUTES]
        minutes[e] = total


@inner
def _improve_class(plans: SegmentFlows, road: _Road, c: int, minutes: Floats) -> float:
    """Make a class's best moves, and return the minutes that it stood to gain by them.

    It has one turn for each route beyond the first of each commodity.
    """
    first, stop = plans.commodities_at[c], plans.commodities_at[c + 1]
    to_gain = 0.0
    one = two = _NO_MOVE
    for turn in range(plans.entries_at[stop] - plans.entries_at[first] - (stop - first)):
        for k in range(first, stop):
            if not turn or k == one[0] or k == two[0]:  # Only the days of the last moves changed.
                _time_segments(plans, road, k, minutes)
        one, two, fee, most, gain = _best_move(plans, c, minutes)
        longest = _step(plans, road, one, two, fee, most) if gain > 0 else 0.0
        if not longest:
            break
        to_gain += gain * longest
    return to_gain


@inner
def _best_move(
    plans: SegmentFlows, c: int, minutes: Floats
) -> tuple[_Move, _Move, float, float, float]:
    """One move or two, their fee and limit for `_step`, and the minutes that a unit of them gains.

    A swap is a move that leaves the budget alone: any move of a cash payer, or a credit holder's
    between routes of one price. Its unit is a trip. A trade buys an upgrade and sells another, and
    its unit is a dollar. The one with more at stake, which is gain times units, is chosen.
    """
    flow, toll, cap = plans.flow, plans.toll, plans.cap[c]
    pays_cash, spare = plans.funds[c] < 0, plans.funds[c]
    swap, swap_fee, swap_gain, swap_stake = _NO_MOVE, 0.0, 0.0, 0.0
    buy, buy_rate = _NO_MOVE, -np.inf  # This upgrade saves the most minutes a dollar.
    sell, sell_rate = _NO_MOVE, np.inf  # This downgrade loses the fewest.
    for k in range(plans.commodities_at[c], plans.commodities_at[c + 1]):
        for e in range(plans.entries_at[k], plans.entries_at[k + 1]):
            spare -= plans.repeats[k] * toll[e] * flow[e]
            # Only a route with some flow can be left.
            for other in range(plans.entries_at[k], plans.entries_at[k + 1] if flow[e] > 0 else 0):
                extra, saved = toll[other] - toll[e], minutes[e] - minutes[other]
                if pays_cash or abs(extra) <= SAME_SUM * toll[e]:
                    cash = cap * extra if pays_cash else 0.0
                    gain = (saved - cash) * plans.worth[k]
                    stake = gain * flow[e] * plans.repeats[k]
                    if stake > swap_stake and gain > WORTHWHILE_GAIN * abs(minutes[e]):
                        swap = (k, e, other, 1 / plans.repeats[k])
                        swap_fee, swap_gain, swap_stake = cash, gain, stake
                    continue
                rate = plans.worth[k] * saved / extra
                move = (k, e, other, 1 / abs(extra * plans.repeats[k]))
                if extra > 0 and rate > buy_rate:
                    buy, buy_rate = move, rate
                elif extra < 0 and rate < sell_rate:
                    sell, sell_rate = move, rate
    if not pays_cash:
        # One side of a trade may be the wallet. A dollar from it costs nothing while there is spare
        # credit, and otherwise `cap` minutes. A dollar to it is worth `cap` if that saves cash.
        rounding = BUDGET_SPENT * plans.funds[c]
        from_wallet = 0.0 if spare > rounding else cap
        to_wallet = cap if spare < -rounding and cap < np.inf else 0.0
        fee, most = 0.0, np.inf
        if from_wallet < sell_rate and from_wallet < buy_rate:
            sell, sell_rate, fee = _NO_MOVE, from_wallet, from_wallet
            most = spare if spare > rounding else np.inf
        elif to_wallet > buy_rate:
            buy, buy_rate, fee = _NO_MOVE, to_wallet, -to_wallet
            most = -spare if to_wallet else np.inf
        dollars = most
        for k, e, _, size in (buy, sell):
            dollars = min(dollars, flow[e] / size) if k >= 0 else dollars
        if buy_rate > sell_rate and (buy_rate - sell_rate) * dollars > swap_stake:
            return buy, sell, fee, most, buy_rate - sell_rate
    return swap, _NO_MOVE, swap_fee, np.inf, swap_gain


@inner
def _step(
    plans: SegmentFlows, road: _Road, one: _Move, two: _Move, fee: float, most: float
) -> float:
    """Make both moves as far as they pay, at `fee` minutes a unit and for at `most` so many units.

    It returns the longest step that was possible, or 0 if the moves do not pay at all.
    """
    state, touched, change, flow = road.state, road.touched, road.change, plans.flow

    # Find the net change on each link, and the step that would empty a route.
    credits = 0.0
    for k, source, target, size in (one, two):
        if k >= 0:
            leaving = one[3] + two[3] if one[1] == two[1] else size  # Both may leave one entry.
            most = min(most, flow[source] / leaving)
            for e, signed in ((source, -size), (target, size)):
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    state[plans.day[k], plans.links[place], _PENDING] += signed * plans.load[e]
                    road.felt[plans.day[k], plans.links[place]] += signed
                fee += plans.worth[k] * plans.repeats[k] * signed * plans.fixed[e]
                if len(plans.credits):
                    credits += plans.repeats[k] * signed * plans.credits[e]

    # Find the first and second derivatives of the cost along the step.
    count, slope, curvature, magnitude = 0, fee, 0.0, 0.0
    if credits:
        count, touched[0, _DAY], touched[0, _LINK] = 1, 0, state.shape[1] - 1
        change[0, _CHANGE], change[0, _FELT], change[0, _WEIGHT] = credits, 0, 1
        change[0, _FLOW_BEFORE] = state[0, -1, _FLOW]
    for k, source, target, _ in (one, two):
        if k >= 0:
            day, weight = plans.day[k], plans.worth[k] * plans.repeats[k]
            for e in (source, target):
                for place in range(plans.links_at[e], plans.links_at[e + 1]):
                    link = plans.links[place]
                    delta, felt = state[day, link, _PENDING], road.felt[day, link]
                    if delta != 0 or felt != 0:
                        state[day, link, _PENDING], road.felt[day, link] = 0, 0
                        touched[count, _DAY], touched[count, _LINK] = day, link
                        change[count, _CHANGE], change[count, _FELT] = delta, felt * weight
                        change[count, _WEIGHT] = weight
                        change[count, _FLOW_BEFORE] = state[day, link, _FLOW]
                        slope += weight * felt * state[day, link, _MINUTES]
                        magnitude += weight * abs(felt * state[day, link, _MINUTES])
                        curvature += weight * felt * delta * state[day, link, _SLOPE]
                        count += 1
    for i in range(count if len(road.limits) else 0):
        day, link, cars = touched[i, _DAY], touched[i, _LINK], change[i, _CHANGE]
        slope += change[i, _WEIGHT] * cars * road.limits[day, link, _PENALTY]
        curvature += change[i, _WEIGHT] * cars * cars * road.limits[day, link, _PENALTY_SLOPE]
    if slope >= -FLAT_DIRECTION * magnitude:
        return 0.0

    # Newton's step stands unless it overshoots, as it may where a link's time starts to rise. Then
    # regula falsi looks for a step after which the slope is at most half as steep.
    step = min(most, -slope / curvature) if curvature > 0 else most
    low, high, slope_low, slope_high = 0.0, step, slope, 0.0
    for attempt in range(_LINE_SEARCH_TRIES):
        after = fee
        for i in range(count):
            new_flow = change[i, _FLOW_BEFORE] + step * change[i, _CHANGE]
            day, link = touched[i, _DAY], touched[i, _LINK]
            _set_flow(road, day, link, new_flow)
            after += change[i, _FELT] * state[day, link, _MINUTES]
            if len(road.limits):
                after += change[i, _WEIGHT] * change[i, _CHANGE] * road.limits[day, link, _PENALTY]
        enough = -0.5 * slope + FLAT_DIRECTION * magnitude
        if after <= enough and (attempt == 0 or after >= -enough):
            break
        if attempt == _LINE_SEARCH_TRIES - 1:  # The step must stay the one that the links now have.
            break
        if after > 0:
            high, slope_high = step, after
        else:
            low, slope_low = step, after
        step = low + (high - low) * min(max(slope_low / (slope_low - slope_high), 0.1), 0.9)

    for k, source, target, size in (one, two):
        if k >= 0:
            moved = flow[source] if step * size > flow[source] * (1 - WHOLE_FLOW) else step * size
            flow[source] -= moved
            flow[target] += moved
    return most
