"""From the last point of a path to flows.

An interior point has nothing at exactly 0. The barrier leaves a trace of a share on every entry,
holds a market's prices just off their bounds, and may leave a budget a hair overspent. All that is
taken out here, so that the flows can be certified and read.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.tolerances import BARRIER_PRICE, BARRIER_SHARE, FEASIBLE, ROUNDING, SETTLED
from analysis.equilibrium.general.central_path import Point
from analysis.equilibrium.general.program import Program
from simulation.flows import Flows


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a path ended.

    Attributes
    ----------
    flows : Flows
        The flows of `share`.
    program : Program
        The conditions, at the prices that any market ended with.
    point : Point
        The path's best point, which has the reduced costs and the shadow prices.
    share : (E,) float
        Each entry's part of its row's trips on its kind of day, without the barrier's traces.
    whole : bool
        Whether the program has every route.
    """

    flows: Flows
    program: Program
    point: Point
    share: Floats
    whole: bool

    @classmethod
    def at(cls, program: Program, point: Point, whole: bool) -> "Solution":
        """The solution that a point of the program's path stands for."""
        program = program.at(_markup_on_bounds(program, point))
        share = program.of_rows(_clean_shares(program, point), _clean_parts(program, point))
        program, point = _at_lowest_prices(program, point, share)
        return cls(program.flows(share), program, point, share, whole)

    @property
    def unrounded(self) -> "Solution":
        """The same, with the shares at which the path ended."""
        return self.with_shares(self.program.of_rows(self.point.share, self.point.part))

    def with_shares(self, share: Floats) -> "Solution":
        """The same prices and reduced costs, with other shares."""
        return replace(self, share=share, flows=self.program.flows(share))


def _markup_on_bounds(program: Program, point: Point) -> Floats:
    """A market's markups, with those put on a floor or a cap that only the barrier keeps off it."""
    if not program.prices or not len(point.share):
        return program.markup
    limits = program.prices.limits
    excess = limits.excess(program.of_rows(point.share, point.part))
    at_floor = point.markup < np.minimum(-excess, BARRIER_PRICE)
    markup = np.where(at_floor, 0, point.markup)
    at_cap = limits.most_markup - markup < np.minimum(excess, BARRIER_PRICE)
    return np.where(at_cap, limits.most_markup, markup)


def _clean_shares(program: Program, point: Point) -> Floats:
    """Shares without what the barrier alone keeps up, and within every budget that binds."""
    if not len(point.share):
        return point.share
    # Of a share and its reduced cost, the smaller is the one that is on its way to 0.
    in_use = (point.share * point.trip_minutes > point.reduced_cost) | (point.share > BARRIER_SHARE)
    share = point.share * in_use
    share /= program.commodity_sum(share)

    spent = program.spent(share)
    may_top_up = (program.cap <= 1) | ~program.is_budget
    overspent = (spent > program.budget + 0.1 * ROUNDING * program.captive) & ~may_top_up
    # A captive wallet near its cap is rationed by a toll next to 0, and no equilibrium is near.
    # Its holders keep their places, and the certificate tells of the overdraft.
    overspent &= ~(program.captive & (point.shadow_price > program.cap / 2))

    # The part of its trips that a wallet cannot afford goes to the entries that take no credit.
    affordable = np.divide(program.budget, spent, out=np.ones_like(spent), where=overspent)
    kept = program.of_wallet(affordable, otherwise=1)
    free = np.where(program.credit > 0, 0, point.share)
    all_free = program.commodity_sum(free)  # This is 0 where a market tolls every entry.
    fallback = np.divide(free, all_free, out=share.copy(), where=all_free > 0)
    return np.asarray(kept * share + (1 - kept) * fallback)


def _clean_parts(program: Program, point: Point) -> Floats:
    """The parts of the buyers on tariffs, without what the barrier alone keeps up."""
    if not program.stretches:
        return point.part
    in_use = (point.part * point.trip_minutes > point.regret) | (point.part > BARRIER_SHARE)
    return np.asarray(point.part * in_use / program.stretches.row_sum(point.part * in_use))


def _at_lowest_prices(program: Program, point: Point, share: Floats) -> tuple[Program, Point]:
    """Where a range of prices would clear the market, and no credit pays them, take the lowest.

    A price can fall until some unused entry that bears more of it becomes as good as those in use.
    """
    prices = program.prices
    if not prices or point.error > SETTLED:
        return program, point
    limits, bills = prices.limits, sparse.csc_array(prices.limits.bills)
    markup, reduced_cost = program.markup.copy(), point.reduced_cost
    has_tariff = program.scenario.arrays.travelers.has_tariff[program.row[program.commodity]]
    from_wallet = ((program.wallet < program.wallets) | has_tariff) * prices.on_credit
    for place in np.flatnonzero((markup > 0) & (from_wallet @ bills == 0)):
        per_dollar = bills[:, [place]].toarray()[:, 0] * prices.cash_minutes
        gain = per_dollar - program.commodity_min(np.where(share > 0, per_dollar, np.inf))
        fall = (reduced_cost[gain > 0] / gain[gain > 0]).min(initial=markup[place])
        is_passed = share @ limits.fills[:, [place]] > limits.limit[place] + FEASIBLE
        if fall > BARRIER_PRICE and not is_passed.any():
            markup[place] -= fall
            reduced_cost = reduced_cost - fall * gain
    return program.at(markup), point._replace(reduced_cost=reduced_cost)
