"""A sweep: the metrics of every toll with every budget, on one scenario.

This file checks the grid and says what to measure. The schemes are tried in `trials`.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Sized
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures import METRIC_NAMES, by_income, has_no_wallets
from analysis.measures import baseline as baseline_of
from analysis.schemes.trials import Learning, Measure, Row, Scheme, Trial, tabled, try_schemes
from analysis.workers import workers
from simulation.checks import InputError, amount, argument, check_limit, each, show
from simulation.flows import Flows
from simulation.spec import Rules, Scenario, as_scenario

# The paper's grid, in dollars.
TOLLS = range(21)
BUDGETS = range(0, 91, 5)

# The columns after the toll and the budget. The most read come first, and none is repeated.
COLUMNS = [
    "express_share",
    "eligible_express_share",
    "ineligible_express_share",
    "express_minutes",
    "general_minutes",
    "eligible_cost",
    "ineligible_cost",
    "revenue",
    "relative_gap",
]
COLUMNS += [name for name in METRIC_NAMES if name not in COLUMNS]
COLUMNS += ["converged", "error", "most_likely"]

_MOST_READ = 10**7  # An iterator may never end, so no more of its values are read than this.


def sweep(
    scenario: Scenario,
    tolls: Iterable[float] = TOLLS,
    budgets: Iterable[float] = BUDGETS,
    *,
    method: Literal["exact", "agents"] = "exact",
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    rule: Rules = None,
    agents: int | None = None,
    max_cycles: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
    baseline: str | None = None,
) -> pd.DataFrame:
    """Measure the equilibrium of each toll with each budget.

    Parameters
    ----------
    scenario : Scenario
        The road and the people. Each scheme replaces its policy's toll and budget.
    tolls : iterable of float
        Dollars, the same on every day: by default 0 to 20. A policy with a target flow sets its
        own tolls, and takes only one.
    budgets : iterable of float
        Dollars of credit for a cycle: by default 0 to 90, in steps of 5, or 0 alone where
        tariffs or take-up leave nobody who holds credit.
    method : {"exact", "agents"}
        Whether to solve each scheme, or to let agents learn it.
    gap : float
        The relative gap to solve to.
    seed : int
        The seed of each run of agents.
    rule : str, rule or mapping, optional
        How the agents learn, as in `simulation.simulate`.
    agents : int, optional
        The number of agents, as in `simulation.simulate`.
    max_cycles : int, optional
        The most cycles that each run may take.
    jobs : int
        The local processes that share the work. The table does not depend on it.
    scheduler : str, optional
        The address of a Dask cluster to share the work instead.
    on_progress : callable, optional
        It is called with the number of further schemes that are done.
    baseline : {"no-toll"}, optional
        With it, each row also says who gains and who loses against no toll.

    Returns
    -------
    pandas.DataFrame
        A row for each scheme, with its `toll` and `budget`, the fields of `Metrics`, any metrics
        of modes and markets, and its `relative_gap`, `converged` and `most_likely`. A scheme that
        fails has its `error` filled in.

    Notes
    -----
    Each row measures the equilibrium flows ``y(tau, B)`` of a toll tau and a budget B. The default
    grid is that of the paper's section 7.2.

    Examples
    --------
    >>> import analysis, scenarios
    >>> table = analysis.sweep(scenarios.load("tiny"), tolls=[2, 4], budgets=[0, 2])
    >>> table[["toll", "budget", "revenue"]].round()
       toll  budget  revenue
    0   2.0     0.0   1600.0
    1   2.0     2.0   1200.0
    2   4.0     0.0   2400.0
    3   4.0     2.0   2000.0
    """
    as_scenario(scenario)
    if method not in ("exact", "agents"):
        raise InputError(f"method = {method!r}: use 'exact' or 'agents'")
    learning, ending = None, scenario
    if method == "agents":
        from simulation.run import check_arguments  # This loads Mesa.

        learning = Learning(seed=seed, rule=rule, agents=agents, max_cycles=max_cycles)
        check_arguments(scenario, **learning)
        # Agents end on the road that the last shock leaves, so their baseline is on that road too.
        ending = scenario.at_cycle(max((shock.cycle for shock in scenario.shocks), default=1))
    gap = argument("gap", gap, amount)
    trial = Trial(scenario, gap, learning, measures=gain_measures(ending, baseline, gap))
    schemes = checked_grid(scenario, tolls, budgets).schemes()
    with workers(jobs, scheduler) as executor:
        rows = try_schemes(executor, trial, schemes, on_progress)
    return tabled(rows, ["toll", "budget", *COLUMNS])


class Grid(NamedTuple):
    """The tolls and the budgets to try, in dollars."""

    tolls: tuple[float, ...]
    budgets: tuple[float, ...]

    def schemes(self) -> list[Scheme]:
        """Each toll with each budget."""
        return list(itertools.product(self.tolls, self.budgets))


def checked_grid(scenario: Scenario, tolls: Iterable[float], budgets: Iterable[float]) -> Grid:
    """Check the values of both axes. Their number comes first, since a range may be vast."""
    tolls = _countable("tolls", usual_tolls(scenario) if tolls is TOLLS else tolls)
    budgets = _countable("budgets", usual_budgets(scenario) if budgets is BUDGETS else budgets)
    check_limit("grid points", len(tolls) * len(budgets), "tolls x budgets")
    grid = Grid(
        argument("tolls", list(tolls), each(amount)),
        argument("budgets", list(budgets), each(amount)),
    )
    if scenario.policy.target_flow and len(grid.tolls) > 1:
        raise InputError("tolls: the policy's target_flow sets them; vary the budgets alone")
    return grid


def _countable(name: str, values: Iterable[float]) -> Collection[float]:
    if not isinstance(values, Iterable):
        raise InputError(f"{name} = {values!r}: must be a list or a range")
    if not isinstance(values, Sized):
        values = list(itertools.islice(values, _MOST_READ))
    if not len(values):
        raise InputError(f"{name}: is empty; give at least one value")
    return cast(Collection[float], values)


def usual_tolls(scenario: Scenario) -> Iterable[float]:
    """The tolls to try by default. Under a target there is one, from which the operator starts."""
    return [float(np.mean(scenario.policy.toll))] if scenario.policy.target_flow else TOLLS


def usual_budgets(scenario: Scenario) -> Iterable[float]:
    """The budgets to try by default. Where nobody could hold one, they would all be the same."""
    return [0.0] if has_no_wallets(scenario) else BUDGETS


def gain_measures(scenario: Scenario, kind: str | None, gap: float) -> tuple[Measure, ...]:
    """The measure of who gains against this kind of baseline, if one is asked for."""
    if kind not in (None, "no-toll"):
        raise InputError(f"baseline = {show(kind)}: only 'no-toll' is the same for all schemes")
    return (_Gains(baseline_of(scenario, kind), gap),) if kind else ()


@dataclass(frozen=True)
class _Gains:
    """The measure of who gains. Each worker solves the baseline, since flows are slow to send."""

    against: Scenario
    gap: float

    def __call__(self, flows: Flows) -> Row:
        return by_income(flows, self._exact.flows) | {"baseline_converged": self._exact.converged}

    @functools.cached_property
    def _exact(self) -> Equilibrium:
        return solve(self.against, gap=self.gap)
