"""Best response: which upgrades to buy, by bang per buck.

An upgrade is the step from one option to the next: on a corridor, a day in the express lane.
Buying upgrades in falling order of value per dollar solves the traveler's linear program
(Jalota et al. 2022, on the corridor; on a hull it is the multiple-choice knapsack relaxation).
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.options import Options
from agents.choice.travelers import Travelers

_FREE = 1e200  # hours per dollar of a free upgrade; finite, so that 0 x it is 0
ROUNDING = 1e-9  # dollars


@dataclass(frozen=True, eq=False)
class Buyers:
    """What decides the best responses of n travelers."""

    vot: Floats  # (T, n)
    price: Floats
    credit: Floats
    eligible: Bools
    top_up: Bools
    whole: bool = False  # whether credit buys whole trips only

    @classmethod
    def of(cls, travelers: Travelers, rows: Ints | slice, credit: Floats) -> "Buyers":
        t = travelers
        price = t.price[rows] if t.ways is None else np.ones(len(credit))  # ways come priced
        return cls(t.vot[:, rows], price, credit, t.eligible[rows], t.top_up[rows])


def upgrades(options: Options, buyers: Buyers) -> Floats:
    """The part of each upgrade that each traveler buys, as (K - 1, T, n)."""
    saved = options.minutes[:-1] - options.minutes[1:]
    extra = options.toll[1:] - options.toll[:-1]
    rate = np.divide(saved, 60 * extra, out=np.sign(saved) * _FREE, where=extra > 0)
    if len(rate) > 1:  # an upgrade is reached only through those before it
        rate = np.minimum.accumulate(rate, axis=0)
    bang = buyers.vot * rate
    bought = (bang > buyers.price).astype(float)
    holders = np.flatnonzero(buyers.eligible)
    if holders.size and bought.size:
        columns = holders if extra.shape[-1] > 1 else slice(None)
        price, bang = buyers.price[holders], bang[..., holders]
        unavoidable = (options.toll[0][:, columns] * (buyers.vot[:, holders] > 0)).sum(axis=0)
        spare = np.maximum(buyers.credit[holders] - unavoidable * price, 0)
        top_up, cost = buyers.top_up[holders], extra[..., columns] * price
        if buyers.whole:
            worth = bang * extra[..., columns] * top_up
            bought[..., holders] = _fill_whole(bang, cost, spare, worth)
        else:
            bought[..., holders] = np.maximum(_fill(bang, cost, spare), (bang > price) & top_up)
    return bought


def best_response(options: Options, buyers: Buyers) -> Floats:
    """Each traveler's (T, n) best option by day; 0.25 mixes options 0 and 1, three to one."""
    return np.asarray(upgrades(options, buyers).sum(axis=0))


def best_cost(options: Options, buyers: Buyers) -> Floats:
    """The least that each traveler can bear over the cycle: time and cash, in dollars."""
    bought = upgrades(options, buyers)
    hours = _total(options.minutes / 60, buyers.vot, bought * buyers.vot)
    tolls = _total(options.toll, buyers.vot > 0, bought) * buyers.price
    return hours + np.maximum(tolls - buyers.credit, 0)


def _total(values: Floats, base: Floats | Bools, bought: Floats) -> Floats:
    steps = values[1:] - values[:-1]
    if values.shape[-1] == 1:  # one trip: products of a vector and a matrix are much faster
        total = steps.ravel() @ bought.reshape(steps.size, bought.shape[-1])
        return total + values[0, :, 0] @ base if values[0].any() else total
    return np.asarray((values[0] * base).sum(axis=0) + (steps * bought).sum(axis=(0, 1)))


def _fill(bang: Floats, cost: Floats, credit: Floats) -> Floats:
    """Spend each traveler's credit on the upgrades that save time, best first."""
    shape, travelers = bang.shape, np.arange(len(credit))
    bang, cost = bang.reshape(-1, len(credit)), cost.reshape(-1, len(credit))
    order = np.argsort(-bang, axis=0, kind="stable")
    useful = bang[order, travelers] > 0
    cost = cost[order, travelers]
    left = np.maximum(credit - (np.cumsum(cost, axis=0) - cost), 0)
    part = np.divide(left, cost, out=np.ones_like(cost), where=left < cost)
    bought = np.empty_like(part)
    bought[order, travelers] = part * useful
    return bought.reshape(shape)


def _fill_whole(bang: Floats, cost: Floats, credit: Floats, worth: Floats) -> Floats:
    """Likewise, passing over what the credit does not cover, unless it is `worth` the cash."""
    days, travelers = bang.shape[1], np.arange(len(credit))
    bought = np.zeros(bang.shape)
    for place in np.argsort(-bang.reshape(-1, len(credit)), axis=0, kind="stable"):
        step, day = np.divmod(place, days)
        at = (step, day, travelers)
        reached = (step == 0) | (bought[step - 1, day, travelers] > 0)
        bought[at] = reached & (bang[at] > 0) & (cost[at] - credit < worth[at] + ROUNDING)
        credit = np.maximum(credit - bought[at] * cost[at], 0)
    return bought


def in_cash(tolls: Floats, fares: Floats, credit: Floats, pays: Bools) -> tuple[Floats, Floats]:
    """What credit leaves of a cycle's tolls, and of its fares. It goes to tolls first."""
    spent = np.minimum(tolls, credit * pays[0])
    return tolls - spent, np.maximum(fares - (credit - spent) * pays[1], 0)


def settled(charged: Floats, issued: Floats, count: Floats) -> Floats:
    """What each pays for tradable credits, net. All that is paid goes to their first holders.

    Once the market clears, that is the price of the credits that one buys, or less those one sells.
    """
    total = count @ issued
    return charged - issued * (count @ charged / total) if total else charged
