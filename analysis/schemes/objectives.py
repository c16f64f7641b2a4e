"""What a planner minimises, and the limits that an outcome must keep."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.equilibrium import solve
from analysis.measures import Baselines, appraise, baseline, suits_index, worst_gain
from simulation.checks import InputError, amount, argument, each, number, show, suggest
from simulation.flows import Flows
from simulation.spec import Scenario

Row = dict[str, Any]
Objective = Callable[[Flows, Row], float]  # given a scheme's row of metrics
# Each is a column of that row, and the sign that makes less of it better.
OBJECTIVES = {
    "revenue": ("revenue", -1),
    "time": ("total_hours", 1),
    "social-cost": ("social_cost", 1),
    "forgone": ("forgone_per_dollar_gained", 1),
    "suits": ("suits_index", -1),
}
_LIMITS = {
    "max_express_flow": ("peak_express_flow", 1),
    "max_express_minutes": ("peak_express_minutes", 1),
    "min_revenue": ("revenue", -1),
    "max_social_cost": ("social_cost", 1),
    "max_forgone": ("forgone_per_dollar_gained", 1),
    "min_suits": ("suits_index", -1),
    "break_even": ("net_revenue", -1),
}


@dataclass(frozen=True)
class Limit:
    """A bound on one metric: from above if `sign` is 1, from below if it is -1."""

    name: str
    metric: str
    sign: int
    bound: float

    def breach(self, value: float) -> float:
        """A figure that does not exist, as where nobody pays, breaks no limit."""
        over = self.sign * (value - self.bound) / max(self.bound, 1)
        return min(over, 1e9) if over > 1e-9 else 0.0


def limits_from(no_losers: float | None, **given: float | None) -> list[Limit]:
    limits = [
        Limit(key, *_LIMITS[key], argument(key, v, number(-1, 1) if key == "min_suits" else amount))
        for key, v in given.items()
        if v is not None
    ]
    return limits + [Limit("no_losers", "worst_gain", -1, 0)] * (no_losers is not None)


def measures_for(
    columns: Collection[str], scenario: Scenario, no_losers: float | None, gap: float
) -> tuple[Callable[[Flows], Row], ...]:
    """What gives those of the columns that are no metrics. Some take a second solve."""
    known: dict[str, Callable[[Flows], Row]] = {
        "forgone_per_dollar_gained": functools.partial(_appraised, gap),
        "suits_index": _suits,
        "net_revenue": _net_revenue,
    }
    if no_losers is not None:
        share = argument("no_losers", no_losers, number(1e-12, 1))
        free = solve(baseline(scenario, "no-toll"), gap=gap)
        known["worst_gain"] = functools.partial(_worst, free.flows, free.converged, share)
    return tuple(measure for name, measure in known.items() if name in columns)


def _appraised(gap: float, flows: Flows) -> Row:
    base = Baselines(flows, gap)["no-credit"]
    if base.flows is None:
        raise InputError(f"the baseline with no credit: {base.refusal}")
    return vars(appraise(flows, base.flows)) | {"baseline_converged": base.converged}


def _suits(flows: Flows) -> Row:
    return {"suits_index": suits_index(flows)}


def _net_revenue(flows: Flows) -> Row:
    """Tradable credits cost the agency nothing."""
    spent = flows.travelers.count @ flows.credit_spent * (not flows.scenario.policy.tradable)
    return {"net_revenue": flows.revenue - float(spent)}


def _worst(free: Flows, converged: bool, share: float, flows: Flows) -> Row:
    return {"worst_gain": worst_gain(flows, free, share), "baseline_converged": converged}


@dataclass(frozen=True)
class _Weighted:
    weights: tuple[float, ...]
    by_group: tuple[float, ...] | None  # NaN where the group has its class's weight

    def __call__(self, flows: Flows, row: Row) -> float:
        eligible, ineligible, revenue = self.weights
        if self.by_group is None:
            costs = eligible * row["eligible_cost"] + ineligible * row["ineligible_cost"]
            return float(costs - revenue * row["revenue"])
        travelers = flows.travelers
        own = np.array(self.by_group)[travelers.group]
        weight = np.where(np.isnan(own), np.where(travelers.eligible, eligible, ineligible), own)
        return float((weight * travelers.count) @ flows.cost - revenue * row["revenue"])


@dataclass(frozen=True)
class _Custom:
    function: Callable[[Flows], float]

    def __call__(self, flows: Flows, _: Row) -> float:
        value = float(self.function(flows))
        if np.isnan(value):
            raise ValueError("the objective is NaN")
        return value


def _column(name: str, sign: int, _: Flows, row: Row) -> float:
    return np.inf if np.isnan(row[name]) else float(sign * row[name])


def objective_from(
    scenario: Scenario,
    weights: Sequence[float] | None,
    group_weights: Mapping[str, float] | None,
    objective: str | Callable[[Flows], float] | None,
) -> Objective:
    if objective is not None:
        if weights is not None or group_weights:
            raise InputError("objective and weights: give one of them")
        if callable(objective):
            return _Custom(objective)
        if objective not in OBJECTIVES:
            raise InputError(f"objective = {show(objective)}: {suggest(objective, OBJECTIVES)}")
        return functools.partial(_column, *OBJECTIVES[objective])
    three = argument("weights", (1, 1, 1) if weights is None else weights, each(amount))
    if len(three) != 3:
        raise InputError(f"weights = {show(weights)}: give three: eligible, ineligible, revenue")
    if not group_weights:
        return _Weighted(three, None)
    names = scenario.arrays.travelers.names
    for name, weight in group_weights.items():
        argument(f"group_weights[{name!r}]", weight, amount)
        if name not in names:
            raise InputError(
                f"group_weights: no group is called {show(name)}; {suggest(name, names)}"
            )
    return _Weighted(three, tuple(group_weights.get(name, np.nan) for name in names))
