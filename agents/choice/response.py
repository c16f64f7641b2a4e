"""How a traveler decides: the best response to given minutes and prices, by bang per buck.

An upgrade is the step from one option to the next dearer one. On a corridor it is a day in the
express lane. Its bang per buck is the value of the time that it saves, for each dollar it costs:

    bang per buck = value of time x hours saved / extra toll

A cash payer buys every upgrade whose bang per buck is above 1. A credit holder buys upgrades from
the best down until the credit runs out, and may buy a part of the last. The bang per buck of that
last upgrade is the shadow price of their budget: what one more dollar of credit is worth to them.

Someone on a tariff does the same in each of its bands. They buy the upgrades whose bang per buck is
above the band's rate, but no more and no fewer than keep them in it, and then take the best band.

This solves each traveler's linear program. Jalota, Lazarus, Bayen and Pavone (2022) show it for
the corridor, and with more options it is the relaxation of the multiple-choice knapsack.

Shapes use K options, T days and n travelers.
"""

from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Floats
from agents.choice.options import Options
from agents.choice.tariffs import OnTariffs, Tariff, after_tariffs
from agents.tolerances import ROUNDING, SAME_DIGITS

_FREE = 1e200  # The hours that a free upgrade saves for a dollar. It is finite, so 0 x it is 0.


@dataclass(frozen=True, eq=False)
class Buyers:
    """All that decides the best responses of n travelers, besides their options.

    Attributes
    ----------
    vot : (T, n) float
        The value of time in dollars an hour, or 0 on a day without a trip.
    price : (n,) float
        The part of an option's toll that each is charged.
    credit : (n,) float
        The dollars of credit that each has.
    eligible, top_up : (n,) bool
        Who pays from credit, and which of those may pay cash once it has run out.
    whole : bool
        Whether credit buys whole trips only.
    tariffs : list of (Tariff, int array)
        Who is on which tariff. Their `price` is 1, since their options have any discount in them.
    run_up : (n,) float or None
        The dollars of tolls that each has run up so far in the cycle, if any has.
    """

    vot: Floats
    price: Floats
    credit: Floats
    eligible: Bools
    top_up: Bools
    whole: bool = False
    tariffs: OnTariffs = field(default_factory=list)
    run_up: Floats | None = None


def best_response(options: Options, buyers: Buyers) -> Floats:
    """Each traveler's (T, n) best option by day. 0.25 mixes options 0 and 1, three to one."""
    return np.asarray(upgrades(options, buyers).sum(axis=0))


def upgrades(options: Options, buyers: Buyers) -> Floats:
    """The part of each upgrade that each traveler buys, as (K - 1, T, n)."""
    saved = options.minutes[:-1] - options.minutes[1:]
    extra = options.toll[1:] - options.toll[:-1]
    hours_a_dollar = np.divide(saved, 60 * extra, out=np.sign(saved) * _FREE, where=extra > 0)
    if len(hours_a_dollar) > 1:  # An upgrade is reached only through those before it.
        hours_a_dollar = np.minimum.accumulate(hours_a_dollar, axis=0)

    # This is for a dollar as posted, of which a traveler with a discount pays only `price`.
    bang_per_buck = buyers.vot * hours_a_dollar

    # Cash payers buy whatever is worth its price.
    bought = (bang_per_buck > buyers.price).astype(float)

    # Credit holders buy the best that their credit covers.
    holders = np.flatnonzero(buyers.eligible)
    if holders.size and bought.size:
        own = holders if extra.shape[-1] > 1 else slice(None)  # One column may serve everyone.
        price, top_up = buyers.price[holders], buyers.top_up[holders]
        bang, cost = bang_per_buck[..., holders], extra[..., own] * price
        unavoidable = (options.toll[0][:, own] * (buyers.vot[:, holders] > 0)).sum(axis=0)
        spare = np.maximum(buyers.credit[holders] - unavoidable * price, 0)
        if buyers.whole:
            worth_in_cash = bang * extra[..., own] * top_up
            bought[..., holders] = _spend_on_whole_trips(bang, cost, spare, worth_in_cash)
        else:
            in_cash_too = (bang > price) & top_up
            bought[..., holders] = np.maximum(_spend_credit(bang, cost, spare), in_cash_too)

    # Those on a tariff buy what is best in their best band.
    for tariff, who in buyers.tariffs if bought.size else ():
        columns, travels = who if extra.shape[-1] > 1 else slice(None), buyers.vot[:, who] > 0
        unavoidable = (options.toll[0][:, columns] * travels).sum(axis=0)
        if buyers.run_up is not None:
            unavoidable += buyers.run_up[who]
        terms = bang_per_buck[..., who], extra[..., columns] * travels, unavoidable, buyers.whole
        bought[..., who] = _in_best_band(tariff, *terms)
    return bought


