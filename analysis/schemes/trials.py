"""Trying many schemes on one scenario, which is the work of both a sweep and a design.

A scheme is a toll and a budget. Each gets a row of a table, with its metrics and whether it
converged. Schemes are tried in batches, in which each solve starts from a neighbour's flows, or
takes them as they are if its further credit would lie idle. A scheme that fails gets its error in
its row and does not stop the others.
"""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np

from agents.lazy import pd
from agents.tolerances import CREDIT_IDLE
from analysis.equilibrium import Equilibrium, solve
from analysis.measures import all_metrics
from analysis.schemes.tiers import with_tiers
from analysis.workers import describe, run_all
from simulation.flows import Flows
from simulation.spec import Rules, Scenario

Scheme = tuple[float | tuple[float, ...], float | tuple[float, ...]]
"""A toll, or one for each day or period, and a budget, or one for each tier."""

Row = dict[str, Any]
"""A row of a table, by column. Which columns it has depends on the scenario."""

Measure = Callable[[Flows], Row]
"""A function that gives more columns. It may add "baseline_converged", if it used a baseline."""

Objective = Callable[[Flows, Row], float]
"""What a design minimises, given a scheme's flows and the rest of its row."""

_BATCH = 19  # It is fixed, so that which scheme starts from which never depends on the executor.


class Learning(TypedDict):
    """The arguments of `simulate`, where agents find the flows and not the solver."""

    seed: int
    rule: Rules
    agents: int | None
    max_cycles: int | None


@dataclass(frozen=True)
class Trial:
    """How to find one scheme's flows, and what to make of them.

    Several tolls are for the days, or for the periods with `by_period`. Several budgets are for the
    `tiers`, which has the highest value of time in each.
    """

    scenario: Scenario
    gap: float
    learning: Learning | None = None
    objective: Objective | None = None
    by_period: bool = False
    tiers: tuple[float, ...] = ()
    measures: tuple[Measure, ...] = ()

    def under(self, scheme: Scheme) -> Scenario:
        """The scenario with this scheme as its policy."""
        scenario, (toll, budget) = self.scenario, scheme
        if isinstance(budget, tuple):
            scenario = with_tiers(scenario, self.tiers, budget)
            budget = budget[0]
        if self.by_period and scenario.periods and isinstance(toll, tuple):
            scenario = replace(scenario, periods=replace(scenario.periods, toll_factor=toll))
            toll = 1
        return scenario.with_policy(toll=toll, budget=budget)


def try_schemes(
    executor: Executor,
    trial: Trial,
    schemes: Sequence[Scheme],
    on_progress: Callable[[int], object] | None = None,
) -> list[Row]:
    """Make each scheme's row, in order. `on_progress` is told how many more are done."""
    size = 1 if trial.learning else _BATCH
    batches = [schemes[start : start + size] for start in range(0, len(schemes), size)]
    on_done = (lambda batch: on_progress(len(batch))) if on_progress else None
    results = run_all(executor, functools.partial(_try_batch, trial), batches, on_done)
    rows: list[Row] = []
    for batch, result in zip(batches, results, strict=True):
        if isinstance(result, BaseException):
            rows += [_failure(scheme, result) for scheme in batch]
        else:
            rows += result
    return rows


def tabled(rows: Sequence[Row], first: Sequence[str]) -> pd.DataFrame:
    """The rows as a table with these columns first, and then any more that they have."""
    return pd.DataFrame(rows, columns=list(dict.fromkeys(itertools.chain(first, *rows))))


def _try_batch(trial: Trial, schemes: Sequence[Scheme]) -> list[Row]:
    rows = []
    latest: Equilibrium | None = None
    first_at_toll: Equilibrium | None = None  # It is the first that was solved at the latest toll.
    for scheme in schemes:
        try:
            scenario = trial.under(scheme)
            if trial.learning:
                flows, status = _simulated(scenario, trial.learning)
            elif latest and _only_adds_spare_credit(latest, scenario):
                flows, status = latest.flows.with_more_credit(scenario), _status(latest)
            else:
                # At each new toll, a grid goes back to its first budget.
                same_toll = latest and latest.flows.scenario.policy.toll == scenario.policy.toll
                neighbour = latest if same_toll else first_at_toll
                start = neighbour.flows if neighbour else None
                latest = solve(scenario, gap=trial.gap, start=start)
                first_at_toll = first_at_toll if same_toll else latest
                flows, status = latest.flows, _status(latest)
            rows.append(_row(trial, scheme, flows, status))
        except Exception as error:
            rows.append(_failure(scheme, error))
    return rows


def _only_adds_spare_credit(exact: Equilibrium, scenario: Scenario) -> bool:
    """Whether a scheme only adds to wallets that all had credit left, which changes no choice."""
    solved, solution = exact.flows, exact.solution
    old, new = solved.scenario.policy, scenario.policy
    if scenario.arrays is not solved.scenario.arrays or not exact.converged:
        return False
    if old.toll != new.toll or old.budget > new.budget:
        return False
    if not scenario.arrays.path.is_fast:
        # Credit that is idle at one equilibrium may allow another, unless no choice could use it.
        return bool(solution and solution.whole and solution.program.credit_is_ample)
    on_policy_budget = np.isnan(solved.travelers.own_budget)
    return bool(solved.charged[on_policy_budget].max(initial=0) < CREDIT_IDLE * old.budget)


def _status(exact: Equilibrium) -> Row:
    """The columns that say how well exact flows were found."""
    status: Row = {
        "relative_gap": exact.relative_gap,
        "converged": exact.converged,
        "most_likely": exact.most_likely,
    }
    if not exact.flows.scenario.arrays.path.is_fast:  # Routes alone have no other equilibria.
        status["equilibria"] = 1 + len(exact.others)
    return status


def _simulated(scenario: Scenario, learning: Learning) -> tuple[Flows, Row]:
    """The flows that agents learn, and the columns that say how well they were found."""
    from analysis.runs import validate  # These load Mesa.
    from simulation.run import simulate

    run = simulate(scenario, **copy.deepcopy(learning))  # A rule may remember an earlier run.
    converged = validate(run).converged
    return run.flows, {
        "relative_gap": run.relative_gap,
        "converged": converged,
        "most_likely": False,
    }


def _row(trial: Trial, scheme: Scheme, flows: Flows, status: Row) -> Row:
    toll, budget = scheme
    row = {"toll": toll, "budget": budget, **status, "error": "", **all_metrics(flows)}
    for measure in trial.measures:
        found = measure(flows)
        # A row is no surer than any baseline that its figures are held against.
        row["converged"] &= found.pop("baseline_converged", True)
        row |= found
    if trial.objective:
        row["objective"] = float(trial.objective(flows, row))
    return row


def _failure(scheme: Scheme, error: BaseException) -> Row:
    toll, budget = scheme
    failed = {"converged": False, "error": describe(error), "most_likely": False}
    return {"toll": toll, "budget": budget, **failed}
