"""The keys of a scenario file that name other files, or that stand for many links.

A `Scenario` holds links, flows and groups, and knows nothing of files. So before one is made, keys
such as `road.gmns` and `demand.table` are replaced by what their files hold, and the rules in
`road.tolls` and `road.express_lanes` are applied to the links.
"""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from scenarios.networks import (
    GmnsOptions,
    Leniency,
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
from simulation.checks import InputError, Note, Problem, collected, numbered, prefixed, show
from simulation.spec import Demand, ExpressLane, Mode, Road, Toll, with_express_lanes, with_tolls

Table = dict[str, Any]
_Rule = TypeVar("_Rule", ExpressLane, Toll)

# These are the sources of a road or a demand, each with the keys that go with it.
_SOURCES = {
    "road": {
        "links": (),
        "tntp": ("tntp_nodes", "time_unit"),
        "gmns": (
            "length_unit", "speed_unit", "currency", "uses", "capacity_per", "lane_capacity",
            "speed_kph",
        ),
        "graphml": ("lane_capacity", "speed_kph"),
    },
    "demand": {
        "flow": ("origin", "destination", "day", "group"),
        "tntp": (),
        "table": ("ids", "where"),
        "omx": ("matrix", "mapping", "ids"),
    },
}  # fmt: skip
_PATHS = {"road": ("tntp", "tntp_nodes", "gmns", "graphml"), "demand": ("tntp", "table", "omx")}
_GIVEN_UP = {
    Leniency.OPEN_ZONES: (
        "routes may pass through nodes with a zone_id, since some trips have no other way. "
        "Set road.zones to settle it."
    ),
    Leniency.OPEN_LINKS: (
        "footways and carpool links stay open to all, and routes may pass through nodes with a "
        "zone_id, since the scenario needs them. Set road.uses, or correct allowed_uses."
    ),
}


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
        if isinstance(old, dict) and isinstance(new, dict) and new.keys() & sources.keys():
            for source, options in sources.items():
                if source not in new:
                    for key in (source, *options):
                        old.pop(key, None)


def resolve(table: Table, leniency: Leniency) -> tuple[Table, list[Problem]]:
    """The table with what its files hold, and the mistakes of the parts that are left as None."""
    resolved = dict(table)
    problems: list[Problem] = []

    def read(key: str, reader: Callable[[], object]) -> None:
        try:
            resolved[key] = reader()
        except InputError as error:
            problems.extend(error.problems)
            resolved[key] = None

    gmns = None
    if isinstance(table.get("road"), dict):
        read("road", lambda: _road(dict(table["road"]), leniency, table.get("modes")))
        if isinstance(table["road"].get("gmns"), Path):
            gmns = table["road"]["gmns"]
    if isinstance(table.get("demand"), dict):
        read("demand", lambda: _demand(dict(table["demand"]), gmns))
    if isinstance(table.get("travelers"), Path):
        read("travelers", lambda: read_travelers(table["travelers"]))

    road, demand = resolved.get("road"), resolved.get("demand")
    if gmns and isinstance(road, Road) and demand is not None:
        with contextlib.suppress(InputError):  # The scenario tells of a demand's mistakes.
            resolved["road"] = with_connectors(
                road, Demand(**demand) if isinstance(demand, dict) else demand
            )
    return resolved, problems


def _source(section: str, part: Table) -> str | None:
    """The one source that [road] or [demand] gives. Keys of any other source are mistakes."""
    sources = _SOURCES[section]
    given = [source for source in sources if source in part]
    problems = [f"{section}.{key}: does not go with {given[0]}; remove one" for key in given[1:]]
    allowed = {key for source in given for key in sources[source]}
    for source, options in sources.items():
        if source in _PATHS[section]:
            stray = [key for key in options if key in part and key not in allowed]
            problems += [f"{section}.{key}: is only for {source} files; remove it" for key in stray]
    for key in _PATHS[section]:
        if key in part and not isinstance(part[key], Path):
            problems.append(f"{section}.{key} = {show(part[key])}: must be a path, in quotes")
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return given[0] if given else None


def _road(part: Table, leniency: Leniency, modes: object) -> Table | Road:
    """The road that [road] stands for. Keys that are written out overrule those that are read."""
    source = _source("road", part)
    lanes = _take_rules(part, "express_lanes", ExpressLane)
    tolls = _take_rules(part, "tolls", Toll)
    if source is not None and source != "links":
        path, options = part.pop(source), _take_options(part, "road", source)
        if source == "gmns":
            # Where the user lists the centroids, none need be guessed.
            least = Leniency.OPEN_ZONES if "zones" in part else Leniency.NONE
            how = GmnsOptions(**options, modes=_valid_modes(modes))
            read = gmns_road(path, how, max(leniency, least))
        elif source == "tntp":
            read = read_tntp_road(path, **options)
        else:
            read = read_graphml(path, **options)
        part = _fields(read) | part
        if leniency is not Leniency.NONE and read.account:
            doubt = Note.warning(_GIVEN_UP[leniency]).about(file_in(path, "link").name)
            part["account"] = replace(read.account, notes=(*read.account.notes, doubt))
    elif not (lanes or tolls):
        return part
    with prefixed("road."):
        road = Road(**part)
    return with_express_lanes(with_tolls(road, tolls), lanes) if lanes or tolls else road


def _valid_modes(modes: Any) -> list[Mode]:
    try:
        return [Mode(**mode) for mode in modes]
    except (InputError, TypeError):  # The scenario tells of their mistakes.
        return []


def _take_options(part: Table, section: str, source: str) -> Table:
    """Remove the keys that go with a source, and return them as its reader's arguments."""
    keys = [key for key in _SOURCES[section][source] if key in part]
    return {key.removeprefix("tntp_"): part.pop(key) for key in keys}


def _take_rules(part: Table, key: str, kind: type[_Rule]) -> list[_Rule]:
    """Remove a list of rules from [road], and return them checked."""
    listed = part.pop(key, [])
    if not (isinstance(listed, list) and all(isinstance(rule, dict) for rule in listed)):
        raise InputError(f"road.{key}: must be a list of tables; head each with [[road.{key}]]")
    return collected(lambda rule: kind(**rule), numbered(f"road.{key}", listed))


def _demand(part: Table, gmns: Path | None) -> Table | Demand:
    """The demand that [demand] stands for. `gmns` is the folder that defines its zones."""
    source = _source("demand", part)
    if source is None or source == "flow":
        return part
    path, options = part.pop(source), _take_options(part, "demand", source)
    if source == "tntp":
        read = read_tntp_demand(path)
    elif source == "table":
        read = read_demand(path, gmns=gmns, **options)
    else:
        read = read_omx_demand(path, gmns=gmns, **options)
    return _fields(read) | part if part else read


def _fields(part: Road | Demand) -> Table:
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
