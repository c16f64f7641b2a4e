"""How far each published figure of a run is from the exact equilibrium's, and how far it may be.

Link flows are the same at every equilibrium, but who takes which link need not be, and so neither
need revenue or the express shares. What is not unique should count against no run. So
`nearest_equilibrium` first picks the equilibrium that is closest to the run, and `errors` then
compares the two figure by figure. docs/convergence.md lists the limits as promises to the user.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from agents.arrays import Floats
from agents.tolerances import NO_FIGURE, NOBODY, TRACE_OF_MONEY
from analysis.equilibrium import Aim, Equilibrium, all_ties, nearest
from analysis.measures import Metrics, metrics
from simulation.flows import Flows
from simulation.run import cost_scale, money_scale
from simulation.spec import Scenario

# The largest errors of a converged run. Those of flows are multiplied by the road's `leeway`.
_FLOW_LIMIT = 0.0025  # of demand
_CLASS_FLOW_LIMIT = 0.005  # of demand
_MODE_LIMIT = 0.01  # of all trips
_TOLL_LIMIT = 0.05  # of the mean toll, or of a dollar if that is more
_MONEY_LIMIT = 0.02  # of `money_scale`
_COST_LIMIT = 0.01  # of `cost_scale`
_SHARE_LIMIT = {"corridor": 0.025, "network": 0.05}  # of a class's trips

_CLASSES = "eligible", "ineligible"


def agreement(scenario: Scenario) -> float:
    """The error in link flows, as a share of demand, within which a run is said to match."""
    market_leeway = 2 if scenario.arrays.market else 1  # Prices that move stir the flows.
    return _FLOW_LIMIT * max(scenario.arrays.layout.leeway, market_leeway)


def class_agreement(scenario: Scenario) -> float:
    """The same for each class's flow on each link, as a mean of the days."""
    return _CLASS_FLOW_LIMIT * scenario.arrays.layout.leeway


class Figure(NamedTuple):
    """A row of the table that `errors` gives. The error and its limit are parts of a scale."""

    figure: str
    simulated: float
    exact: float
    error: float
    limit: float


def errors(flows: Flows, exact: Flows, by_class: bool) -> pd.DataFrame:
    """A row for each `Figure`. Without `by_class`, who takes which link is left out."""
    scenario, demand = flows.scenario, flows.scenario.total_demand
    ours, theirs = metrics(flows.steady), metrics(exact)
    trace = max(TRACE_OF_MONEY * float(flows.travelers.count @ flows.travelers.trips), NO_FIGURE)
    rows = []

    def compare(
        name: str, simulated: Floats | float, known: Floats | float, scale: float, limit: float
    ) -> None:
        """Add a figure's row. Of arrays, such as link flows, take the entry that differs most."""
        misses = np.abs(np.ravel(simulated) - np.ravel(known))
        at = misses.argmax()
        if np.isnan(misses[at]):  # A class may have nobody in it.
            return
        # Where nothing should be paid at all, all that is paid is error, unless it is a trace.
        error = misses[at] / scale if scale > NO_FIGURE else misses[at] > trace
        values = float(np.ravel(simulated)[at]), float(np.ravel(known)[at])
        rows.append(Figure(name, *values, float(error), limit))

    compare("flow", flows.flow, exact.flow, demand, agreement(scenario))
    if by_class:
        for name, one, other in zip(_CLASSES, flows.class_flow, exact.class_flow, strict=True):
            limit = class_agreement(scenario)
            compare(f"{name}_flow", one.mean(axis=0), other.mean(axis=0), demand, limit)
    if scenario.modes:
        totals = _mode_totals(exact)
        compare("mode_total", _mode_totals(flows), totals, totals.sum(), _MODE_LIMIT)
    if scenario.arrays.market and not _any_higher_price_clears(flows, exact):
        compare("mean_toll", flows.mean_toll, exact.mean_toll, max(exact.mean_toll, 1), _TOLL_LIMIT)
    if by_class:
        limit = _SHARE_LIMIT[scenario.arrays.layout.kind]
        for name, one, other in zip(_CLASSES, _shares(ours), _shares(theirs), strict=True):
            compare(f"{name}_express_share", one, other, 1, limit)

    if not scenario.policy.tradable:
        # Where a market sets the tolls, money is no surer than they are.
        limit = _TOLL_LIMIT if scenario.arrays.market else _MONEY_LIMIT
        revenue_scale, credit_scale = money_scale(theirs.revenue, theirs.credit_spent)
        compare("revenue", ours.revenue, theirs.revenue, revenue_scale, limit)
        compare("credit_spent", ours.credit_spent, theirs.credit_spent, credit_scale, limit)

    sales = -float(exact.travelers.class_counts[0] @ exact.cash)
    # A logsum may be near 0, so its error is a part of the time and cash alone.
    worth = exact.travelers.class_counts @ exact.worth_of_choice
    scales = cost_scale(np.array([theirs.eligible_cost, theirs.ineligible_cost]) + worth, sales)
    compare("eligible_cost", ours.eligible_cost, theirs.eligible_cost, scales[0], _COST_LIMIT)
    compare("ineligible_cost", ours.ineligible_cost, theirs.ineligible_cost, scales[1], _COST_LIMIT)
    return pd.DataFrame(rows, columns=Figure._fields)


