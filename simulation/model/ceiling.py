"""The price past which an operator gains nothing by raising it, since nobody would pay that much.

Travelers are slow to revise their plans, so a limit stays passed for many cycles after the price is
high enough. An operator who kept multiplying the price meanwhile would reach millions of dollars.
The ceiling rests on the scenario's own terms and the minutes seen on the road, and on no solution.
"""

import numpy as np

from agents.arrays import Floats
from agents.choice import NEVER, Costs, blocks
from simulation.spec import Scenario

_MARGIN = 3  # so that a price can still overshoot the one that clears, and come back to it
_CREDIT_FILLS = 0.1  # of a target; those who ride free or have no other route may fill the rest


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
    travelers, ways = scenario.arrays.travelers, scenario.arrays.travelers.ways
    assert ways
    offered = scenario.arrays.search(keep=False).options(minutes, toll)
    payers, most = np.flatnonzero(travelers.price > 0), 0.0
    # Those who share a vehicle, or have a discount, will bear a toll that is so much higher.
    charged = (ways.toll_share[:, None] > 0) & (ways.offset < NEVER)
    least_share = np.where(charged, ways.toll_share[:, None], 1).min(axis=0)
    share = travelers.price * least_share[travelers.group]
    for block in blocks(len(payers), offered):
        rows = payers[block]
        own = Costs.of(travelers).charged(offered.on_trips(travelers.trip[rows]), rows)
        cost = own.minutes * travelers.vot[:, rows] / 60 + ways.fare[own.route % ways.size]
        extra, is_open = own.toll - own.toll.min(axis=0), own.minutes < NEVER
        tolled_more = extra > 1e-9
        fallback = np.where(is_open & ~tolled_more, cost, np.inf).min(axis=0)
        fallback = np.where(travelers.travels[:, rows] > 0, fallback, 0)
        most = max(most, float((fallback / share[rows]).max()))
        if scenario.policy.tradable:
            # A route that takes only a few more credits is worth a high price for each of them.
            worth = (fallback - cost) / np.where(tolled_more, extra, 1)
            most = max(most, float(worth[is_open & tolled_more].max(initial=0)))
    return most


def _most_on_credit(scenario: Scenario) -> float:
    """Credit is spent at any toll, so this is the toll at which all of it buys only a few cars."""
    travelers, market = scenario.arrays.travelers, scenario.arrays.market
    ways = travelers.ways
    assert ways and market and market.target is not None
    holds, charged = travelers.credit_pays[0] & (travelers.price > 0), ways.toll_share > 0
    credit = travelers.count * travelers.budget(scenario.policy.budget)
    posted_dollars = (credit[holds] / travelers.price[holds]).sum()
    cars_a_toll = (ways.load[charged] / ways.toll_share[charged]).max(initial=0)
    return float(posted_dollars * cars_a_toll / (_CREDIT_FILLS * market.target.min()))
