"""What a link's type implies, where its file gives no speed, capacity or allowed uses.

The names of the types are mostly OpenStreetMap's. The figures are round ones of our own.
"""

from typing import NamedTuple

from scenarios.tables import plain


class Terms(NamedTuple):
    """What is usual on a type of road."""

    speed_kph: float
    lane_capacity: float  # This is in vehicles an hour.


_USUAL = {
    ("motorway", "freeway", "interstate"): Terms(110, 2000),
    ("trunk", "expressway", "highway"): Terms(90, 1800),
    ("ramp",): Terms(60, 1500),
    ("primary", "arterial", "principalarterial", "majorarterial"): Terms(60, 1200),
    ("secondary", "minorarterial"): Terms(50, 1000),
    ("tertiary", "collector", "majorcollector", "minorcollector"): Terms(40, 800),
    ("residential", "unclassified", "local", "road", "street"): Terms(30, 600),
    ("service", "livingstreet", "track"): Terms(15, 400),
    ("connector", "centroidconnector", "zonalconnector"): Terms(40, 100_000),
}
_BY_NAME = {name: terms for names, terms in _USUAL.items() for name in names}
_NO_ROADS = {
    "footway", "footpath", "path", "sidewalk", "crosswalk", "walkway", "steps", "pedestrian",
    "corridor", "platform", "elevator", "cycleway", "bikeway", "bikepath", "sharedusepath", "trail",
    "bridleway", "busway", "busguideway", "rail", "railway", "lightrail", "subway", "tram",
    "monorail", "aeroway", "runway", "taxiway", "construction", "proposed", "abandoned",
}  # fmt: skip


def usual_terms(kind: str) -> Terms | None:
    """A type's terms, if it is known. A motorway_link is a ramp, and a primary_link a primary."""
    name = plain(kind)
    name = "ramp" if name in ("motorwaylink", "trunklink") else name.removesuffix("link")
    return _BY_NAME.get(name)


def is_no_road(kind: str) -> bool:
    """Whether links of this type carry no cars."""
    return plain(kind) in _NO_ROADS
