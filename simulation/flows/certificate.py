"""The certificate of any flows, computed from the flows alone."""

from dataclasses import dataclass

import numpy as np

from agents.choice import Options, as_borne, blocks, least_cost
from simulation.flows.flows import Flows, as_flows

_FEASIBLE = 1e-9


@dataclass(frozen=True)
class Certificate:
    """How far flows are from an equilibrium."""

    relative_gap: float  # the part of their cost that travelers could save, each acting alone
    demand_error: float  # the largest part of any trip that is not served
    overdraft: float  # the most that any traveler overspends, as a part of a budget (or of $1)

    def holds(self, gap: float) -> bool:
        """Whether demand and budgets are met, and the relative gap is at most `gap`."""
        feasible = self.demand_error <= _FEASIBLE and self.overdraft <= _FEASIBLE
        return feasible and self.relative_gap <= gap


def certify(flows: Flows) -> Certificate:
    """Compare what travelers bear with their best responses to the same travel times.

    A mean of cycles is judged as if it were driven in every cycle.
    """
    flows = as_flows(flows).steady
    options = flows.scenario.arrays.search(keep=False).options(flows.minutes, flows.toll)
    gap = relative_gap(flows, options)
    return Certificate(gap, flows.choices.demand_error(), _overdraft(flows, options))


def relative_gap(flows: Flows, options: Options) -> float:
    """The gap, given the options at the flows' own travel times."""
    travelers = flows.travelers
    best = 0.0
    for rows in blocks(len(travelers), options):
        costs = least_cost(options, travelers, rows, flows.budget[rows])
        best += float(travelers.count[rows] @ costs)
    borne = travelers.count @ flows.cost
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
