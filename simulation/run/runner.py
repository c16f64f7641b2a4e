"""Running the model, cycle after cycle, until it stops.

A cycle is the days for which one budget of credit is given. `simulate` builds the Mesa model, and
`_run_until_stopped` then drives whole cycles until the first of these:

- The travelers have settled, by the rule in stopping.py. Only then has the run converged.
- `max_cycles` have been driven.
- The user's own code has set `model.running = False`.
"""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from agents.arrays import Floats
from agents.individuals import Operator, Traveler
from simulation.checks import (
    LIMITS,
    DoubtfulInput,
    InputError,
    argument,
    interrupts_deferred,
    number,
    random_seed,
    whole,
)
from simulation.flows import Flows
from simulation.model import CreditModel, checked_size, group_by_rule, seed_from
from simulation.run.checkpoint import Checkpoint, saved_defaults
from simulation.run.progress import Progress
from simulation.run.result import Run
from simulation.spec import Rules, Scenario, as_scenario
from simulation.threads import using_threads

# The cycles that a run may take by default. With modes, periods or a market, more alternatives
# nearly tie, and travelers take longer to choose among them.
_USUAL_CYCLES = 1000
_CYCLES_WITH_NEAR_TIES = 3000
# The accelerated rule mostly needs far fewer, but it gains from every further cycle.
_ACCELERATED_CYCLES = 5000

_MOST_DIARIES = 1000