def _any_higher_price_clears(flows: Flows, exact: Flows) -> bool:
    """With no tradable credits issued, every price that keeps all travelers out is as right."""
    if not exact.scenario.policy.tradable or exact.credits[1].any():
        return False
    return flows.mean_toll >= exact.mean_toll


def _mode_totals(flows: Flows) -> Floats:
    return flows.mode_trips @ flows.travelers.count


def _shares(figures: Metrics) -> Floats:
    return np.array([figures.eligible_express_share, figures.ineligible_express_share])


def nearest_start(flows: Flows, exact: Equilibrium) -> Equilibrium:
    """Of the equilibria that the solver's different starts led to, the nearest in link flows."""
    found = exact, *exact.others
    return min(found, key=lambda one: np.abs(one.flows.flow - flows.flow).max())


def nearest_equilibrium(flows: Flows, exact: Equilibrium) -> Flows:
    """Of all exact equilibria, the one whose figures are closest to those of the flows.

    The others are reached from `exact` by moving travelers among the alternatives that tie for
    them. A linear program chooses the moves. It has an aim for each figure, which says how the
    moves change that figure and what change is wanted, both in units of the figure's limit.
    """
    ties = all_ties(exact)
    if not ties:
        return exact.flows
    scenario, known = flows.scenario, exact.flows
    travelers, demand = known.travelers, scenario.total_demand
    ours, theirs = metrics(flows.steady), metrics(known)
    aims: list[Aim] = []

    def aim(effect: object, wanted: Floats, limit: float) -> None:
        # Scale it up to the size of demand, so that the program's tolerances are small beside it.
        weight = demand / limit
        aims.append((sparse.csr_array(effect) * weight, wanted.ravel() * weight))

    aim(ties.links, flows.flow - known.flow, demand * agreement(scenario))

    eligible = travelers.eligible[ties.row]
    in_class = np.array([eligible, ~eligible])
    class_links = sparse.vstack([ties.links * members for members in in_class])
    class_excess = flows.class_flow - known.class_flow
    days, links = flows.flow.shape
    mean_of_days = sparse.kron(np.ones((1, days)) / days, sparse.eye_array(links))
    class_means = sparse.kron(sparse.eye_array(2), mean_of_days) @ class_links
    aim(class_means, class_excess.mean(axis=1), demand * class_agreement(scenario))
    aim(class_links, class_excess, demand)  # Single days have no limit, and so count for least.

    class_trips = np.maximum(travelers.class_counts @ travelers.trips, NOBODY)[:, None]
    share_excess = np.nan_to_num(_shares(ours) - _shares(theirs))
    share_limit = _SHARE_LIMIT[scenario.arrays.layout.kind]
    aim(in_class * ties.express / class_trips, share_excess, share_limit)

    scale = np.maximum(money_scale(theirs.revenue, theirs.credit_spent), NO_FIGURE)
    money_excess = np.array(
        [ours.revenue - theirs.revenue, ours.credit_spent - theirs.credit_spent]
    )
    aim(ties.paid / scale[:, None], money_excess / scale, _MONEY_LIMIT)

    if scenario.modes:
        in_mode = ties.mode == np.arange(len(scenario.modes))[:, None]
        totals = _mode_totals(known)
        aim(in_mode.astype(float), _mode_totals(flows) - totals, totals.sum() * _MODE_LIMIT)
    return nearest(ties, aims)
