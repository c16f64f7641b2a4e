"""What a planner minimises, and the limits that an outcome must keep.

These are the upper level of the paper's bi-level problem (section 6.1). Both are read from a
scheme's row of metrics, and a column that is no metric is added only if one of them needs it.
Everything here may be sent to another process, so it is made of classes and partial functions, and
not of closures.
"""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from agents.tolerances import LEAST_SHARE, NEGLIGIBLE_PART
from analysis.equilibrium import solve
from analysis.measures import (
    HALF_A_CENT,
    Baselines,
    appraise_credit,
    baseline,
    has_no_wallets,
    plain_gains,
    suits_index,
    worst_gain,
)
from analysis.schemes.trials import Measure, Objective, Row
from simulation.checks import InputError, amount, argument, each, number, show, suggest
from simulation.flows import Flows
from simulation.spec import Scenario

# Each objective and each limit has a column of the row, and the sign that makes less of it better.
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
_WORST_BREACH = 1e9  # It is finite, so that a scheme with an infinite metric can still be ranked.

# These two keys of a row serve only to look for knife edges, and are left out of a design's table.
UNHARMED = "unharmed"  # It has the largest share by income in which nobody loses.
WEIGHED = "weighed"  # It has the dollars that each weight multiplies.

Weight = tuple[str, float]
"""What a weight is of, in words, and its value."""


@dataclass(frozen=True)
class Limit:
    """A bound on one metric: from above if `sign` is 1, and from below if it is -1."""

    name: str
    metric: str
    sign: int
    bound: float

    def breach(self, value: float) -> float:
        """The part by which a value passes the bound. NaN, as where nobody pays, passes none."""
        over = self.sign * (value - self.bound) / max(self.bound, 1)
        return min(over, _WORST_BREACH) if over > NEGLIGIBLE_PART else 0.0

    def __str__(self) -> str:
        # The argument no_losers is a share of the travelers, and not this bound.
        return self.name if self.name == "no_losers" else f"{self.name} = {self.bound:g}"


def limits_from(no_losers: float | None, **bounds: float | None) -> list[Limit]:
    """The checked limits of those arguments of `design` that were given."""
    limits = []
    for name, bound in bounds.items():
        if bound is not None:
            metric, sign = _LIMITS[name]
            check = number(-1, 1) if name == "min_suits" else amount
            limits.append(Limit(name, metric, sign, argument(name, bound, check)))
    if no_losers is not None:
        limits.append(Limit("no_losers", "worst_gain", -1, 0))
    return limits


def measures_for(
    columns: Collection[str], scenario: Scenario, no_losers: float | None, gap: float
) -> tuple[Measure, ...]:
    """The measures that give those of the columns that are no metrics. Some take a second solve."""
    measures: list[Measure] = []
    if "forgone_per_dollar_gained" in columns:
        if has_no_wallets(scenario):
            raise InputError(
                "the objective forgone, and max_forgone: measure what credit costs, but nobody "
                "holds any with this take_up and these tariffs; use min_revenue instead"
            )
        measures.append(functools.partial(_appraisal, gap))
    if "suits_index" in columns:
        measures.append(_suits_index)
    if "net_revenue" in columns:
        measures.append(_net_revenue)
    if no_losers is not None:
        share = argument("no_losers", no_losers, number(LEAST_SHARE, 1))
        free = solve(baseline(scenario, "no-toll"), gap=gap)
        measures.append(functools.partial(_worst_gain, free.flows, free.converged, share))
    return tuple(measures)


def _appraisal(gap: float, flows: Flows) -> Row:
    return asdict(appraise_credit(Baselines(flows, gap)))


def _suits_index(flows: Flows) -> Row:
    return {"suits_index": suits_index(flows)}


def _net_revenue(flows: Flows) -> Row:
    """The revenue less the credit spent. Tradable credits cost the agency nothing."""
    if flows.scenario.policy.tradable:
        return {"net_revenue": flows.revenue}
    return {"net_revenue": flows.revenue - float(flows.travelers.count @ flows.credit_spent)}


def _worst_gain(free: Flows, converged: bool, share: float, flows: Flows) -> Row:
    travelers, gains = flows.travelers, plain_gains(flows, free)
    losers = gains.row[gains.gain / gains.trips < -HALF_A_CENT]
    below_all = travelers.income < travelers.income[losers].min(initial=np.inf)
    return {
        "worst_gain": worst_gain(flows, free, share),
        UNHARMED: float(travelers.count[below_all].sum() / travelers.count.sum()),
        "baseline_converged": converged,
    }


