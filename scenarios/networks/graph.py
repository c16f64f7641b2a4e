"""A road from a networkx graph, or from a GraphML file such as OSMnx saves.

Each directed edge becomes a link. Edges from OpenStreetMap seldom give a travel time or a capacity,
so those are worked out from the length, the speed limit and the lanes.
"""

import ast
import dataclasses
import io
import os
import re
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from scenarios.networks.notes import DEFAULTED, KPH, Notes, doubt_times
from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.tables import MILE, built, read_text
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

_Attributes = dict[str, Any]
_TYPED = (
    "length", "highway", "type", "free_flow", "travel_time", "capacity", "alpha", "beta",
    "toll_factor",
)  # fmt: skip


def road_from_graph(
    graph: "networkx.Graph[Any]", *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Make a road with a link for each edge of a graph, or two for an undirected edge.

    An edge may give its `latency`. Otherwise it gets a BPR one, whose time comes from `free_flow`
    (minutes), `travel_time` (seconds), or `length` (metres) with `speed_kph` or `maxspeed`, and
    whose capacity comes from `capacity` or `lanes`. docs/networks.md lists all the attributes.

    Parameters
    ----------
    graph : networkx.Graph
        Any kind of graph. Its nodes may have `x`, `y` and `zone`.
    lane_capacity : float, default 1800
        The vehicles an hour in a lane, for edges with no `capacity`.
    speed_kph : float, optional
        The km/h on edges that give neither a time nor a speed.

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
    return _road(graph, lane_capacity, speed_kph, Notes("The graph"))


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
    import networkx

    path, notes = Path(path), Notes(Path(path).name)
    # The XML declaration names the file's encoding, which no longer holds once it is decoded.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
    try:
        graph = networkx.read_graphml(io.BytesIO(text.encode()), force_multigraph=True)
    except (ElementTree.ParseError, networkx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is not GraphML that can be read ({error})") from None
    for _, data in graph.nodes(data=True):
        data.update({key: _typed(data[key]) for key in ("x", "y", "zone") if key in data})
    for start, end, key, data in list(graph.edges(keys=True, data=True)):
        data.update({name: _typed(data[name]) for name in _TYPED if name in data})
        kinds = data.get("highway", "")
        kinds = list(map(str, kinds)) if isinstance(kinds, list) and kinds else [str(kinds)]
        if all(map(is_no_road, kinds)):
            notes.count("Edges left out", f"the type {kinds[0]}")
            graph.remove_edge(start, end, key)
        elif not (speed_kph or _has_time(data)):
            usual = next(filter(None, map(usual_terms, kinds)), None)
            if usual:
                notes.count(DEFAULTED, f"a speed of {usual.speed_kph} km/h for {kinds[0]}")
                data["speed_kph"], data["defaulted"] = usual.speed_kph, True
    with prefixed(f"{path}: "):
        return _road(graph, lane_capacity, speed_kph, notes)


def _typed(value: object) -> object:
    """OSMnx saves numbers, lists and flags as their text."""
    try:
        return ast.literal_eval(value) if isinstance(value, str) and len(value) < 1000 else value
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return float("nan") if value == "nan" else value


def _has_time(data: _Attributes) -> bool:
    return bool(_speeds(data) or data.keys() & {"free_flow", "travel_time"})


def _speeds(data: _Attributes) -> list[float]:
    """An edge's speeds in km/h. It may have several if OSMnx joined it from several streets."""
    return _tags(data.get("speed_kph", data.get("maxspeed")))


def _road(
    graph: "networkx.Graph[Any]", lane_capacity: float, speed_kph: float | None, notes: Notes
) -> Road:
    if not hasattr(graph, "to_directed"):
        raise InputError(f"graph = {show(graph)}: must be a networkx graph")
    lane_capacity = argument("lane_capacity", lane_capacity, positive)
    edges = list(graph.to_directed(as_view=True).edges(data=True))
    ids = [data.get("id") for _, _, data in edges]
    if None in ids or len(set(map(repr, ids))) < len(ids):
        ids = list(range(1, len(edges) + 1))
    if len({_id(node) for node in graph}) < len(graph):
        raise InputError("graph: two nodes have ids that read alike, as 1 and '1' do; rename one")

    def link_of(index: int) -> Link:
        start, end, data = edges[index]
        if isinstance(given := data.get("link"), Link):
            return dataclasses.replace(given, from_node=_id(start), to_node=_id(end))
        kind = data.get("type", data.get("highway"))
        if isinstance(kind, list):
            kind = kind[0]
        elif not _is_given(kind):
            kind = None
        return Link(
            id=ids[index],
            from_node=_id(start),
            to_node=_id(end),
            latency=data.get("latency") or _latency(data, lane_capacity, speed_kph, notes),
            toll_factor=data.get("toll_factor", 0),
            length=data.get("length"),
            type=kind,
        )

    places = (f"graph, edge {show(start)} to {show(end)}" for start, end, _ in edges)
    links = built(link_of, ((place, index) for index, place in enumerate(places)))
    if not links:
        raise InputError("graph: has no edge that is a road; add some")
    doubt_times(
        notes, links, "Lengths are read in metres, travel_time in seconds and free_flow in minutes."
    )
    shapes = {
        link.id: str(data["geometry"])
        for link, (_, _, data) in zip(links, edges, strict=True)
        if "geometry" in data
    }
    nodes = [(_id(node), data) for node, data in graph.nodes(data=True) if graph.degree(node)]
    placed = [(name, data) for name, data in nodes if "x" in data and "y" in data]
    summary = f"{plural(len(links), 'link')} and {plural(len(nodes), 'node')}."
    return Road(
        account=notes.account(summary, shapes=shapes, crs=str(graph.graph.get("crs", ""))),
        links=tuple(links),
        zones=[name for name, data in nodes if data.get("zone") is True],
        nodes=tuple(Node(id=name, x=data["x"], y=data["y"]) for name, data in placed),
    )


def _id(node: object) -> str:
    try:
        return identifier(node)
    except ValueError:
        return str(node)


def _is_given(value: object) -> bool:
    """Graphs made from tables have NaN, which differs from itself, where a value is missing."""
    return value is not None and value == value


def _latency(data: _Attributes, lane_capacity: float, speed_kph: float | None, notes: Notes) -> BPR:
    given = {key: value for key, value in data.items() if _is_given(value)}
    minutes = _minutes(given, speed_kph, notes)
    lane_counts = _tags(given.get("lanes"))
    if "capacity" not in given:
        assumed = "" if lane_counts else ", and one lane"
        notes.count(DEFAULTED, f"a capacity of {lane_capacity:,g} a lane{assumed}")
    lanes = min(lane_counts, default=1)
    if given.get("oneway", True) in (False, "False", "no"):
        lanes /= 2  # OpenStreetMap counts the lanes of both directions.
    shape = {key: given[key] for key in ("alpha", "beta") if key in given}
    capacity = given.get("capacity", max(lanes, 1) * lane_capacity)
    return BPR(free_flow=minutes, capacity=capacity, **shape)


def _minutes(given: _Attributes, speed_kph: float | None, notes: Notes) -> float:
    """The free-flow time, from the first attributes that give it."""
    if "free_flow" in given:
        notes.count("Travel times come from", "free_flow")
        minutes: float = given["free_flow"]  # BPR checks it.
        return minutes
    if "travel_time" in given:
        notes.count("Travel times come from", "travel_time")
        return float(argument("travel_time", given["travel_time"], amount)) / 60
    speeds = _speeds(given)
    speed = statistics.mean(speeds) if speeds else speed_kph
    if "length" not in given or not speed:
        raise InputError("has no travel time; give it free_flow, or a length and pass speed_kph")
    minutes = KPH * argument("length", given["length"], amount) / argument("speed", speed, positive)
    if not speeds:
        notes.count(DEFAULTED, f"a speed of {speed_kph:g} km/h")
    elif "defaulted" not in given:
        notes.count("Travel times come from", "length and the edge's speed")
    return float(minutes)


def _tags(value: object) -> list[float]:
    """The numbers in an OpenStreetMap tag or a list of them, with mph turned into km/h."""
    found = re.findall(r"(-?\d+\.?\d*)\s*(mph)?", str(value))
    return [float(number) * (MILE / 1000 if mph else 1) for number, mph in found]
