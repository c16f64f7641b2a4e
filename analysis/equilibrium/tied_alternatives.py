"""Finding the ties of the general method, which has every alternative in its program.

No search is needed. An alternative ties with the best if its reduced cost is next to 0, and the
method's own shadow prices say which budgets bind.

Stretches of a tariff may tie too, so a row's entries on one day are one commodity across them all.
"""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.tolerances import AT_THE_CASH_PRICE, NO_SHADOW_PRICE, TIED_REDUCED_COST
from analysis.equilibrium.candidates import Candidate
from analysis.equilibrium.general import Solution
from analysis.equilibrium.linear import cheapest_change
from analysis.equilibrium.tied_stretches import with_tariffs
from analysis.equilibrium.ties import (
    Budgets,
    Ties,
    TooManyTies,
    assemble_limits,
    link_loads,
    room_on_links,
)


def tied_alternatives(solution: Solution, apart: bool = False) -> Ties | None:
    """The ties of a solution, if it has any. With `apart`, they span all equilibria."""
    program, flows, tied = solution.program, solution.flows, _tied_entries(solution)
    if not len(tied):
        return None
    table, kind, first_day = program.table, program.kind, program.first_day
    commodity, alternative = program.commodity[tied], program.alternative[tied]
    day, row = program.day[commodity], program.row[commodity]

    links = link_loads(table.incidence[alternative], day, program.load[tied], len(first_day))
    wallets = _wallets(solution, tied)
    budgets = [wallets]
    if flows.scenario.policy.tradable:
        budgets.append(_credits_issued(solution, tied))
    limits = assemble_limits(links, room_on_links(flows, first_day, kind, apart), budgets)
    revenue = _revenue(solution, tied)
    if program.stretches:
        limits, revenue = with_tariffs(solution, tied, limits, revenue)
    if apart:  # Each day then has its own rows, with an equal part of the trips of its kind.
        parts = sparse.csr_array((1 / np.bincount(kind)[kind], (np.arange(len(kind)), kind)))
        links = sparse.kron(parts, sparse.eye_array(flows.flow.shape[1]), format="csr") @ links

    credit_spent = wallets.charge * ~wallets.in_cash[wallets.owner]
    return Ties(
        flows=flows,
        whole=solution.whole,
        commodity=_row_and_day(solution)[tied],
        row=row,
        trips=solution.share[tied] * (program.people * program.repeats)[tied],
        toll=np.maximum(program.credit[tied], 1),
        express=table.tolled[alternative],
        paid=np.array([revenue, credit_spent]),
        mode=table.modes.mode[table.modes.mode_period(alternative)],
        links=links,
        limits=limits,
        candidate_with=lambda trips: Candidate.of(_with_trips(solution, tied, trips)),
    )


def without_idle_spending(solution: Solution) -> Solution:
    """The same equilibrium, but nobody spends spare credit on a link that saves nothing.

    Credit with no shadow price costs its holder nothing, so the method leaves some of them on
    tolled links whose time is flat. A linear program moves them off.
    """
    program, flows, tied = solution.program, solution.flows, _tied_entries(solution)
    rate = program.of_wallet(program.net(solution.point.shadow_price))[tied]
    if program.stretches:  # A band that is free is like spare credit.
        rate += program.stretches.of_buyer(program.stretches.rate, 0)[tied]
    idle_credit = program.credit[tied] * (np.abs(rate) < NO_SHADOW_PRICE)
    held = np.isnan(room_on_links(flows, program.first_day, program.kind, apart=False))
    sloped = np.isnan(room_on_links(flows, program.first_day, program.kind, apart=True))
    flat_and_tolled = (held & ~sloped)[program.cells].astype(float)
    if not (idle_credit * solution.share[tied]) @ (program.uses @ flat_and_tolled)[tied]:
        return solution
    ties = tied_alternatives(solution, apart=True)
    assert ties
    change = cheapest_change(ties, idle_credit)
    if change is None:
        raise TooManyTies
    return _with_trips(solution, tied, np.maximum(ties.trips + change, 0))


