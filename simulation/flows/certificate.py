"""The certificate of any flows, computed from the flows alone."""

from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from agents.choice import Buyers, Options, as_borne, blocks, least_cost
from simulation.flows.flows import Flows, as_flows
from simulation.road import GraphSearch, alike_days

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
    search, travelers = flows.scenario.arrays.search(keep=False), flows.travelers
    if isinstance(search, GraphSearch):
        best, unavoidable = _responses(flows, search)
    else:
        options = search.options(flows.minutes, flows.toll)
        best, unavoidable = _least(flows, options), _unavoidable(flows, options)
    bound = np.flatnonzero(travelers.eligible & ~travelers.top_up)
    # Tolls that no route avoids may be paid in cash.
    allowed = np.maximum((flows.budget * travelers.credit_pays[0])[bound], unavoidable[bound])
    overdraft = float(((flows.charged[bound] - allowed) / np.maximum(allowed, 1)).max(initial=0))
    return Certificate(
        _gap(flows, best), flows.choices.demand_error(), overdraft, clearing_error(flows)
    )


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


def relative_gap(flows: Flows, options: Options | None = None) -> float:
    """The gap, given the options at the flows' own travel times if they are at hand."""
    if options is None:
        search = flows.scenario.arrays.search(keep=False)
        if isinstance(search, GraphSearch):
            return _gap(flows, _responses(flows, search)[0])
        options = search.options(flows.minutes, flows.toll)
    return _gap(flows, _least(flows, options))


def _gap(flows: Flows, best: float) -> float:
    borne = flows.travelers.count @ flows.cost
    if flows.scenario.policy.tradable:  # what one's credits fetch is the same whatever one does
        borne += flows.travelers.count @ flows.credit_spent
    gap = float((borne - best) / borne) if borne else 0.0
    return 0.0 if -1e-12 < gap < 0 else gap  # rounding


def _responses(flows: Flows, search: GraphSearch) -> tuple[float, Floats]:
    """The least that all can bear, and the tolls that each cannot avoid."""
    table = flows.travelers
    first, kind = alike_days(flows.minutes, flows.toll, table.vot)
    buyers = replace(Buyers.of(table, slice(None), flows.budget), vot=table.vot[first])
    road = flows.minutes[first], flows.toll[first]
    answers = search.respond(*road, table.trip, buyers, np.bincount(kind).astype(float))
    return float(table.count @ answers.cost), answers.least


def _least(flows: Flows, options: Options) -> float:
    table = flows.travelers
    return sum(
        float(table.count[rows] @ least_cost(options, table, rows, flows.budget[rows]))
        for rows in blocks(len(table), options)
    )


def _unavoidable(flows: Flows, options: Options) -> Floats:
    table, tolls = flows.travelers, np.zeros(len(flows.travelers))
    bound = np.flatnonzero(table.eligible & ~table.top_up) if table.ways else np.zeros(0, int)
    for block in blocks(len(bound), options):
        rows = bound[block]
        own = as_borne(options.on_trips(table.trip[rows]), table, rows)
        tolls[rows] = (own.toll.min(axis=0) * table.travels[:, rows]).sum(axis=0)
    return tolls
