"""From what the road offers everyone to what one traveler chooses among."""

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice.options import Options, lower_hull
from agents.choice.response import Buyers, best_cost
from agents.choice.travelers import Travelers
from agents.choice.ways import NEVER


def options_for(offered: Options, travelers: Travelers, rows: Ints | slice) -> Options:
    """The options of these rows, given what a search offers on each trip."""
    if travelers.ways is None:
        return offered.on_trips(travelers.trip[rows])
    distinct, each = np.unique(np.arange(len(travelers))[rows], return_inverse=True)
    own = worth_considering(offered.on_trips(travelers.trip[distinct]), travelers, distinct)
    return own.of_some(each)


def worth_considering(offered: Options, travelers: Travelers, rows: Ints) -> Options:
    """Of (K, T, n) routes or ways in any order, the options of n rows."""
    return lower_hull(offered if travelers.ways is None else _priced(offered, travelers, rows))


def as_borne(offered: Options, travelers: Travelers, rows: Ints) -> Options:
    """Ways with the toll that each row is charged, and all else but fares as minutes.

    Those that are closed to a row take NEVER.
    """
    ways = travelers.ways
    assert ways
    slot = offered.route % ways.slots
    minutes = ways.cost[slot] * per_dollar(travelers.vot[:, rows])
    minutes += offered.minutes + ways.offset[slot, travelers.group[rows]]
    toll = offered.toll * ways.toll_share[slot] * travelers.price[rows]
    toll = np.where(minutes < NEVER, toll, NEVER)
    return Options(minutes, toll, np.broadcast_to(offered.route, toll.shape))


def per_dollar(vot: Floats) -> Floats:
    """The minutes that a dollar is worth; 0 on a day without a trip."""
    return np.divide(60, vot, out=np.zeros(vot.shape), where=vot > 0)


def _priced(offered: Options, travelers: Travelers, rows: Ints) -> Options:
    """What credit may pay is a way's price. What it may not is cash, and so counts as time."""
    ways = travelers.ways
    assert ways
    minutes, toll, route = vars(as_borne(offered, travelers, rows)).values()
    dollar, fare = per_dollar(travelers.vot[:, rows]), ways.fare[offered.route % ways.slots]
    held, pays = travelers.eligible[rows], travelers.credit_pays[:, rows]
    bound, (cash_tolls, cash_fares) = held & ~travelers.top_up[rows], held & ~pays
    if cash_tolls.any():
        refused = cash_tolls & bound & (toll > toll.min(axis=0) * (1 + 1e-12)) | (toll >= NEVER)
        minutes = np.where(refused, NEVER, minutes + toll * cash_tolls * dollar)
        toll = np.where(refused, NEVER, toll * ~cash_tolls)
    if not len(fared := np.flatnonzero(fare.any(axis=(1, 2)))):
        return Options(minutes, toll, route)
    # Anyone may pay a fare in cash, so to those whom credit binds such a way is two options.
    in_cash = minutes[fared] + fare[fared] * dollar, toll[fared], route[fared]
    on_credit = minutes + fare * cash_fares * dollar, toll + fare * ~cash_fares, route
    closed = NEVER * ~(bound & pays[1])
    second = in_cash[0] + closed, in_cash[1] + closed, in_cash[2]
    return Options(*map(np.concatenate, zip(on_credit, second, strict=True)))


def least_cost(
    offered: Options, travelers: Travelers, rows: Ints | slice, credit: Floats
) -> Floats:
    """The least that these rows can bear over a cycle, with so much credit."""
    if travelers.ways is None:
        own = offered.on_trips(travelers.trip[rows])
        return best_cost(own, Buyers.of(travelers, rows, credit))
    rows = np.arange(len(travelers))[rows]
    costs, held = np.empty(len(rows)), travelers.eligible[rows]
    if held.any():
        own = options_for(offered, travelers, rows[held])
        costs[held] = best_cost(own, Buyers.of(travelers, rows[held], credit[held]))
    # Those who pay cash need no hull, which is most of the work.
    payers, each = np.unique(rows[~held], return_inverse=True)
    own = _priced(offered.on_trips(travelers.trip[payers]), travelers, payers)
    vot = travelers.vot[:, payers]
    least = (own.minutes * (vot / 60) + own.toll).min(axis=0)
    costs[~held] = (least * (vot > 0)).sum(axis=0)[each]
    return costs
