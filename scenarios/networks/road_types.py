"""What a link's type says where its file says nothing. The names are mostly OpenStreetMap's."""

from scenarios.tables import plain

# Round figures of our own: km/h, and vehicles an hour in a lane.
_USUAL = {
    "motorway freeway interstate": (110, 2000),
    "trunk expressway highway": (90, 1800),
    "ramp": (60, 1500),
    "primary arterial principalarterial majorarterial": (60, 1200),
    "secondary minorarterial": (50, 1000),
    "tertiary collector majorcollector minorcollector": (40, 800),
    "residential unclassified local road street": (30, 600),
    "service livingstreet track": (15, 400),
    "connector centroidconnector zonalconnector": (40, 100_000),
}
_BY_NAME = {name: terms for names, terms in _USUAL.items() for name in names.split()}
_NO_ROADS = (
    "footway footpath path sidewalk crosswalk walkway steps pedestrian corridor platform elevator "
    "cycleway bikeway bikepath sharedusepath trail bridleway busway busguideway rail railway "
    "lightrail subway tram monorail aeroway runway taxiway construction proposed abandoned"
)
_CLOSED = set(_NO_ROADS.split())


def usual_terms(kind: str) -> tuple[float, float] | None:
    """The speed and a lane's capacity. A motorway_link is a ramp, and a primary_link a primary."""
    name = plain(kind)
    name = "ramp" if name in ("motorwaylink", "trunklink") else name.removesuffix("link")
    return _BY_NAME.get(name)


def is_no_road(kind: str) -> bool:
    return plain(kind) in _CLOSED
