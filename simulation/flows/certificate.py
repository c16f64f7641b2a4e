"""The certificate of any flows: how far they are from an equilibrium.

It is worked out from the flows alone. Every traveler's best response to the flows' own travel times
is found afresh, so a fault in a solver, or in the agents, cannot vouch for itself.
"""

from dataclasses import dataclass

import numpy as np

from agents.choice import Options
from agents.tolerances import CLEARS, FEASIBLE, SAME_SUM
from simulation.alternatives import Best, Listing, least_in_all
from simulation.flows.flows import Flows, as_flows


@dataclass(frozen=True)
class Certificate:
    """How far flows are from an equilibrium. At an exact one, every figure is 0.

    Parameters
    ----------
    relative_gap : float
        The part of their cost that travelers could save, each acting alone.
    demand_error : float
        The largest part of any trip that is not served.
    overdraft : float
        The most that any traveler overspends, as a part of their budget, or of $1 if that is more.
    clearing_error : float
        The part by which any price of a market is off, or else its limit.
    """

    relative_gap: float
    demand_error: float
    overdraft: float
    clearing_error: float = 0.0

    def holds(self, gap: float) -> bool:
        """Say whether the flows are an equilibrium, to within a gap.

        Parameters
        ----------
        gap : float
            The largest relative gap to accept.

        Returns
        -------
        bool
            Whether demand and budgets are met, prices clear, and the relative gap is that small.
            Nobody can do better than their best, so a gap well below 0 shows a fault, and fails.
        """
        feasible = self.demand_error <= FEASIBLE and self.overdraft <= FEASIBLE
        clears = self.clearing_error <= max(gap, CLEARS)
        return feasible and clears and -max(gap, FEASIBLE) <= self.relative_gap <= gap


def certify(flows: Flows) -> Certificate:
    """Compare what travelers bear with their best responses to the same travel times.

    The relative gap is (cost borne - least cost possible) / cost borne, summed over all travelers.
    It is 0 exactly at the equilibrium that Jalota, Lazarus, Bayen and Pavone (2022) define, in
    which nobody can gain by a change of plan that keeps within their budget. Under logit choice the
    least cost is that of each traveler's logit response, so the gap is 0 only at those shares.

    Parameters
    ----------
    flows : Flows, or a result that has them
        From the agents or from a solver. A mean of cycles is judged as if it were driven in each.

    Returns
    -------
    Certificate
        The gap, and whether demand, budgets and any market's limits are met.

    Examples
    --------
    >>> import analysis, scenarios
    >>> certify(analysis.solve(scenarios.load("tiny"))).holds(1e-10)
    True
    """
    flows = as_flows(flows).steady
    best, travelers = _best(flows), flows.travelers

    # Without top-up, a credit holder may pay cash only for the tolls that no route avoids.
    holders = np.flatnonzero(travelers.eligible & ~travelers.top_up)
    credit = (flows.budget * travelers.credit_pays[0])[holders]
    allowed = np.maximum(credit, best.unavoidable[holders])
    overdraft = ((flows.charged[holders] - allowed) / np.maximum(allowed, 1)).max(initial=0)

    unsplit = flows.split.error(flows.choices) if flows.split else 0.0
    return Certificate(
        relative_gap=_gap(flows, best.in_all),
        demand_error=max(flows.choices.demand_error(), unsplit),
        overdraft=float(overdraft),
        clearing_error=clearing_error(flows),
    )


def relative_gap(flows: Flows, options: Options | None = None) -> float:
    """The gap alone. It is quicker given the `options` on offer at the flows' own travel times."""
    if options is not None and not flows.scenario.choice.logit_scale:
        return _gap(flows, least_in_all(flows.travelers, options, flows.budget))
    return _gap(flows, _best(flows).in_all)


def _best(flows: Flows) -> Best:
    """What everyone would bear in their best, or their logit, response to the flows' own road."""
    search = flows.scenario.arrays.search(keep=False)
    road = flows.travelers, flows.weighed_minutes, flows.toll, flows.budget
    if scale := flows.scenario.choice.logit_scale:
        return Listing.of(search).best(*road, scale)
    return search.best(*road)


def clearing_error(flows: Flows) -> float:
    """How far a market's prices are from clearing, or 0 where tolls are fixed.

    A price with room to spare should be at its floor, and one whose limit is passed at its cap. So
    each price is moved by its excess, and the error is how much of that move its bounds allow.
    """
    market, prices = flows.scenario.arrays.market, flows.prices
    if market is None or prices is None:
        return float(market is not None)
    dollar = 1 / (flows.scenario.link_tolls.max() or 1) if market.trades else 1
    scale = np.maximum(np.abs(prices), dollar)
    return float(np.abs((market.within(prices + flows.excess * scale) - prices) / scale).max())


def _gap(flows: Flows, best: float) -> float:
    borne = flows.travelers.count @ flows.cost
    if flows.scenario.policy.tradable:  # What one's credits fetch is the same whatever one does.
        borne += flows.travelers.count @ flows.credit_spent
    whole = borne + flows.travelers.count @ flows.worth_of_choice  # A logsum could be 0 or less.
    gap = float((borne - best) / whole) if whole else 0.0
    return 0.0 if -SAME_SUM < gap < 0 else gap
