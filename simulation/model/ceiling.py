"""The price past which an operator gains nothing by raising it, since nobody would pay that much.

Travelers are slow to revise their plans, so a limit stays passed for many cycles after the price is
high enough. An operator who kept multiplying the price meanwhile would reach millions of dollars.
The ceiling rests on the scenario's own terms and the minutes seen on the road, and on no solution.
"""

import numpy as np

from agents.arrays import Floats
from agents.choice import NEVER, Costs, blocks
from agents.tolerances import ROUNDING
from simulation.spec import Scenario

# The ceiling is this many times too high, so that a price can overshoot the one that clears.
_MARGIN = 3

# Under logit choice some pay more than that, but hardly any by this many times the scale.
_LOGIT_TAIL = 10

# At the ceiling, all credit buys this part of a target. Those who ride free, or who have no other
# route, may fill the rest.
_CREDIT_FILLS = 0.1


def price_ceiling(scenario: Scenario, minutes: Floats, toll: Floats) -> float:
    """The dollars for one link that are plainly more than anyone would pay.

    `minutes` and `toll` are (day, link), and the toll is in credits where those are tradable.
    The ceiling is then for the credits of the dearest link.
    """
    if scenario.policy.tradable:
        return _MARGIN * _most_in_cash(scenario, minutes, toll / (toll.max() or 1))
    cash = _MARGIN * _most_in_cash(scenario, minutes, toll)
    return scenario.policy.min_toll + max(cash, _most_on_credit(scenario))


def _most_in_cash(scenario: Scenario, minutes: Floats, toll: Floats) -> float:
    """A toll saves a traveler at most the whole cost of their least tolled alternative."""
    travelers = scenario.arrays.travelers
    modes, costs = travelers.modes, Costs.of(travelers)
    offered = scenario.arrays.search(keep=False).options(minutes, toll)

    # Those who share a vehicle, or have a discount, will bear a toll that is so much higher.
    is_charged = (modes.toll_share[:, None] > 0) & (modes.offset < NEVER)
    least_share = np.where(is_charged, modes.toll_share[:, None], 1).min(axis=0)
    part_paid = travelers.price * least_share[travelers.group]
    for tariff, who in travelers.on_tariffs():
        part_paid[who] *= min((line.rate for line in tariff.lines if line.rate), default=1)

    payers, most = np.flatnonzero(travelers.price > 0), 0.0
    for block in blocks(len(payers), offered):
        rows = payers[block]
        own = costs.charged(offered.on_trips(travelers.trip[rows]), rows)
        cost = own.minutes * travelers.vot[:, rows] / 60 + modes.fare[modes.mode_period(own.route)]
        extra_toll = own.toll - own.toll.min(axis=0)
        is_open, is_tolled_more = own.minutes < NEVER, extra_toll > ROUNDING
        fallback = np.where(is_open & ~is_tolled_more, cost, np.inf).min(axis=0)
        fallback += _LOGIT_TAIL * scenario.choice.logit_scale * travelers.vot[:, rows] / 60
        fallback = np.where(travelers.travels[:, rows] > 0, fallback, 0)
        most = max(most, float((fallback / part_paid[rows]).max()))
        if scenario.policy.tradable:
            # A route that takes only a few more credits is worth a high price for each of them.
            worth = (fallback - cost) / np.where(is_tolled_more, extra_toll, 1)
            most = max(most, float(worth[is_open & is_tolled_more].max(initial=0)))
    return most


def _most_on_credit(scenario: Scenario) -> float:
    """Credit is spent at any toll, so this is the toll at which all of it buys only a few cars."""
    travelers, market = scenario.arrays.travelers, scenario.arrays.market
    assert market and market.target is not None
    holds = travelers.credit_pays[0] & (travelers.price > 0)
    credit = travelers.budget(scenario.policy.budget)
    for tariff, who in travelers.on_tariffs():  # A band that is free is spent as credit is.
        free = [line.end for line in tariff.lines if not line.rate and np.isfinite(line.end)]
        credit[who], holds[who] = max(free, default=0), travelers.price[who] > 0
    credit = travelers.count * credit
    posted_dollars = (credit[holds] / travelers.price[holds]).sum()

    modes = travelers.modes
    is_charged = modes.toll_share > 0
    cars_for_a_toll = (modes.load[is_charged] / modes.toll_share[is_charged]).max(initial=0)
    return float(posted_dollars * cars_for_a_toll / (_CREDIT_FILLS * market.target.min()))
