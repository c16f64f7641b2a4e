"""Paired plans that were not made for this cycle: taken from other flows, or kept through a change.

Shapes use T days, A alternatives, and n agents who are asked about.
"""

import numpy as np
from numpy.random import Generator

from agents.arrays import Floats, Ints
from agents.choice import HOME, AgentState, Costs, Options, blocks, lower_hull
from agents.tolerances import ROUNDING
from simulation.alternatives import Choices
from simulation.model.perception import PostedRoad


def adopt_pairs(state: AgentState, choices: Choices, charges: Floats, rng: Generator) -> None:
    """Give each agent the choices of its row, given each alternative's (T, A) toll.

    A paired plan holds two alternatives a day. So where a row uses more, each agent keeps the share
    of the largest, and draws one of the others in proportion to their shares for the rest.
    """
    for day in range(state.cycle_days):
        agents = np.flatnonzero(state.travelers.vot[day, state.row])
        if not len(agents):
            continue
        parts = choices.parts_of(np.full(len(agents), day), state.row[agents])
        taken = parts.indices
        first, last = parts.indptr[:-1], parts.indptr[1:] - 1
        owner = np.repeat(np.arange(len(agents)), last + 1 - first)
        largest = np.lexsort((parts.data, owner))[last]

        others = parts.data.copy()
        others[largest] = 0
        rest, reached = np.add.reduceat(others, first), np.cumsum(others)
        drawn = np.searchsorted(reached, reached[last] - rest * rng.uniform(0, 1, len(agents)))
        main, other = taken[largest], taken[np.where(rest > 0, drawn.clip(first, last), largest)]

        is_dearer = charges[day, other] >= charges[day, main]
        cheaper, dearer = np.where(is_dearer, [main, other], [other, main])
        state.pairs.set_pair(day, agents, cheaper, dearer, np.where(is_dearer, rest, 1 - rest))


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
