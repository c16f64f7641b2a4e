"""The keys of [road] that name a file, and the rules that put tolls and lanes on its links."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from scenarios.files.sources import Sources, Table, fields_of
from scenarios.networks import (
    GmnsOptions,
    Leniency,
    file_in,
    gmns_road,
    read_gis_road,
    read_graphml,
    read_matsim_road,
    read_tntp_road,
)
from simulation.checks import InputError, Note, collected, numbered, prefixed
from simulation.spec import ExpressLane, Mode, Road, Toll, with_express_lanes, with_tolls

_Rule = TypeVar("_Rule", ExpressLane, Toll)

ROADS = Sources(
    section="road",
    options={
        "links": (),
        "tntp": ("tntp_nodes", "time_unit"),
        "gmns": (
            "length_unit", "speed_unit", "currency", "uses", "capacity_per", "lane_capacity",
            "speed_kph",
        ),
        "graphml": ("lane_capacity", "speed_kph"),
        "matsim": (),
        "gis": (
            "layer", "columns", "directed", "length_unit", "speed_unit", "time_unit",
            "capacity_per", "lane_capacity", "speed_kph", "uses",
        ),
    },
    paths=("tntp", "tntp_nodes", "gmns", "graphml", "matsim", "gis"),
)  # fmt: skip
_READERS: dict[str, Callable[..., Road]] = {
    "tntp": read_tntp_road,
    "graphml": read_graphml,
    "matsim": read_matsim_road,
    "gis": read_gis_road,
}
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


def road_of(part: Table, leniency: Leniency, modes: object) -> Table | Road:
    """The road that [road] stands for. Keys that are written out overrule those that are read."""
    source = ROADS.given(part)
    lanes = _take_rules(part, "express_lanes", ExpressLane)
    tolls = _take_rules(part, "tolls", Toll)
    if source is not None and source != "links":
        path, options = part.pop(source), ROADS.take_options(part, source)
        if source == "gmns":
            # Where the user lists the centroids, none need be guessed.
            least = Leniency.OPEN_ZONES if "zones" in part else Leniency.NONE
            how = GmnsOptions(**options, modes=_valid_modes(modes))
            read = gmns_road(path, how, max(leniency, least))
        else:
            read = _READERS[source](path, **options)
        part = fields_of(read) | part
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


def _take_rules(part: Table, key: str, kind: type[_Rule]) -> list[_Rule]:
    """Remove a list of rules from [road], and return them checked."""
    listed = part.pop(key, [])
    if not (isinstance(listed, list) and all(isinstance(rule, dict) for rule in listed)):
        raise InputError(f"road.{key}: must be a list of tables; head each with [[road.{key}]]")
    return collected(lambda rule: kind(**rule), numbered(f"road.{key}", listed))
