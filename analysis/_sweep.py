"""Many schemes on one scenario."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Sequence, Sized
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from analysis._metrics import Metrics, metrics
from analysis._validation import validate
from analysis._workers import describe, run_all, workers
from analysis.equilibrium._solve import DEFAULT_GAP, solve
from simulation import Flows, InputError, Run, Scenario, simulate
from simulation._limits import check_limit
from simulation._rule_names import Rules
from simulation._run import check_arguments
from simulation._values import amount, argument, each

TOLLS, BUDGETS = range(21), range(0, 91, 5)
Scheme = tuple[float | tuple[float, ...], float]  # toll, budget
Axis = tuple[float, ...]
Row = dict[str, Any]

_FIRST = (
    "toll budget express_share eligible_express_share ineligible_express_share express_minutes "
    "general_minutes eligible_cost ineligible_cost revenue relative_gap"
)
_METRICS = [field.name for field in dataclasses.fields(Metrics)]
COLUMNS = list(dict.fromkeys([*_FIRST.split(), *_METRICS, "converged", "error", "most_likely"]))
_BATCH = 19  # fixed, so that which scheme starts from which never depends on the executor


@dataclass(frozen=True)
class Trial:
    """How to find one scheme's flows, and what to make of them."""

    scenario: Scenario
    gap: float
    learning: dict[str, Any] | None = None  # arguments of `simulate`, to use it and not `solve`
    objective: Callable[[Flows, Metrics], float] | None = None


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
) -> pd.DataFrame:
    """The metrics of each toll with each budget. A scheme that fails has its `error` filled in.

    `gap` is for the exact solver, and `seed` to `max_cycles` are for the agents. `jobs` local
    processes, or the Dask cluster at `scheduler`, share the work. `on_progress` is told how
    many more schemes are done.
    """
    if method not in ("exact", "agents"):
        raise InputError(f"method = {method!r}: use 'exact' or 'agents'")
    learning: dict[str, Any] | None = None
    if method == "agents":
        learning = {"seed": seed, "rule": rule, "agents": agents, "max_cycles": max_cycles}
        check_arguments(scenario, **learning)
    trial = Trial(scenario, argument("gap", gap, amount), learning)
    schemes = list(itertools.product(*grid(tolls, budgets)))
    with workers(jobs, scheduler) as executor:
        return pd.DataFrame(try_schemes(executor, trial, schemes, on_progress), columns=COLUMNS)


def grid(tolls: Iterable[float], budgets: Iterable[float]) -> tuple[Axis, Axis]:
    """The checked values of both axes."""
    given = {"tolls": tolls, "budgets": budgets}
    axes = {}
    for name, values in given.items():
        if not isinstance(values, Iterable):
            raise InputError(f"{name} = {values!r}: must be a list or a range")
        axes[name] = values if isinstance(values, Sized) else list(itertools.islice(values, 10**7))
        if not len(axes[name]):
            raise InputError(f"{name}: is empty; give at least one value")
    check_limit("grid points", len(axes["tolls"]) * len(axes["budgets"]), "tolls x budgets")
    first, second = (argument(name, list(values), each(amount)) for name, values in axes.items())
    return first, second


def try_schemes(
    executor: Executor,
    trial: Trial,
    schemes: Sequence[Scheme],
    on_progress: Callable[[int], object] | None = None,
) -> list[Row]:
    size = 1 if trial.learning else _BATCH
    batches = [schemes[start : start + size] for start in range(0, len(schemes), size)]
    done = (lambda batch: on_progress(len(batch))) if on_progress else None
    results = run_all(executor, functools.partial(_try_batch, trial), batches, done)
    rows: list[Row] = []
    for batch, result in zip(batches, results, strict=True):
        failed = isinstance(result, BaseException)
        rows += [_failure(scheme, result) for scheme in batch] if failed else result  # type: ignore[arg-type]
    return rows


def _try_batch(trial: Trial, schemes: Sequence[Scheme]) -> list[Row]:
    rows, previous = [], None
    for toll, budget in schemes:
        try:
            scenario = trial.scenario.with_policy(toll=toll, budget=budget)
            result = (
                simulate(scenario, **trial.learning)
                if trial.learning
                else solve(scenario, gap=trial.gap, start=previous)
            )
            previous = result.flows
            measured = metrics(result.flows)
            row = {"toll": toll, "budget": budget, **vars(measured), "error": ""}
            converged = (validate(result) if isinstance(result, Run) else result).converged
            row |= {"relative_gap": result.relative_gap, "converged": converged}
            row["most_likely"] = not isinstance(result, Run) and result.most_likely
            if trial.objective:
                row["objective"] = float(trial.objective(result.flows, measured))
        except Exception as error:
            row = _failure((toll, budget), error)
        rows.append(row)
    return rows


def _failure(scheme: Scheme, error: BaseException) -> Row:
    failed = {"converged": False, "error": describe(error), "most_likely": False}
    return {"toll": scheme[0], "budget": scheme[1], **failed}
