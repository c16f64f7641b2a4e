"""Reading scenario files."""

import contextlib
import json
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.files import imports as _imports
from scenarios.tables import read_text
from simulation.checks import DoubtfulInput, InputError, show, suggest, to_table
from simulation.spec import Scenario, as_scenario

FORMAT = 1
BUILT_IN = Path(__file__).parent.parent / "builtin"
_NEEDS_LINKS = "has no route|has no (link|node)|no link (touches|meets)"
_Table = dict[str, Any]


def built_ins() -> list[str]:
    """The names that `load` takes in place of a path."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a built-in scenario by name, or a TOML file. Mistakes raise `InputError`."""
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source = {show(source)}: give a built-in name or a path")
    path = _find(source, Path())
    table, sources = _read(path, ())
    table.setdefault("name", path.stem)
    with warnings.catch_warnings():  # each doubt is told once, below
        warnings.simplefilter("ignore", DoubtfulInput)
        scenario = _as_far_as_it_runs(table, sources, path)
    for note in scenario.notes:
        if note.startswith("Warning"):
            warnings.warn(note.removeprefix("Warning: "), DoubtfulInput, stacklevel=2)
    return scenario


def _as_far_as_it_runs(table: _Table, sources: dict[str, Path], path: Path) -> Scenario:
    try:
        return _made(table, sources, path, 0)
    except InputError as error:
        road = table.get("road")
        if isinstance(road, dict) and "gmns" in road and re.search(_NEEDS_LINKS, str(error)):
            for lenient in range(1, len(_imports.LENIENCIES)):
                with contextlib.suppress(InputError):
                    return _made(table, sources, path, lenient)
        raise


def _made(table: _Table, sources: dict[str, Path], path: Path, lenient: int) -> Scenario:
    table, problems = _imports.resolve(table, lenient)
    failed = [key for key, value in table.items() if value is None]
    try:
        scenario = Scenario(**table)
        if not problems:
            scenario.arrays  # noqa: B018 - its mistakes, such as a trip with no route, are the file's
            return scenario
    except InputError as error:
        # What follows from a part that could not be read is no further mistake.
        knock_on = (*failed, *(["travelers", "population"] if "demand" in failed else []))
        problems += [problem for problem in error.problems if not problem.startswith(knock_on)]
    raise InputError(*(f"{_source_of(p, sources, path)}: {p}" for p in problems))


def to_toml(scenario: Scenario) -> str:
    """The scenario as a file that stands alone."""
    scenario = as_scenario(load(scenario) if isinstance(scenario, str | os.PathLike) else scenario)
    table = {"format": FORMAT, "name": scenario.name} | to_table(scenario)
    if len(table.get("demand", {}).get("flow", ())) < 10_000:
        return tomli_w.dumps(table)
    # JSON writes such lists ten times as fast, and as TOML does but for one character.
    lists = (f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in table.pop("demand").items())
    demand = "\n".join(lists).replace("\x7f", "\\u007f")
    return f"{tomli_w.dumps(table)}\n[demand]\n{demand}\n"


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    if source in built_ins():
        return BUILT_IN / f"{source}.toml"
    path = folder / source
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on overlong names
        hint = "" if path.suffix else f", nor a built-in scenario; {suggest(source, built_ins())}"
        raise InputError(f"{path}: no such file{hint or '; check the path'}")
    return path


def _read(path: Path, children: tuple[Path, ...]) -> tuple[_Table, dict[str, Path]]:
    """A file's table over those that it extends, and the file that each key came from."""
    chain = (*children, path)
    if path.resolve() in [child.resolve() for child in children] or len(chain) > 100:
        loop = " -> ".join(map(str, chain))
        raise InputError(f"{children[-1]}: extends: goes round in a loop ({loop}); remove one")
    table = _parse(path)
    _imports.anchor(table, path.parent)
    parent = table.pop("extends", None)
    sources = dict.fromkeys(_keys(table), path)
    if parent is None:
        return table, sources
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends = {show(parent)}: must be a name or a path, in quotes")
    try:
        found = _find(parent, path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends = {show(parent)}: {error}") from None
    base, inherited = _read(found, chain)
    base.pop("name", None)  # a variant is not its parent
    _imports.drop_replaced(base, table)
    return _merge(base, table), inherited | sources


def _parse(path: Path) -> _Table:
    try:
        table = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    if (version := table.pop("format", FORMAT)) != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        fix = "needs a newer creditlanes; upgrade" if newer else f"write format = {FORMAT}"
        raise InputError(f"{path}: format = {show(version)}: {fix}")
    return table


def _merge(base: _Table, over: _Table) -> _Table:
    merged = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both else value
    return merged


def _keys(table: _Table) -> list[str]:
    inner = [f"{k}.{key}" for k, value in table.items() if isinstance(value, dict) for key in value]
    return [*table, *inner]


def _source_of(problem: str, sources: dict[str, Path], default: Path) -> Path:
    key = re.split(r"[\[ :]", problem, maxsplit=1)[0]
    return sources.get(key, default)