def _tied_entries(solution: Solution) -> Ints:
    """The program's entries that are best, in commodities that have several such and use any."""
    program, point = solution.program, solution.point
    if not program.size:
        return np.zeros(0, dtype=int)
    margin = max(TIED_REDUCED_COST, 100 * point.error) * point.trip_minutes
    is_best = point.reduced_cost <= margin
    if program.stretches:
        is_best &= program.stretches.of_buyer(point.regret, 0) <= margin
    key = _row_and_day(solution)
    several = np.bincount(key, is_best)[key] > 1
    in_use = np.bincount(key, is_best * solution.share)[key] > 0
    tied = np.flatnonzero(is_best & several & in_use)
    return tied[np.argsort(key[tied], kind="stable")]


def _row_and_day(solution: Solution) -> Ints:
    """For each entry, a number that it shares with those of its row on its kind of day."""
    program = solution.program
    rows = len(solution.flows.travelers)
    return np.asarray((program.day * rows + program.row)[program.commodity])


def _with_trips(solution: Solution, tied: Ints, trips: Floats) -> Solution:
    share, program = solution.share.copy(), solution.program
    share[tied] = trips / (program.people * program.repeats)[tied]
    return solution.with_shares(share)


def _wallets(solution: Solution, tied: Ints) -> Budgets:
    """The program's wallets, and a last budget that stands for all who have none."""
    program, shadow_price = solution.program, solution.point.shadow_price
    holders = program.wallet_sum(program.people) / program.wallet_sum(np.ones(program.size))
    spare = (program.budget - program.spent(solution.share)) * holders[program.owner]
    is_credit = program.of_wallet(program.is_budget)[tied] > 0
    return Budgets(
        owner=np.where(is_credit, program.wallet[tied], program.thresholds),
        charge=program.credit[tied],
        spare=np.append(np.where(program.is_budget, spare, 0), -np.inf),
        in_cash=np.append(shadow_price > program.cap * (1 - AT_THE_CASH_PRICE), True),
        has_shadow_price=np.append(shadow_price > NO_SHADOW_PRICE, True),
    )


def _credits_issued(solution: Solution, tied: Ints) -> Budgets:
    """Tradable credits, as one budget that everyone shares."""
    flows = solution.flows
    used, issued = flows.credits @ flows.travelers.count
    return Budgets(
        owner=np.zeros_like(tied),
        charge=_charged(solution, tied, flows.scenario.link_tolls),
        spare=np.array([issued - used]),
        in_cash=np.array([False]),
        has_shadow_price=np.array([bool(flows.credit_price)]),
    )


def _revenue(solution: Solution, tied: Ints) -> Floats:
    """The cash that one more trip on each entry pays in tolls."""
    program, flows = solution.program, solution.flows
    if flows.scenario.policy.tradable:  # Travelers then pay one another.
        return np.zeros(len(tied))
    # Credit goes to tolls first, so a further dollar of toll is cash only where some already is.
    in_cash = ~flows.travelers.credit_pays[0] | (flows.cash > 0) | (flows.budget == 0)
    row = program.row[program.commodity[tied]]
    return np.asarray(_charged(solution, tied, flows.toll) * in_cash[row])


def _charged(solution: Solution, tied: Ints, toll: Floats) -> Floats:
    """What one trip on each entry is charged, at these (T, L) posted tolls."""
    program, modes = solution.program, solution.program.table.modes
    commodity, alternative = program.commodity[tied], program.alternative[tied]
    posted = program.table.tolls(toll[program.first_day])[program.day[commodity], alternative]
    own_part = solution.flows.travelers.price[program.row[commodity]]
    return np.asarray(posted * modes.toll_share[modes.mode_period(alternative)] * own_part)
