"""The corridor with many classes of credit holders, by an interior-point method.

It follows the equilibrium conditions, which docs/methods.md derives as those of a concave
program, with each "either or" loosened by a barrier `mu`. Each Newton step comes down to T
equations, one for each day's saving. The conditions are used without the program's logarithm,
so that a lane that saves nothing is no special case.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from analysis.equilibrium.corridor.turns import Corridor
from simulation.spec import Scenario

_STEPS = 300


@dataclass(frozen=True, eq=False)
class _Market:
    """A cell is a day on which a class, or a cash payer, may buy the express lane."""

    day: Ints
    holder: Ints  # of the leading cells, which are on credit; the rest are cash payers'
    count: Floats
    worth: Floats  # of a minute, against the traveler's most valued day
    fee: Floats  # for cash, the minutes that the toll is worth; 0 on credit
    toll: Floats  # of the cells on credit
    budget: Floats  # (C,) in posted dollars
    cap: Floats  # (C,) the shadow price at which cash takes over
    top_up: Bools


def follow_path(scenario: Scenario, corridor: Corridor) -> Iterator[Floats]:
    """Yield ever better (T, C) parts of each class that ride on credit."""
    market = _market(scenario, corridor)
    credit, days, classes = slice(len(market.holder)), scenario.days, len(market.budget)
    if not len(market.holder):
        return
    savings = [day.saving for day in corridor.days]
    latencies, lanes = scenario.road.latencies, corridor.lanes
    demand = np.array([saving.demand for saving in savings])

    def road(share: Floats) -> tuple[Floats, Floats]:
        flow = np.empty((days, 2))
        flow[:, lanes[1]] = np.bincount(market.day, market.count * share, days)
        flow[:, lanes[0]] = demand - flow[:, lanes[1]]
        minutes = latencies.minutes(flow)
        return minutes[:, lanes[0]] - minutes[:, lanes[1]], latencies.slope(flow).sum(axis=1)

    # Each amount has a partner, and their product is mu: a cell's share on the lane and off it,
    # and a class's shadow price and that price's room under the cap.
    cells = len(market.day)
    saved, _ = road(np.full(cells, 0.5))
    mu = max(np.abs(saved).max(), market.fee.max(), *(s.at(0) for s in savings), 1e-6)
    price = np.minimum(mu / market.toll.mean(), market.cap / 2)
    amounts = np.concatenate([np.full(2 * cells, 0.5), price, (market.cap - price)[market.top_up]])
    partners = mu / amounts
    floor, step = 1e-16 * min(s.least_minutes for s in savings) + 1e-20, 0.5
    for _ in range(_STEPS):
        actual, slope = road(amounts[:cells])
        miss = np.abs(actual - saved).max()
        mu = amounts @ partners / len(amounts)
        if mu < 1e6 * floor or _ == _STEPS - 1:
            share = np.zeros((days, classes))
            share[market.day[credit], market.holder] = amounts[credit]
            yield _within_budget(share, market, scenario.link_tolls[:, lanes[1]])
        if mu < floor:
            return
        target = max(mu * np.clip((1 - step) ** 2, 0.1, 0.9), min(mu, 0.01 * miss))
        try:
            move, more_saved = _newton(market, amounts, partners, target, saved, actual, slope)
        except np.linalg.LinAlgError:
            return
        other = (target - partners * move) / amounts - partners
        step = 1 / max(1, (-move / amounts).max() / 0.99, (-other / partners).max() / 0.99)
        for _halving in range(5):  # the road is not straight
            there, _slope = road(amounts[:cells] + step * move[:cells])
            if np.abs(there - saved - step * more_saved).max() <= max(
                miss * (1 - step / 4), 10 * mu
            ):
                break
            step /= 2
        amounts, partners = amounts + step * move, partners + step * other
        saved = saved + step * more_saved


def _newton(
    market: _Market,
    amounts: Floats,
    partners: Floats,
    mu: float,
    saved: Floats,
    actual: Floats,
    slope: Floats,
) -> tuple[Floats, Floats]:
    """The change in the amounts, and in each day's saving."""
    m, days, classes = market, len(saved), len(market.budget)
    credit, cuts = slice(len(m.holder)), np.cumsum([len(m.day), len(m.day), classes])
    on, off, price, room = np.split(amounts, cuts)
    on_stiffness, off_stiffness, stiffness, cap_stiffness = np.split(partners / amounts, cuts)
    give = 1 / (on_stiffness + off_stiffness)
    gain = m.worth * saved[m.day] - m.fee
    gain[credit] -= price[m.holder] * m.toll
    gain += mu / on - mu / off

    spend = m.toll * give[credit]
    stiffness += np.bincount(m.holder, m.toll * spend, classes)
    stiffness[m.top_up] += cap_stiffness
    excess = mu / price - m.budget
    excess += np.bincount(m.holder, m.toll * on[credit] + spend * gain[credit], classes)
    excess[m.top_up] -= mu / room
    # How a day's saving moves a class's shadow price, and how that moves a day's flow.
    bid, yielded = np.zeros((2, days, classes))
    bid[m.day[credit], m.holder] = spend * m.worth[credit] / stiffness[m.holder]
    yielded[m.day[credit], m.holder] = spend * m.count[credit]
    response = np.diag(np.bincount(m.day, m.count * give * m.worth, days)) - yielded @ bid.T
    drift = np.bincount(m.day, m.count * give * gain, days) - yielded @ (excess / stiffness)
    more_saved = np.linalg.solve(
        np.eye(days) + slope[:, None] * response, actual - saved - slope * drift
    )

    dearer = excess / stiffness + more_saved @ bid
    gain += m.worth * more_saved[m.day]
    gain[credit] -= dearer[m.holder] * m.toll
    return np.concatenate([give * gain, -give * gain, dearer, -dearer[m.top_up]]), np.asarray(
        more_saved, float
    )


def _market(scenario: Scenario, corridor: Corridor) -> _Market:
    travelers, first = scenario.arrays.travelers, corridor.first
    toll = scenario.link_tolls[:, corridor.lanes[1]]
    vot, price, top_up = travelers.vot[:, first], travelers.price[first], travelers.top_up[first]
    budget = travelers.budget(scenario.policy.budget)[first] / price
    top = vot.max(axis=0)
    day, holder = np.nonzero((vot > 0) & (toll > 0)[:, None] & ((budget > 0) | top_up))
    best = np.array([d.saving.at(0) for d in corridor.days])
    # Those who would not pay even for an empty lane are left out.
    with np.errstate(invalid="ignore"):
        fee = corridor.need * toll[:, None]
    cash_day, payer = np.nonzero((fee < best[:, None]) & (toll > 0)[:, None])
    idle = np.bincount(holder, minlength=len(first)) == 0
    return _Market(
        day=np.concatenate([day, cash_day]),
        holder=holder,
        count=np.concatenate([corridor.count[holder], travelers.count[payer]]),
        worth=np.concatenate([vot[day, holder] / top[holder], np.ones(len(payer))]),
        fee=np.concatenate([np.zeros(len(day)), fee[cash_day, payer]]),
        toll=toll[day],
        budget=np.where(idle, 1, np.minimum(budget, 2 * toll.sum())),
        cap=np.where(top_up, 60 * price / top, np.inf),
        top_up=top_up,
    )


def _within_budget(share: Floats, market: _Market, toll: Floats) -> Floats:
    share = np.where(share < 1e-12, 0, np.where(share > 1 - 1e-12, 1, share))
    spent = toll @ share
    over = (spent > market.budget) & ~market.top_up
    return share * np.divide(market.budget, spent, out=np.ones_like(spent), where=over)
