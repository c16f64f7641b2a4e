"""The best scheme: the paper's bi-level problem.

A planner chooses tolls and a budget, and travelers answer with an equilibrium. `objectives` states
what the planner wants, `search` chooses the schemes to try, and `trials` solves each.
`knife_edges` then asks whether a slightly different wish would have had quite another answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.schemes.knife_edges import knife_edges, why_no_losers_binds
from analysis.schemes.objectives import (
    OBJECTIVES,
    UNHARMED,
    WEIGHED,
    Limit,
    Weight,
    limits_from,
    measures_for,
    objective_from,
    weights_in,
)
from analysis.schemes.search import SchemeSearch
from analysis.schemes.sweeps import BUDGETS, COLUMNS, TOLLS, Grid, checked_grid, gain_measures
from analysis.schemes.tiers import tier_tops
from analysis.schemes.trials import Scheme, Trial, tabled, try_schemes
from analysis.workers import workers
from simulation.checks import InputError, amount, argument
from simulation.flows import Flows, Summarized
from simulation.spec import Scenario, as_scenario


@dataclass(frozen=True, eq=False, repr=False)
class Design(Summarized):
    """The best scheme that was found, and all that were tried.

    Parameters
    ----------
    toll : float or tuple of float
        The best toll in dollars, or one for each day or period.
    budget : float or tuple of float
        The best budget in dollars for a cycle, or one for each tier.
    objective : float
        The value that was minimised. What is to be as large as possible has its sign changed.
    equilibrium : Equilibrium
        The equilibrium of the best scheme.
    table : pandas.DataFrame
        Every scheme tried, best first. It has the columns of a sweep, the `objective`, the `stage`
        ("grid" or "search"), and whether the scheme is `feasible`.
    edges : tuple of str
        The ends of the ranges at which the best scheme lies, such as "highest toll".
    tiers : tuple of float
        With a budget for each tier, the highest value of time in each, in dollars an hour.
    warnings : tuple of str
        They say where a small change in a weight or a limit would move the best scheme a long way,
        and why `no_losers` rules out every toll, if it does.
    """

    toll: float | tuple[float, ...]
    budget: float | tuple[float, ...]
    objective: float
    equilibrium: Equilibrium
    table: pd.DataFrame
    edges: tuple[str, ...] = ()
    tiers: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def on_edge(self) -> bool:
        """Whether a wider range might hold a better scheme."""
        return bool(self.edges)

    @property
    def frontier(self) -> pd.DataFrame:
        """The feasible rows of `table` that none beats both for the eligible and for everyone else.

        Everyone else bears `others_cost`, which is the ineligible cost less the revenue.
        """
        table = self.table[self.table.feasible]
        table = table.assign(others_cost=table.ineligible_cost - table.revenue)
        table = table.sort_values(["eligible_cost", "others_cost"])
        least_so_far = table.others_cost.cummin().shift(fill_value=np.inf)
        return table[table.others_cost < least_so_far]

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
    """Find the toll and the budget whose equilibrium is best for a planner.

    Parameters
    ----------
    scenario : Scenario
        The road and the people. Each scheme replaces its policy's toll and budget.
    weights : sequence of 3 float, optional
        The weights w1, w2 and w3 of the eligible cost, the ineligible cost and the revenue. By
        default each is 1.
    group_weights : mapping of str to float, optional
        Weights that replace w1 or w2 for the groups named.
    objective : str or callable, optional
        It replaces the weights. "revenue" and "suits" are made as large as possible, and "time",
        "social-cost", "forgone" or a function of the flows as small.
    tolls, budgets : iterable of float
        The grid, in dollars, as in `sweep`. Any further search stays within its ends.
    refine : bool
        Whether to search between the grid's points, down to a cent.
    daily_tolls, period_tolls : bool
        Whether to search for a toll for each day, or for each period.
    tiers : int, optional
        The number of tiers of income among the eligible, each of which gets its own budget.
    max_express_flow : float, optional
        The most cars an hour on any tolled link and day.
    max_express_minutes : float, optional
        The most minutes on any tolled link and day.
    min_revenue : float, optional
        The least revenue, in dollars a cycle.
    max_social_cost : float, optional
        The most social cost, in dollars a cycle.
    max_forgone : float, optional
        The most revenue forgone for each dollar that the eligible gain, against no credit.
    min_suits : float, optional
        The least Suits index, from -1 to 1.
    break_even : float, optional
        Revenue must cover the credit spent, and this many dollars a cycle more. True means 0.
    no_losers : float, optional
        The lowest share of travelers by income, none of whom may lose against no toll.
    gap : float
        The relative gap to solve to.
    jobs : int
        The local processes that share the work.
    scheduler : str, optional
        The address of a Dask cluster to share the work instead.
    on_progress : callable, optional
        It is called with the number of further schemes that are done.
    baseline : {"no-toll"}, optional
        With it, each row of the table also says who gains and who loses against no toll.

    Returns
    -------
    Design
        The best scheme, its equilibrium, and every scheme tried.

    Raises
    ------
    InputError
        If no scheme keeps the limits. It says which limit, and how near a scheme came.

    Notes
    -----
    This is the bi-level problem of the paper's section 6.1, for tolls tau and a budget B::

        minimise    f(y) = w1 * eligible cost + w2 * ineligible cost - w3 * revenue
        over        tau and B, within the ends of the grid
        subject to  y is the equilibrium of (tau, B), and keeps the limits

    It is not convex. Trying every point of the grid is the dense sampling of section 6.2. The
    pattern search that may follow is not in the paper, and finds a local optimum.

    Examples
    --------
    >>> import analysis, scenarios
    >>> tiny = scenarios.load("tiny")
    >>> best = analysis.design(tiny, objective="revenue", tolls=range(1, 10), budgets=[2])
    >>> best.toll, round(best.equilibrium.flows.revenue)
    (5.0, 2100)
    """
    goal = objective_from(as_scenario(scenario), weights, group_weights, objective)
    scenario, toll_count = _with_separate_tolls(scenario, daily_tolls, period_tolls)
    limits = limits_from(
        no_losers,
        max_express_flow=max_express_flow,
        max_express_minutes=max_express_minutes,
        min_revenue=min_revenue,
        max_social_cost=max_social_cost,
        max_forgone=max_forgone,
        min_suits=min_suits,
        break_even=0 if break_even is True else break_even,
    )
    grid = checked_grid(scenario, tolls, budgets)
    tops = () if tiers is None else tier_tops(scenario, tiers)
    gap = argument("gap", gap, amount)

    needed = [limit.metric for limit in limits]
    if isinstance(objective, str):
        needed.append(OBJECTIVES[objective][0])
    measures = measures_for(needed, scenario, no_losers, gap)
    measures += gain_measures(scenario, baseline, gap)
    named_weights, weighing = weights_in(goal, scenario)
    measures += weighing
    trial = Trial(
        scenario, gap, objective=goal, by_period=period_tolls, tiers=tops, measures=measures
    )
    with workers(jobs, scheduler) as executor:
        search = SchemeSearch(
            lambda schemes: try_schemes(executor, trial, schemes, on_progress), grid, limits
        )
        search.run(refine, tolls=toll_count, budgets=len(tops))
    return _best_of(search, trial, toll_count, named_weights, no_losers)


def _with_separate_tolls(scenario: Scenario, daily: bool, by_period: bool) -> tuple[Scenario, int]:
    """The scenario to search on, and how many tolls it is to have, or 0 if one serves for all."""
    if scenario.policy.target_flow and (daily or by_period):
        raise InputError("daily_tolls and period_tolls: the policy's target_flow sets the tolls")
    if not by_period:
        return scenario, scenario.days if daily else 0
    if daily or not scenario.periods:
        raise InputError("period_tolls: needs [periods], and does not go with daily_tolls")
    even = replace(scenario.periods, toll_factor=1)
    return replace(scenario, periods=even), even.count


def _best_of(
    search: SchemeSearch,
    trial: Trial,
    toll_count: int,
    weights: Sequence[Weight],
    no_losers: float | None,
) -> Design:
    """The design that a finished search has found."""
    schemes = search.best_first()
    rows = [search.tried[scheme] for scheme in schemes]
    table = tabled(rows, ["toll", "budget", "objective", *COLUMNS, "stage"])
    table = table.drop(columns=[UNHARMED, WEIGHED], errors="ignore")
    table["feasible"] = [search.rank(scheme).feasible for scheme in schemes]
    if not table.feasible[0]:
        problems = _why_none(table, search.limits)
        if no_losers is not None and (
            why := why_no_losers_binds(search, trial.scenario, no_losers)
        ):
            problems.append(why)
        raise InputError(*problems)

    toll, budget = schemes[0]
    if toll_count and not isinstance(toll, tuple):
        toll = (toll,) * toll_count
    best = solve(trial.under((toll, budget)), gap=trial.gap)
    if trial.tiers and not isinstance(budget, tuple):
        budget = (budget,) * len(trial.tiers)
    edges = _edges((toll, budget), search.grid)
    warnings = knife_edges(search, trial.scenario, weights, no_losers)
    return Design(toll, budget, rows[0]["objective"], best, table, edges, trial.tiers, warnings)


def _edges(scheme: Scheme, grid: Grid) -> tuple[str, ...]:
    """The ends of the ranges that a scheme touches. Nothing lies past 0, or beside a held value."""
    edges = []
    for name, value, axis in zip(("toll", "budget"), scheme, grid, strict=True):
        if min(axis) == max(axis):
            continue
        if 0 < np.min(value) <= min(axis):
            edges.append(f"lowest {name}")
        if np.max(value) >= max(axis):
            edges.append(f"highest {name}")
    return tuple(edges)


def _why_none(table: pd.DataFrame, limits: Sequence[Limit]) -> list[str]:
    """Say why no scheme is feasible, with a message for each limit that none meets."""
    solved = table[table.error == ""]
    if solved.empty:
        return [f"every scheme failed; the first with {table.error[0]}"]
    problems = []
    for limit in limits:
        nearest = solved.loc[solved[limit.metric].map(limit.breach).idxmin()]
        value = nearest[limit.metric]
        if limit.breach(value):
            problems.append(
                f"{limit}: no scheme meets it; the nearest is {value:,.2f} in {limit.metric}, "
                f"at toll {nearest.toll} and budget {nearest.budget}; "
                "relax it, or widen the tolls and budgets"
            )
    names = " and ".join(limit.name for limit in limits)
    return problems or [f"{names}: each can be met alone, but no scheme meets all; relax one"]
