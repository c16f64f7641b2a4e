"""A road and its trips as arrays of numbers, which is the form that the searches need.

Building the graph is also where a trip without any route is refused. A zone is a node at which
routes may start and end, but through which none may pass.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from simulation.checks import InputError, show

Trip = tuple[str, str]

_TRIPS_SHOWN = 5


class Graph(NamedTuple):
    """L links between N nodes, and the trips on them.

    Each list by node comes with an array that says where its items start. For example, the links
    out of node v are `leaving[leaving_at[v] : leaving_at[v + 1]]`.

    Attributes
    ----------
    tail, head : (L,) int
        The node that each link leaves, and the node that it enters.
    origin, destination : int
        The nodes of each trip.
    is_zone : (N,) bool
        Whether routes are barred from passing through the node.
    is_end : (N,) bool
        Whether no route goes on from the node: it is a zone, or has only one neighbour.
    leaving, entering : (L,) int
        The links out of each node, and into it.
    starting : int
        The trips from each node.
    touching, neighbour : (2L,) int
        The links both into and out of each node, and the node at the far end of each.
    """

    tail: Ints
    head: Ints
    is_zone: Bools
    leaving: Ints
    leaving_at: Ints
    entering: Ints
    entering_at: Ints
    origin: Ints
    destination: Ints
    starting: Ints
    starting_at: Ints
    is_end: Bools
    touching: Ints
    touching_at: Ints
    neighbour: Ints

    def unsigned(self) -> "Graph":
        """The same for compiled code, which then need not test for negative indices."""
        return Graph._make(a if a.dtype == bool else a.view(np.uint32) for a in self)


def build_graph(
    links: Sequence[Trip], zones: Sequence[str], trips: Sequence[Trip], vehicles: Floats
) -> Graph:
    """Number the nodes, and refuse trips that have no route. Each trip has so many `vehicles`."""
    number: dict[str, int] = {}

    def numbered(pairs: Sequence[Trip]) -> Ints:
        names = list(itertools.chain.from_iterable(pairs))
        for name in dict.fromkeys(names):
            number.setdefault(name, len(number))
        return np.fromiter(map(number.__getitem__, names), np.int32).reshape(-1, 2).T.copy()

    tail, head = numbered(links)
    on_road = len(number)
    origin, destination = numbered(trips)
    nodes = len(number)
    is_zone = np.zeros(nodes, dtype=bool)
    is_zone[[number[zone] for zone in zones]] = True
    leaving, leaving_at = _by_node(tail, nodes)
    entering, entering_at = _by_node(head, nodes)
    starting, starting_at = _by_node(origin, nodes)

    # Each link is listed twice here, once as seen from each of its ends.
    near, far = np.r_[tail, head], np.r_[head, tail]
    ends, touching_at = _by_node(near, nodes)
    first_neighbour = far[ends[touching_at[near]]]
    has_one_neighbour = np.bincount(near, far != first_neighbour, nodes) == 0

    graph = Graph(
        tail=tail,
        head=head,
        is_zone=is_zone,
        leaving=leaving,
        leaving_at=leaving_at,
        entering=entering,
        entering_at=entering_at,
        origin=origin,
        destination=destination,
        starting=starting,
        starting_at=starting_at,
        is_end=is_zone | has_one_neighbour,
        touching=ends % len(tail),
        touching_at=touching_at,
        neighbour=far[ends],
    )
    lost = without_route(graph, np.ones(len(tail), dtype=bool))
    if lost.size:
        shown = [f"{show(trips[i][0])} to {show(trips[i][1])}" for i in lost[:_TRIPS_SHOWN]]
        if len(lost) > _TRIPS_SHOWN:
            shown.append("...")
        fix = (
            "check the node ids, the direction of the links, and that no route needs to pass "
            "through a zone"
        )
        if strays := list(number)[on_road:]:
            fix = f"no link of the road reaches node {show(strays[0])}, so {fix}"
        raise InputError(
            f"road: has no route for {len(lost):,} of the trips, with {vehicles[lost].sum():,.6g} "
            f"vehicles ({', '.join(shown)}); {fix}",
            code="no-route",
        )
    return graph


def _by_node(node: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Sort items by their node. It returns their order, and where each node's items start."""
    order = np.argsort(node, kind="stable")
    starts = np.searchsorted(node[order], np.arange(nodes + 1))
    return order.astype(np.int32), starts.astype(np.int32)


def without_route(graph: Graph, usable: Bools) -> Ints:
    """The trips that the `usable` links cannot serve."""
    # If the first link serves every trip, as on a corridor, a slow import is spared.
    if usable[0] and ((graph.origin == graph.tail[0]) & (graph.destination == graph.head[0])).all():
        return graph.origin[:0]
    from scipy.sparse import csgraph

    # Links into a zone lead to a copy of it that has no links out, so no route passes through.
    nodes = len(graph.is_zone)
    arrival = np.arange(nodes) + nodes * graph.is_zone
    ends = graph.tail[usable], arrival[graph.head[usable]].astype(np.int32)
    forward = sparse.csr_array((np.ones(usable.sum()), ends), shape=(2 * nodes, 2 * nodes))

    def reached(edges: sparse.csr_array, start: int) -> Bools:
        found = np.zeros(2 * nodes, dtype=bool)
        found[csgraph.breadth_first_order(edges, start, return_predecessors=False)] = True
        return found

    # Most trips could go through one busy junction, which takes only two searches to tell. Each
    # origin of the remaining trips then needs a search of its own.
    hub = int((np.diff(graph.leaving_at) * ~graph.is_zone).argmax())
    to_hub, from_hub = reached(forward.T.tocsr(), hub), reached(forward, hub)
    lost = ~(to_hub[graph.origin] & from_hub[arrival[graph.destination]])
    for origin in np.unique(graph.origin[lost]):
        trips = graph.starting[graph.starting_at[origin] : graph.starting_at[origin + 1]]
        lost[trips] = ~reached(forward, origin)[arrival[graph.destination[trips]]]
    return np.flatnonzero(lost)
