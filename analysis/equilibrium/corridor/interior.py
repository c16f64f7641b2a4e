"""The corridor with many classes of credit holders, by a primal-dual interior-point method.

The equilibrium conditions are those of a concave program, which docs/methods.md derives. Each says
that of two numbers, neither of them negative, one must be 0. They are kept in two arrays:

    primal                                  dual
    the share that takes the express lane   the reduced cost of the express lane
    the share that takes the general lanes  the reduced cost of the general lanes
    a class's shadow price                  its unspent credit
    that price's distance below its cap     the cash with which the class tops up

A lane's reduced cost is how much worse it is than the other, with credit at its shadow price. That
price is the dual of a budget, but stands on the left because Newton's method solves for it too.

The method asks instead that each product be a barrier, `mu`, and lowers that toward 0. Each Newton
step comes down to T equations, one for each day's saving. The conditions are used without the
program's logarithm, so that a lane that saves nothing is no special case.

Shapes use T days, C classes and n cells. A cell is one class, or one cash payer, on one day.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.tolerances import (
    BARRIER_RESIDUE,
    LAST_BARRIER,
    LEAST_CORRIDOR_BARRIER,
    LEAST_LAST_BARRIER,
    NEAR_LAST_BARRIER,
)
from analysis.equilibrium.corridor.lanes import Corridor
from simulation.spec import Scenario

_MOST_STEPS = 300
_MOST_HALVINGS = 5
_TO_THE_BOUNDARY = 0.99  # A step takes any primal or dual at most this part of the way to 0.


@dataclass(frozen=True, eq=False)
class _Market:
    """The cells that may buy the express lane. Those on credit come first, then cash payers'.

    Attributes
    ----------
    day, count : (n,) int and float
        Each cell's day and vehicles.
    worth : (n,) float
        The value of a minute, as a part of its value on the traveler's most valued day.
    fee : (n,) float
        The minutes that the toll is worth to a cash payer, or 0 on credit.
    holder, toll : int and float
        The class and the posted toll of each cell on credit.
    budget : (C,) float
        One holder's credit, in posted dollars.
    cap : (C,) float
        The shadow price, in minutes a dollar, at which cash takes over. It is infinite without
        top-up.
    top_up : (C,) bool
        Whether the class may pay cash.
    """

    day: Ints
    count: Floats
    worth: Floats
    fee: Floats
    holder: Ints
    toll: Floats
    budget: Floats
    cap: Floats
    top_up: Bools


def follow_central_path(scenario: Scenario, corridor: Corridor) -> Iterator[Floats]:
    """Yield ever better (T, C) parts of each class that ride on credit."""
    market = _market(scenario, corridor)
    if not len(market.holder):
        return
    days, cells = scenario.days, len(market.day)
    latencies, general, express = scenario.arrays.latencies, corridor.general, corridor.express
    savings = [day.saving for day in corridor.days]
    demand = np.array([saving.demand for saving in savings])

    def saving_at(share: Floats) -> tuple[Floats, Floats]:
        """Each day's saving at the cells' express shares, and how fast it falls with the flow."""
        flow = np.empty((days, 2))
        flow[:, express] = np.bincount(market.day, market.count * share, days)
        flow[:, general] = demand - flow[:, express]
        minutes = latencies.minutes(flow)
        return minutes[:, general] - minutes[:, express], latencies.slope(flow).sum(axis=1)

    # The saving that travelers assume is an unknown of its own, which meets the road's in the end.
    # The start has half of everyone in each lane, and a barrier as large as any gain or loss.
    assumed, _ = saving_at(np.full(cells, 0.5))
    most_saved = max(saving.at(0) for saving in savings)
    mu = max(np.abs(assumed).max(), market.fee.max(), most_saved, LEAST_CORRIDOR_BARRIER)
    price = np.minimum(mu / market.toll.mean(), market.cap / 2)
    primal = np.concatenate([np.full(2 * cells, 0.5), price, (market.cap - price)[market.top_up]])
    dual = mu / primal
    last_mu = LAST_BARRIER * min(saving.least_minutes for saving in savings) + LEAST_LAST_BARRIER
    step = 0.5
    for number in range(_MOST_STEPS):
        actual, slope = saving_at(primal[:cells])
        miss = np.abs(actual - assumed).max()
        mu = primal @ dual / len(primal)
        if mu < NEAR_LAST_BARRIER * last_mu or number == _MOST_STEPS - 1:
            yield _on_credit(market, primal, scenario.link_tolls[:, express])
        if mu < last_mu:
            return

        # The barrier falls faster after a long step, but waits for the saving to catch up.
        target = max(mu * np.clip((1 - step) ** 2, 0.1, 0.9), min(mu, 0.01 * miss))
        try:
            d_primal, d_assumed = _newton(market, primal, dual, target, assumed, actual, slope)
        except np.linalg.LinAlgError:
            return
        d_dual = (target - dual * d_primal) / primal - dual
        fastest_fall = max((-d_primal / primal).max(), (-d_dual / dual).max())
        step = 1 / max(1, fastest_fall / _TO_THE_BOUNDARY)

        # Newton's method takes travel times to be linear, so a step is halved if that misleads it.
        for _ in range(_MOST_HALVINGS):
            reached, _ = saving_at(primal[:cells] + step * d_primal[:cells])
            new_miss = np.abs(reached - assumed - step * d_assumed).max()
            if new_miss <= max(miss * (1 - step / 4), 10 * mu):
                break
            step /= 2
        primal = primal + step * d_primal
        dual = dual + step * d_dual
        assumed = assumed + step * d_assumed


def _newton(
    market: _Market,
    primal: Floats,
    dual: Floats,
    mu: float,
    assumed: Floats,
    actual: Floats,
    slope: Floats,
) -> tuple[Floats, Floats]:
    """Newton's change in the primal and in each day's assumed saving, toward the barrier `mu`.

    The shares are eliminated first and the shadow prices next, which leaves only the savings.
    """
    day, holder, toll, top_up = market.day, market.holder, market.toll, market.top_up
    days, classes, credit = len(assumed), len(market.budget), slice(len(holder))
    cuts = np.cumsum([len(day), len(day), classes])
    express, general, price, below_cap = np.split(primal, cuts)
    express_curvature, general_curvature, curvature, cap_curvature = np.split(dual / primal, cuts)

    # A cell's express share changes by its `sensitivity` times its `gain`, which is the negative
    # of the express lane's reduced cost, with the barrier's push away from 0 and 1.
    sensitivity = 1 / (express_curvature + general_curvature)
    gain = market.worth * assumed[day] - market.fee
    gain[credit] -= price[holder] * toll
    gain += mu / express - mu / general

    # A class's shadow price changes by what it would overspend, over its `curvature`.
    spending = toll * sensitivity[credit]
    curvature += np.bincount(holder, toll * spending, classes)
    curvature[top_up] += cap_curvature
    overspent = mu / price - market.budget
    overspent += np.bincount(holder, toll * express[credit] + spending * gain[credit], classes)
    overspent[top_up] -= mu / below_cap

    # A day's saving raises the shadow prices, and those lower the flow of every day. So the flows
    # change by `drift` at fixed savings, and by the (T, T) `response` for each minute more saved.
    price_by_saving, flow_by_price = np.zeros((2, days, classes))
    price_by_saving[day[credit], holder] = spending * market.worth[credit] / curvature[holder]
    flow_by_price[day[credit], holder] = spending * market.count[credit]
    vehicles = market.count * sensitivity
    at_fixed_prices = np.diag(np.bincount(day, vehicles * market.worth, days))
    response = at_fixed_prices - flow_by_price @ price_by_saving.T
    drift = np.bincount(day, vehicles * gain, days) - flow_by_price @ (overspent / curvature)
    d_assumed = np.linalg.solve(
        np.eye(days) + slope[:, None] * response, actual - assumed - slope * drift
    )

    d_price = overspent / curvature + d_assumed @ price_by_saving
    gain += market.worth * d_assumed[day]
    gain[credit] -= d_price[holder] * toll
    d_express = sensitivity * gain
    d_primal = np.concatenate([d_express, -d_express, d_price, -d_price[top_up]])
    return d_primal, np.asarray(d_assumed, float)


def _market(scenario: Scenario, corridor: Corridor) -> _Market:
    travelers, rows = scenario.arrays.travelers, corridor.class_row
    toll = scenario.link_tolls[:, corridor.express]
    tolled = (toll > 0)[:, None]
    vot, price, top_up = travelers.vot[:, rows], travelers.price[rows], travelers.top_up[rows]
    budget = travelers.budget(scenario.policy.budget)[rows] / price
    top_vot = vot.max(axis=0)
    day, holder = np.nonzero((vot > 0) & tolled & ((budget > 0) | top_up))

    # Cash payers who would not pay even for an empty lane are left out.
    most_saved = np.array([each.saving.at(0) for each in corridor.days])
    with np.errstate(invalid="ignore"):
        fee = corridor.break_even * toll[:, None]
    cash_day, payer = np.nonzero((fee < most_saved[:, None]) & tolled)

    # A budget that cannot bind is replaced by one of a moderate size that cannot bind either.
    has_no_cell = np.bincount(holder, minlength=len(rows)) == 0
    budget = np.where(has_no_cell, 1, np.minimum(budget, 2 * toll.sum()))
    return _Market(
        day=np.concatenate([day, cash_day]),
        count=np.concatenate([corridor.class_size[holder], travelers.count[payer]]),
        worth=np.concatenate([vot[day, holder] / top_vot[holder], np.ones(len(payer))]),
        fee=np.concatenate([np.zeros(len(day)), fee[cash_day, payer]]),
        holder=holder,
        toll=toll[day],
        budget=budget,
        cap=np.where(top_up, 60 * price / top_vot, np.inf),
        top_up=top_up,
    )


def _on_credit(market: _Market, primal: Floats, toll: Floats) -> Floats:
    """The (T, C) express shares of the classes, without the barrier's residue and within budget."""
    credit = slice(len(market.holder))
    share = np.zeros((len(toll), len(market.budget)))
    share[market.day[credit], market.holder] = primal[credit]
    share[share < BARRIER_RESIDUE] = 0
    share[share > 1 - BARRIER_RESIDUE] = 1
    spent = toll @ share
    over = (spent > market.budget) & ~market.top_up
    return share * np.divide(market.budget, spent, out=np.ones_like(spent), where=over)
