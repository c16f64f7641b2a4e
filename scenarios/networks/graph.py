"""A road from a networkx graph, or from a GraphML file such as OSMnx saves."""

import ast
import dataclasses
import io
import os
import re
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from scenarios.networks.notes import Notes, doubt_times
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

_DEFAULTED = "Links with a default"
_TYPED = "length highway type free_flow travel_time capacity alpha beta toll_factor"


def road_from_graph(
    graph: "networkx.Graph[Any]", *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Make a link of each edge, and of an undirected edge one each way.

    An edge gives its `latency`, or a BPR one is made of `free_flow` (minutes), `travel_time`
    (seconds), or `length` (metres) with `speed_kph` or `maxspeed`; and of `capacity`, or `lanes`
    times `lane_capacity`. The argument `speed_kph` serves edges with no speed. Nodes may have
    `x`, `y` and `zone`. docs/networks.md lists all attributes.
    """
    return _road(graph, lane_capacity, speed_kph, Notes("The graph"))


def read_graphml(
    path: str | os.PathLike[str], *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Read a graph for `road_from_graph`, leaving out footways and the like.

    An edge with no speed has `speed_kph`, or else the usual one for its kind of `highway`.
    """
    import networkx

    path, notes = Path(path), Notes(Path(path).name)
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))  # which is decoded by now
    try:
        graph = networkx.read_graphml(io.BytesIO(text.encode()), force_multigraph=True)
    except (ElementTree.ParseError, networkx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is not GraphML that can be read ({error})") from None
    for _, data in graph.nodes(data=True):
        data.update({key: _typed(data[key]) for key in ("x", "y", "zone") if key in data})
    for start, end, key, data in list(graph.edges(keys=True, data=True)):
        data.update({name: _typed(data[name]) for name in _TYPED.split() if name in data})
        kinds = data.get("highway", "")
        kinds = list(map(str, kinds)) if isinstance(kinds, list) and kinds else [str(kinds)]
        if all(map(is_no_road, kinds)):
            notes.count("Edges left out", f"the type {kinds[0]}")
            graph.remove_edge(start, end, key)
        elif not (speed_kph or _has_time(data)) and (
            usual := next(filter(None, map(usual_terms, kinds)), None)
        ):
            notes.count(_DEFAULTED, f"a speed of {usual[0]} km/h for {kinds[0]}")
            data["speed_kph"], data["defaulted"] = usual[0], True
    with prefixed(f"{path}: "):
        return _road(graph, lane_capacity, speed_kph, notes)


def _typed(value: Any) -> Any:
    """OSMnx saves numbers, lists and flags as their text."""
    try:
        return ast.literal_eval(value) if isinstance(value, str) and len(value) < 1000 else value
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return float("nan") if value == "nan" else value


def _has_time(data: dict[str, Any]) -> bool:
    speeds = _tags(data.get("speed_kph", data.get("maxspeed")))
    return bool(speeds or data.keys() & {"free_flow", "travel_time"})


def _road(graph: Any, lane_capacity: float, speed_kph: float | None, notes: Notes) -> Road:
    if not hasattr(graph, "to_directed"):
        raise InputError(f"graph = {show(graph)}: must be a networkx graph")
    lane_capacity = argument("lane_capacity", lane_capacity, positive)
    edges = list(graph.to_directed(as_view=True).edges(data=True))
    ids = [data.get("id") for _, _, data in edges]
    if None in ids or len(set(map(repr, ids))) < len(ids):
        ids = list(range(1, len(edges) + 1))
    if len({_id(node) for node in graph}) < len(graph):
        raise InputError("graph: two nodes have ids that read alike, as 1 and '1' do; rename one")

    def link(edge: tuple[Any, Any, Any, dict[str, Any]]) -> Link:
        name, start, end, data = edge
        ends = {"from_node": _id(start), "to_node": _id(end)}
        if isinstance(data.get("link"), Link):
            return dataclasses.replace(data["link"], **ends)  # type: ignore[no-any-return]
        kind = data.get("type", data.get("highway"))
        return Link(
            id=name,
            **ends,  # type: ignore[arg-type]
            latency=data.get("latency") or _latency(data, lane_capacity, speed_kph, notes),
            toll_factor=data.get("toll_factor", 0),
            length=data.get("length"),
            type=kind[0] if isinstance(kind, list) else kind if kind == kind else None,
        )

    places = [f"graph, edge {show(start)} to {show(end)}" for start, end, _ in edges]
    named = [(name, *edge) for name, edge in zip(ids, edges, strict=True)]
    nodes = [(_id(node), data) for node, data in graph.nodes(data=True) if graph.degree(node)]
    links = built(link, zip(places, named, strict=True))
    if not links:
        raise InputError("graph: has no edge that is a road; add some")
    doubt_times(
        notes, links, "Lengths are read in metres, travel_time in seconds and free_flow in minutes."
    )
    shapes = {
        k.id: str(e[2]["geometry"]) for k, e in zip(links, edges, strict=True) if "geometry" in e[2]
    }
    summary = f"{plural(len(links), 'link')} and {plural(len(nodes), 'node')}."
    return Road(
        account=notes.account(summary, shapes=shapes, crs=str(graph.graph.get("crs", ""))),
        links=tuple(links),
        zones=[name for name, data in nodes if data.get("zone") is True],
        nodes=tuple(Node(id=n, x=d["x"], y=d["y"]) for n, d in nodes if "x" in d and "y" in d),
    )


def _id(node: Any) -> str:
    try:
        return identifier(node)
    except ValueError:
        return str(node)


def _latency(
    data: dict[str, Any], lane_capacity: float, speed_kph: float | None, notes: Notes
) -> BPR:
    given = {key: value for key, value in data.items() if value is not None and value == value}
    if "free_flow" in given:
        minutes = given["free_flow"]
    elif "travel_time" in given:
        minutes = argument("travel_time", given["travel_time"], amount) / 60
    else:
        speeds = _tags(given.get("speed_kph", given.get("maxspeed")))
        speed = statistics.mean(speeds) if speeds else speed_kph
        if "length" not in given or not speed:
            raise InputError(
                "has no travel time; give it free_flow, or a length and pass speed_kph"
            )
        minutes = (
            0.06 * argument("length", given["length"], amount) / argument("speed", speed, positive)
        )
    source = next((key for key in ("free_flow", "travel_time") if key in given), None)
    if source or (speeds and "defaulted" not in given):
        notes.count("Travel times come from", source or "length and the edge's speed")
    elif not speeds:
        notes.count(_DEFAULTED, f"a speed of {speed_kph:g} km/h")
    if "capacity" not in given:
        counted = "" if _tags(given.get("lanes")) else ", and one lane"
        notes.count(_DEFAULTED, f"a capacity of {lane_capacity:,g} a lane{counted}")
    lanes = min(_tags(given.get("lanes")), default=1)
    if given.get("oneway", True) in (False, "False", "no"):  # OpenStreetMap counts both ways
        lanes /= 2
    shape = {key: given[key] for key in ("alpha", "beta") if key in given}
    capacity = given.get("capacity", max(lanes, 1) * lane_capacity)
    return BPR(free_flow=minutes, capacity=capacity, **shape)


def _tags(value: Any) -> list[float]:
    """The numbers in an OpenStreetMap tag or a list of them, with mph turned into km/h."""
    found = re.findall(r"(-?\d+\.?\d*)\s*(mph)?", str(value))
    return [float(number) * (MILE / 1000 if mph else 1) for number, mph in found]
