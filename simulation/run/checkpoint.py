"""A run's whole state between cycles, as a NumPy archive with a JSON header and no pickle."""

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

from simulation.checks import InputError, interrupts_deferred, os_errors, show, to_table
from simulation.model import CreditModel
from simulation.run.own_state import own_state, pass_time, restore_own
from simulation.run.progress import Progress
from simulation.run.snapshot import arrays_of, changes_of, restore_arrays
from simulation.spec import Scenario

FORMAT = 2
_ADDED = {"model_type": "CreditModel", "diary": 0}  # settings that format 1 lacks
_SECONDS = 5  # between saves, at least


class Checkpoint:
    """The file of one run. `settings` are whatever must be the same to resume it."""

    def __init__(
        self, path: Path, scenario: Scenario, settings: dict[str, Any], model: CreditModel
    ) -> None:
        self.path, self._due, self._first_ids = path, 0.0, model.roster.issued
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
            "changes": changes_of(model.engine),
            "own": own_state(model, self._first_ids),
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
                if (saved := (_ADDED | header["settings"])[key]) != value:
                    raise InputError(
                        f"{self.path}: was made with {key} = {show(saved)}, "
                        f"not {show(value)}; give the same"
                    )
            if header["format"] == 1 and progress.model.reports_mean:
                # It lacks the means of what was driven, which the same seed gives again.
                for _ in arrays["gaps"]:
                    progress.run_cycle()
                return
            _restore(progress, header, arrays)
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: is damaged ({error}); start afresh") from None


def _restore(progress: Progress, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    model = progress.model
    pass_time(model, len(arrays["gaps"]) * model.setting.days)
    if header["format"] == 1:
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
    header = _read_known(path)[0]
    return str(header.get("default_rule", "inertial")), header.get("settings", {}).get("seed")


def _read_known(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    header, arrays = _read(path)
    if header.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{path}: needs a newer creditlanes; upgrade")
    return header, arrays


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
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
