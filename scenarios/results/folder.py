"""This module writes a result folder so that nothing is lost.

Files are made in a hidden folder and moved in together. summary.json lists them, which is how
the next result knows what it may replace. A draft is the user's: it gives way only to a new
draft of its name, and only if it was never edited.
"""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from simulation.checks import InputError, interrupts_deferred, os_errors

SUMMARY = "summary.json"


def check_folder(folder: Path, names: Collection[str]) -> None:
    """Find out before the work whether these files can be written."""
    with os_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file; choose a folder for the results")
        existing = next(p for p in (folder, *folder.absolute().parents) if p.exists())
        with tempfile.TemporaryFile(dir=existing):
            pass
        ours = _listed(folder, names)
        for name in names:
            if os.path.lexists(folder / name) and name not in ours:
                raise InputError(
                    f"{folder / name}: is yours, and would be replaced; "
                    "move it, or choose another folder"
                )


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files then replace the earlier result, all or none."""
    with os_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        try:
            yield stage
            check_folder(folder, [path.name for path in stage.iterdir()])
            with interrupts_deferred():
                _swap(folder, stage)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def digest(content: bytes) -> str:
    """A draft's fingerprint, by which the next result can tell whether it was edited."""
    return hashlib.sha256(content).hexdigest()


def _listed(folder: Path, coming: Collection[str]) -> list[str]:
    """The earlier result's files that are to go."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        if "creditlanes" not in summary["versions"]:
            return []
        names, drafts = {*summary["files"], SUMMARY}, dict(summary.get("drafts", {}))
    except (OSError, ValueError, KeyError, TypeError):
        return []
    files = [path for path in folder.iterdir() if not path.is_dir()]
    redrafted = (path for path in files if path.name in coming and path.name in drafts)
    names |= {path.name for path in redrafted if drafts[path.name] == digest(path.read_bytes())}
    return [path.name for path in files if path.name in names]


def _swap(folder: Path, stage: Path) -> None:
    """Move the earlier files out and the staged ones in, and undo every move if one fails."""
    new = sorted((path.name for path in stage.iterdir()), key=lambda name: name != SUMMARY)
    for name in new:
        with (stage / name).open("rb+") as file:
            os.fsync(file.fileno())
    earlier = Path(tempfile.mkdtemp(prefix=".earlier-", dir=folder))
    # The summary leaves last and comes first, so that it always lists what is there.
    old = sorted(_listed(folder, new), key=lambda name: name == SUMMARY)
    moves = [(folder / name, earlier / name) for name in old]
    moves += [(stage / name, folder / name) for name in new]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)