def simulate(
    scenario: Scenario,
    seed: int | None = 0,
    *,
    rule: Rules = None,
    agents: int | None = None,
    max_cycles: int | None = None,
    tolerance: float | None = None,
    agent_types: Mapping[str, type[Traveler | Operator]] | None = None,
    agent_reporters: Mapping[str, object] | None = None,
    on_cycle: Callable[[CreditModel], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    model_type: type[CreditModel] = CreditModel,
    model_reporters: Mapping[str, object] | None = None,
    diary: int = 0,
    threads: int | None = None,
    start: Flows | None = None,
) -> Run:
    """Let travelers learn until flows, revenue and costs have settled and the gap is small.

    In each cycle travelers plan from the times that they believe, drive, pay and learn. Each one
    who plans solves their own problem in Section 3.2 of Jalota, Lazarus, Bayen and Pavone (2022).
    Their distance from the equilibrium of Section 3.3, which they never see, is

        relative gap = (cost borne - least cost possible at the same travel times) / cost borne

    Parameters
    ----------
    scenario : Scenario
        The road, the travelers and the policy.
    seed : int or None
        The same seed gives the same run. None draws one, or takes the checkpoint's when resuming.
    rule : str, Rule or mapping, optional
        How travelers learn, such as "fictitious" or "smoothing:0.2". A mapping gives a rule to each
        group, or to "eligible" or "ineligible". By default the scenario chooses.
    agents : int, optional
        How many agents stand for all the travelers. By default there is one for each.
    max_cycles : int, optional
        The cycle at which to give up. By default it is 5,000 from the last shock under the
        accelerated rule. Under others it is 1,000, or 3,000 with modes, periods or a market.
    tolerance : float, optional
        The relative gap to meet, in place of 0.002.
    agent_types : mapping of str to type, optional
        Subclasses of `Traveler` by group, or for "eligible" or "ineligible"; and a subclass of
        `Operator` for "operator".
    agent_reporters : mapping, optional
        What Mesa's `DataCollector` records of each agent on each day.
    on_cycle : callable, optional
        It is called with the model after each cycle.
    checkpoint : path, optional
        A file in which the run is saved as it goes, and at its end.
    resume : bool
        Whether to go on from `checkpoint`, and not start afresh.
    model_type : type
        A subclass of `CreditModel` to run. It is called with the scenario, the `seed`, and those of
        its other arguments that are given here. It can end the run by setting `running = False`.
    model_reporters : mapping, optional
        What Mesa's `DataCollector` records of the model on each day, besides the usual figures.
    diary : int
        How many travelers to follow in `Run.diary`, up to 1,000.
    threads : int, optional
        How many threads share the route searches of a network.
    start : Flows, or a result that has them, optional
        The plans and times with which travelers begin, such as those of an equilibrium or of an
        earlier run. The nearer they are to this equilibrium, the smaller the first steps.

    Returns
    -------
    Run
        The flows at the end, whether the run converged, and its history.

    Warns
    -----
    DoubtfulInput
        If a market has not cleared by the end of the run, or by a shock.

    Examples
    --------
    >>> import scenarios
    >>> run = simulate(scenarios.load("tiny"), seed=1)
    >>> run.converged
    True
    >>> run.flows.flow[:, 0].round(-1).tolist()  # the express lane on each day
    [400.0, 300.0]
    """
    if resume and checkpoint is None:
        raise InputError("resume: needs the checkpoint to resume from; name its file")
    default_rule = as_scenario(scenario).default_rule
    if resume and checkpoint is not None:
        default_rule, saved_seed = saved_defaults(Path(checkpoint))
        seed = saved_seed if seed is None else seed
    seed = seed_from(seed)
    check_arguments(
        scenario, seed=seed, rule=rule, agents=agents, max_cycles=max_cycles, tolerance=tolerance
    )
    diary = argument("diary", diary, whole(0, _MOST_DIARIES))

    model = _build_model(
        model_type,
        scenario.with_default_rule(default_rule),  # A resumed run keeps the one that it began with.
        seed=seed,
        rule=rule,
        agents=agents,
        agent_reporters=agent_reporters,
        model_reporters=model_reporters,
        agent_types=agent_types,
        start=start,
    )
    progress = Progress(model, default_rule, diary)
    # Only the model knows its rules for sure, since a checkpoint or agent types may decide them.
    accelerated = all(group.acceleration for group in model.engine.groups)
    max_cycles = _most_cycles(max_cycles, scenario, accelerated)

    file = None
    if checkpoint is not None:
        settings = {
            "seed": seed,
            "rule": model.rule,
            "agents": model.engine.state.founders,
            "agent_types": {key: cls.__name__ for key, cls in model.roster.types.items()},
            "model_type": model_type.__name__,
            "diary": diary,
        }
        file = Checkpoint(Path(checkpoint), scenario, settings, model)
        if resume:
            file.restore(progress)
        else:
            file.begin()
        if model.cycle > max_cycles:
            raise InputError(
                f"max_cycles = {max_cycles}: counts from the run's start, and the checkpoint is "
                f"at cycle {model.cycle}; give more"
            )

    with using_threads(threads):
        converged = _run_until_stopped(progress, max_cycles, tolerance, on_cycle, file)
        progress.measure()  # On a large network the last cycle may not have been measured yet.
    return _finish(scenario, progress, converged, tolerance)


def _run_until_stopped(
    progress: Progress,
    max_cycles: int,
    tolerance: float | None,
    on_cycle: Callable[[CreditModel], object] | None,
    file: Checkpoint | None,
) -> bool:
    """Drive cycles until the run stops, and return whether it stopped because it had converged."""
    model = progress.model
    shock_cycles = {shock.cycle for shock in model.engine.schedule.shocks}
    between_cycles = True
    try:
        # This puts the cycles since the scenario last changed to `stopping.has_settled`.
        while not progress.has_converged(tolerance):
            if model.cycle >= max_cycles or not model.running:
                return False
            if model.cycle + 1 in shock_cycles:
                _warn_if_uncleared(progress, f"Before the shock at cycle {model.cycle + 1:,}")

            # Only whole cycles can be saved, so Ctrl-C waits for the end of this one.
            with interrupts_deferred() if file else contextlib.nullcontext():
                between_cycles = False
                progress.run_cycle()
                between_cycles = True

            if file:
                file.save_if_due(progress)
            if on_cycle:
                on_cycle(model)
        return True
    finally:
        if file and between_cycles and model.cycle:
            file.save(progress)


def _finish(
    scenario: Scenario, progress: Progress, converged: bool, tolerance: float | None
) -> Run:
    """Mark the model as stopped, and gather what was noted of its cycles into a `Run`."""
    model = progress.model
    if not model.flows:
        raise InputError("model.running: is false before the first day; set it later")
    model.running = False
    _warn_if_uncleared(progress, "At the end of the run")

    history = np.array(progress.reported)
    if model.flows.noise is not None:
        # These travelers have no exact equilibrium, so their error is judged by their own swings.
        with_noise = replace(model.flows, noise=_late_range_of_minutes(model, history))
        model.engine.outcome.keep(model.driven, with_noise, model.relative_gap)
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


def _late_range_of_minutes(model: CreditModel, history: Floats) -> Floats:
    """How far each day's and link's minutes ranged in the last quarter of the cycles that count."""
    quarter = max(model.cycle - model.engine.counts_from, 0) // 4
    late = history[-1 - quarter :]
    minutes = model.setting.arrays.latencies.minutes
    return minutes(late.max(axis=0)) - minutes(late.min(axis=0))


def _warn_if_uncleared(progress: Progress, when: str) -> None:
    """Warn the caller of `simulate`, three calls up, if a market's limit is still being passed."""
    if uncleared := progress.uncleared():
        warnings.warn(f"{when}, {uncleared}", DoubtfulInput, stacklevel=4)


def check_arguments(
    scenario: Scenario,
    *,
    seed: int,
    rule: Rules,
    agents: int | None,
    max_cycles: int | None,
    tolerance: float | None = None,
) -> int:
    """Refuse now what `simulate` would refuse later. Returns the most cycles that it may take."""
    as_scenario(scenario)
    argument("seed", seed, random_seed)
    if tolerance is not None:
        argument("tolerance", tolerance, number(0))
    groups = group_by_rule(scenario, rule)
    checked_size(scenario, agents)
    return _most_cycles(max_cycles, scenario, all(group.acceleration for group in groups))


def _most_cycles(max_cycles: int | None, scenario: Scenario, accelerated: bool) -> int:
    """The cycle at which to give up: the user's, or the usual one for this kind of rule."""
    if max_cycles is not None:
        return int(argument("max_cycles", max_cycles, whole(1, LIMITS["cycles"])))
    before_last_shock = max((shock.cycle - 1 for shock in scenario.shocks), default=0)
    usual = _USUAL_CYCLES if scenario.arrays.path.is_fast else _CYCLES_WITH_NEAR_TIES
    if accelerated:
        usual = _ACCELERATED_CYCLES
    return before_last_shock + usual


def _build_model(
    model_type: type[CreditModel], scenario: Scenario, **options: object
) -> CreditModel:
    """Call the model's class with only the options given, since a subclass may take fewer."""
    if not (isinstance(model_type, type) and issubclass(model_type, CreditModel)):
        raise InputError("model_type: must be a subclass of simulation.CreditModel")
    given = {key: value for key, value in options.items() if value is not None}
    signature = inspect.signature(model_type)
    if "rng" in signature.parameters and "seed" not in signature.parameters:
        given["rng"] = given.pop("seed")  # This is Mesa's newer name for it.
    try:
        signature.bind(scenario, **given)
    except TypeError as error:
        raise InputError(
            f"model_type: {model_type.__name__}.__init__ cannot be called ({error}); have it take "
            "(self, scenario, **options), and pass these on to super().__init__"
        ) from None
    build: Callable[..., CreditModel] = model_type
    return build(scenario, **given)
