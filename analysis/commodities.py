"""Travelers who face the same problem, merged so that the solvers work it out once.

Days with the same tolls and values of time are one kind of day. Travelers who make the same trip
and weigh minutes against dollars alike are one class. A commodity is one class on one kind of day.

A budget ties together the commodities of a class of credit holders. Nothing ties a cash payer's
days together, so each of their commodities is a class of its own. Credit holders come first.

Money is in posted dollars: a discount is taken to enlarge the credit, and not to lower the toll.
Shapes use T days, D kinds of day, R rows of travelers, K commodities and C classes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import Travelers
from simulation.road import alike_days
from simulation.spec import Scenario

PAYS_CASH = -1.0
"""Stands for the `funds` of a class that has no credit."""

_MANY_TO_SORT = 20_000  # This many items are sorted once by a hash, and not by each key in turn.
_HASH_FACTOR = np.uint64(0x2545F4914F6CDD1D)


@dataclass(frozen=True, eq=False)
class Commodities:
    """A scenario's commodities and classes.

    Attributes
    ----------
    kind : (T,) int
        The kind of each day.
    first_day : (D,) int
        A day of each kind.
    of : (D, R) int
        The commodity of each row on each kind of day, or -1 without a trip.
    day, row, owner : (K,) int
        Each commodity's kind of day, a row of travelers that stands for it, and its class.
    count, repeats : (K,) float
        Its vehicles on one day, and the number of days of its kind.
    worth : (K,) float
        The value of its minutes, as a part of their value on the class's most valued day.
    funds : (C,) float
        The credit of all the members of a class together, or `PAYS_CASH`.
    cap : (C,) float
        The minutes that a posted dollar of cash is worth to the class, which is the most that its
        shadow price can be. It is infinite for credit holders without top-up.
    """

    kind: Ints
    first_day: Ints
    of: Ints
    day: Ints
    row: Ints
    owner: Ints
    count: Floats
    repeats: Floats
    worth: Floats
    funds: Floats
    cap: Floats


def merge(scenario: Scenario, apart: bool = False) -> Commodities:
    """Merge a scenario's travelers and days into commodities.

    With `apart`, days stay apart, and so do cash payers who differ in eligibility or discount.
    """
    travelers, toll = scenario.arrays.travelers, scenario.link_tolls
    first_day, kind = alike_days(toll, travelers.vot)
    if apart:
        first_day = kind = np.arange(scenario.days)
    vot = travelers.vot[first_day]
    tolled_day = toll[first_day].max(axis=1) > 0
    holds_credit = travelers.holds_credit & (travelers.price > 0) & tolled_day.any()
    commodity_of = np.full(vot.shape, -1)

    # A class of credit holders has a commodity for each kind of day on which it travels.
    holders = np.flatnonzero(holds_credit)
    class_row, holder_class = credit_classes(travelers, holders)
    owner, credit_day = np.nonzero(vot[:, class_row].T)
    credit_row = class_row[owner]
    commodity_of[credit_day, credit_row] = np.arange(len(credit_row))
    commodity_of[:, holders] = commodity_of[:, class_row[holder_class]]
    price, top_vot = travelers.price[class_row], vot[:, class_row].max(axis=0)
    funds = travelers.budget(scenario.policy.budget)[class_row] / price
    funds *= np.bincount(holder_class, travelers.count[holders], len(class_row))
    cap = np.where(travelers.top_up[class_row], 60 * price / top_vot, np.inf)

    # Cash payers are alike if a dollar is worth the same minutes to them on every tolled day. That
    # `fee` is -1 on a day without a trip, and 0 on a day without tolls.
    payers = np.flatnonzero(~holds_credit)
    fee = np.divide(60 * travelers.price, vot, out=np.full(vot.shape, -1.0), where=vot > 0)
    fee[~tolled_day] = np.minimum(fee[~tolled_day], 0)
    keys = list(fee[:, payers])
    if apart:
        keys = [travelers.eligible[payers], travelers.price[payers], *keys]
    first_payer, payer_set = alike(keys, travelers.trip[payers])
    set_row = payers[first_payer]
    cash_set, cash_day = np.nonzero(vot[:, set_row].T)
    cash_row, in_cash = set_row[cash_set], len(cash_day)
    commodity_of[cash_day, cash_row] = len(credit_row) + np.arange(in_cash)
    commodity_of[:, payers] = commodity_of[:, set_row[payer_set]]

    day, travels = np.concatenate([credit_day, cash_day]), commodity_of >= 0
    vehicles = np.broadcast_to(travelers.count, commodity_of.shape)
    return Commodities(
        kind=kind,
        first_day=first_day,
        of=commodity_of,
        day=day,
        row=np.concatenate([credit_row, cash_row]),
        owner=np.concatenate([owner, len(class_row) + np.arange(in_cash)]),
        count=np.bincount(commodity_of[travels], vehicles[travels], len(day)).astype(float),
        repeats=np.bincount(kind)[day].astype(float),
        worth=np.concatenate([vot[credit_day, credit_row] / top_vot[owner], np.ones(in_cash)]),
        funds=np.concatenate([funds, np.full(in_cash, PAYS_CASH)]),
        cap=np.concatenate([cap, fee[cash_day, cash_row]]),
    )


def credit_classes(travelers: Travelers, rows: Ints) -> tuple[Ints, Ints]:
    """Return a row of each class among `rows`, and each row's class.

    Without top-up a credit holder never weighs time against cash, so the level of their value of
    time drops out and only its shape over the days is left.
    """
    vot = travelers.vot[:, rows]
    credit_only = travelers.eligible[rows] & ~travelers.top_up[rows]
    vot = vot / np.where(credit_only, vot.max(axis=0), 1)
    budget = np.nan_to_num(travelers.own_budget[rows], nan=-1)
    first, member = alike([*vot, budget, travelers.price[rows], credit_only], travelers.trip[rows])
    return rows[first], member


def alike(keys: Sequence[Floats | Bools], major: Ints) -> tuple[Ints, Ints]:
    """Return one of each set of items that are equal in all keys, and each item's set.

    Sets are in the order of the `major` key.
    """
    keys = [key for key in keys if len(key) and key.min() < key.max()]
    many = len(major) >= _MANY_TO_SORT
    order = _order_by_hash(keys, major) if many else np.lexsort([*keys, major])
    starts_set = np.arange(len(order)) == 0
    for key in (major, *keys):
        ranked = key[order]
        starts_set[1:] |= ranked[1:] != ranked[:-1]
    member = np.empty(len(order), dtype=int)
    member[order] = np.cumsum(starts_set) - 1
    return order[starts_set], member


def _order_by_hash(keys: Sequence[Floats | Bools], major: Ints) -> Ints:
    """An order that brings equal items together. If two hashes collide, a set is merely split."""
    hashed = np.zeros(len(major), dtype=np.uint64)
    for key in keys:
        hashed = (hashed ^ hashed >> np.uint64(29)) + key.astype(float).view(np.uint64)
        hashed = (hashed ^ hashed >> np.uint64(32)) * _HASH_FACTOR
    rank = major.astype(np.uint64) << np.uint64(32) | hashed >> np.uint64(32)
    return np.argsort(rank, kind="stable")