def _spend_credit(bang: Floats, cost: Floats, credit: Floats) -> Floats:
    """Spend each traveler's credit on the upgrades that save time, the best bang per buck first."""
    return _spend(bang, cost, credit) * (bang > 0)


def _spend(bang: Floats, cost: Floats, credit: Floats) -> Floats:
    """The part of each upgrade that so many dollars buy, the best bang per buck first."""
    shape, travelers = bang.shape, np.arange(len(credit))
    bang, cost = bang.reshape(-1, len(credit)), cost.reshape(-1, len(credit))
    best_first = np.argsort(-bang, axis=0, kind="stable")
    cost = cost[best_first, travelers]
    left_before_each = np.maximum(credit - (np.cumsum(cost, axis=0) - cost), 0)
    part = np.divide(left_before_each, cost, out=np.ones_like(cost), where=left_before_each < cost)
    bought = np.empty_like(part)
    bought[best_first, travelers] = part
    return bought.reshape(shape)


def _in_best_band(
    tariff: Tariff, bang: Floats, cost: Floats, unavoidable: Floats, whole: bool
) -> Floats:
    """The upgrades that leave each traveler best off, given the tolls that they cannot avoid."""
    best, least = np.zeros(bang.shape), np.full(len(unavoidable), np.inf)
    for band in tariff.lines:
        worth_its_rate = unavoidable + (cost * (bang > band.rate)).sum(axis=(0, 1))
        in_band = _spend(bang, cost, worth_its_rate.clip(band.start, band.end) - unavoidable)
        in_band = np.where(cost > 0, in_band, 0)
        # With whole trips, the one that would be split at a threshold is either made or not.
        rounded = in_band.round(SAME_DIGITS)
        for bought in (np.floor(rounded), np.ceil(rounded)) if whole else (in_band,):
            spent = bought * cost
            borne = tariff.cash(unavoidable + spent.sum(axis=(0, 1)))
            borne -= (spent * bang).sum(axis=(0, 1))
            best, least = np.where(borne < least, bought, best), np.minimum(borne, least)
    return best


def _spend_on_whole_trips(bang: Floats, cost: Floats, credit: Floats, worth: Floats) -> Floats:
    """Spend in the same order, but pass over an upgrade that the credit does not cover.

    Such an upgrade is still bought if it is `worth` the cash that makes up the difference.
    """
    days, travelers = bang.shape[1], np.arange(len(credit))
    bought = np.zeros(bang.shape)
    for next_best in np.argsort(-bang.reshape(-1, len(credit)), axis=0, kind="stable"):
        step, day = np.divmod(next_best, days)
        at = (step, day, travelers)
        reached = (step == 0) | (bought[step - 1, day, travelers] > 0)
        bought[at] = reached & (bang[at] > 0) & (cost[at] - credit < worth[at] + ROUNDING)
        credit = np.maximum(credit - bought[at] * cost[at], 0)
    return bought


def best_cost(options: Options, buyers: Buyers) -> Floats:
    """The least that each traveler can bear over the cycle: time and cash, in dollars."""
    bought = upgrades(options, buyers)
    time = _over_the_cycle(options.minutes / 60, buyers.vot, bought * buyers.vot)
    tolls = _over_the_cycle(options.toll, buyers.vot > 0, bought) * buyers.price
    return time + after_tariffs(np.maximum(tolls - buyers.credit, 0), buyers.tariffs, buyers.run_up)


def _over_the_cycle(values: Floats, first: Floats | Bools, bought: Floats) -> Floats:
    """Sum the first option's values times `first`, and each upgrade's change times `bought`."""
    steps = values[1:] - values[:-1]
    if values.shape[-1] == 1:  # All make one trip, and a product with a matrix is much faster.
        total = steps.ravel() @ bought.reshape(steps.size, bought.shape[-1])
        return total + values[0, :, 0] @ first if values[0].any() else total
    return np.asarray((values[0] * first).sum(axis=0) + (steps * bought).sum(axis=(0, 1)))


def in_cash(tolls: Floats, fares: Floats, credit: Floats, pays: Bools) -> tuple[Floats, Floats]:
    """What is left to pay in cash of a cycle's tolls, and of its fares.

    `pays` is (2, n): whether credit may pay for tolls, and for fares. It goes to tolls first.
    """
    spent = np.minimum(tolls, credit * pays[0])
    return tolls - spent, np.maximum(fares - (credit - spent) * pays[1], 0)


def net_of_sales(charged: Floats, issued: Floats, count: Floats) -> Floats:
    """The dollars that each pays for tradable credits, less what their own credits fetch.

    All that is paid goes to those who were issued credits, so money balances even in a market that
    has not cleared. Once it has, this is the price of the credits bought, or less those sold.
    """
    total = count @ issued
    return charged - issued * (count @ charged / total) if total else charged
