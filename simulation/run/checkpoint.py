"""A run's whole state between cycles, as a NumPy archive with a JSON header and no pickle."""

import dataclasses
import hashlib
import json
import os
import tempfile
import time
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from agents.choice import Options
from simulation.checks import InputError, interrupts_deferred, os_errors, show, to_table
from simulation.flows import AVERAGED, MeanFlows
from simulation.road import GraphSearch, LaneChoices, RouteChoices
from simulation.run.progress import Progress
from simulation.run.trace import Frame
from simulation.spec import Scenario

FORMAT = 2
_SECONDS = 5  # between saves, at least
_AGENTS = ("route", "share", "credit", "opening", "cash")
_ROUTES = ("trip", "key", "start", "links")
_REMEMBERED = ("remembered.minutes", "remembered.toll", "remembered._route")
_SPARSE = ("data", "indices", "indptr")
_Arrays = dict[str, Any]


class Checkpoint:
    """The file of one run. `settings` are whatever must be the same to resume it."""

    def __init__(self, path: Path, scenario: Scenario, settings: dict[str, Any]) -> None:
        self.path, self._due = path, 0.0
        table = to_table(scenario)  # leaves out defaults, so that later keys change no digest
        table.pop("name", None)
        self._scenario = hashlib.sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()
        self._settings = settings

    def begin(self) -> None:
        """Make way for a new run, keeping one earlier checkpoint."""
        with os_errors(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()
            if self.path.exists() and self.path.stat().st_size:
                earlier = self.path.with_name(self.path.name + ".earlier")
                for path in filter(Path.exists, (self.path, earlier)):
                    _read(path)
                self.path.replace(earlier)

    def save_if_due(self, progress: Progress) -> None:
        if time.monotonic() >= self._due:
            self.save(progress)

    def save(self, progress: Progress) -> None:
        began, model = time.monotonic(), progress.model
        header = {
            "format": FORMAT,
            "scenario": self._scenario,
            "settings": self._settings,
            "default_rule": progress.default_rule,
            "rng": model.rng.bit_generator.state,
            "collected": model.datacollector.model_vars,
        }
        text = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        with os_errors(self.path), interrupts_deferred():
            handle, name = tempfile.mkstemp(prefix=".writing-", dir=self.path.parent)
            try:
                with os.fdopen(handle, "wb") as file:
                    np.savez(file, creditlanes=text, **_state(progress))
                    file.flush()
                    os.fsync(handle)
                Path(name).replace(self.path)
            finally:
                Path(name).unlink(missing_ok=True)
        self._due = time.monotonic() + max(_SECONDS, 20 * (time.monotonic() - began))

    def restore(self, progress: Progress) -> None:
        header, arrays = _read_known(self.path)
        if header.get("scenario") != self._scenario:
            raise InputError(
                f"{self.path}: is the checkpoint of another scenario, toll or budget; "
                "give the one that it was made with, or start afresh without resuming"
            )
        try:
            for key, value in self._settings.items():
                if (saved := header["settings"][key]) != value:
                    raise InputError(
                        f"{self.path}: was made with {key} = {show(saved)}, "
                        f"not {show(value)}; give the same"
                    )
            if header["format"] == 1 and progress.model.reports_mean:
                # It lacks the means of what was driven, which the same seed gives again.
                for _ in arrays["gaps"]:
                    progress.run_cycle()
                return
            _restore(progress, arrays)
            progress.model.rng.bit_generator.state = header["rng"]
            progress.model.datacollector.model_vars.update(header["collected"])
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: is damaged ({error}); start afresh") from None


def saved_default_rule(path: Path) -> str:
    """The rule that was the default when the run began, and so stays its default."""
    return str(_read_known(path)[0].get("default_rule", "inertial"))


def _read_known(path: Path) -> tuple[dict[str, Any], _Arrays]:
    header, arrays = _read(path)
    if header.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{path}: needs a newer creditlanes; upgrade")
    return header, arrays


def _read(path: Path) -> tuple[dict[str, Any], _Arrays]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(json.loads(archive["creditlanes"].tobytes())), dict(archive)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such checkpoint; check the path, or start without resuming"
        ) from None
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(f"{path}: is not a checkpoint, or is damaged; name another file") from None


