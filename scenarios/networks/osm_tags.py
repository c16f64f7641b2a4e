"""What OpenStreetMap's tags say of a street: who may drive on it, how fast, and in how many lanes.

Mappers type the tags by hand, so one fact has many spellings. OSMnx also merges the ways between
two junctions into one edge, and a tag is then a list of their values in no order. A car must pass
every part of such an edge, so the part with the least access or the fewest lanes decides.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.tables import MILE

Tags = Mapping[str, Any]

BOTH_SIDES = ("forward", "backward")
"""The suffixes of tags that hold only in the direction that a way is drawn, or against it."""

_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # Each overrules those after it.
_PUBLIC = {"yes", "true", "1", "permissive", "designated", "official", "public", "discouraged"}
_LOCAL = {"destination", "customers", "customer", "visitors"}
_CLOSED = {
    "no", "false", "0", "private", "permit", "residents", "employees", "staff", "restricted",
    "delivery", "agricultural", "forestry", "military", "emergency", "bus", "psv", "taxi", "hov",
    "hgv", "foot", "bicycle",
}  # fmt: skip
_NO_STREETS = {
    "no", "planned", "razed", "disused", "demolished", "raceway", "escalator", "escape", "ladder",
    "via_ferrata", "bus_stop", "emergency_bay",
}  # fmt: skip
_RANKS = (
    "motorway", "trunk", "primary", "secondary", "tertiary", "motorway_link", "trunk_link",
    "primary_link", "secondary_link", "tertiary_link", "unclassified", "residential",
    "living_street", "service", "track",
)  # fmt: skip

_MPH = MILE / 1000
_SPEED_UNITS = {
    "": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "kmhr": 1.0, "km": 1.0, "mph": _MPH, "mih": _MPH,
    "mihr": _MPH, "miles": _MPH, "milesperhour": _MPH, "knots": 1.852, "kn": 1.852, "ms": 3.6,
}  # fmt: skip
_NUMBER = r"\d{1,9}(?:\.\d*)?"
_FASTEST = 200  # No road is signed for more km/h than this, so a higher limit is a slip.
# These limits are in km/h, and agree with OSRM's or openrouteservice's tables, or OSMnx's. The
# first three are not legal limits, but round figures of our own.
_NAMED_LIMITS = {
    "none": 130, "walk": 6, "de:motorway": 130,
    "gb:nsl_restricted": 30 * _MPH, "gb:nsl_single": 60 * _MPH, "gb:nsl_dual": 70 * _MPH,
    "gb:motorway": 70 * _MPH, "ru:urban": 60, "by:urban": 60, "de:living_street": 7,
    **{f"{c}:urban": 50 for c in ("at", "ch", "cz", "de", "dk", "fr", "it", "nl", "pl", "ro")},
    **{f"{c}:rural": 80 for c in ("ch", "dk", "fr", "nl")},
    **{f"{c}:rural": 90 for c in ("by", "cz", "it", "ro", "ru", "ua")},
    **{f"{c}:rural": 100 for c in ("at", "de")},
    **{f"{c}:motorway": 130 for c in ("at", "cz", "dk", "fr", "it", "ro", "ua")},
    "ch:motorway": 120, "pl:motorway": 140, "ru:motorway": 110,
}  # fmt: skip


def parts(value: object) -> list[str]:
    """A tag's value on each merged way. A file has the list as its text, such as "['2', '3']"."""
    items: Sequence[object] = [value]
    if isinstance(value, list | tuple | set):
        items = list(value)
    elif isinstance(value, str) and value.startswith("["):
        items = [quoted or bare for quoted, bare in re.findall(r"'([^']*)'|([^\s,\[\]\"]+)", value)]
    return [text for item in items if (text := str(item).strip()) not in ("", "nan", "None")]


def types(value: object) -> list[str]:
    """The types of an edge's parts. Mappers and some tools write a list as "footway;service"."""
    return [kind for part in parts(value) for item in part.split(";") if (kind := item.strip())]


def _words(value: object) -> list[str]:
    return [part.lower() for part in parts(value)]


def _on_side(tags: Tags, key: str, side: str) -> list[str]:
    return _words(tags.get(f"{key}:{side}")) or _words(tags.get(key))


def ranked(kinds: Sequence[str]) -> list[str]:
    """A merged edge's types from the highest class down, whatever order they came in."""
    return sorted(set(kinds), key=lambda k: (_RANKS.index(k) if k in _RANKS else len(_RANKS), k))


def usual_speeds(tags: Tags) -> list[float]:
    """The km/h that are usual on each of the edge's types."""
    return [terms.speed_kph for kind in types(tags.get("highway")) if (terms := usual_terms(kind))]


def is_one_way(tags: Tags) -> bool | None:
    """Whether traffic runs one way only, or None if the tags do not say."""
    stated = set(_words(tags.get("oneway")))
    if stated & {"true", "yes", "1", "1.0", "-1", "reverse"}:
        return True
    if stated & {"false", "no", "0", "0.0"}:
        return False
    implying = {*_words(tags.get("junction")), *_words(tags.get("highway"))}
    return True if not stated and implying & {"roundabout", "circular", "motorway"} else None


