"""Rows of travelers who face the same problem, and so can be solved as one."""

import numpy as np

from agents import Travelers
from agents._arrays import Floats, Ints


def credit_classes(travelers: Travelers, rows: Ints) -> tuple[Ints, Ints]:
    """Return a row of each class among `rows`, and each row's class.

    Without top-up a credit holder never weighs time against cash, so the level of their VoT
    drops out and only its shape over the days is left.
    """
    vot = travelers.vot[:, rows]
    bound = travelers.eligible[rows] & ~travelers.top_up[rows]
    vot = vot / np.where(bound, vot.max(axis=0), 1)
    budget = np.nan_to_num(travelers.own_budget[rows], nan=-1)
    keys = np.vstack([vot, budget, travelers.price[rows], bound, travelers.trip[rows]])
    first, member = alike(keys)
    return rows[first], member


def alike(keys: Floats) -> tuple[Ints, Ints]:
    """Return one of each set of equal columns, and each column's set."""
    order = np.lexsort(keys)
    new = np.ones(len(order), dtype=bool)
    new[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    member = np.empty(len(order), dtype=int)
    member[order] = np.cumsum(new) - 1
    return order[new], member
