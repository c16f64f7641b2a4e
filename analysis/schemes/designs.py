"""The best scheme: the paper's bi-level problem, by dense sampling and then local search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.schemes.objectives import (
    OBJECTIVES,
    Limit,
    Row,
    limits_from,
    measures_for,
    objective_from,
)
from analysis.schemes.sweeps import (
    BUDGETS,
    COLUMNS,
    TOLLS,
    Scheme,
    Trial,
    gain_measures,
    grid,
    tabled,
    try_schemes,
)
from analysis.schemes.tiers import tier_tops
from analysis.workers import workers
from simulation.checks import InputError, amount, argument
from simulation.flows import Flows, Summarized
from simulation.spec import Scenario, as_scenario

_STARTS, _ROUNDS = 3, 120
_Rank = tuple[bool, float, bool, float]


@dataclass(frozen=True, eq=False, repr=False)
class Design(Summarized):
    """The best scheme found. `table` has every scheme tried, best first.

    `edges` are the ends of the ranges at which it lies, such as "highest toll". With a budget
    for each tier, `tiers` has the highest VoT in each.
    """

    toll: float | tuple[float, ...]
    budget: float | tuple[float, ...]
    objective: float
    equilibrium: Equilibrium
    table: pd.DataFrame
    edges: tuple[str, ...] = ()
    tiers: tuple[float, ...] = ()

    @property
    def on_edge(self) -> bool:
        """Whether a wider range might hold a better scheme."""
        return bool(self.edges)

    @property
    def frontier(self) -> pd.DataFrame:
        """Feasible schemes that none beats both for the eligible and for everyone else.

        Everyone else bears the ineligible cost less the revenue.
        """
        table = self.table[self.table.feasible]
        table = table.assign(others_cost=table.ineligible_cost - table.revenue)
        table = table.sort_values(["eligible_cost", "others_cost"])
        return table[table.others_cost < table.others_cost.cummin().shift(fill_value=np.inf)]

    def _figures(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("toll", "budget", "objective", "on_edge")}

    def _table(self) -> pd.DataFrame:
        return self.table.iloc[:10, :8]


def design(
    scenario: Scenario,
    weights: Sequence[float] | None = None,
    *,
    group_weights: Mapping[str, float] | None = None,
    objective: str | Callable[[Flows], float] | None = None,
    tolls: Iterable[float] = TOLLS,
    budgets: Iterable[float] = BUDGETS,
    refine: bool = False,
    daily_tolls: bool = False,
    period_tolls: bool = False,
    tiers: int | None = None,
    max_express_flow: float | None = None,
    max_express_minutes: float | None = None,
    min_revenue: float | None = None,
    max_social_cost: float | None = None,
    max_forgone: float | None = None,
    min_suits: float | None = None,
    break_even: float | None = None,
    no_losers: float | None = None,
    gap: float = DEFAULT_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
    baseline: str | None = None,
) -> Design:
    """Minimise w1 x eligible cost + w2 x ineligible cost - w3 x revenue (by default 1, 1, 1).

    `group_weights` replace w1 or w2 for the groups named. `objective` replaces the whole: it is
    "revenue", "time", "social-cost", "forgone", "suits" or a function of the flows. `refine`
    searches between the grid's points, `daily_tolls` or `period_tolls` gives each its own toll, and
    `tiers` gives that many tiers of income their own budgets; all stay within the grid's ends.

    `max_forgone` is revenue for each dollar that the eligible gain. With `break_even`, revenue must
    cover the credit spent and that many dollars more. `no_losers` is the lowest share by income,
    none of whom may lose against no toll. If no scheme keeps the limits, `InputError` says why.
    `baseline` is as in `sweep`.
    """
    goal = objective_from(as_scenario(scenario), weights, group_weights, objective)
    if scenario.policy.target_flow and (daily_tolls or period_tolls):
        raise InputError("daily_tolls and period_tolls: the policy's target_flow sets the tolls")
    count = scenario.days * daily_tolls
    if period_tolls:
        if daily_tolls or not scenario.periods:
            raise InputError("period_tolls: needs [periods], and does not go with daily_tolls")
        count = scenario.periods.count
        scenario = replace(scenario, periods=replace(scenario.periods, toll_factor=1))
    limits = limits_from(
        no_losers,
        max_express_flow=max_express_flow,
        max_express_minutes=max_express_minutes,
        min_revenue=min_revenue,
        max_social_cost=max_social_cost,
        max_forgone=max_forgone,
        min_suits=min_suits,
        break_even=break_even if break_even is not True else 0,
    )
    axes, tops = grid(scenario, tolls, budgets), () if tiers is None else tier_tops(scenario, tiers)
    columns = [OBJECTIVES.get(str(objective), [""])[0], *(limit.metric for limit in limits)]
    gap = argument("gap", gap, amount)
    more = measures_for(columns, scenario, no_losers, gap) + gain_measures(scenario, baseline, gap)
    trial = Trial(scenario, gap, None, goal, period_tolls, tops, more)
    tried: dict[Scheme, Row] = {}
    with workers(jobs, scheduler) as executor:

        def ranks(schemes: Sequence[Scheme], stage: str = "search") -> list[_Rank]:
            new = [scheme for scheme in dict.fromkeys(schemes) if scheme not in tried]
            for scheme, row in zip(
                new, try_schemes(executor, trial, new, on_progress), strict=True
            ):
                tried[scheme] = row | {"stage": stage}
            return [_rank(tried[scheme], limits) for scheme in schemes]

        ranks(list(itertools.product(*axes)), "grid")
        stages = [(1, 1)] * bool(refine or count or tops) + [(count, 1)] * bool(count)
        for sizes in stages + [(count or 1, len(tops))] * bool(tops):
            starts = sorted(tried, key=lambda scheme: _rank(tried[scheme], limits))
            for start in starts[: _STARTS if sizes == (1, 1) else 1]:
                _search(ranks, start, axes, sizes)
    rows = sorted(tried.values(), key=lambda row: _rank(row, limits))
    table = tabled(rows, ["toll", "budget", "objective", *COLUMNS[2:], "stage"])
    table["feasible"] = [not any(_rank(row, limits)[:2]) for row in rows]
    if not table.feasible[0]:
        raise InputError(*_why_none(table, limits))
    toll, budget = rows[0]["toll"], rows[0]["budget"]
    if count and not isinstance(toll, tuple):
        toll = (toll,) * count
    best = solve(trial.under(toll, budget), gap=gap)
    if tops and not isinstance(budget, tuple):
        budget = (budget,) * len(tops)
    return Design(toll, budget, rows[0]["objective"], best, table, edges(toll, budget, axes), tops)


def edges(
    toll: float | Sequence[float], budget: float | Sequence[float], axes: Sequence[Sequence[float]]
) -> tuple[str, ...]:
    """The ends of the ranges that a scheme touches. Nothing lies past 0, or beside a held value."""
    found = []
    for name, value, axis in zip(("toll", "budget"), (toll, budget), axes, strict=True):
        if min(axis) < max(axis):
            found += [f"lowest {name}"] * bool(0 < np.min(value) <= min(axis))
            found += [f"highest {name}"] * bool(np.max(value) >= max(axis))
    return tuple(found)


def _rank(row: Row, limits: Sequence[Limit]) -> _Rank:
    """Lower is better. Ranking by breach lets a search walk into the feasible set."""
    if row["error"]:
        return True, math.inf, True, math.inf
    breach = sum(limit.breach(row[limit.metric]) for limit in limits)
    # Twelve digits, so that rounding does not decide between equals: the cheapest comes first.
    return False, breach, not row["converged"], float(f"{row['objective']:.12g}")


def _search(
    ranks: Callable[[Sequence[Scheme]], list[_Rank]],
    start: Scheme,
    axes: Sequence[Sequence[float]],
    sizes: tuple[int, int],
) -> None:
    """Pattern search over so many tolls and so many budgets, down to a cent."""
    low, high = (np.repeat([end(axis) for axis in axes], sizes) for end in (min, max))
    step = (high - low) / np.repeat([max(len(axis) - 1, 1) for axis in axes], sizes)
    point = np.concatenate([np.broadcast_to(*pair) for pair in zip(start, sizes, strict=True)])
    # All tolls together, with the budget at several ratios: the best schemes lie along ridges.
    ridges = [np.repeat([1, ratio], sizes) for ratio in (0, 0.5, 1, 2, -1)]
    single = np.eye(sum(sizes))
    shifts = [one - other for one, other in itertools.combinations(single[sizes[0] :], 2)]
    directions = np.vstack([single, ridges, *shifts])  # the last, of credit from tier to tier
    directions = np.vstack([directions, -directions])

    def scheme(at: Floats) -> Scheme:
        parts = (tuple(part.tolist()) for part in np.split(at, sizes[:1]))
        toll, budget = (part[0] if len(set(part)) == 1 else part for part in parts)
        return toll, budget

    for _ in range(_ROUNDS):
        if step.max() < 0.01:
            return
        points = np.clip((point + directions * step).round(2), low, high)
        here, *there = ranks([scheme(p) for p in (point, *points)])
        better = [i for i, rank in enumerate(there) if rank < here]
        if not better:
            step = step / 2
            continue
        # Days hardly interact, so the single moves that help are also tried all at once.
        alone = [i for i in better if np.count_nonzero(directions[i]) == 1]
        joint = np.clip((point + (points[alone] - point).sum(axis=0)).round(2), low, high)
        candidates = [*points[better], joint]
        found = ranks([scheme(p) for p in candidates])
        point = candidates[found.index(min(found))]


def _why_none(table: pd.DataFrame, limits: Sequence[Limit]) -> list[str]:
    solved = table[table.error == ""]
    if solved.empty:
        return [f"every scheme failed; the first with {table.error[0]}"]
    problems = []
    for limit in limits:
        nearest = solved.loc[solved[limit.metric].map(limit.breach).idxmin()]
        if limit.breach(nearest[limit.metric]):
            problems.append(
                f"{limit.name}{f' = {limit.bound:g}' * (limit.name != 'no_losers')}: no scheme "
                f"meets it; the nearest is {nearest[limit.metric]:,.2f} in {limit.metric}, "
                f"at toll {nearest.toll} and budget "
                f"{nearest.budget}; relax it, or widen the tolls and budgets"
            )
    names = " and ".join(limit.name for limit in limits)
    return problems or [f"{names}: each can be met alone, but no scheme meets all; relax one"]
