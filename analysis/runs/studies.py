"""Do travelers reach the equilibrium? A study answers with many runs, by rule, size and seed.

One run may converge by luck. So a study runs every learning rule on the same seeds, validates each
run, and gives the median of each measure with a confidence interval. Runs that never converge, or
that fail, are counted and kept, since leaving them out would flatter a rule.
"""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from agents.arrays import Bools, Floats
from agents.individuals import Operator, Traveler
from analysis.runs.entries import Entry, entries
from analysis.runs.errors import agreement
from analysis.runs.rates import fitted_rate
from analysis.runs.validation import cycles_until, validate
from analysis.workers import describe, run_all, workers
from simulation.checks import InputError, argument, check_limit, is_list, random_seed, whole
from simulation.flows import Summarized
from simulation.model import any_decide, checked_types
from simulation.run import DEFAULT_TOLERANCE, check_arguments, simulate
from simulation.spec import Rules, Scenario, as_scenario

_HISTORY_COLUMNS = [
    "rule", "seed", "cycle", "relative_gap", "max_flow_error", "driven_flow_error", "agents",
]  # fmt: skip
_OUTCOMES = ["converged", "cycling", "drifting", "noise floor", "stopped short", "failed"]

# The measures of which the summary gives medians. A run that failed counts as taking for ever, but
# has no accuracy to count.
_SPEEDS = ["cycles_to_tolerance", "cycles_to_match"]
_ACCURACIES = ["max_flow_error", "driven_flow_error", "rate", "revenue_error"]
_RUN_COLUMNS = [
    "rule", "agents", "seed", "converged", "outcome", "cycles", *_SPEEDS, *_ACCURACIES, "error",
    "rate_fit", "rate_note", "followed",
]  # fmt: skip

_Row = dict[str, object]
_AgentTypes = Mapping[str, type[Traveler | Operator]] | None


class _Task(NamedTuple):
    """What sets one run of a study apart from the others."""

    entry: Entry
    agents: int | None
    seed: int


@dataclass(frozen=True, eq=False, repr=False)
class Study(Summarized):
    """Many validated runs, as `study` returns them.

    Parameters
    ----------
    summary : DataFrame
        A row for each rule and number of agents. It counts the runs by outcome, and gives the
        median of each measure, with its 95% confidence interval from `_low` to `_high`. It
        has a `rate` only if most of the runs have one, and otherwise their commonest `rate_note`.
    runs : DataFrame
        A row for each run, with its `outcome` and its measures. `cycles_to_tolerance` and
        `cycles_to_match` are the cycles from which the gap stayed small and flows stayed near the
        exact ones, or infinity. Flow errors are shares of demand, and `rate` is the fitted r in
        gap = c / cycle^r. `rate_fit` is the R squared of that line on log-log axes. Where the gap
        is no power law the rate is NaN, and `rate_note` says why. `followed` says who followed
        which rule, and `error` why a run failed.
    table : DataFrame
        A row for each cycle of each run, with its relative gap and its flow errors.
    """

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
    rules: Sequence[Rules] | Mapping[str, Rules] = ("inertial", "fictitious"),
    seeds: int | Sequence[int] = 20,
    *,
    agents: Sequence[int] | None = None,
    max_cycles: int | None = None,
    tolerance: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
    agent_types: _AgentTypes = None,
) -> Study:
    """Run each learning rule on the same seeds, and hold every run against the exact equilibrium.

    A run that never converges, or that fails, is counted and kept.

    Parameters
    ----------
    scenario : Scenario
        The road, the travelers and the policy.
    rules : sequence of str or Rule, or mapping
        The learning rules to compare, such as "fictitious" or "smoothing:0.2". A mapping gives a
        row to each label, with any `rule` that `simulate` takes, such as rules by group. Each run
        has a fresh copy of its rule. A group with a rule of its own keeps it unless it is named,
        and a row without a label is then called by all the rules that were followed.
    seeds : int or sequence of int
        The seeds to run, or how many of them, counting from 0.
    agents : sequence of int, optional
        Numbers of agents, each of which is tried with each rule. By default there is one agent for
        each traveler.
    max_cycles : int, optional
        The cycle at which each run gives up, as in `simulate`.
    tolerance : float, optional
        The relative gap that each run must meet, in place of 0.002.
    jobs : int
        How many local processes share the runs.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers do the runs instead.
    on_progress : callable, optional
        It is called with 1 as each run ends, as a progress bar's `update` expects.
    agent_types : mapping of str to type, optional
        Classes of your own for the travelers or the operator of every run, as in `simulate`.

    Returns
    -------
    Study
        Tables by rule, by run and by cycle.

    Examples
    --------
    >>> import scenarios
    >>> found = study(scenarios.load("tiny"), ["best-response"], seeds=2, max_cycles=20)
    >>> found.runs.outcome.tolist()
    ['cycling', 'cycling']
    """
    scenario = as_scenario(scenario)
    checked_types(scenario, agent_types or {})
    compared = entries(scenario, rules, any_decide(agent_types or {}))
    tasks = _checked_tasks(scenario, compared, seeds, agents, max_cycles, tolerance)
    work = functools.partial(_run, scenario, max_cycles, tolerance, agent_types)
    on_done = (lambda _: on_progress(1)) if on_progress else None
    with workers(jobs, scheduler) as executor:
        results = run_all(executor, work, tasks, on_done)

    default_agents = int(np.maximum(1, np.rint(scenario.arrays.travelers.count)).sum())
    rows, histories = [], []
    for task, result in zip(tasks, results, strict=True):
        key = {"rule": task.entry.name, "agents": task.agents or default_agents, "seed": task.seed}
        if isinstance(result, BaseException):
            measures: _Row = {"converged": False, "outcome": "failed", "error": describe(result)}
        else:
            measures, history = result
            histories.append(history.assign(**key)[_HISTORY_COLUMNS])
        rows.append(
            key | {"rate_note": "the run failed", "followed": task.entry.followed} | measures
        )

    runs = pd.DataFrame(rows, columns=_RUN_COLUMNS)
    summary = [_summary(alike) for _, alike in runs.groupby(["rule", "agents"], sort=False)]
    table = pd.concat(histories or [pd.DataFrame(columns=_HISTORY_COLUMNS)], ignore_index=True)
    return Study(pd.DataFrame(summary), runs, table)