def sides(tags: Tags, turned: bool) -> tuple[str, ...]:
    """Whether the edge runs forward or backward along its way. Both are given if it may be either.

    `turned` says that the edge is driven against the direction that its tags describe.
    """
    flags = {word in ("true", "1", "yes") for word in _words(tags.get("reversed"))}
    if len(flags) == 1:
        return (BOTH_SIDES[flags.pop() != turned],)
    return BOTH_SIDES[:1] if is_one_way(tags) else BOTH_SIDES


def _limits_on_access(tags: Tags, side: str) -> list[tuple[str, set[str]]]:
    """The tag as it is written and whom it admits, for each part that is not open to all cars."""
    for key in _ACCESS_KEYS:
        values = _on_side(tags, key, side) or _words(tags.get(f"access:{key}"))
        if values := [value for value in values if value != "unknown"]:
            found = [(f"{key}={value}", set(re.split(r"\s*[;,]\s*", value))) for value in values]
            return sorted((tag, users) for tag, users in found if not users & _PUBLIC)
    return []


def why_closed(tags: Tags, own_sides: Sequence[str]) -> str | None:
    """The reason that the public cannot drive the whole edge, if there is one."""
    kinds = sorted(types(tags.get("highway")))
    for kind in kinds:
        if is_no_road(kind) or kind in _NO_STREETS:
            return f"{'partly of ' if len(kinds) > 1 else ''}the type {kind}"
    if "emergency_access" in _words(tags.get("service")):
        return "service=emergency_access"
    if all("0" in _words(tags.get(f"lanes:{side}")) for side in own_sides):
        return f"lanes:{own_sides[0]}=0"
    limits = (limit for side in own_sides for limit in _limits_on_access(tags, side))
    return next((tag for tag, users in limits if users <= _CLOSED), None)


def unapplied(tags: Tags, own_sides: Sequence[str]) -> tuple[list[str], list[str]]:
    """An open edge's tags that allow only local traffic, and its other rules that a link lacks."""
    limits = dict(limit for side in own_sides for limit in _limits_on_access(tags, side))
    local = [tag for tag, users in limits.items() if users & _LOCAL]
    others = [tag for tag in limits if tag not in local]
    others += [key for key in tags if str(key).endswith(":conditional")]
    for key, values in (("oneway", ("reversible", "alternating")), ("hov", ("designated",))):
        others += [f"{key}={value}" for value in _words(tags.get(key)) if value in values]
    return local, others


def is_tolled(tags: Tags) -> bool:
    return bool(set(_words(tags.get("toll"))) - {"no", "false", "0", "0.0"})


def speed_limits(tags: Tags, own_sides: Sequence[str]) -> list[str]:
    """The edge's speed limits as they are written, in lower case."""
    by_side = (_on_side(tags, "maxspeed", side) for side in own_sides)
    return list(dict.fromkeys(limit for limits in by_side for limit in limits))


def in_kph(limit: str) -> list[float]:
    """The speeds in one limit, such as "60 mph", "50;70" or "de:urban". It may state none."""
    # A limit for some hours only, as in "50; 30 @ (22:00-06:00)", is passed over.
    limit = re.sub(r"[^;]*@.*", "", limit[:200]).replace("uk:", "gb:")
    limit = re.sub(r"(?<=\d),(?=\d\b)", ".", limit)
    speeds, size = list[float](), 1.0
    # A unit at the end, as in "30;40 mph", is also that of the numbers before it.
    for item in reversed(re.split(r"[;|,]|(?<=\d)\s*[-/]\s*(?=\d)", limit)):
        item = item.strip()
        if item in _NAMED_LIMITS:
            speeds.append(_NAMED_LIMITS[item])
        elif zone := re.fullmatch(r"([a-z]{2})[a-z-]*:(?:zone)?:?(\d{1,3})", item):
            speeds.append(float(zone[2]) * (_MPH if zone[1] in ("gb", "us") else 1))
        elif found := re.fullmatch(rf"({_NUMBER})([a-z\s./]*)", item):
            unit = re.sub(r"[^a-z]", "", found[2])
            if unit in _SPEED_UNITS:
                size = _SPEED_UNITS[unit] if unit else size
                speeds.append(float(found[1]) * size)
    return [speed for speed in reversed(speeds) if 0 < speed <= _FASTEST]


def _fewest(tags: Tags, key: str) -> float | None:
    counts = [float(n) for part in parts(tags.get(key)) for n in re.findall(_NUMBER, part)]
    return min(filter(None, counts), default=None)


def lanes(tags: Tags, side: str) -> float | None:
    """The lanes that any car may use in one direction, or None if the tags do not say.

    `lanes` counts both directions, any turning lane between them, and lanes for buses and carpools.
    """
    share = 0.5 if is_one_way(tags) is False else 1.0
    own, total = _fewest(tags, f"lanes:{side}"), _fewest(tags, "lanes")
    if own is None:
        if total is None:
            return None
        total -= _fewest(tags, "lanes:both_ways") or 0
        opposite = _fewest(tags, f"lanes:{BOTH_SIDES[side == 'forward']}")
        own = total - opposite if opposite and opposite < total else total * share

    def reserved(user: str) -> float:
        return _fewest(tags, f"lanes:{user}:{side}") or share * (
            _fewest(tags, f"lanes:{user}") or 0
        )

    # A bus is a public service vehicle (psv), so those two tags may count the same lane.
    return max(own - max(reserved("bus"), reserved("psv")) - reserved("hov"), 1)