def weights_in(goal: Objective, scenario: Scenario) -> tuple[list[Weight], tuple[Measure, ...]]:
    """An objective's weights, and the measure of what they multiply. It may have none."""
    if not isinstance(goal, _WeightedCost):
        return [], ()
    weights = [
        ("eligible travelers", goal.eligible),
        ("ineligible travelers", goal.ineligible),
        ("revenue", goal.revenue),
    ]
    names = scenario.arrays.travelers.names
    weights += [(f"the group {show(names[group])}", own) for group, own in goal.own.items()]
    return weights, (goal.weighed,)


def objective_from(
    scenario: Scenario,
    weights: Sequence[float] | None,
    group_weights: Mapping[str, float] | None,
    objective: str | Callable[[Flows], float] | None,
) -> Objective:
    """The checked objective that these arguments of `design` state."""
    if objective is None:
        return _weighted_cost(scenario, (1, 1, 1) if weights is None else weights, group_weights)
    if weights is not None or group_weights:
        raise InputError("objective and weights: give one of them")
    if callable(objective):
        return functools.partial(_users_objective, objective)
    if objective not in OBJECTIVES:
        raise InputError(f"objective = {show(objective)}: {suggest(objective, OBJECTIVES)}")
    return functools.partial(_column_objective, *OBJECTIVES[objective])


def _users_objective(function: Callable[[Flows], float], flows: Flows, _: Row) -> float:
    value = float(function(flows))
    if np.isnan(value):
        raise ValueError("the objective is NaN")
    return value


def _column_objective(name: str, sign: int, _: Flows, row: Row) -> float:
    return np.inf if np.isnan(row[name]) else float(sign * row[name])


@dataclass(frozen=True)
class _WeightedCost:
    """The paper's societal cost: the weighted costs of travelers, less the weighted revenue.

    `by_group` has each group's own weight, or NaN where it has that of its class.
    """

    eligible: float
    ineligible: float
    revenue: float
    by_group: tuple[float, ...] | None = None

    def __call__(self, flows: Flows, row: Row) -> float:
        if self.by_group is None:
            costs = self.eligible * row["eligible_cost"] + self.ineligible * row["ineligible_cost"]
        else:
            travelers = flows.travelers
            own = np.array(self.by_group)[travelers.group]
            of_class = np.where(travelers.eligible, self.eligible, self.ineligible)
            costs = (np.where(np.isnan(own), of_class, own) * travelers.count) @ flows.cost
        return float(costs - self.revenue * row["revenue"])

    @property
    def own(self) -> dict[int, float]:
        """The weights of those groups that have their own, by the group's number."""
        return {i: weight for i, weight in enumerate(self.by_group or ()) if not np.isnan(weight)}

    def weighed(self, flows: Flows) -> Row:
        """The dollars that each weight multiplies: the three, and then each group's own."""
        travelers, own = flows.travelers, list(self.own)
        cost, by_class = travelers.count * flows.cost, ~np.isin(travelers.group, own)
        classes = [cost[by_class & (travelers.eligible == kind)].sum() for kind in (True, False)]
        groups = [cost[travelers.group == group].sum() for group in own]
        return {WEIGHED: (*classes, -flows.revenue, *groups)}


def _weighted_cost(
    scenario: Scenario, weights: Sequence[float], group_weights: Mapping[str, float] | None
) -> _WeightedCost:
    checked = argument("weights", weights, each(amount))
    if len(checked) != 3:
        raise InputError(f"weights = {show(weights)}: give three: eligible, ineligible, revenue")
    eligible, ineligible, revenue = checked
    if not group_weights:
        return _WeightedCost(eligible, ineligible, revenue)
    names = scenario.arrays.travelers.names
    for name, weight in group_weights.items():
        argument(f"group_weights[{name!r}]", weight, amount)
        if name not in names:
            raise InputError(
                f"group_weights: no group is called {show(name)}; {suggest(name, names)}"
            )
    by_group = tuple(group_weights.get(name, np.nan) for name in names)
    return _WeightedCost(eligible, ineligible, revenue, by_group)
