"""A road from a networkx graph, or from a GraphML file such as OSMnx saves.

Each directed edge becomes a link. Edges from OpenStreetMap seldom give a travel time or a capacity,
so those are worked out from the length, the speed limit and the lanes. `osm_tags` reads those tags.
"""

import collections
import dataclasses
import numbers
import os
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios.networks import osm_tags
from scenarios.networks.graphml import graph_in
from scenarios.networks.notes import DEFAULTED, KPH, Notes, doubt_times, listed
from scenarios.networks.road_types import is_no_road
from scenarios.tables import built
from simulation.checks import (
    InputError,
    amount,
    argument,
    identifier,
    plural,
    positive,
    prefixed,
    show,
)
from simulation.spec import BPR, Link, Node, Road

if TYPE_CHECKING:
    import networkx

_LEFT_OUT = "Edges left out"


class _Edge(NamedTuple):
    """One direction of an edge. `sides` says which of the tags for one direction may be its own."""

    id: Any
    start: str
    end: str
    data: dict[str, Any]
    sides: tuple[str, ...]
    place: str  # This is for messages.


class EdgeDefaults(NamedTuple):
    """What stands in for missing attributes. Without a speed, an edge's type gives one."""

    lane_capacity: float
    speed_kph: float | None


def road_from_graph(
    graph: "networkx.Graph[Any]", *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Make a road with a link for each edge of a graph, or two for an undirected edge.

    An edge may give its `latency`. Otherwise it gets a BPR one, whose time comes from `free_flow`
    (minutes), `travel_time` (seconds), or `length` (metres) with `speed_kph` or `maxspeed`, and
    whose capacity comes from `capacity` or `lanes`. Edges that OpenStreetMap's tags close to cars
    are left out. docs/networks.md lists all the attributes.

    Parameters
    ----------
    graph : networkx.Graph
        Any kind of graph. Its nodes may have `x`, `y` and `zone`.
    lane_capacity : float, default 1800
        The vehicles an hour in a lane, for edges with no `capacity`.
    speed_kph : float, optional
        The km/h on edges with no speed. By default it is the usual one for the kind of `highway`.

    Returns
    -------
    Road
        The road. Its `account` says which defaults were used.

    Examples
    --------
    >>> import networkx
    >>> from scenarios import road_from_graph
    >>> graph = networkx.DiGraph()
    >>> graph.add_edge("home", "work", free_flow=12, lanes=2)
    >>> road_from_graph(graph).links[0].latency.capacity
    3600.0
    """
    return graph_road(graph, EdgeDefaults(lane_capacity, speed_kph), Notes("The graph"))


def read_graphml(
    path: str | os.PathLike[str], *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Read a road from a GraphML file, leaving out footways and the like.

    The edges are read as `road_from_graph` reads them.

    Parameters
    ----------
    path : str or path
        The file, such as `osmnx.save_graphml` writes.
    lane_capacity : float, default 1800
        The vehicles an hour in a lane, for edges with no `capacity`.
    speed_kph : float, optional
        The km/h on edges with no speed. By default it is the usual one for the kind of `highway`.

    Returns
    -------
    Road
        The road. Its `account` says what was assumed and left out.
    """
    path, notes = Path(path), Notes(Path(path).name)
    graph = graph_in(path)
    # Edges with no part that is a road go before the links are numbered, and so take no number.
    for start, end, key, highway in list(graph.edges(keys=True, data="highway")):
        kinds = osm_tags.types(highway)
        if kinds and all(map(is_no_road, kinds)):
            notes.count(_LEFT_OUT, f"the type {min(kinds)}")
            graph.remove_edge(start, end, key)
    with prefixed(f"{path}: "):
        return graph_road(graph, EdgeDefaults(lane_capacity, speed_kph), notes)


def graph_road(graph: "networkx.Graph[Any]", defaults: EdgeDefaults, notes: Notes) -> Road:
    """The road of a graph, for a reader that has already begun its account in `notes`."""
    if not hasattr(graph, "to_directed"):
        raise InputError(f"graph = {show(graph)}: must be a networkx graph")
    lane_capacity = argument("lane_capacity", defaults.lane_capacity, positive)
    defaults = defaults._replace(lane_capacity=lane_capacity)
    if len({_id(node) for node in graph}) < len(graph):
        raise InputError("graph: two nodes have ids that read alike, as 1 and '1' do; rename one")
    edges = _open_edges(graph, notes)
    if edges and all(isinstance(edge.data.get("length"), str) for edge in edges):
        raise InputError(
            "graph: every length is text, as networkx leaves it in a file that OSMnx saved; "
            "read the file with scenarios.read_graphml"
        )
    places = ((edge.place, edge) for edge in edges)
    links = built(lambda edge: _link(edge, defaults, notes), places)
    if not links:
        raise InputError("graph: has no edge that is a road open to cars; add some")
    _doubt_rules(edges, notes)
    _doubt_speed_limits(edges, notes)
    doubt_times(
        notes, links, "Lengths are read in metres, travel_time in seconds and free_flow in minutes."
    )
    shapes = {
        link.id: str(edge.data["geometry"])
        for link, edge in zip(links, edges, strict=True)
        if "geometry" in edge.data
    }
    ends = {node for edge in edges for node in (edge.start, edge.end)}
    nodes = [(name, data) for node, data in graph.nodes(data=True) if (name := _id(node)) in ends]
    placed = [(name, data) for name, data in nodes if "x" in data and "y" in data]
    summary = f"{plural(len(links), 'link')} and {plural(len(nodes), 'node')}."
    return Road(
        account=notes.account(summary, shapes=shapes, crs=str(graph.graph.get("crs") or "")),
        links=tuple(links),
        zones=[name for name, data in nodes if data.get("zone") is True],
        nodes=tuple(Node(id=name, x=data["x"], y=data["y"]) for name, data in placed),
    )


def _open_edges(graph: "networkx.Graph[Any]", notes: Notes) -> list[_Edge]:
    """The directions of edges that cars may drive. Closing one changes no other's number."""
    directed = list(graph.to_directed(as_view=True).edges(data=True))
    ids = [data.get("id") for _, _, data in directed]
    if None in ids or len(set(map(repr, ids))) < len(ids):
        ids = list(range(1, len(directed) + 1))
    edges, unoriented = [], 0
    for name, (tail, head, attributes) in zip(ids, directed, strict=True):
        start, end = _id(tail), _id(head)
        data = {key: value for key, value in attributes.items() if _is_given(value)}
        # OSMnx notes an edge's own direction in `from` and `to` when it makes a graph undirected.
        drawn = _id(data.get("from", "")), _id(data.get("to", ""))
        turned = start != end and drawn == (end, start)
        oriented = graph.is_directed() or turned or drawn == (start, end) or start == end
        sides = osm_tags.sides(data, turned) if oriented else osm_tags.BOTH_SIDES
        one_way = osm_tags.is_one_way(data)
        if turned and one_way:
            notes.count("Edges of an undirected graph", "kept one-way, by their from and to")
        elif reason := osm_tags.why_closed(data, sides):
            notes.count(_LEFT_OUT, reason)
        else:
            unoriented += bool(one_way and not oriented)
            place = f"graph, edge {show(tail)} to {show(head)}"
            edges.append(_Edge(name, start, end, data, sides, place))
    if unoriented:
        notes.warn(
            f"the graph is undirected, and does not say which way to drive on "
            f"{plural(unoriented // 2, 'one-way edge')}, so both ways are open. Use the directed "
            "graph, or give those edges the attributes from and to."
        )
    return edges


def _link(edge: _Edge, defaults: EdgeDefaults, notes: Notes) -> Link:
    data = edge.data
    if isinstance(given := data.get("link"), Link):
        return dataclasses.replace(given, from_node=edge.start, to_node=edge.end)
    kind = data.get("type", data.get("highway"))
    if isinstance(kind, list | tuple | set | str):
        kinds = osm_tags.ranked(osm_tags.types(kind))
        kind = ";".join(kinds) or None  # Toll rules take this apart again.
        if len(kinds) > 1:
            notes.count("Edges of several types, which a toll on any of them covers", str(kind))
    if osm_tags.is_tolled(data):
        notes.count("Tags that are not applied", "toll, as only road.tolls charges one")
    latency = data.get("latency") or BPR(
        free_flow=_minutes(edge, defaults, notes),
        capacity=_capacity(edge, defaults.lane_capacity, notes),
        **{key: data[key] for key in ("alpha", "beta") if key in data},
    )
    return Link(
        id=edge.id,
        from_node=edge.start,
        to_node=edge.end,
        latency=latency,
        toll_factor=data.get("toll_factor", 0),
        length=data.get("length"),
        type=kind,
    )


def _id(node: object) -> str:
    try:
        return identifier(node)
    except ValueError:
        return str(node)


def _is_given(value: object) -> bool:
    """Graphs made from tables have NaN, which differs from itself, where a value is missing."""
    return value is not None and not (isinstance(value, numbers.Real) and value != value)


def _capacity(edge: _Edge, lane_capacity: float, notes: Notes) -> float:
    if "capacity" in edge.data:
        capacity: float = edge.data["capacity"]  # BPR checks it.
        return capacity
    counts = {count for side in edge.sides if (count := osm_tags.lanes(edge.data, side))}
    assumed = "" if counts else ", and one lane"
    notes.count(DEFAULTED, f"a capacity of {lane_capacity:,g} a lane{assumed}")
    if len(counts) > 1:
        notes.count(DEFAULTED, "the fewer of two directions' lanes, as `reversed` names neither")
    return min(counts, default=1) * lane_capacity


def _minutes(edge: _Edge, defaults: EdgeDefaults, notes: Notes) -> float:
    """The free-flow time, from the first attributes that give it."""
    data = edge.data
    if "free_flow" in data:
        notes.count("Travel times come from", "free_flow")
        minutes: float = data["free_flow"]  # BPR checks it.
        return minutes
    if "travel_time" in data:
        notes.count("Travel times come from", "travel_time")
        return float(argument("travel_time", data["travel_time"], amount)) / 60
    speed = _speed(edge, defaults, notes)
    if "length" not in data or not speed:
        raise InputError("has no travel time; give it free_flow, or a length and pass speed_kph")
    length = argument("length", data["length"], amount)
    return float(KPH * length / argument("speed", speed, positive))


def _speed(edge: _Edge, defaults: EdgeDefaults, notes: Notes) -> float | None:
    """The km/h, as the mean of several if OSMnx joined the edge from several streets."""
    if speeds := [speed for limit in _limits(edge) for speed in osm_tags.in_kph(limit)]:
        notes.count("Travel times come from", "length and the edge's speed")
        return statistics.fmean(speeds)
    if defaults.speed_kph:
        speed: float = argument("speed_kph", defaults.speed_kph, positive)
        notes.count(DEFAULTED, f"a speed of {speed:g} km/h")
        return speed
    if speeds := osm_tags.usual_speeds(edge.data):
        speed, kinds = statistics.fmean(speeds), sorted(osm_tags.types(edge.data["highway"]))
        notes.count(DEFAULTED, f"a speed of {speed:g} km/h for {' and '.join(kinds)}")
        return speed
    return None


def _limits(edge: _Edge) -> list[str]:
    own = [speed.lower() for speed in osm_tags.parts(edge.data.get("speed_kph"))]
    return own or osm_tags.speed_limits(edge.data, edge.sides)


def _doubt_speed_limits(edges: Sequence[_Edge], notes: Notes) -> None:
    """Warn of limits that give no speed, and of bare numbers where signs are in mph."""
    timed = {"link", "latency", "free_flow", "travel_time"}
    limits = collections.Counter(
        limit for edge in edges if not timed & edge.data.keys() for limit in _limits(edge)
    )
    unread = {limit for limit in limits if not osm_tags.in_kph(limit)}
    for limit in sorted(unread & {"signals", "variable", "unknown"}):
        unread.remove(limit)
        notes.tell(f"maxspeed={limit} states no speed ({limits[limit]:,}).")
    if unread:
        notes.warn(
            f"some speed limits are not understood, and are passed over: {listed(sorted(unread))}. "
            "Write them as numbers, or give those edges a speed_kph."
        )
    in_mph = sum(count for limit, count in limits.items() if "mph" in limit)
    bare = sum(count for limit, count in limits.items() if limit.isdecimal())
    if 0 < bare < in_mph:
        notes.warn(
            f"most speed limits are in mph, but those with no unit ({bare:,}) are read in km/h. "
            'If they are in mph, write them as "35 mph".'
        )


def _doubt_rules(edges: Sequence[_Edge], notes: Notes) -> None:
    """Warn of rules on who may drive an edge, and when, that its link does not enforce."""
    before, after = collections.defaultdict(set), collections.defaultdict(set)
    for edge in edges:
        before[edge.end].add(edge.start)
        after[edge.start].add(edge.end)
    doubted = collections.Counter[str]()
    for edge in edges:
        local, others = osm_tags.unapplied(edge.data, edge.sides)
        doubted.update(others)
        for tag in local:
            # No route passes through a dead end, so there the rule is kept without being applied.
            if before[edge.start] - {edge.end} and after[edge.end] - {edge.start}:
                doubted[tag] += 1
            else:
                notes.count("Dead ends for local traffic, which stay open", tag)
    if doubted:
        cases = (f"{tag} ({count:,})" for tag, count in doubted.most_common())
        notes.warn(
            f"these tags are not applied, so their edges are open to through traffic at all hours: "
            f"{listed(cases, '; ')}. Give an edge access=no to close it."
        )
