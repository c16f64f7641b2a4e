"""The experiment beside the theory of `linearised.py`: where do runs settle, and where swing?

Agents follow the smoothing rule at each gain and logit scale of a grid. A run is judged by its own
flows and beliefs, so that its outcome owes nothing to the prediction that it is there to test.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.learning import Smoothing
from agents.tolerances import FLOWS_AT_REST, NUDGE, SAME_BELIEF, SWING_LASTS
from analysis.equilibrium.logit import Loading
from analysis.runs.linearised import Stability, stability, uneven_minutes
from analysis.workers import run_all, workers
from simulation.checks import LIMITS, InputError, argument, check_limit, each, positive, show, whole
from simulation.flows import Flows
from simulation.model import CreditModel
from simulation.spec import Choice, Scenario, as_scenario

# A run ends early if it has rested for so many cycles, or has repeated itself within them.
_RECENT_CYCLES = 10


def stability_map(
    scenario: Scenario,
    gains: Sequence[float],
    scales: Sequence[float],
    *,
    start: Literal["near", "empty"] = "near",
    max_cycles: int = 200,
    jobs: int = 1,
) -> pd.DataFrame:
    """Run the smoothing rule at each gain and logit scale, and say which runs settle.

    The runs have no randomness. One agent stands for all the travelers who are alike.

    Parameters
    ----------
    scenario : Scenario
        One that `stability` accepts. Its own logit scale is replaced.
    gains : sequence of float
        The gains of the rule, above 0 and up to 1.
    scales : sequence of float
        The logit scales, in minutes, above 0.
    start : {"near", "empty"}
        Whether runs start a little way off the equilibrium, as the theory supposes, or from the
        empty road, as runs usually do.
    max_cycles : int
        The cycle, at least 40, at which a run is judged if it has not come to rest.
    jobs : int
        How many local processes share the runs.

    Returns
    -------
    DataFrame
        A row for each `logit_scale` and `gain`, with the `critical_gain` that theory predicts, the
        `start`, the `cycles` driven, the `swing` and the `outcome`. The swing is the widest range
        of a link's flow at the end of the run, as a share of demand. A run "settles" if its flows
        come to rest, and "swings" if they repeat, or go to and fro nearly as widely in its last
        quarter as in the one before. Otherwise it is "undecided", and needs more cycles.

    Examples
    --------
    >>> import scenarios
    >>> free = scenarios.load("tiny").with_policy(toll=0)
    >>> stability_map(free, gains=[0.25, 0.5], scales=[1], max_cycles=80).outcome.tolist()
    ['settles', 'swings']
    """
    scenario = as_scenario(scenario)
    gains, scales = _checked("gains", gains), _checked("scales", scales)
    if max(gains) > 1:
        raise InputError(f"gains: has {max(gains):g}, and a gain must be 1 or less")
    check_limit("grid points", len(gains) * len(scales), "gains x scales")
    max_cycles = argument("max_cycles", max_cycles, whole(4 * _RECENT_CYCLES, LIMITS["cycles"]))
    if start not in ("near", "empty"):
        raise InputError(f'start = {show(start)}: must be "near" or "empty"')
    if any(scenario.arrays.rules):
        raise InputError(
            "stability_map: has everyone follow smoothing, and a group has a rule of its own; "
            "remove that group's rule"
        )

    work = functools.partial(_at_one_scale, scenario, gains, start, max_cycles)
    with workers(jobs, None) as executor:
        results = run_all(executor, work, scales)
    rows = []
    for result in results:
        if isinstance(result, BaseException):
            raise result
        rows += result
    return pd.DataFrame(rows)


def _checked(name: str, values: Sequence[float]) -> list[float]:
    if not (checked := argument(name, values, each(positive))):
        raise InputError(f"{name}: must be a list of at least one")
    return sorted(set(checked))


def _at_one_scale(
    scenario: Scenario, gains: Sequence[float], start: str, max_cycles: int, scale: float
) -> list[dict[str, object]]:
    """The table's rows for one logit scale."""
    scenario = replace(scenario, choice=Choice(logit_scale=scale))
    theory = stability(scenario)
    flows = _nudged(theory) if start == "near" else None
    agents, rows = len(scenario.arrays.travelers), []
    for gain in gains:
        model = CreditModel(scenario, seed=0, rule=Smoothing(gain), agents=agents, start=flows)
        row = {"logit_scale": scale, "gain": gain, "critical_gain": theory.critical_gain}
        rows.append(row | {"start": start} | _run(model, max_cycles))
    return rows


def _nudged(theory: Stability) -> Flows:
    """Flows a little way off the equilibrium, on which even an unstable run would stay."""
    exact = theory.equilibrium.flows
    scenario, loading = exact.scenario, Loading(exact.scenario)
    # The first cycle is believed in full, so the response magnifies the nudge twice undamped.
    size = NUDGE / (1 + np.abs(theory.eigenvalues).max()) ** 2
    minutes = exact.minutes + size * uneven_minutes(scenario)
    return loading.flows(loading.answer(minutes, exact.toll, scenario.choice.logit_scale), None)


def _run(model: CreditModel, max_cycles: int) -> dict[str, object]:
    """Drive until the run rests, repeats itself or is out of cycles, and say how it ended."""
    demand, (group,) = model.setting.total_demand or 1, model.engine.planner.groups
    flows, beliefs = list[Floats](), list[Floats]()
    for cycle in range(1, max_cycles + 1):
        for _ in range(model.setting.days):
            model.step()
        assert model.driven
        flows.append(model.driven.flow.ravel() / demand)
        beliefs.append(group.belief.ravel() / demand)
        if cycle < _RECENT_CYCLES:
            continue

        # Flows can stand still while a belief that is far off catches up, so both must rest.
        swing = float(np.ptp(flows[-_RECENT_CYCLES:], axis=0).max())
        if max(swing, np.abs(beliefs[-1] - flows[-1]).max()) <= FLOWS_AT_REST:
            return {"cycles": cycle, "swing": swing, "outcome": "settles"}

        # The belief decides all that follows, so a run that comes back to one goes round for ever.
        away = np.abs(beliefs[-_RECENT_CYCLES:-1] - beliefs[-1]).max(axis=1)
        if away[-1] > FLOWS_AT_REST and away.min() < SAME_BELIEF * away[-1]:
            return {"cycles": cycle, "swing": swing, "outcome": "swings"}
    return {"cycles": max_cycles} | _by_last_quarters(np.array(flows))


def _by_last_quarters(flows: Floats) -> dict[str, object]:
    """Judge a run that neither rests nor repeats, from its (cycle, flow) shares of demand."""
    quarter = len(flows) // 4
    before, last = flows[-2 * quarter : -quarter], flows[-quarter:]
    widest = last[:, np.ptp(last, axis=0).argmax()]
    swing, steps = float(np.ptp(widest)), np.diff(widest)
    turns_back = steps.min() < -FLOWS_AT_REST and steps.max() > FLOWS_AT_REST
    lasts = swing >= SWING_LASTS * np.ptp(before, axis=0).max()
    return {"swing": swing, "outcome": "swings" if turns_back and lasts else "undecided"}
