"""The equilibria that share a solution's travel times, where ways tie."""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from analysis.equilibrium.general import Solution
from analysis.equilibrium.linear import least_change
from analysis.equilibrium.maximum_entropy import most_likely
from analysis.equilibrium.ties import Ties, TooManyTies, room_on_links
from simulation.road import row_of_entries

_TIED = 1e-8  # of a trip's minutes


def most_likely_ways(solution: Solution) -> Solution:
    """With its ties split in the most likely way. Raises `TooManyTies` if that is not found."""
    solution = _thrifty(solution)
    if not (ties := way_ties(solution)):
        return solution
    if (trips := most_likely(ties)) is None:
        raise TooManyTies
    return solution.with_shares(_shares(solution, _tied(solution), trips))


def _thrifty(solution: Solution) -> Solution:
    """Nobody spends credit on a link that saves nothing, even if they have some to spare."""
    p, tied, flows = solution.program, _tied(solution), solution.flows
    idle = p.price[tied] * (np.append(solution.point.shadow, 0)[p.owner[tied]] < 1e-7)
    kept, flat = (room_on_links(flows, p.first_day, p.kind, apart) for apart in (False, True))
    freed = (np.isnan(kept) & ~np.isnan(flat))[p.cells]
    if not (idle * solution.share[tied]) @ (p.uses @ freed.astype(float))[tied]:
        return solution
    if not (ties := way_ties(solution, apart=True)):
        return solution
    if (change := least_change(ties, idle, [], [])) is None:
        raise TooManyTies
    return solution.with_shares(_shares(solution, tied, np.maximum(ties.trips + change, 0)))


def _tied(solution: Solution) -> Ints:
    p, point = solution.program, solution.point
    if not len(p.k):
        return p.k
    tied = point.behind <= max(_TIED, 100 * point.error) * point.minutes
    return np.flatnonzero(
        tied & (p.summed(tied.astype(float)) > 1) & (p.summed(tied * solution.share) > 0)
    )


def _shares(solution: Solution, tied: Ints, trips: Floats) -> Floats:
    share, program = solution.share.copy(), solution.program
    share[tied] = trips / (program.people * program.repeats)[tied]
    return share


def way_ties(solution: Solution, apart: bool = False) -> Ties | None:
    """Without `apart`, tolled links keep their flows even where their travel time is flat."""
    p, point, flows = solution.program, solution.point, solution.flows
    if not len(tied := _tied(solution)):
        return None
    size, owner, ways = (p.people * p.repeats)[tied], p.owner[tied], p.table.modes
    way, day, slot = p.way[tied], p.day[p.k[tied]], p.way[tied] % ways.size
    uses, columns = p.table.incidence[way], flows.flow.shape[1]
    entry = row_of_entries(uses)
    cells = uses.indices + columns * day[entry], entry
    links = sparse.csr_array((p.load[tied][entry], cells), (len(p.first_day) * columns, len(tied)))

    # Those who pay cash may not spend less than their credit, and those with some left not more.
    in_cash = point.shadow > p.cap * (1 - 1e-6)
    spare = p.budget - p.by_wallet(p.spends * solution.share)
    members = p.by_wallet(p.people) / p.by_wallet(np.ones(len(p.k)))
    budgets = np.maximum(np.where(in_cash, -spare, spare), 0) * members
    budgets[(point.shadow > 1e-7) & ~in_cash] = np.nan
    signed = p.price[tied] * np.where(np.append(in_cash, False)[owner], -1, 1)
    spending = sparse.csr_array(
        (signed, (owner, np.arange(len(tied)))), (len(spare) + 1, len(tied))
    )
    room = np.concatenate([room_on_links(flows, p.first_day, p.kind, apart), budgets, [np.inf]])
    if trades := flows.scenario.policy.tradable:
        credits = p.table.totals(flows.scenario.link_tolls[p.first_day])[day, way]
        credits *= ways.toll_share[slot] * flows.travelers.price[p.row[p.k[tied]]]
        used, issued = flows.credits @ flows.travelers.count
        spending = sparse.vstack([spending, sparse.csr_array(credits[None])])
        room = np.append(room, np.nan if flows.credit_price else max(issued - used, 0))
    kept = np.flatnonzero(room != np.inf)

    rows, travelers = p.row[p.k[tied]], flows.travelers
    charge = p.table.totals(flows.toll[p.first_day])[day, way] * ways.toll_share[slot]
    charge *= travelers.price[rows]
    # Credit goes to tolls first, so a further dollar of toll is cash only where some already is.
    cash = ~travelers.credit_pays[0, rows] | (flows.cash[rows] > 0) | (flows.budget[rows] == 0)
    alike = sparse.csr_array((1 / np.bincount(p.kind)[p.kind], (np.arange(len(p.kind)), p.kind)))
    return Ties(
        flows=flows,
        whole=solution.whole,
        commodity=p.k[tied],
        row=rows,
        trips=solution.share[tied] * size,
        toll=np.maximum(p.price[tied], 1),
        express=p.table.tolled[way],
        paid=np.array(
            [charge * cash * (not trades), p.price[tied] * ~np.append(in_cash, True)[owner]]
        ),
        mode=ways.mode[slot],
        links=sparse.kron(alike, sparse.eye_array(columns), format="csr") @ links
        if apart
        else links,
        limits=sparse.vstack([links, spending], format="csr")[kept],
        room=np.nan_to_num(room[kept]),
        loose=~np.isnan(room[kept]),
        flows_with=lambda trips: p.flows(_shares(solution, tied, trips)),
    )
