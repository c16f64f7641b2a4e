"""The arrays of a run between cycles, out and in again."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from agents.choice import Options
from agents.learning import Memory
from simulation.alternatives import AlternativeSearch, GraphSearch, LaneChoices, SparseChoices
from simulation.flows import AVERAGED, MeanFlows
from simulation.model import Engine
from simulation.run.progress import Progress
from simulation.run.trace import Frame

_ROUTES = ("trip", "key", "start", "links")
_ASIDE = ("aside_route", "aside_share")
_MEMORY = ("route", "minutes", "exploring")
_REMEMBERED = ("remembered.minutes", "remembered.toll", "remembered._route")
_SPARSE = ("data", "indices", "indptr")
_SCHEME = ("toll", "budget")


def _fields(prefix: str, owner: Any, names: Iterable[str]) -> dict[str, Any]:
    return {f"{prefix}.{name}": getattr(owner, name) for name in names}


def _finder(engine: Engine) -> GraphSearch | None:
    """The search that holds the routes found so far, on a network."""
    search = engine.search.road if isinstance(engine.search, AlternativeSearch) else engine.search
    return search if isinstance(search, GraphSearch) else None


def changes_of(engine: Engine) -> dict[str, Any]:
    """What the scenario does not tell: the schemes that were set, and one that is to come."""
    periods = [[cycle, s.policy.toll, s.policy.budget] for cycle, s in engine.periods.items()]
    asked = engine.schedule.asked
    return {"periods": periods, "asked": asked, "since": engine.since, "turnover": engine.turnover}


def arrays_of(progress: Progress) -> dict[str, Any]:
    engine, frames = progress.model.engine, progress.trace.frames
    planner, flows = engine.planner, engine.flows
    assert flows
    saved = {
        **{key: getattr(progress, key) for key in ("gaps", "driven", "figures", "daily")},
        "beliefs": [group.belief for group in planner.groups],
        **_fields("crowd", engine.state, engine.state.ARRAYS),
        **_fields("decisions", engine.decisions, _ASIDE),
        **{f"frames.{key}": [getattr(frame, key) for frame in frames] for key in vars(frames[0])},
        **{
            f"rows.{c}": s.row_factors
            for c, s in engine.periods.items()
            if s.row_factors is not None
        },
    }
    if progress.prices:
        saved |= {"prices": progress.prices, "mean.prices": flows.prices}
    if progress.diary:
        saved["diary"] = progress.diary.pages
    if found := _finder(engine):
        saved |= _fields("routes", found.routes, _ROUTES)
    if planner.remembered:
        saved |= dict(zip(_REMEMBERED, vars(planner.remembered).values(), strict=True))
    if planner.memory:
        saved |= _fields("memory", planner.memory, _MEMORY)
    if engine.reports_mean:
        saved |= {
            "reported": progress.reported,
            **_fields("mean", flows, ("cash", "fare_cash", *AVERAGED)),
        }
        if isinstance(flows.choices, SparseChoices):
            saved |= _fields("mean", flows.choices.parts, _SPARSE)
        else:
            saved |= _fields("mean", flows.choices, ("express",))
    return saved


def restore_arrays(progress: Progress, saved: dict[str, Any], changes: Any) -> None:
    """`changes` are None in format 1, where only the scenario's own shocks could come."""

    def of(prefix: str, names: Iterable[str]) -> dict[str, Any]:
        return {name: saved[key] for name in names if (key := f"{prefix}.{name}") in saved}

    model, engine = progress.model, progress.model.engine
    state, planner, search = engine.state, engine.planner, engine.search
    progress.gaps, progress.driven = saved["gaps"].tolist(), list(saved["driven"])
    progress.reported = list(saved["reported"]) if engine.reports_mean else progress.driven.copy()
    progress.figures = list(saved.get("figures", []))
    progress.daily = list(map(tuple, saved["daily"].tolist()))
    # Earlier checkpoints lack what was charged: take it to be the credit spent, or else cash.
    spent = -np.diff(saved["frames.credit"], axis=1)
    saved.setdefault("frames.charged", np.where(spent > 0, spent, saved["frames.express"] > 0))
    frames = zip(*of("frames", ("cycle", "express", "credit", "charged")).values(), strict=True)
    progress.trace.frames = [Frame(int(cycle), *rest) for cycle, *rest in frames]
    if progress.diary:
        progress.diary.restore(saved["diary"])

    if "crowd.row" in saved:
        model.roster.populate(model, engine.add(saved["crowd.row"][len(state) :]))
        for place in np.flatnonzero(saved["crowd.gone"] & ~state.gone):
            model.deregister_agent(engine.decisions.travelers[place])
    for name, values in of("crowd", state.ARRAYS).items():
        setattr(state, name, values.reshape(getattr(state, name).shape))
    vars(engine.decisions).update(of("decisions", _ASIDE))
    engine.cycle, engine.day = len(progress.gaps), engine.setting.days
    _restore_periods(engine, saved, changes)

    if "prices" in saved:
        progress.prices = list(saved["prices"])
        engine.pricing.prices = progress.prices[-1]
        engine.post()
    for group, belief in zip(planner.groups, saved["beliefs"], strict=True):
        group.belief = belief
    if found := _finder(engine):
        found.routes = replace(found.routes, **of("routes", _ROUTES))
    if "remembered.toll" in saved:
        planner.remembered = Options(*(saved[key] for key in _REMEMBERED))
    if planner.memory:
        planner.memory = Memory(**of("memory", _MEMORY))
    planner.count_members()
    routes = len(search.tolled)
    for day in range(engine.day):
        engine.link_flow = search.link_flow(state.load(day, routes))
        engine.log.note_day(engine.link_flow)
    engine.express_flow = progress.daily[-1][0]
    flows = driven = engine.as_driven()
    if engine.reports_mean:
        choices: Any = driven.choices
        if isinstance(choices, LaneChoices):
            choices = replace(choices, express=saved["mean.express"])
        else:
            parts = tuple(of("mean", _SPARSE).values())
            choices = replace(choices, parts=sparse.csr_array(parts, shape=choices.parts.shape))
        means = {name: saved[f"mean.{name}"][()] for name in AVERAGED}
        flows = MeanFlows(
            engine.setting,
            driven.travelers,
            choices,
            saved["mean.cash"],
            driven.noise,
            means,
            recorded_fares=saved.get("mean.fare_cash"),
            prices=saved.get("mean.prices"),
        )
    engine.outcome.keep(driven, flows, progress.gaps[-1])


def _restore_periods(engine: Engine, saved: dict[str, Any], changes: Any) -> None:
    schedule = engine.schedule
    if changes is None:
        for cycle in range(2, engine.cycle + 1):
            schedule.open(cycle, None, 1)
        engine.since = schedule.began
    else:
        for cycle, toll, budget in changes["periods"]:
            factors = saved.get(f"rows.{cycle}")
            schedule.record(
                cycle, toll, budget, None if factors is None else tuple(factors.tolist())
            )
        schedule.asked = {}
        schedule.ask(*map(changes["asked"].get, _SCHEME))
        engine.since, engine.turnover = changes["since"], changes["turnover"]
    engine.enter(schedule.periods[schedule.began])
