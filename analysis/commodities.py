"""Travelers who face the same problem, merged so that the solvers work it out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Travelers
from simulation.road import alike_days
from simulation.spec import Scenario

_MANY_TO_SORT = 20_000


@dataclass(frozen=True, eq=False)
class Commodities:
    """A commodity is one class on one kind of day. A cash payer's days are separate classes."""

    kind: Ints  # (T,) of each day
    first_day: Ints  # of each kind
    of: Ints  # (kind, row): the commodity, or -1 without a trip
    day: Ints  # each commodity's kind of day
    row: Ints  # a row that stands for it
    count: Floats
    repeats: Floats
    worth: Floats
    owner: Ints  # its class
    funds: Floats  # of each class, as in RouteFlows
    cap: Floats


def merge(scenario: Scenario, apart: bool = False) -> Commodities:
    """With `apart`, days stay apart, and so do payers who differ in class or discount."""
    travelers, toll = scenario.arrays.travelers, scenario.link_tolls
    first_day, kind = alike_days(toll, travelers.vot)
    if apart:
        first_day = kind = np.arange(scenario.days)
    vot, priced = travelers.vot[first_day], toll[first_day].max(axis=1) > 0
    holds = travelers.eligible & (travelers.price > 0) & priced.any()
    of = np.full(vot.shape, -1)

    holders = np.flatnonzero(holds)
    leaders, member = credit_classes(travelers, holders)
    owner, day = np.nonzero(vot[:, leaders].T)
    row, top = leaders[owner], vot[:, leaders].max(axis=0)
    of[day, row] = np.arange(len(row))
    of[:, holders] = of[:, leaders[member]]
    price = travelers.price[leaders]
    funds = travelers.budget(scenario.policy.budget)[leaders] / price
    funds *= np.bincount(member, travelers.count[holders], len(leaders))
    cap = np.where(travelers.top_up[leaders], 60 * price / top, np.inf)

    payers = np.flatnonzero(~holds)
    fees = np.divide(60 * travelers.price, vot, out=np.full(vot.shape, -1.0), where=vot > 0)
    fees[~priced] = np.minimum(fees[~priced], 0)
    terms = [travelers.eligible[payers], travelers.price[payers]] * apart
    first, same = alike([*terms, *fees[:, payers]], travelers.trip[payers])
    kinds, on = np.nonzero(vot[:, payers[first]].T)
    payer = payers[first[kinds]]
    of[on, payer] = len(row) + np.arange(len(on))
    of[:, payers] = of[:, payers[first[same]]]

    days, travels = np.concatenate([day, on]), of >= 0
    counts = np.broadcast_to(travelers.count, of.shape)
    return Commodities(
        kind=kind,
        first_day=first_day,
        of=of,
        day=days,
        row=np.concatenate([row, payer]),
        count=np.bincount(of[travels], counts[travels], len(days)).astype(float),
        repeats=np.bincount(kind)[days].astype(float),
        worth=np.concatenate([vot[day, row] / top[owner], np.ones(len(on))]),
        owner=np.concatenate([owner, len(leaders) + np.arange(len(on))]),
        funds=np.concatenate([funds, np.full(len(on), -1.0)]),
        cap=np.concatenate([cap, fees[on, payer]]),
    )


def credit_classes(travelers: Travelers, rows: Ints) -> tuple[Ints, Ints]:
    """Return a row of each class among `rows`, and each row's class.

    Without top-up a credit holder never weighs time against cash, so the level of their VoT
    drops out and only its shape over the days is left.
    """
    vot = travelers.vot[:, rows]
    bound = travelers.eligible[rows] & ~travelers.top_up[rows]
    vot = vot / np.where(bound, vot.max(axis=0), 1)
    budget = np.nan_to_num(travelers.own_budget[rows], nan=-1)
    first, member = alike([*vot, budget, travelers.price[rows], bound], travelers.trip[rows])
    return rows[first], member


def alike(keys: Sequence[Any], major: Ints) -> tuple[Ints, Ints]:
    """Return one of each set of items that are equal in all keys, and each item's set.

    Sets are in the order of the `major` key.
    """
    keys = [key for key in keys if len(key) and key.min() < key.max()]
    if len(major) < _MANY_TO_SORT:
        order = np.lexsort([*keys, major])
    else:  # one sort by a hash. Should two collide, a set is only split in two
        mixed = np.zeros(len(major), dtype=np.uint64)
        for key in keys:
            mixed = (mixed ^ mixed >> np.uint64(29)) + key.astype(float).view(np.uint64)
            mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0x2545F4914F6CDD1D)
        rank = major.astype(np.uint64) << np.uint64(32) | mixed >> np.uint64(32)
        order = np.argsort(rank, kind="stable")
    new = np.arange(len(order)) == 0
    for key in (major, *keys):
        ranked = key[order]
        new[1:] |= ranked[1:] != ranked[:-1]
    member = np.empty(len(order), dtype=int)
    member[order] = np.cumsum(new) - 1
    return order[new], member
