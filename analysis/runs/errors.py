"""How far each published figure of some flows is from the nearest exact equilibrium's."""

import numpy as np
import pandas as pd
from scipy import sparse

from agents.arrays import Floats
from analysis.equilibrium import Aim, Equilibrium, all_ties, nearest
from analysis.measures import metrics
from simulation.flows import Flows
from simulation.run import cost_scale, money_scale
from simulation.spec import Scenario

# The limits of a converged run.
_MONEY, _COST, _MODES, _TOLL = 0.02, 0.01, 0.01, 0.05
_SHARE = {"corridor": 0.025, "network": 0.05}
_CLASSES = "eligible", "ineligible"


def agreement(scenario: Scenario) -> float:
    """The error in link flows, as a share of demand, within which a run is said to match."""
    moving = 2 if scenario.arrays.market else 1  # prices that move stir the flows
    return 0.0025 * max(scenario.arrays.layout.leeway, moving)


def class_agreement(scenario: Scenario) -> float:
    return 0.005 * scenario.arrays.layout.leeway


def errors(flows: Flows, exact: Flows, by_class: bool) -> pd.DataFrame:
    """A row for each figure: `simulated`, `exact`, the `error` as a fraction, and its `limit`.

    Flows are those of the link where they differ most: in all on one day, and each class's as a
    mean of the days. Without `by_class`, who takes which link is left out.
    """
    scenario, ours, theirs = flows.scenario, vars(metrics(flows.steady)), vars(metrics(exact))
    rows = []

    def add(name: str, one: float, other: float, scale: float, limit: float) -> None:
        if not np.isnan(one + other):  # a class may be empty
            miss = abs(one - other)
            # Where nothing should be paid at all, all that is paid is error.
            error = miss / scale if scale > 1e-6 else float(miss > 1e-6)
            rows.append((name, float(one), float(other), float(error), limit))

    pairs = {"flow": (flows.flow, exact.flow, agreement(scenario))}
    for name, one, other in zip(_CLASSES, flows.class_flow, exact.class_flow, strict=True):
        if by_class:
            pairs[f"{name}_flow"] = one.mean(axis=0), other.mean(axis=0), class_agreement(scenario)
    for name, (one, other, limit) in pairs.items():
        at = np.abs(one - other).argmax()
        add(name, one.flat[at], other.flat[at], scenario.total_demand, limit)
    if scenario.modes:
        one, other = _mode_totals(flows), _mode_totals(exact)
        at = np.abs(one - other).argmax()
        add("mode_total", one[at], other[at], other.sum(), _MODES)
    if scenario.arrays.market and not _any_higher_price_clears(flows, exact):
        add("mean_toll", flows.mean_toll, exact.mean_toll, max(exact.mean_toll, 1), _TOLL)
    revenue, credit = money_scale(theirs["revenue"], theirs["credit_spent"])
    share, trades = _SHARE[scenario.arrays.layout.kind], scenario.policy.tradable
    money = _TOLL if scenario.arrays.market else _MONEY  # it is no surer than the tolls
    sales = -float(exact.travelers.class_counts[0] @ exact.cash)
    costs = cost_scale(np.array([theirs[f"{name}_cost"] for name in _CLASSES]), sales)
    for name, scale, limit in (
        *((f"{name}_express_share", 1, share) for name in _CLASSES if by_class),
        *[("revenue", revenue, money), ("credit_spent", credit, money)] * (not trades),
        *((f"{name}_cost", cost, _COST) for name, cost in zip(_CLASSES, costs, strict=True)),
    ):
        add(name, ours[name], theirs[name], scale, limit)
    return pd.DataFrame(rows, columns=["figure", "simulated", "exact", "error", "limit"])


def _any_higher_price_clears(flows: Flows, exact: Flows) -> bool:
    """With no tradable credits issued, every price that keeps all travelers out is as right."""
    if not exact.scenario.policy.tradable or exact.credits[1].any():
        return False
    return flows.mean_toll >= exact.mean_toll


def _mode_totals(flows: Flows) -> Floats:
    return flows.mode_trips @ flows.travelers.count


def nearest_start(flows: Flows, exact: Equilibrium) -> Equilibrium:
    """Of those that different starts led to."""
    return min((exact, *exact.others), key=lambda e: np.abs(e.flows.flow - flows.flow).max())


def nearest_equilibrium(flows: Flows, exact: Equilibrium) -> Flows:
    """Of all exact equilibria, the one whose figures are closest to those of the flows.

    What is unique is the same in all of them, and what is not should count against no run.
    """
    if not (ties := all_ties(exact)):
        return exact.flows
    scenario, travelers, known = flows.scenario, exact.flows.travelers, exact.flows
    ours, theirs = metrics(flows.steady), metrics(known)
    eligible = travelers.eligible[ties.row]
    members = np.array([eligible, ~eligible])
    trips = np.maximum(travelers.class_counts @ travelers.trips, 1e-9)[:, None]
    shares = [[m.eligible_express_share, m.ineligible_express_share] for m in (ours, theirs)]
    money = np.array([[m.revenue, m.credit_spent] for m in (ours, theirs)])
    scale = np.maximum(money_scale(*money[1]), 1e-6)
    demand = scenario.total_demand

    def aim(matrix: object, wanted: np.ndarray, limit: float) -> Aim:
        # In vehicles, so that the program's tolerances are small beside them.
        return sparse.csr_array(matrix) * (demand / limit), wanted.ravel() * (demand / limit)

    by_class = sparse.vstack([ties.links * among for among in members])
    more = flows.class_flow - known.class_flow
    days, links = flows.flow.shape
    mean_of_days = sparse.kron(
        sparse.eye_array(2), sparse.kron(np.ones((1, days)) / days, sparse.eye_array(links))
    )
    aims = [
        aim(ties.links, flows.flow - known.flow, demand * agreement(scenario)),
        aim(mean_of_days @ by_class, more.mean(axis=1), demand * class_agreement(scenario)),
        aim(by_class, more, demand),  # has no limit, and so counts for least
        aim(
            members * ties.express / trips,
            np.nan_to_num(np.subtract(shares[0], shares[1])),
            _SHARE[scenario.arrays.layout.kind],
        ),
        aim(ties.paid / scale[:, None], (money[0] - money[1]) / scale, _MONEY),
    ]
    if scenario.modes:
        by_mode, totals = ties.mode == np.arange(len(scenario.modes))[:, None], _mode_totals(known)
        aims.append(aim(1.0 * by_mode, _mode_totals(flows) - totals, totals.sum() * _MODES))
    return nearest(ties, aims)
