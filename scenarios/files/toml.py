"""Reading a scenario from a TOML file, and writing one back.

A file may extend another, and may name files of links, trips and travelers. Loading merges the
chain of files, reads those that they name, and checks the whole. All mistakes are told at once,
each after the name of the file that it is in. docs/scenarios.md lists the keys.
"""

import contextlib
import json
import os
import tomllib
import warnings
from pathlib import Path

import tomli_w

from scenarios.files.imports import anchor, drop_replaced, resolve
from scenarios.files.sources import Table
from scenarios.networks import Leniency
from scenarios.tables import read_text
from simulation.checks import (
    DoubtfulInput,
    InputError,
    Level,
    Note,
    Problem,
    show,
    suggest,
    to_table,
)
from simulation.spec import Scenario, as_scenario

FORMAT = 1
BUILT_IN = Path(__file__).parent.parent / "builtin"
_MANY_FLOWS = 10_000  # A demand of this size is slow to write with tomli_w.
_LONGEST_CHAIN = 100  # This many files may extend one another.


def built_ins() -> list[str]:
    """List the scenarios that come with the package.

    Returns
    -------
    list of str
        The names that `load` takes in place of a path, in alphabetical order.
    """
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a built-in scenario or a TOML file, with any files that it extends or names.

    Parameters
    ----------
    source : str or path
        One of `built_ins()`, or the path of a scenario file. A `Scenario` is returned as it is.

    Returns
    -------
    Scenario
        The checked scenario. Its `notes` say how any other files were read.

    Raises
    ------
    InputError
        If the files have mistakes. It lists them all, each with its place and its fix.

    Warns
    -----
    DoubtfulInput
        If a file could mean something else, or gives figures that are hard to believe.

    Examples
    --------
    >>> import scenarios
    >>> scenario = scenarios.load("tiny")
    >>> [link.id for link in scenario.road.links]
    ['express', 'general']
    """
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source = {show(source)}: give a built-in name or a path")
    path = _find(source, Path())
    table, sources = _read(path, ())
    table.setdefault("name", path.stem)
    with warnings.catch_warnings():  # Each doubt is told once, below.
        warnings.simplefilter("ignore", DoubtfulInput)
        scenario = _build_leniently(table, sources, path)
    for note in scenario.notes:
        if isinstance(note, Note) and note.level is Level.WARNING:
            warnings.warn(note.text, DoubtfulInput, stacklevel=2)
    return scenario


def _build_leniently(table: Table, sources: dict[str, Path], path: Path) -> Scenario:
    """Build the scenario. If it needs what the GMNS reader closed by a guess, open that too."""
    try:
        return _build(table, sources, path, Leniency.NONE)
    except InputError as error:
        road = table.get("road")
        if isinstance(road, dict) and "gmns" in road and any(map(_needs_links, error.problems)):
            for leniency in (Leniency.OPEN_ZONES, Leniency.OPEN_LINKS):
                with contextlib.suppress(InputError):
                    return _build(table, sources, path, leniency)
        raise


def _needs_links(problem: Problem) -> bool:
    """Whether a road with more of its links open might mend this mistake."""
    return problem.code in ("no-route", "no-link")


def _build(table: Table, sources: dict[str, Path], path: Path, leniency: Leniency) -> Scenario:
    """The scenario, or an error in which each problem opens with the file that its key is from."""
    table, problems = resolve(table, leniency)
    try:
        scenario = Scenario(**table)
        if not problems:
            scenario.arrays  # noqa: B018 - Building them finds the trips that have no route.
            return scenario
    except InputError as error:
        # What follows from a part that could not be read is no further mistake.
        unread = tuple(key for key, value in table.items() if value is None)
        if "demand" in unread:
            unread += ("travelers", "population")
        problems += [problem for problem in error.problems if not problem.key.startswith(unread)]
    raise InputError(*(problem.at(f"{sources.get(problem.key, path)}: ") for problem in problems))


def to_toml(scenario: Scenario) -> str:
    """Write a scenario as the text of a file that stands alone.

    Parameters
    ----------
    scenario : Scenario
        The scenario. A built-in name or a path is loaded first.

    Returns
    -------
    str
        TOML that `load` reads back as an equal scenario. It extends and names no other file, and
        leaves out the keys that are at their defaults.
    """
    scenario = as_scenario(load(scenario) if isinstance(scenario, str | os.PathLike) else scenario)
    table = {"format": FORMAT, "name": scenario.name} | to_table(scenario)
    if len(table.get("demand", {}).get("flow", ())) < _MANY_FLOWS:
        return tomli_w.dumps(table)
    # JSON writes such lists ten times as fast, and as TOML does but for one character.
    lists = (
        f"{key} = {json.dumps(values, ensure_ascii=False)}"
        for key, values in table.pop("demand").items()
    )
    demand = "\n".join(lists).replace("\x7f", "\\u007f")
    return f"{tomli_w.dumps(table)}\n[demand]\n{demand}\n"


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    """The file of a built-in name, or of a path from this folder."""
    if source in built_ins():
        return BUILT_IN / f"{source}.toml"
    path = folder / source
    if os.path.exists(path):  # noqa: PTH110 - Path.exists raises on overlong names
        return path
    if path.suffix:
        raise InputError(f"{path}: no such file; check the path")
    fix = suggest(source, built_ins())
    raise InputError(f"{path}: no such file, nor a built-in scenario; {fix}")


def _read(path: Path, children: tuple[Path, ...]) -> tuple[Table, dict[str, Path]]:
    """A file's table over those that it extends, and the file that each key came from."""
    chain = (*children, path)
    if path.resolve() in [child.resolve() for child in children] or len(chain) > _LONGEST_CHAIN:
        loop = " -> ".join(map(str, chain))
        raise InputError(f"{children[-1]}: extends: goes round in a loop ({loop}); remove one")
    table = _parse(path)
    anchor(table, path.parent)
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
    _drop_labels(base, table)
    _settle_people(base, table, path)
    drop_replaced(base, table)
    return _merge(base, table), inherited | sources


def _settle_people(base: Table, over: Table, path: Path) -> None:
    """Drop a population that is turned off, and warn of groups that add to an inherited one."""
    if over.get("population") is False:
        del over["population"]
        base.pop("population", None)
    elif over.get("travelers") and "population" in base.keys() - over.keys():
        warnings.warn(
            f"{path.name}: its travelers come on top of the [population] of the scenario that it "
            "extends. Write population = false to replace those people, or an empty [population] "
            "to keep them.",
            DoubtfulInput,
            stacklevel=4,
        )


def _drop_labels(base: Table, over: Table) -> None:
    """A variant does not take its parent's name, nor other words that may be untrue of it."""
    base.pop("name", None)
    if over.get("days", base.get("days")) != base.get("days"):
        base.pop("day_names", None)
    if over.keys() & {"road", "demand", "periods", "cycles_per_year"}:
        base.pop("covers", None)


def _parse(path: Path) -> Table:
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


def _merge(base: Table, over: Table) -> Table:
    """The base with the other's keys in place of its own. Tables merge, and lists do not."""
    merged = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both else value
    return merged


def _keys(table: Table) -> list[str]:
    """The keys of a table and of the tables directly in it, such as `policy` and `policy.toll`."""
    keys = list(table)
    for section, part in table.items():
        if isinstance(part, dict):
            keys += [f"{section}.{key}" for key in part]
    return keys
