"""What a planner minimises, and the limits that an outcome must keep."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.measures import Metrics
from simulation.checks import InputError, amount, argument, each, show, suggest
from simulation.flows import Flows
from simulation.spec import Scenario

Objective = Callable[[Flows, Metrics], float]


@dataclass(frozen=True)
class Limit:
    """A bound on one metric: from above if `sign` is 1, from below if it is -1."""

    name: str
    metric: str
    sign: int
    bound: float

    def breach(self, value: float) -> float:
        over = self.sign * (value - self.bound) / max(self.bound, 1)
        return over if over > 1e-9 else 0.0


def limits_from(flow: float | None, minutes: float | None, revenue: float | None) -> list[Limit]:
    given = (
        ("max_express_flow", "peak_express_flow", 1, flow),
        ("max_express_minutes", "peak_express_minutes", 1, minutes),
        ("min_revenue", "revenue", -1, revenue),
    )
    return [
        Limit(name, metric, sign, argument(name, bound, amount))
        for name, metric, sign, bound in given
        if bound is not None
    ]


@dataclass(frozen=True)
class _Weighted:
    weights: tuple[float, ...]
    by_group: tuple[float, ...] | None  # NaN where the group has its class's weight

    def __call__(self, flows: Flows, m: Metrics) -> float:
        eligible, ineligible, revenue = self.weights
        if self.by_group is None:
            return eligible * m.eligible_cost + ineligible * m.ineligible_cost - revenue * m.revenue
        travelers = flows.travelers
        own = np.array(self.by_group)[travelers.group]
        weight = np.where(np.isnan(own), np.where(travelers.eligible, eligible, ineligible), own)
        return float((weight * travelers.count) @ flows.cost) - revenue * m.revenue


@dataclass(frozen=True)
class _Custom:
    function: Callable[[Flows], float]

    def __call__(self, flows: Flows, _: Metrics) -> float:
        value = float(self.function(flows))
        if np.isnan(value):
            raise ValueError("the objective is NaN")
        return value


def _total_hours(_: Flows, m: Metrics) -> float:
    return m.total_hours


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
        named: dict[str, Objective] = {"revenue": _Weighted((0, 0, 1), None), "time": _total_hours}
        if objective not in named:
            raise InputError(f"objective = {show(objective)}: {suggest(objective, named)}")
        return named[objective]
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
