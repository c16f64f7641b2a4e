"""The certificate of any flows, computed from the flows alone."""

from dataclasses import dataclass

import numpy as np

from agents.choice import Options, as_borne, blocks, least_cost
from simulation.flows.flows import Flows, as_flows

_FEASIBLE = 1e-9
CLEARS = 1e-6  # of a limit: a five-hundredth of a car on a lane


@dataclass(frozen=True)
class Certificate:
    """How far flows are from an equilibrium."""

    relative_gap: float  # the part of their cost that travelers could save, each acting alone
    demand_error: float  # the largest part of any trip that is not served
    overdraft: float  # the most that any traveler overspends, as a part of a budget (or of $1)
    clearing_error: float = 0.0  # the part by which any price, or else its limit, is off

    def holds(self, gap: float) -> bool:
        """Whether demand and budgets are met, prices clear, and the gap is at most `gap`."""
        feasible = self.demand_error <= _FEASIBLE and self.overdraft <= _FEASIBLE
        return feasible and self.clearing_error <= max(gap, CLEARS) and self.relative_gap <= gap


def certify(flows: Flows) -> Certificate:
    """Compare what travelers bear with their best responses to the same travel times.

    A mean of cycles is judged as if it were driven in every cycle.
    """
    flows = as_flows(flows).steady
    options = flows.scenario.arrays.search(keep=False).options(flows.minutes, flows.toll)
    gap = relative_gap(flows, options)
    overdraft = _overdraft(flows, options)
    return Certificate(gap, flows.choices.demand_error(), overdraft, clearing_error(flows))


def clearing_error(flows: Flows) -> float:
    """How far a market's prices are from clearing; 0 where tolls are fixed.

    A price with room to spare should be at its floor, and one whose limit is passed at its cap.
    """
    market, prices = flows.scenario.arrays.market, flows.prices
    if market is None or prices is None:
        return float(market is not None)
    dollar = 1 / (flows.scenario.link_tolls.max() or 1) if market.trades else 1
    scale = np.maximum(np.abs(prices), dollar)
    return float(np.abs((market.within(prices + flows.excess * scale) - prices) / scale).max())


def relative_gap(flows: Flows, options: Options) -> float:
    """The gap, given the options at the flows' own travel times."""
    travelers = flows.travelers
    best = 0.0
    for rows in blocks(len(travelers), options):
        costs = least_cost(options, travelers, rows, flows.budget[rows])
        best += float(travelers.count[rows] @ costs)
    borne = travelers.count @ flows.cost
    if flows.scenario.policy.tradable:  # what one's credits fetch is the same whatever one does
        borne += travelers.count @ flows.credit_spent
    gap = float((borne - best) / borne) if borne else 0.0
    return 0.0 if -1e-12 < gap < 0 else gap  # rounding


def _overdraft(flows: Flows, options: Options) -> float:
    travelers = flows.travelers
    bound = np.flatnonzero(travelers.eligible & ~travelers.top_up)
    allowed = flows.budget[bound]
    if travelers.ways:
        allowed = allowed * travelers.credit_pays[0, bound]
        for block in blocks(len(bound), options):
            rows = bound[block]
            own = as_borne(options.on_trips(travelers.trip[rows]), travelers, rows)
            cheapest = own.toll.min(axis=0) * travelers.travels[:, rows]
            allowed[block] = np.maximum(allowed[block], cheapest.sum(axis=0))
    elif options.toll[0].any():  # tolls that no route avoids may be paid in cash
        cheapest = options.toll[0][:, travelers.trip[bound]] * travelers.travels[:, bound]
        allowed = np.maximum(allowed, cheapest.sum(axis=0) * travelers.price[bound])
    return float(((flows.charged[bound] - allowed) / np.maximum(allowed, 1)).max(initial=0))
