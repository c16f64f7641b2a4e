"""Running the model until it settles."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents import Traveler
from agents._arrays import Floats
from simulation import _values
from simulation._checkpoint import Checkpoint, saved_default_rule
from simulation._errors import InputError
from simulation._files import interrupts_deferred
from simulation._flows import Flows
from simulation._limits import LIMITS
from simulation._model import CreditModel, checked_size
from simulation._planning import default_rule, rules_by_group
from simulation._progress import Progress
from simulation._rule_names import Rules
from simulation._scenario import Scenario
from simulation._trace import Trace
from simulation._values import argument, number, whole

_USUAL_CYCLES = 1000
_CYCLES = whole(1, LIMITS["cycles"])


@dataclass(frozen=True, eq=False)
class Run:
    """A finished simulation. Histories are (cycle, day, link).

    `converged` says only that it stopped by itself. `analysis.validate` says whether it is right.
    """

    scenario: Scenario = field(repr=False)
    flows: Flows = field(repr=False)  # their scenario is the one in force at the end
    converged: bool
    cycles: int
    relative_gap: float
    reports: str  # which flows: "as driven" or "mean of cycles"
    departures: tuple[str, ...]  # from the paper's model
    tolerance: float | None
    gaps: Floats = field(repr=False)
    flow_history: Floats = field(repr=False)
    driven_history: Floats = field(repr=False)
    model: CreditModel = field(repr=False)
    _trace: Trace = field(repr=False)
    _figures: Floats = field(repr=False)  # that the stopping rule watched
    _default_rule: str = field(repr=False)

    @property
    def history(self) -> pd.DataFrame:
        """One row for each cycle: its relative gap, and the daily mean flow on tolled links."""
        tolled = self.flow_history[:, :, self.flows.scenario.road._tolled]
        return pd.DataFrame(
            {
                "cycle": np.arange(1, self.cycles + 1),
                "relative_gap": self.gaps,
                "express_flow": tolled.sum(axis=2).mean(axis=1),
            }
        )


def check_arguments(
    scenario: Scenario,
    *,
    seed: int,
    rule: Rules,
    agents: int | None,
    max_cycles: int | None,
    tolerance: float | None = None,
) -> int:
    """Refuse now what a run would refuse later. Returns the most cycles that it may take."""
    argument("seed", seed, _values.seed)
    if tolerance is not None:
        argument("tolerance", tolerance, number(0))
    rules_by_group(scenario, rule)
    checked_size(scenario, agents)
    if max_cycles is None:
        return max((shock.cycle - 1 for shock in scenario.shocks), default=0) + _USUAL_CYCLES
    return int(argument("max_cycles", max_cycles, _CYCLES))


def simulate(
    scenario: Scenario,
    seed: int = 0,
    *,
    rule: Rules = None,
    agents: int | None = None,
    max_cycles: int | None = None,
    tolerance: float | None = None,
    agent_types: Mapping[str, type[Traveler]] | None = None,
    agent_reporters: Mapping[str, Any] | None = None,
    on_cycle: Callable[[CreditModel], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Run:
    """Let travelers learn until flows, revenue and costs have settled and the gap is small.

    `max_cycles` is by default 1,000 from the last shock. `tolerance` is a relative gap to meet in
    place of the default. `on_cycle` is called with the model after each cycle. The run is saved in
    `checkpoint`, and with `resume` goes on from there. The other arguments are `CreditModel`'s.
    """
    learning: dict[str, Any] = {"seed": seed, "rule": rule, "agents": agents}
    max_cycles = check_arguments(scenario, **learning, max_cycles=max_cycles, tolerance=tolerance)
    if resume and checkpoint is None:
        raise InputError("resume: needs the checkpoint to resume from; name its file")
    default = default_rule(scenario)
    if resume and checkpoint is not None:
        default = saved_default_rule(Path(checkpoint))
        rules = rules_by_group(scenario, rule, default)
        learning["rule"] = dict(zip(scenario._world.travelers.names, rules, strict=True))
    model = CreditModel(
        scenario, **learning, agent_types=agent_types, agent_reporters=agent_reporters
    )
    progress, file = Progress(model), None
    if checkpoint is not None:
        types = {key: cls.__name__ for key, cls in (agent_types or {}).items()}
        settings = {
            "seed": int(seed),
            "rule": model.rule,
            "agents": len(model.agents),
            "agent_types": types,
        }
        file = Checkpoint(Path(checkpoint), scenario, settings, default)
        file.restore(progress) if resume else file.begin()
        if model.cycle > max_cycles:
            raise InputError(
                f"max_cycles = {max_cycles}: counts from the run's start, and the checkpoint is "
                f"at cycle {model.cycle}; give more"
            )
    converged = _advance(progress, max_cycles, tolerance, on_cycle, file)
    assert model.flows
    model.running = False
    history = np.array(progress.reported)
    if model.flows._noise is not None:
        late = history[(3 * model.cycle + model._counts_from - 1) // 4 :]
        low, high = map(model.setting.road._latencies.minutes, (late.min(axis=0), late.max(axis=0)))
        model.flows = replace(model.flows, _noise=high - low)
    return Run(
        scenario=scenario,
        flows=model.flows,
        converged=converged,
        cycles=model.cycle,
        relative_gap=model.relative_gap,
        reports="mean of cycles" if model.reports_mean else "as driven",
        departures=model.departures,
        tolerance=tolerance,
        gaps=np.array(progress.gaps),
        flow_history=history,
        driven_history=np.array(progress.driven) if model.reports_mean else history,
        model=model,
        _trace=progress.trace,
        _figures=np.array(progress.figures),
        _default_rule=default,
    )


def _advance(
    progress: Progress,
    max_cycles: int,
    tolerance: float | None,
    on_cycle: Callable[[CreditModel], object] | None,
    file: Checkpoint | None,
) -> bool:
    model, between_cycles = progress.model, True
    try:
        while not (converged := progress.has_converged(tolerance)) and model.cycle < max_cycles:
            # Only whole cycles can be saved, so Ctrl-C waits for the end of this one.
            with interrupts_deferred() if file else contextlib.nullcontext():
                between_cycles = False
                progress.run_cycle()
                between_cycles = True
            if file:
                file.save_if_due(progress)
            if on_cycle:
                on_cycle(model)
    finally:
        if file and between_cycles and model.cycle:
            file.save(progress)
    return converged