def _checked_tasks(
    scenario: Scenario,
    rules: Sequence[Entry],
    seeds: int | Sequence[int],
    agents: Sequence[int] | None,
    max_cycles: int | None,
    tolerance: float | None,
) -> list[_Task]:
    """List the runs of a study, and refuse bad arguments before any of them has begun."""
    if not is_list(seeds):
        seeds = range(argument("seeds", seeds, whole(1, 10**18)))
    assert not isinstance(seeds, int)
    sizes: Sequence[int | None] = [None] if agents is None else agents
    for name, values in (("seeds", seeds), ("agents", sizes)):
        if not is_list(values) or not len(values):
            raise InputError(f"{name}: must be a list of at least one")

    sizes = list(dict.fromkeys(sizes))
    check_limit("grid points", len(rules) * len(sizes) * len(seeds), "rules x agents x seeds")
    for size in sizes:  # The rules and seeds are checked apart, so any good ones will do here.
        check_arguments(
            scenario,
            seed=0,
            rule="inertial",
            agents=size,
            max_cycles=max_cycles,
            tolerance=tolerance,
        )
    seeds = [argument("seed", seed, random_seed) for seed in seeds]
    return [_Task(*task) for task in itertools.product(rules, sizes, seeds)]


def _run(
    scenario: Scenario,
    max_cycles: int | None,
    tolerance: float | None,
    agent_types: _AgentTypes,
    task: _Task,
) -> tuple[_Row, pd.DataFrame]:
    """Do and validate one run, and return its measures and its history."""
    # A user's rule may remember things, so each run has its own.
    rule = copy.deepcopy(task.entry.rule)
    run = simulate(
        scenario,
        task.seed,
        rule=rule,
        agents=task.agents,
        max_cycles=max_cycles,
        tolerance=tolerance,
        agent_types=agent_types,
    )
    check = validate(run)
    rate = fitted_rate(run.gaps[run.model.engine.since - 1 :])
    small_gap = DEFAULT_TOLERANCE if tolerance is None else tolerance

    def first_cycle_for_good(met: Bools) -> float:
        before = cycles_until(met, run.converged)
        return math.inf if before is None else before + 1

    measures: _Row = {
        "converged": check.converged,
        "outcome": check.diagnosis.kind if check.diagnosis else "converged",
        "cycles": run.cycles,
        "cycles_to_tolerance": first_cycle_for_good(run.gap_line <= small_gap),
        "cycles_to_match": first_cycle_for_good(check.errors <= agreement(scenario)),
        "max_flow_error": check.max_flow_error,
        "driven_flow_error": float(check.driven_errors[-1]),
        "rate": rate.rate,
        "rate_fit": rate.fit,
        "rate_note": rate.note,
        "revenue_error": check.revenue_error,
        "error": "",
    }
    return measures, check.history


def _summary(runs: pd.DataFrame) -> _Row:
    """Sum up the runs of one rule and number of agents."""
    row = {"rule": runs.rule.iloc[0], "agents": runs.agents.iloc[0], "runs": len(runs)}
    for outcome in _OUTCOMES:
        row[outcome.replace(" ", "_")] = int((runs.outcome == outcome).sum())
    for name in _SPEEDS + _ACCURACIES:
        values = runs[name].fillna(math.inf) if name in _SPEEDS else runs[name].dropna()
        row[name], row[f"{name}_low"], row[f"{name}_high"] = _median(values.to_numpy(float))

    # The few runs that happen to look straight do not speak for a rule.
    notes = runs.rate_note[runs.rate.isna()]
    is_withheld = 2 * len(notes) >= len(runs)
    if is_withheld:
        row["rate"] = row["rate_low"] = row["rate_high"] = math.nan
    row["rate_fit"] = _median(runs.rate_fit.dropna().to_numpy(float))[0]
    row["rate_note"] = notes.mode().iloc[0] if is_withheld else ""
    row["followed"] = runs.followed.iloc[0]
    return row


def _median(values: Floats) -> tuple[float, float, float]:
    """The median and its 95% confidence interval by order statistics, which needs six values.

    It assumes no distribution, and takes runs that never got there as infinite.
    """
    ordered, size = np.sort(values), len(values)
    if not size:
        return math.nan, math.nan, math.nan
    median = float(ordered[(size - 1) // 2] + ordered[size // 2]) / 2

    # Each value falls below the true median as a fair coin falls heads. So the interval can end
    # this many values in from either side, and miss on that side at most 2.5% of the time.
    rank = int((special.bdtr(np.arange(size), size, 0.5) <= 0.025).sum())
    if not rank:
        return median, math.nan, math.nan
    return median, ordered[rank - 1], ordered[-rank]
