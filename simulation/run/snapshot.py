"""The arrays of a run between two cycles: taking them out for a checkpoint, and putting them back.

Each part of the model gives its own arrays, and here they get the names that they have in the file,
such as "crowd.credit". Those names are a file format, so they never change. Whatever follows from
the saved arrays, such as the last cycle's flows, is worked out again.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from agents.choice import Options
from simulation.flows import AVERAGED, Flows, MeanFlows
from simulation.model import CreditModel, Engine
from simulation.run.progress import Progress
from simulation.run.trace import Frame

Saved = Mapping[str, np.ndarray]

_Toll = float | Sequence[float]


class Changes(TypedDict):
    """What the scenario does not tell, in a form that JSON can hold.

    `periods` has the first cycle, toll and budget of each scheme so far, and `asked` has those of a
    change that is to come. The rest are the engine's and its schedule's. Earlier releases saved
    neither of the last two.
    """

    periods: list[tuple[int, _Toll, float]]
    asked: Mapping[str, Any]
    since: int
    turnover: bool
    afresh: NotRequired[bool]
    head_start: NotRequired[int]


def changes_of(engine: Engine) -> Changes:
    """The changes that were made as the model ran."""
    return Changes(
        periods=[(cycle, s.policy.toll, s.policy.budget) for cycle, s in engine.settings.items()],
        asked=engine.schedule.asked,
        since=engine.since,
        turnover=engine.turnover,
        afresh=engine.schedule.afresh,
        head_start=engine.head_start,
    )


def arrays_of(progress: Progress) -> dict[str, Any]:
    """All the arrays of a run, by their names in a checkpoint."""
    engine = progress.model.engine
    saved = _records_of(progress) | _agents_of(engine) | _named("routes.", engine.search.saved())
    for cycle, setting in engine.settings.items():
        if setting.row_factors is not None:
            saved[f"rows.{cycle}"] = setting.row_factors

    flows = engine.flows
    assert flows
    if flows.prices is not None:
        saved["mean.prices"] = flows.prices
    if engine.reports_mean:
        means = {name: getattr(flows, name) for name in AVERAGED}
        paid = {"cash": flows.cash, "fare_cash": flows.fare_cash}
        if flows.recorded_worth is not None:
            paid["worth"] = flows.recorded_worth
        if flows.recorded_bands is not None:
            paid["bands"] = flows.recorded_bands
        saved |= _named("mean.", {**paid, **means, **flows.choices.saved()})
    return saved


def restore_arrays(progress: Progress, saved: Saved, changes: Changes | None) -> None:
    """Bring a new run to where the saved one was.

    `changes` are None in format 1, where only the scenario's own shocks could come.
    """
    engine = progress.model.engine
    _restore_records(progress, saved)
    _restore_agents(progress.model, saved)
    engine.cycle, engine.day = len(progress.gaps), engine.setting.days
    _restore_schedule(engine, saved, changes)
    if progress.prices:
        engine.pricing.prices = progress.prices[-1]
        engine.post()
    engine.search.restore(_section("routes.", saved))
    _restore_beliefs(engine, saved)  # The options in these are at the tolls just posted.

    for day in range(engine.day):
        engine.drive(day)
    engine.express_flow = progress.daily[-1][0]
    driven = engine.driven_cycle().flows()
    reported = _restored_mean(driven, _section("mean.", saved)) if engine.reports_mean else driven
    engine.outcome.keep(driven, reported, progress.gaps[-1])


def _named(prefix: str, arrays: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    return {prefix + name: values for name, values in arrays.items()}


def _section(prefix: str, saved: Saved) -> Saved:
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


# What the run has recorded of its cycles.


def _records_of(progress: Progress) -> dict[str, ArrayLike]:
    frames = progress.trace.frames
    saved: dict[str, ArrayLike] = {
        "gaps": progress.gaps,
        "driven": progress.driven,
        "figures": progress.figures,
        "daily": progress.daily,
        "frames.cycle": [frame.cycle for frame in frames],
        "frames.express": [frame.express for frame in frames],
        "frames.credit": [frame.credit for frame in frames],
        "frames.charged": [frame.charged for frame in frames],
    }
    if progress.model.engine.reports_mean:
        saved["reported"] = progress.reported
    if progress.prices:
        saved["prices"] = progress.prices
    if progress.diary:
        saved["diary"] = progress.diary.pages
    return saved


def _restore_records(progress: Progress, saved: Saved) -> None:
    progress.gaps = saved["gaps"].tolist()
    progress.driven = list(saved["driven"])
    progress.reported = list(saved["reported" if progress.model.engine.reports_mean else "driven"])
    progress.figures = list(saved.get("figures", []))
    progress.prices = list(saved.get("prices", []))
    progress.daily = [(express, credit) for express, credit in saved["daily"].tolist()]
    if progress.diary:
        progress.diary.restore(saved["diary"])

    express, credit = saved["frames.express"], saved["frames.credit"]
    if "frames.charged" in saved:
        charged = saved["frames.charged"]
    else:  # Earlier checkpoints lack it. Take it to be the credit spent, or else some cash.
        spent = -np.diff(credit, axis=1)
        charged = np.where(spent > 0, spent, express > 0)
    cycles = saved["frames.cycle"].tolist()
    frames = zip(cycles, express, credit, charged, strict=True)
    progress.trace.frames = [Frame(*frame) for frame in frames]


# The agents, and what they believe.


def _agents_of(engine: Engine) -> dict[str, ArrayLike]:
    kept, memory = engine.planner.kept, engine.planner.memory
    saved = _named("crowd.", engine.state.saved())
    saved |= _named("decisions.aside_", engine.decisions.aside.saved())
    saved |= _named("planner.", engine.planner.saved())
    saved["beliefs"] = [group.belief for group in engine.groups]
    if kept and kept.seen:
        saved["remembered.minutes"] = kept.seen.minutes
        saved["remembered.toll"] = kept.seen.toll
        saved["remembered._route"] = kept.seen.route
    if memory:
        saved["memory.route"] = memory.route
        saved["memory.minutes"] = memory.minutes
        saved["memory.exploring"] = memory.exploring
    return saved


def _restore_agents(model: CreditModel, saved: Saved) -> None:
    engine, crowd = model.engine, _section("crowd.", saved)
    if "row" in crowd:  # Agents may have come and gone, except in format 1.
        added = crowd["row"][len(engine.state) :]
        model.roster.populate(model, engine.add(added))
        for place in np.flatnonzero(crowd["gone"] & ~engine.state.gone):
            model.deregister_agent(engine.decisions.travelers[place])
    engine.state.restore(crowd)
    engine.decisions.aside.restore(_section("decisions.aside_", saved))


def _restore_beliefs(engine: Engine, saved: Saved) -> None:
    kept, memory = engine.planner.kept, engine.planner.memory
    for group, belief in zip(engine.groups, saved["beliefs"], strict=True):
        group.belief = belief
    if kept and "remembered.toll" in saved:
        seen = _section("remembered.", saved)
        kept.seen = Options(seen["minutes"], seen["toll"], seen["_route"])
    if memory:
        memory.route = saved["memory.route"]
        memory.minutes = saved["memory.minutes"]
        memory.exploring = saved["memory.exploring"]
    engine.planner.restore(_section("planner.", saved))
    engine.planner.count_members()


# The schemes, and the mean of cycles.


def _restore_schedule(engine: Engine, saved: Saved, changes: Changes | None) -> None:
    schedule = engine.schedule
    if changes is None:
        for cycle in range(2, engine.cycle + 1):
            schedule.open(cycle, None, 1)
        engine.since = schedule.began
    else:
        for cycle, toll, budget in changes["periods"]:
            factors = saved.get(f"rows.{cycle}")
            row_factors = None if factors is None else tuple(factors.tolist())
            schedule.record(cycle, toll, budget, row_factors)
        schedule.asked = {}
        schedule.ask(**changes["asked"], afresh=changes.get("afresh", True))
        engine.head_start = changes.get("head_start", 0)
        engine.since, engine.turnover = changes["since"], changes["turnover"]
    engine.enter(schedule.in_force)


def _restored_mean(driven: Flows, mean: Saved) -> MeanFlows:
    """The saved mean of cycles, of which `driven` is the latest."""
    return MeanFlows(
        driven.scenario,
        driven.travelers,
        driven.choices.restored(mean),
        mean["cash"],
        driven.noise,
        {name: mean[name][()] for name in AVERAGED},  # Those of no dimension become numbers.
        recorded_fares=mean.get("fare_cash"),
        prices=mean.get("prices"),
        recorded_worth=mean.get("worth"),
        recorded_bands=mean.get("bands"),
    )
