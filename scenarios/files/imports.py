"""The keys of a scenario file that name other files, or that stand for many links."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scenarios.readers import (
    read_demand,
    read_gmns_road,
    read_tntp_demand,
    read_tntp_road,
    read_travelers,
)
from simulation.checks import InputError, collected, numbered, prefixed, show
from simulation.spec import ExpressLane, Road, Toll, with_express_lanes, with_tolls

Table = dict[str, Any]

# The ways of giving a road or a demand, each with the keys that go with it.
_SOURCES = {
    "road": {
        "links": (),
        "tntp": ("tntp_nodes", "time_unit"),
        "gmns": ("length_unit", "speed_unit"),
    },
    "demand": {"flow": ("origin", "destination"), "tntp": (), "table": ()},
}
_PATHS = {"road": ("tntp", "tntp_nodes", "gmns"), "demand": ("tntp", "table")}


def anchor(table: Table, folder: Path) -> None:
    """Make a file's paths relative to its own folder, before another file extends it."""
    for section, keys in _PATHS.items():
        for key in keys:
            if isinstance(part := table.get(section), dict) and isinstance(part.get(key), str):
                part[key] = folder / part[key]
    if isinstance(table.get("travelers"), str):
        table["travelers"] = folder / table["travelers"]


def drop_replaced(base: Table, over: Table) -> None:
    """A road or a demand from another source takes the place of the base's."""
    for section, sources in _SOURCES.items():
        old, new = base.get(section), over.get(section)
        if isinstance(old, dict) and isinstance(new, dict):
            for source, others in sources.items():
                if source not in new and new.keys() & sources.keys():
                    for key in (source, *others):
                        old.pop(key, None)


def resolve(table: Table) -> tuple[Table, list[str]]:
    """The table with what its files hold, and the mistakes of the parts that failed."""
    resolved, problems = dict(table), list[str]()
    road = table.get("road")
    gmns = road.get("gmns") if isinstance(road, dict) else None
    readers: dict[str, tuple[type, Callable[[Any], Any]]] = {
        "road": (dict, _road),
        "demand": (dict, lambda part: _demand(part, gmns if isinstance(gmns, Path) else None)),
        "travelers": (Path, read_travelers),
    }
    for key, (kind, read) in readers.items():
        if isinstance(table.get(key), kind):
            try:
                resolved[key] = read(table[key].copy() if kind is dict else table[key])
            except InputError as error:
                problems += error.problems
                resolved[key] = None
    return resolved, problems


def _source(section: str, part: Table) -> str | None:
    given = [source for source in _SOURCES[section] if source in part]
    problems = [f"{section}.{key}: does not go with {given[0]}; remove one" for key in given[1:]]
    for source, others in list(_SOURCES[section].items())[1:]:
        stray = [key for key in others if key in part and source not in given]
        problems += [f"{section}.{key}: is only for {source} files; remove it" for key in stray]
    for key in _PATHS[section]:
        if key in part and not isinstance(part[key], Path):
            problems.append(f"{section}.{key} = {show(part[key])}: must be a path, in quotes")
    if problems:
        raise InputError(*problems)
    return given[0] if given else None


def _road(part: Table) -> Table | Road:
    source = _source("road", part)
    lanes, tolls = (_rules(part, *how) for how in (("express_lanes", ExpressLane), ("tolls", Toll)))
    if source in ("tntp", "gmns"):
        options = {
            k.removeprefix("tntp_"): part.pop(k) for k in _SOURCES["road"][source] if k in part
        }
        read: Any = read_tntp_road if source == "tntp" else read_gmns_road
        part = _fields(read(part.pop(source), **options)) | part
    if not (lanes or tolls):
        return part
    with prefixed("road."):
        road = Road(**part)
    return with_express_lanes(with_tolls(road, tolls), lanes)


def _rules(part: Table, key: str, kind: type) -> list[Any]:
    listed = part.pop(key, [])
    if not (isinstance(listed, list) and all(isinstance(rule, dict) for rule in listed)):
        raise InputError(f"road.{key}: must be a list of tables; head each with [[road.{key}]]")
    return collected(lambda rule: kind(**rule), numbered(f"road.{key}", listed))


def _demand(part: Table, gmns: Path | None) -> Table:
    source = _source("demand", part)
    if source == "tntp":
        return _fields(read_tntp_demand(part.pop(source))) | part
    return _fields(read_demand(part.pop(source), gmns=gmns)) | part if source == "table" else part


def _fields(part: Any) -> Table:
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
