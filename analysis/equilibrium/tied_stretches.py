"""What tariffs add to the ties of the general method.

Travelers who find two stretches of a tariff equally good may move between them. They do so for a
whole cycle, so a stretch must have as many people on every day, and their tolls must stay in it.
"""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.tolerances import AT_THE_CASH_PRICE, NO_SHADOW_PRICE
from analysis.equilibrium.general import WALL, Solution
from analysis.equilibrium.ties import Limits
from simulation.road import rows_scaled


def with_tariffs(
    solution: Solution, tied: Ints, limits: Limits, revenue: Floats
) -> tuple[Limits, Floats]:
    """The limits with those that tariffs set, and each trip's revenue with their rates."""
    program, stretches = solution.program, solution.program.stretches
    assert stretches
    entries, buyers = len(tied), len(stretches)
    buyer, commodity = stretches.buyer[tied], program.commodity[tied]
    repeats, place = program.repeats[tied], np.arange(entries)

    # A buyer's people are counted on its first kind of day. They can change only if it has rivals.
    is_tied = np.bincount(buyer, minlength=buyers + 1)[:buyers] > 0
    has_rivals = np.append(stretches.row_sum(is_tied.astype(float)) > 1, False)[buyer]
    first = np.full(buyers + 1, len(program.row))
    np.minimum.at(first, buyer, commodity)
    counted = has_rivals * (commodity == first[buyer]) / repeats
    people = sparse.csr_array((counted, (buyer, place)), (buyers + 1, entries))
    later = np.unique(commodity[has_rivals & (counted == 0)])
    on_day = sparse.csr_array((1 / repeats, (commodity, place)), (len(program.row), entries))
    same_people = on_day[later] - people[stretches.buyer[program.starts[later]]]

    # Tolls keep to the side of each threshold that they are on, or stay at it if it has a price.
    own = np.flatnonzero(~program.is_budget)
    shadow_price, cap = solution.point.shadow_price[own], program.cap[own]
    of, side, budget = stretches.threshold_buyer[own], program.side[own], program.budget[own]
    is_beyond = (shadow_price > cap * (1 - AT_THE_CASH_PRICE)) & (cap < WALL)
    tolls = sparse.csr_array((program.credit[tied], (buyer, place)), (buyers + 1, entries))
    passed = rows_scaled(tolls[of], side.astype(float)) - rows_scaled(people[of], budget)
    count = solution.flows.travelers.count[stretches.row[of]]
    part = program.of_buyers(solution.share)[1][of]
    room, sign = count * (part * budget - program.spent(solution.share)[own]), 1.0 - 2 * is_beyond

    rise = np.where(is_beyond, cap, 0)
    rate = np.append(stretches.rate + np.bincount(of, rise, buyers), 0)[buyer]
    fee = np.append(stretches.fee - np.bincount(of, rise * budget, buyers), 0)[buyer]
    is_loose = is_beyond | (shadow_price <= NO_SHADOW_PRICE)
    matrix = sparse.vstack([limits.matrix, same_people, rows_scaled(passed, sign)], format="csr")
    return Limits(
        matrix=matrix,
        room=np.concatenate([limits.room, 0 * later, np.maximum(sign * room, 0) * is_loose]),
        loose=np.concatenate([limits.loose, later < 0, is_loose]),
    ), np.where(buyer < buyers, rate * program.credit[tied] + fee * counted, revenue)
