"""Many schemes on one scenario."""

from __future__ import annotations

import copy
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Sequence, Sized
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures import Metrics, all_metrics, by_income
from analysis.measures import baseline as baseline_of
from analysis.schemes.objectives import Row
from analysis.schemes.tiers import with_tiers
from analysis.workers import describe, run_all, workers
from simulation.checks import InputError, amount, argument, check_limit, each, show
from simulation.flows import Flows
from simulation.spec import Rules, Scenario, as_scenario

TOLLS, BUDGETS = range(21), range(0, 91, 5)
Axis = tuple[float, ...]
Scheme = tuple[float | Axis, float | Axis]  # toll, budget

_FIRST = (
    "toll budget express_share eligible_express_share ineligible_express_share express_minutes "
    "general_minutes eligible_cost ineligible_cost revenue relative_gap"
)
_METRICS = [field.name for field in dataclasses.fields(Metrics)]
COLUMNS = list(dict.fromkeys([*_FIRST.split(), *_METRICS, "converged", "error", "most_likely"]))
_STATUS = ("relative_gap", "converged", "most_likely")
_BATCH = 19  # fixed, so that which scheme starts from which never depends on the executor


@dataclass(frozen=True)
class Trial:
    """How to find one scheme's flows, and what to make of them."""

    scenario: Scenario
    gap: float
    learning: dict[str, Any] | None = None  # arguments of `simulate`, to use it and not `solve`
    objective: Callable[[Flows, Row], float] | None = None
    by_period: bool = False  # what several tolls are for, if not for the days
    tiers: Axis = ()  # the highest VoT of each, which several budgets are for
    measures: tuple[Callable[[Flows], Row], ...] = ()  # for more columns

    def under(self, toll: float | Axis, budget: float | Axis) -> Scenario:
        scenario = self.scenario
        if isinstance(budget, tuple):
            scenario, budget = with_tiers(scenario, self.tiers, budget), budget[0]
        if self.by_period and scenario.periods and isinstance(toll, tuple):
            scenario, toll = (
                replace(scenario, periods=replace(scenario.periods, toll_factor=toll)),
                1,
            )
        return scenario.with_policy(toll=toll, budget=budget)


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
    """The metrics of each toll with each budget. A scheme that fails has its `error` filled in.

    `gap` is for the exact solver, and `seed` to `max_cycles` are for the agents. `jobs` local
    processes, or the Dask cluster at `scheduler`, share the work. `on_progress` is told how
    many more schemes are done. With the `baseline` "no-toll", rows say who gains and who loses.
    """
    as_scenario(scenario)
    if method not in ("exact", "agents"):
        raise InputError(f"method = {method!r}: use 'exact' or 'agents'")
    learning: dict[str, Any] | None = None
    if method == "agents":
        from simulation.run import check_arguments

        learning = {"seed": seed, "rule": rule, "agents": agents, "max_cycles": max_cycles}
        check_arguments(scenario, **learning)
    gap = argument("gap", gap, amount)
    # Agents end on the road that the last shock leaves, and the solver on the road as it is stated.
    last = max((shock.cycle for shock in scenario.shocks), default=1)
    ending = scenario.at_cycle(last) if learning else scenario
    trial = Trial(scenario, gap, learning, measures=gain_measures(ending, baseline, gap))
    schemes = list(itertools.product(*grid(scenario, tolls, budgets)))
    with workers(jobs, scheduler) as executor:
        return tabled(try_schemes(executor, trial, schemes, on_progress), COLUMNS)


def gain_measures(
    scenario: Scenario, kind: str | None, gap: float
) -> tuple[Callable[[Flows], Row], ...]:
    if kind not in (None, "no-toll"):
        raise InputError(f"baseline = {show(kind)}: only 'no-toll' is the same for all schemes")
    return (_Gains(baseline_of(scenario, kind), gap),) if kind else ()


@dataclass(frozen=True)
class _Gains:
    """It solves its baseline where it is used, since flows are slow to send."""

    against: Scenario
    gap: float

    def __call__(self, flows: Flows) -> Row:
        return by_income(flows, self._exact.flows) | {"baseline_converged": self._exact.converged}

    @functools.cached_property
    def _exact(self) -> Equilibrium:
        return solve(self.against, gap=self.gap)


def tabled(rows: Sequence[Row], first: Sequence[str]) -> pd.DataFrame:
    """With these columns, and then any more that the rows have."""
    return pd.DataFrame(rows, columns=list(dict.fromkeys(itertools.chain(first, *rows))))


def usual_tolls(scenario: Scenario) -> Iterable[float]:
    """Under a target, the toll is only where the operator starts."""
    return [float(np.mean(scenario.policy.toll))] if scenario.policy.target_flow else TOLLS


def grid(scenario: Scenario, tolls: Iterable[float], budgets: Iterable[float]) -> tuple[Axis, Axis]:
    """The checked values of both axes."""
    tolls = usual_tolls(scenario) if tolls is TOLLS else tolls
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
    if scenario.policy.target_flow and len(first) > 1:
        raise InputError("tolls: the policy's target_flow sets them; vary the budgets alone")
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
    rows, previous, status = [], None, Row()
    for toll, budget in schemes:
        try:
            scenario = trial.under(toll, budget)
            if (
                previous
                and status["converged"]
                and not trial.learning
                and _idle(previous, scenario)
            ):
                previous = previous.with_more_credit(scenario)
            else:
                previous, status = _flows(trial, scenario, previous)
            row = {"toll": toll, "budget": budget, **status, "error": ""}
            for measure in (all_metrics, *trial.measures):
                found = measure(previous)
                # A row is no surer than any baseline that its figures are held against.
                row["converged"] &= found.pop("baseline_converged", True)
                row |= found
            if trial.objective:
                row["objective"] = float(trial.objective(previous, row))
        except Exception as error:
            row = _failure((toll, budget), error)
        rows.append(row)
    return rows


def _idle(solved: Flows, scenario: Scenario) -> bool:
    """Whether a scheme only adds to wallets that all had credit left, which changes no choice."""
    old, new, table = solved.scenario.policy, scenario.policy, solved.travelers
    if scenario.arrays is not solved.scenario.arrays or not scenario.arrays.path.is_fast:
        return False
    if old.toll != new.toll or old.budget > new.budget:
        return False
    given = np.isnan(table.own_budget)
    return bool(solved.charged[given].max(initial=0) < 0.999 * old.budget)


def _flows(trial: Trial, scenario: Scenario, start: Flows | None) -> tuple[Flows, Row]:
    if not trial.learning:
        exact = solve(scenario, gap=trial.gap, start=start)
        found = {"equilibria": 1 + len(exact.others)} if not scenario.arrays.path.is_fast else {}
        return exact.flows, {key: getattr(exact, key) for key in _STATUS} | found
    from analysis.runs import validate
    from simulation.run import simulate

    run = simulate(scenario, **copy.deepcopy(trial.learning))  # a rule may remember
    status = run.relative_gap, validate(run).converged, False
    return run.flows, dict(zip(_STATUS, status, strict=True))


def _failure(scheme: Scheme, error: BaseException) -> Row:
    failed = {"converged": False, "error": describe(error), "most_likely": False}
    return {"toll": scheme[0], "budget": scheme[1], **failed}
