"""The keys of a scenario file that name other files, or that stand for many links."""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.networks import (
    file_in,
    gmns_road,
    read_demand,
    read_graphml,
    read_omx_demand,
    read_tntp_demand,
    read_tntp_road,
    with_connectors,
)
from scenarios.readers import read_travelers
from simulation.checks import InputError, Note, collected, numbered, prefixed, show
from simulation.spec import Demand, ExpressLane, Mode, Road, Toll, with_express_lanes, with_tolls

Table = dict[str, Any]

# The ways of giving a road or a demand, each with the keys that go with it.
_SOURCES = {
    "road": {
        "links": (),
        "tntp": ("tntp_nodes", "time_unit"),
        "gmns": (
            *("length_unit", "speed_unit", "currency", "uses", "capacity_per"),
            *("lane_capacity", "speed_kph"),
        ),
        "graphml": ("lane_capacity", "speed_kph"),
    },
    "demand": {
        "flow": ("origin", "destination", "day", "group"),
        "tntp": (),
        "table": ("ids", "where"),
        "omx": ("matrix", "mapping", "ids"),
    },
}
_PATHS = {"road": ("tntp", "tntp_nodes", "gmns", "graphml"), "demand": ("tntp", "table", "omx")}
# What is given up, in turn, to run a GMNS road whose trips have no route without it.
LENIENCIES = (
    "",
    "routes may pass through nodes with a zone_id, since some trips have no other way. "
    "Set road.zones to settle it.",
    "footways and carpool links stay open to all, and routes may pass through nodes with a "
    "zone_id, since the scenario needs them. Set road.uses, or correct allowed_uses.",
)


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


def resolve(table: Table, lenient: int = 0) -> tuple[Table, list[str]]:
    """The table with what its files hold, and the mistakes of the parts that failed."""
    resolved, problems = dict(table), list[str]()
    road = table.get("road")
    gmns = road.get("gmns") if isinstance(road, dict) else None
    readers: dict[str, tuple[type, Callable[[Any], Any]]] = {
        "road": (dict, lambda part: _road(part, lenient, table.get("modes"))),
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
    road, demand = resolved.get("road"), resolved.get("demand")
    if gmns and isinstance(road, Road) and demand is not None:
        with contextlib.suppress(InputError):  # the scenario tells of a demand's mistakes
            resolved["road"] = with_connectors(
                road, Demand(**demand) if isinstance(demand, dict) else demand
            )
    return resolved, problems


def _source(section: str, part: Table) -> str | None:
    given = [source for source in _SOURCES[section] if source in part]
    problems = [f"{section}.{key}: does not go with {given[0]}; remove one" for key in given[1:]]
    for source, others in list(_SOURCES[section].items())[1:]:
        wanted = {key for name in given for key in _SOURCES[section][name]}
        stray = [key for key in others if key in part and key not in wanted]
        problems += [f"{section}.{key}: is only for {source} files; remove it" for key in stray]
    for key in _PATHS[section]:
        if key in part and not isinstance(part[key], Path):
            problems.append(f"{section}.{key} = {show(part[key])}: must be a path, in quotes")
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return given[0] if given else None


def _road(part: Table, lenient: int, modes: Any) -> Table | Road:
    source = _source("road", part)
    lanes, tolls = (_rules(part, *how) for how in (("express_lanes", ExpressLane), ("tolls", Toll)))
    if source in (None, "links") and not (lanes or tolls):
        return part
    if source and source != "links":
        path, options = part.pop(source), _options(part, "road", source)
        if source == "gmns":
            read = gmns_road(
                path, options | {"modes": _valid(modes)}, max(lenient, "zones" in part)
            )
        else:
            read = (read_tntp_road if source == "tntp" else read_graphml)(path, **options)
        part = _fields(read) | part
        if lenient and read.account:
            doubt = Note.warning(LENIENCIES[lenient]).about(file_in(path, "link").name)
            part["account"] = replace(read.account, notes=(*read.account.notes, doubt))
    with prefixed("road."):
        road = Road(**part)
    return with_express_lanes(with_tolls(road, tolls), lanes) if lanes or tolls else road


def _valid(modes: Any) -> list[Mode]:
    try:
        return [Mode(**mode) for mode in modes]
    except (InputError, TypeError):  # the scenario tells of their mistakes
        return []


def _options(part: Table, section: str, source: str) -> Table:
    return {k.removeprefix("tntp_"): part.pop(k) for k in _SOURCES[section][source] if k in part}


def _rules(part: Table, key: str, kind: type) -> list[Any]:
    listed = part.pop(key, [])
    if not (isinstance(listed, list) and all(isinstance(rule, dict) for rule in listed)):
        raise InputError(f"road.{key}: must be a list of tables; head each with [[road.{key}]]")
    return collected(lambda rule: kind(**rule), numbered(f"road.{key}", listed))


def _demand(part: Table, gmns: Path | None) -> Table | Demand:
    source = _source("demand", part)
    if source in (None, "flow"):
        return part
    assert source
    path, options = part.pop(source), _options(part, "demand", source)
    if source == "tntp":
        read = read_tntp_demand(path)
    else:
        read = (read_demand if source == "table" else read_omx_demand)(path, gmns=gmns, **options)
    return _fields(read) | part if part else read


def _fields(part: Any) -> Table:
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
