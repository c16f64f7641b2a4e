"""Paired plans that were not made for this cycle: taken from other flows, or kept through a change.

Shapes use T days, A alternatives, and n agents who are asked about.
"""

import numpy as np
from numpy.random import Generator

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, AgentState, Costs, Options, blocks, lower_hull
from agents.tolerances import ROUNDING
from simulation.alternatives import Choices
from simulation.model.perception import PostedRoad

# Multiples of these, less their whole parts, cover the unit square evenly (Roberts's R2 sequence).
_EVEN_STRIDES = np.array([[0.7548776662466927], [0.5698402909980532]])


def adopt_pairs(
    state: AgentState, who: Bools, choices: Choices, charges: Floats, rng: Generator
) -> None:
    """Give these agents the choices of their rows, given each alternative's (T, A) toll.

    A paired plan holds two alternatives a day. So where a row uses more, each agent draws one of
    them by its share, and a second on the other side of the row's mean toll, and mixes the two so
    as to pay just that mean. The row then keeps its shares, and no wallet is overdrawn.
    """
    for day, toll in enumerate(charges):
        agents = np.flatnonzero(state.travelers.vot[day, state.row] * who)
        if not len(agents):
            continue
        parts = choices.parts_of(np.full(len(agents), day), state.row[agents])
        taken, share, ends = parts.indices, parts.data, parts.indptr
        first, sizes = ends[:-1], np.diff(ends)
        draws = (rng.random((2, 1)) + _EVEN_STRIDES * np.arange(len(agents))) % 1

        mean = np.add.reduceat(share * toll[taken], first) / np.add.reduceat(share, first)
        above = toll[taken] - np.repeat(mean, sizes)
        above[np.abs(above) <= ROUNDING] = 0
        one = _drawn(share, ends, draws[0])
        other = _drawn(share * np.maximum(-above * np.repeat(above[one], sizes), 0), ends, draws[1])
        other = np.where(above[one] * above[other] < 0, other, one)
        span = above[one] - above[other]
        rest = np.divide(above[one], span, out=np.zeros(len(agents)), where=span != 0)

        # A row that uses just two keeps their shares exactly, even if their tolls are the same.
        two = sizes == 2
        one[two], other[two], rest[two] = first[two], first[two] + 1, share[first[two] + 1]

        one, other = taken[one], taken[other]
        is_dearer = toll[other] >= toll[one]
        cheaper, dearer = np.where(is_dearer, [one, other], [other, one])
        state.pairs.set_pair(day, agents, cheaper, dearer, np.where(is_dearer, rest, 1 - rest))


def _drawn(odds: Floats, ends: Ints, draws: Floats) -> Ints:
    """One place in each stretch of `odds` between `ends`, given a draw from 0 to 1 for each."""
    first, sizes = ends[:-1], np.diff(ends)
    total = np.repeat(np.add.reduceat(odds, first), sizes)
    reached = np.cumsum(np.divide(odds, total, out=1 / np.repeat(sizes, sizes), where=total > 0))
    drawn = np.searchsorted(reached, np.arange(len(first)) + draws, side="right")
    return np.asarray(drawn.clip(first, ends[1:] - 1))


def cut_back(state: AgentState, holders: Ints, road: PostedRoad, offered: Options) -> None:
    """Cut these holders' plans until their credit covers them, changing as little as may be."""
    table, plans, charges = state.travelers, state.pairs, road.charges()
    for block in blocks(len(holders), offered):
        agents = holders[block]
        rows, price = state.row[agents], state.price[agents]
        credit = state.wallets.credit[agents] * table.credit_pays[0, rows]
        over = plans.total(charges, agents) * price - credit

        # A day that mixes two alternatives holds their last purchase, so that goes first.
        for day, toll in enumerate(charges):
            cheaper, dearer, share = plans.pair(day, agents)
            cut = _part_to_cut(over, (toll[dearer] - toll[cheaper]) * price, share)
            over -= cut * (toll[dearer] - toll[cheaper]) * price
            plans.set_pair(day, agents, cheaper, dearer, share - cut)

        # Then a part of other trips moves to the day's cheapest alternative, from the last day on.
        hull = lower_hull(Costs.of(table).charged(offered.on_trips(table.trip[rows]), rows))
        for day in reversed(range(len(charges))):
            toll, cheapest, main = charges[day], hull.route[0, day], plans.main(day, agents)
            now = plans.along(day, toll, agents)
            cuts = (over > ROUNDING) & (main != HOME) & (now > toll[cheapest])
            over += cuts * (toll[main] - now) * price
            saving = (toll[main] - toll[cheapest]) * price
            cut = _part_to_cut(over * cuts, saving, np.ones(len(agents)))
            over -= cut * saving
            plans.set_pair(day, agents[cuts], cheapest[cuts], main[cuts], 1 - cut[cuts])


def _part_to_cut(over: Floats, saving: Floats, most: Floats) -> Floats:
    """The part of a trip to give up, if all of it saves so much and so much is to be saved."""
    return np.divide(over, saving, out=np.zeros(len(over)), where=saving > 0).clip(0, most)
