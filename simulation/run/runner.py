"""Running the model until it settles."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.individuals import Traveler
from simulation.checks import (
    LIMITS,
    InputError,
    argument,
    interrupts_deferred,
    number,
    random_seed,
    whole,
)
from simulation.flows import Flows
from simulation.run.checkpoint import Checkpoint, saved_default_rule
from simulation.run.engine import checked_size
from simulation.run.model import CreditModel
from simulation.run.planning import rules_by_group
from simulation.run.progress import Progress
from simulation.spec import Rules, Scenario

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
    progress: Progress = field(repr=False)  # internal

    @property
    def history(self) -> pd.DataFrame:
        """One row for each cycle: its relative gap, and the daily mean flow on tolled links."""
        tolled = self.flow_history[:, :, self.flows.scenario.road.tolled]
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
    argument("seed", seed, random_seed)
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
    default = scenario.default_rule
    if resume and checkpoint is not None:
        default = saved_default_rule(Path(checkpoint))
        rules = rules_by_group(scenario, rule, default)
        learning["rule"] = dict(zip(scenario.arrays.travelers.names, rules, strict=True))
    model = CreditModel(
        scenario, **learning, agent_types=agent_types, agent_reporters=agent_reporters
    )
    progress, file = Progress(model, default), None
    if checkpoint is not None:
        types = {key: cls.__name__ for key, cls in (agent_types or {}).items()}
        settings = {
            "seed": int(seed),
            "rule": model.rule,
            "agents": len(model.agents),
            "agent_types": types,
        }
        file = Checkpoint(Path(checkpoint), scenario, settings)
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
    if model.flows.noise is not None:
        late = history[(3 * model.cycle + model.engine.counts_from - 1) // 4 :]
        low, high = map(model.setting.road.latencies.minutes, (late.min(axis=0), late.max(axis=0)))
        model.engine.flows = replace(model.flows, noise=high - low)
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
        progress=progress,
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
