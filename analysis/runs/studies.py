"""Do travelers reach the equilibrium? Many runs, by rule, agent count and seed."""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from agents.arrays import Floats
from agents.learning import Rule
from analysis.runs.errors import agreement
from analysis.runs.validation import cycles_until, validate
from analysis.workers import describe, run_all, workers
from simulation.checks import InputError, argument, check_limit, is_list, random_seed, whole
from simulation.flows import Summarized
from simulation.run import DEFAULT_TOLERANCE, check_arguments, simulate
from simulation.spec import Scenario, as_rule, label

_HISTORY = [
    "rule",
    "seed",
    "cycle",
    "relative_gap",
    "max_flow_error",
    "driven_flow_error",
    "agents",
]
_MEASURES = [
    "cycles",
    "cycles_to_tolerance",
    "cycles_to_match",
    "max_flow_error",
    "driven_flow_error",
    "rate",
    "revenue_error",
]
_Task = tuple[Rule, int | None, int]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Summarized):
    """`table` has a row for each cycle, `runs` for each run, and `summary` for each rule."""

    summary: pd.DataFrame
    runs: pd.DataFrame
    table: pd.DataFrame

    def _figures(self) -> dict[str, object]:
        return {
            "rules": list(self.summary.rule.unique()),
            "runs": len(self.runs),
            "converged": int(self.runs.converged.sum()),
        }

    def _table(self) -> pd.DataFrame:
        return self.summary


def study(
    scenario: Scenario,
    rules: Sequence[str | Rule] = ("inertial", "fictitious"),
    seeds: int | Sequence[int] = 20,
    *,
    agents: Sequence[int] | None = None,
    max_cycles: int | None = None,
    tolerance: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Study:
    """Run each rule and number of `agents` on the same seeds: those listed, or so many from 0.

    A run that never converges, or that fails, is counted and kept.
    """
    if not is_list(seeds):
        seeds = range(argument("seeds", seeds, whole(1, 10**18)))
    assert not isinstance(seeds, int)
    listed = {"rules": rules, "seeds": seeds, "agents": [None] if agents is None else agents}
    for name, values in listed.items():
        if not is_list(values) or not len(values):
            raise InputError(f"{name}: must be a list of at least one")
    sizes = [None] if agents is None else list(dict.fromkeys(agents))
    check_limit("grid points", len(rules) * len(sizes) * len(seeds), "rules x agents x seeds")
    named = {label(rule): rule for rule in map(as_rule, rules)}
    limits: dict[str, Any] = {"max_cycles": max_cycles, "tolerance": tolerance}
    for size in sizes:
        check_arguments(scenario, seed=0, rule="inertial", agents=size, **limits)
    numbers = [argument("seed", seed, random_seed) for seed in seeds]
    tasks = list(itertools.product(named.values(), sizes, numbers))
    done = (lambda _: on_progress(1)) if on_progress else None
    with workers(jobs, scheduler) as executor:
        results = run_all(executor, functools.partial(_run, scenario, limits), tasks, done)
    usual = int(np.maximum(1, np.rint(scenario.arrays.travelers.count)).sum())
    rows, histories = [], []
    for (rule, size, seed), result in zip(tasks, results, strict=True):
        key = {"rule": label(rule), "agents": size or usual, "seed": seed}
        if isinstance(result, BaseException):
            rows.append(key | {"converged": False, "outcome": "failed", "error": describe(result)})
        else:
            rows.append(key | result[0])
            histories.append(result[1].assign(**key)[_HISTORY])
    runs = pd.DataFrame(
        rows, columns=["rule", "agents", "seed", "converged", "outcome", *_MEASURES, "error"]
    )
    table = pd.concat(histories, ignore_index=True) if histories else pd.DataFrame(columns=_HISTORY)
    parts = runs.groupby(["rule", "agents"], sort=False)
    return Study(pd.DataFrame([_summary(part) for _, part in parts]), runs, table)


def _run(
    scenario: Scenario, limits: dict[str, Any], task: _Task
) -> tuple[dict[str, Any], pd.DataFrame]:
    rule, agents, seed = task
    run = simulate(scenario, seed, rule=copy.deepcopy(rule), agents=agents, **limits)
    check = validate(run)
    tolerance = DEFAULT_TOLERANCE if run.tolerance is None else run.tolerance

    def first(met: Any) -> float:
        before = cycles_until(met, run.converged)
        return math.inf if before is None else before + 1

    row = {
        "converged": check.converged,
        "outcome": check.diagnosis.kind if check.diagnosis else "converged",
        "cycles": run.cycles,
        "cycles_to_tolerance": first(run.gap_line <= tolerance),
        "cycles_to_match": first(check.errors <= agreement(scenario)),
        "max_flow_error": check.max_flow_error,
        "driven_flow_error": float(check.driven_errors[-1]),
        "rate": _rate(run.gaps[run.model.engine.since - 1 :]),
        "revenue_error": check.revenue_error,
        "error": "",
    }
    return row, check.history


def _rate(gaps: Floats) -> float:
    """The r of gap = c / cycle^r, fitted from cycle 5 on, with each tenfold weighing the same."""
    cycles = np.arange(1, len(gaps) + 1)
    used = (cycles >= 5) & (gaps > 0)
    if used.sum() < 3:
        return math.nan
    return -float(
        np.polyfit(np.log(cycles[used]), np.log(gaps[used]), 1, w=cycles[used] ** -0.5)[0]
    )


def _summary(runs: pd.DataFrame) -> dict[str, Any]:
    row = {"rule": runs.rule.iloc[0], "agents": runs.agents.iloc[0], "runs": len(runs)}
    for outcome in ("converged", "cycling", "drifting", "noise floor", "stopped short", "failed"):
        row[outcome.replace(" ", "_")] = int((runs.outcome == outcome).sum())
    for name in _MEASURES[1:]:
        values = runs[name].fillna(math.inf) if name.startswith("cycles") else runs[name].dropna()
        row |= dict(
            zip((name, f"{name}_low", f"{name}_high"), _median(values.to_numpy(float)), strict=True)
        )
    return row


def _median(values: Floats) -> tuple[float, float, float]:
    """The median and its 95% confidence interval by order statistics, which needs six values.

    It assumes no distribution, and takes runs that never got there as infinite.
    """
    ordered, size = np.sort(values), len(values)
    if not size:
        return math.nan, math.nan, math.nan
    outside = int((special.bdtr(np.arange(size), size, 0.5) <= 0.025).sum())
    low, high = (ordered[outside - 1], ordered[-outside]) if outside else (math.nan, math.nan)
    return float(ordered[(size - 1) // 2] + ordered[size // 2]) / 2, low, high