def _fields(prefix: str, owner: Any, names: tuple[str, ...]) -> _Arrays:
    return {f"{prefix}.{name}": getattr(owner, name) for name in names}


def _state(progress: Progress) -> _Arrays:
    engine, frames = progress.model.engine, progress.trace.frames
    planner, flows = engine.planner, engine.flows
    assert flows
    state = {
        "gaps": progress.gaps,
        "driven": progress.driven,
        "figures": progress.figures,
        "beliefs": [group.belief for group in planner.groups],
        **_fields("crowd", engine.state, _AGENTS),
        **{f"frames.{key}": [getattr(frame, key) for frame in frames] for key in vars(frames[0])},
    }
    if isinstance(engine.search, GraphSearch):
        state |= _fields("routes", engine.search.routes, _ROUTES)
    if planner.remembered:
        state |= dict(zip(_REMEMBERED, vars(planner.remembered).values(), strict=True))
    if engine.reports_mean:
        state |= {"reported": progress.reported, **_fields("mean", flows, ("cash", *AVERAGED))}
        if isinstance(flows.choices, RouteChoices):
            state |= _fields("mean", flows.choices.parts, _SPARSE)
        else:
            state |= _fields("mean", flows.choices, ("express",))
    return state


def _restore(progress: Progress, state: _Arrays) -> None:
    def saved(prefix: str, names: tuple[str, ...]) -> list[Any]:
        return [state[f"{prefix}.{name}"] for name in names]

    engine = progress.model.engine
    agents, planner, search = engine.state, engine.planner, engine.search
    progress.gaps, progress.driven = state["gaps"].tolist(), list(state["driven"])
    progress.reported = list(state["reported"]) if engine.reports_mean else progress.driven.copy()
    progress.figures = list(state.get("figures", []))
    frames = zip(*saved("frames", ("cycle", "express", "credit")), strict=True)
    progress.trace.frames = [Frame(int(cycle), *rest) for cycle, *rest in frames]
    engine.cycle, engine.day = len(progress.gaps), engine.setting.days
    progress.model.steps = engine.cycle * engine.day
    engine.relative_gap, engine.link_flow = progress.gaps[-1], progress.driven[-1][-1]
    if (since := max(cycle for cycle in engine.periods if cycle <= engine.cycle)) > 1:
        engine.enter_period(since)
    for name, values in zip(_AGENTS, saved("crowd", _AGENTS), strict=True):
        setattr(agents, name, values.reshape(getattr(agents, name).shape))
    for group, belief in zip(planner.groups, state["beliefs"], strict=True):
        group.belief = belief
    if isinstance(search, GraphSearch):
        search.routes = dataclasses.replace(
            search.routes, **dict(zip(_ROUTES, saved("routes", _ROUTES), strict=True))
        )
    if "remembered.toll" in state:
        planner.remembered = Options(*(state[key] for key in _REMEMBERED))
    engine.flows = engine.driven = engine.as_driven()
    if engine.reports_mean:
        choices: Any = engine.driven.choices
        if isinstance(choices, LaneChoices):
            choices = dataclasses.replace(choices, express=state["mean.express"])
        else:
            parts = sparse.csr_array(tuple(saved("mean", _SPARSE)), shape=choices.parts.shape)
            choices = dataclasses.replace(choices, parts=parts)
        means = {name: state[f"mean.{name}"][()] for name in AVERAGED}
        engine.flows = MeanFlows(
            engine.setting,
            agents.travelers,
            choices,
            state["mean.cash"],
            engine.driven.noise,
            means,
        )
