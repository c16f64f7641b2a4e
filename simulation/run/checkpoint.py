"""Saving a run between cycles, so that it can be resumed as if it had never stopped.

A checkpoint is a NumPy archive. Its arrays are the state of the travelers and the run's history,
which snapshot.py lists. One more entry is a header in JSON, which says what run this is, and holds
the state of the random numbers and what users' own classes keep (see own_state.py). Nothing is
pickled, so opening someone else's checkpoint runs no code.
"""

import hashlib
import json
import os
import tempfile
import time
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simulation.checks import InputError, interrupts_deferred, os_errors, show, to_table
from simulation.model import CreditModel
from simulation.run.own_state import own_state, pass_time, restore_own, rule_state
from simulation.run.progress import Progress
from simulation.run.snapshot import arrays_of, changes_of, restore_arrays
from simulation.spec import LABELS, Scenario

FORMAT = 2

# Format 1 does not record these settings, since they could then have only these values.
_SETTINGS_OF_FORMAT_1 = {"model_type": "CreditModel", "diary": 0}

# Between two saves a run goes on for this long, and for this many times as long as a save takes.
_SECONDS_BETWEEN_SAVES = 5
_RUNNING_PER_SAVING = 20

# What NumPy and JSON raise when a file is something else, or has been cut short.
_UNREADABLE = (
    OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error
)  # fmt: skip

_Header = dict[str, Any]  # It is read from a file, so it may hold anything.
_Arrays = dict[str, np.ndarray]


class Checkpoint:
    """The file of one run. `settings` are whatever must be the same to resume it."""

    def __init__(
        self, path: Path, scenario: Scenario, settings: Mapping[str, object], model: CreditModel
    ) -> None:
        self.path = path
        self._digest = _digest(scenario)
        self._settings = dict(settings)
        self._last_original_id = model.roster.issued
        self._next_save = 0.0  # in seconds, on the monotonic clock

    def begin(self) -> None:
        """Make way for a new run, keeping one earlier checkpoint."""
        with os_errors(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()  # Fail now if it is read-only.
            if self.path.exists() and self.path.stat().st_size:
                earlier = self.path.with_name(self.path.name + ".earlier")
                for path in filter(Path.exists, (self.path, earlier)):
                    _read(path)  # This refuses to replace a file that is not a checkpoint.
                self.path.replace(earlier)

    def save_if_due(self, progress: Progress) -> None:
        """Save the run, unless it was saved only a short while ago."""
        if time.monotonic() >= self._next_save:
            self.save(progress)

    def save(self, progress: Progress) -> None:
        """Write a new file and then move it into place, so that a crash spoils no checkpoint."""
        began, model = time.monotonic(), progress.model
        header = {
            "format": FORMAT,
            "scenario": self._digest,
            "settings": self._settings,
            "default_rule": progress.default_rule,
            "rng": model.rng.bit_generator.state,
            "changes": changes_of(model.engine),
            "own": own_state(model, self._last_original_id),
        }
        text = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        with os_errors(self.path), interrupts_deferred():
            handle, name = tempfile.mkstemp(prefix=".writing-", dir=self.path.parent)
            try:
                with os.fdopen(handle, "wb") as file:
                    np.savez(file, creditlanes=text, **arrays_of(progress))
                    file.flush()
                    os.fsync(handle)
                Path(name).replace(self.path)
            finally:
                Path(name).unlink(missing_ok=True)
        pause = _RUNNING_PER_SAVING * (time.monotonic() - began)
        self._next_save = time.monotonic() + max(_SECONDS_BETWEEN_SAVES, pause)

    def restore(self, progress: Progress) -> None:
        """Bring a model that has just been built to where the saved run stood."""
        header, arrays = _read_known_format(self.path)
        if header.get("scenario") != self._digest:
            raise InputError(
                f"{self.path}: is the checkpoint of another scenario, toll or budget; "
                "give the one that it was made with, or start afresh without resuming"
            )
        try:
            self._check_settings(_SETTINGS_OF_FORMAT_1 | header["settings"])
            _restore(progress, header, arrays)
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: is damaged ({error}); start afresh") from None

    def _check_settings(self, saved: Mapping[str, object]) -> None:
        for key, value in self._settings.items():
            if saved[key] != value:
                raise InputError(
                    f"{self.path}: was made with {key} = {show(saved[key])}, "
                    f"not {show(value)}; give the same"
                )


def _digest(scenario: Scenario) -> str:
    """A fingerprint of all but the scenario's name and other labels.

    It leaves out keys that are at their defaults, so that a new key in a later release keeps it.
    """
    table = to_table(scenario, rule_state)
    for key in LABELS:
        table.pop(key, None)
    return hashlib.sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()


def _restore(progress: Progress, header: _Header, arrays: _Arrays) -> None:
    model, cycles = progress.model, len(arrays["gaps"])
    if header["format"] == 1 and model.reports_mean:
        # Format 1 lacks the means of what was driven, which the same seed gives again.
        for _ in range(cycles):
            progress.run_cycle()
        return
    pass_time(model, cycles * model.setting.days)
    if header["format"] == 1:  # It has Mesa's records of each day in its header.
        collected = header["collected"] | {"seed": [model.seed] * model.steps}
        arrays["daily"] = np.transpose([collected["express_flow"], collected["credit_left"]])
        for name, values in model.datacollector.model_vars.items():
            values += collected.get(name, [None] * model.steps)
    restore_arrays(progress, arrays, header.get("changes"))
    if header["format"] > 1:
        restore_own(model, header["own"])
    model.rng.bit_generator.state = header["rng"]


def saved_defaults(path: Path) -> tuple[str, int | None]:
    """The rule that was the default when the run began, and so stays its default; and its seed."""
    header, _ = _read_known_format(path)
    return str(header.get("default_rule", "inertial")), header.get("settings", {}).get("seed")


def _read_known_format(path: Path) -> tuple[_Header, _Arrays]:
    header, arrays = _read(path)
    if header.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{path}: needs a newer creditlanes; upgrade")
    return header, arrays


def _read(path: Path) -> tuple[_Header, _Arrays]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(json.loads(archive["creditlanes"].tobytes())), dict(archive)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such checkpoint; check the path, or start without resuming"
        ) from None
    except _UNREADABLE:
        raise InputError(f"{path}: is not a checkpoint, or is damaged; name another file") from None
