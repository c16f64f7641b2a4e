"""Running the model until it settles."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.individuals import Operator, Traveler
from simulation.checks import (
    LIMITS,
    DoubtfulInput,
    InputError,
    argument,
    interrupts_deferred,
    meant,
    number,
    random_seed,
    whole,
)
from simulation.flows import Flows, Summarized
from simulation.model import CreditModel, checked_size, group_by_rule, rules_by_group, seed_from
from simulation.run.checkpoint import Checkpoint, saved_defaults
from simulation.run.progress import Progress
from simulation.spec import Rules, Scenario, as_scenario
from simulation.threads import using_threads

_USUAL_CYCLES, _WITH_WAYS = 1000, 3000  # more options nearly tie, and sort out slowly
_DIARIES = 1000
_CYCLES = whole(1, LIMITS["cycles"])


@dataclass(frozen=True, eq=False, repr=False)
class Run(Summarized):
    """A finished simulation. Histories are (cycle, day, link).

    `converged` says only that it stopped by itself. `analysis.validate` says whether it is right.
    """

    scenario: Scenario
    flows: Flows  # their scenario is the one in force at the end
    converged: bool
    cycles: int
    relative_gap: float
    reports: str  # which flows: "as driven" or "mean of cycles"
    departures: tuple[str, ...]  # from the paper's model
    tolerance: float | None
    gaps: Floats  # NaN in the cycles of a large network that were not measured
    flow_history: Floats
    driven_history: Floats
    model: CreditModel
    progress: Progress  # internal

    @property
    def history(self) -> pd.DataFrame:
        """One row for each cycle: its relative gap, and the daily mean flow on tolled links.

        Where a market sets prices, it also has their mean: `mean_toll`, or `credit_price`.
        """
        market, prices = self.scenario.arrays.market, {}
        if market:
            name = "credit_price" if market.trades else "mean_toll"
            prices[name] = np.array(self.progress.prices)[:, market.priced].mean(axis=1)
        tolled = self.flow_history[:, :, self.flows.scenario.arrays.tolled]
        return pd.DataFrame(
            {
                "cycle": np.arange(1, self.cycles + 1),
                "relative_gap": self.gaps,
                "express_flow": tolled.sum(axis=2).mean(axis=1),
                **prices,
            }
        )

    @property
    def gap_line(self) -> Floats:
        """Internal: the gaps, with those that were not measured filled in from their neighbours."""
        known = np.flatnonzero(~np.isnan(self.gaps))
        return np.asarray(np.interp(np.arange(self.cycles), known, self.gaps[known]), float)

    @property
    def diary(self) -> pd.DataFrame:
        """One row for each trip of the travelers who were followed."""
        if not self.progress.diary:
            raise InputError("diary: nobody was followed; give simulate(..., diary=10)")
        return self.progress.diary.table()

    def _figures(self) -> dict[str, object]:
        own = {
            key: getattr(self, key) for key in ("converged", "cycles", "relative_gap", "reports")
        }
        return {
            "scenario": self.scenario.name,
            **own,
            "rule": self.model.rule,
            "seed": self.model.seed,
        }


def as_run(value: Any) -> Run:
    return meant("run", value, Run, "simulation.simulate gives one", "run")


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
    as_scenario(scenario)
    argument("seed", seed, random_seed)
    if tolerance is not None:
        argument("tolerance", tolerance, number(0))
    group_by_rule(scenario, rule)
    checked_size(scenario, agents)
    if max_cycles is None:
        usual = _WITH_WAYS if not scenario.arrays.path.is_fast else _USUAL_CYCLES
        return max((shock.cycle - 1 for shock in scenario.shocks), default=0) + usual
    return int(argument("max_cycles", max_cycles, _CYCLES))


def simulate(
    scenario: Scenario,
    seed: int | None = 0,
    *,
    rule: Rules = None,
    agents: int | None = None,
    max_cycles: int | None = None,
    tolerance: float | None = None,
    agent_types: Mapping[str, type[Traveler | Operator]] | None = None,
    agent_reporters: Mapping[str, Any] | None = None,
    on_cycle: Callable[[CreditModel], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    model_type: type[CreditModel] = CreditModel,
    model_reporters: Mapping[str, Any] | None = None,
    diary: int = 0,
    threads: int | None = None,
) -> Run:
    """Let travelers learn until flows, revenue and costs have settled and the gap is small.

    `max_cycles` is by default 1,000 from the last shock, or 3,000 with modes, periods or a market.
    `tolerance` is a relative gap to meet in place of the default. `on_cycle` is called with the
    model after each cycle. The run is saved in `checkpoint`, and with `resume` goes on from there.
    `diary` is how many travelers to follow. `threads` share the searches of a network.
    A `DoubtfulInput` warning tells of a market that has not cleared by the end, or by a shock.

    `model_type` is a subclass of `CreditModel` to run. It is called with the scenario, the `seed`,
    and those of its other arguments that are given here. It ends the run by `running = False`.
    """
    if resume and checkpoint is None:
        raise InputError("resume: needs the checkpoint to resume from; name its file")
    default = as_scenario(scenario).default_rule
    if resume and checkpoint is not None:
        default, first_seed = saved_defaults(Path(checkpoint))
        seed = first_seed if seed is None else seed
    learning: dict[str, Any] = {"seed": seed_from(seed), "rule": rule, "agents": agents}
    max_cycles = check_arguments(scenario, **learning, max_cycles=max_cycles, tolerance=tolerance)
    diary = argument("diary", diary, whole(0, _DIARIES))
    if default != scenario.default_rule:
        rules = rules_by_group(scenario, rule, default)
        learning["rule"] = dict(zip(scenario.arrays.travelers.names, rules, strict=True))
    reporters = {"agent_reporters": agent_reporters, "model_reporters": model_reporters}
    model = _made(model_type, scenario, learning | reporters | {"agent_types": agent_types})
    progress, file = Progress(model, default, diary), None
    if checkpoint is not None:
        settings = {
            "seed": learning["seed"],
            "rule": model.rule,
            "agents": model.engine.state.founders,
            "agent_types": {key: cls.__name__ for key, cls in model.roster.types.items()},
            "model_type": model_type.__name__,
            "diary": diary,
        }
        file = Checkpoint(Path(checkpoint), scenario, settings, model)
        file.restore(progress) if resume else file.begin()
        if model.cycle > max_cycles:
            raise InputError(
                f"max_cycles = {max_cycles}: counts from the run's start, and the checkpoint is "
                f"at cycle {model.cycle}; give more"
            )
    with using_threads(threads):
        converged = _advance(progress, max_cycles, tolerance, on_cycle, file)
        progress.measure()
    if not model.flows:
        raise InputError("model.running: is false before the first day; set it later")
    model.running = False
    if uncleared := progress.uncleared():
        warnings.warn(f"At the end of the run, {uncleared}", DoubtfulInput, stacklevel=2)
    history = np.array(progress.reported)
    if model.flows.noise is not None:
        late = history[-1 - max(model.cycle - model.engine.counts_from, 0) // 4 :]
        low, high = map(
            model.setting.arrays.latencies.minutes, (late.min(axis=0), late.max(axis=0))
        )
        noisy = replace(model.flows, noise=high - low)
        model.engine.outcome.keep(model.driven, noisy, model.relative_gap)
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


def _made(kind: type[CreditModel], scenario: Scenario, options: dict[str, Any]) -> CreditModel:
    if not (isinstance(kind, type) and issubclass(kind, CreditModel)):
        raise InputError("model_type: must be a subclass of simulation.CreditModel")
    given = {key: value for key, value in options.items() if value is not None}
    signature = inspect.signature(kind)
    if "rng" in signature.parameters and "seed" not in signature.parameters:
        given["rng"] = given.pop("seed")
    try:
        signature.bind(scenario, **given)
    except TypeError as error:
        raise InputError(
            f"model_type: {kind.__name__}.__init__ cannot be called ({error}); have it take "
            "(self, scenario, **options), and pass these on to super().__init__"
        ) from None
    return kind(scenario, **given)


def _advance(
    progress: Progress,
    max_cycles: int,
    tolerance: float | None,
    on_cycle: Callable[[CreditModel], object] | None,
    file: Checkpoint | None,
) -> bool:
    model, between_cycles = progress.model, True
    shocks = {shock.cycle for shock in model.engine.schedule.shocks}
    try:
        while not (converged := progress.has_converged(tolerance)) and (
            model.cycle < max_cycles and model.running
        ):
            if model.cycle + 1 in shocks and (uncleared := progress.uncleared()):
                told = f"Before the shock at cycle {model.cycle + 1:,}, {uncleared}"
                warnings.warn(told, DoubtfulInput, stacklevel=3)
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
