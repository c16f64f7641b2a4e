"""A road from a networkx graph, such as OSMnx makes."""

import dataclasses
import re
import statistics
from typing import TYPE_CHECKING, Any

from scenarios.tables import MILE, built
from simulation.checks import InputError, amount, argument, identifier, positive, show
from simulation.spec import BPR, Link, Node, Road

if TYPE_CHECKING:
    import networkx


def road_from_graph(
    graph: "networkx.Graph[Any]", *, lane_capacity: float = 1800, speed_kph: float | None = None
) -> Road:
    """Make a link of each edge, and of an undirected edge one each way.

    An edge gives its `latency`, or a BPR one is made of `free_flow` (minutes), `travel_time`
    (seconds), or `length` (metres) with `speed_kph` or `maxspeed`; and of `capacity`, or `lanes`
    times `lane_capacity`. The argument `speed_kph` serves edges with no speed. Nodes may have
    `x`, `y` and `zone`. docs/networks.md lists all attributes.
    """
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
            latency=data.get("latency") or _latency(data, lane_capacity, speed_kph),
            toll_factor=data.get("toll_factor", 0),
            length=data.get("length"),
            type=kind[0] if isinstance(kind, list) else kind if kind == kind else None,
        )

    places = [f"graph, edge {show(start)} to {show(end)}" for start, end, _ in edges]
    named = [(name, *edge) for name, edge in zip(ids, edges, strict=True)]
    nodes = [(_id(node), data) for node, data in graph.nodes(data=True) if graph.degree(node)]
    return Road(
        links=tuple(built(link, zip(places, named, strict=True))),
        zones=[name for name, data in nodes if data.get("zone") is True],
        nodes=tuple(Node(id=n, x=d["x"], y=d["y"]) for n, d in nodes if "x" in d and "y" in d),
    )


def _id(node: Any) -> str:
    try:
        return identifier(node)
    except ValueError:
        return str(node)


def _latency(data: dict[str, Any], lane_capacity: float, speed_kph: float | None) -> BPR:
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
