"""A road and its trips as arrays, for searching."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from simulation.checks import InputError, show

Trip = tuple[str, str]


class Graph(NamedTuple):
    """Node v's links out are `leaving[leaving_at[v] : leaving_at[v + 1]]`, and so on."""

    tail: Ints
    head: Ints
    is_zone: Bools
    leaving: Ints
    leaving_at: Ints
    entering: Ints
    entering_at: Ints
    origin: Ints  # of each trip
    destination: Ints
    starting: Ints  # trips, by origin
    starting_at: Ints
    is_end: Bools  # a zone, or a node whose links all join it to one other: no route goes on
    touching: Ints  # links in and out
    touching_at: Ints
    neighbour: Ints  # at the far end of each of those

    def unsigned(self) -> "Graph":
        """For compiled code, which then need not test for numbers that count from the end."""
        return Graph._make(a if a.dtype == bool else a.view(np.uint32) for a in self)


def build_graph(
    links: Sequence[Trip], zones: Sequence[str], trips: Sequence[Trip], vehicles: Floats
) -> Graph:
    """Number the nodes, and refuse trips that have no route."""
    index: dict[str, int] = {}

    def numbered(pairs: Sequence[Trip]) -> Ints:
        for node in dict.fromkeys(nodes := list(itertools.chain.from_iterable(pairs))):
            index.setdefault(node, len(index))
        return np.fromiter(map(index.__getitem__, nodes), np.int32).reshape(-1, 2).T.copy()

    tail, head = numbered(links)
    origin, destination = numbered(trips)
    is_zone = np.zeros(len(index), dtype=bool)
    is_zone[[index[zone] for zone in zones]] = True

    def by_node(nodes: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[order], np.arange(len(index) + 1))
        return order.astype(np.int32), starts.astype(np.int32)

    near, far = np.r_[tail, head], np.r_[head, tail]
    order, starts = by_node(near)
    is_end = is_zone | (np.bincount(near, far != far[order[starts[near]]], len(index)) == 0)
    ways = *by_node(tail), *by_node(head), origin, destination, *by_node(origin)
    graph = Graph(tail, head, is_zone, *ways, is_end, order % len(tail), starts, far[order])
    if (lost := without_route(graph, np.ones(len(tail), dtype=bool))).size:
        listed = ", ".join(f"{show(trips[i][0])} to {show(trips[i][1])}" for i in lost[:5])
        raise InputError(
            f"road: has no route for {len(lost):,} of the trips, with {vehicles[lost].sum():,.6g} "
            f"vehicles ({listed}{', ...' * (len(lost) > 5)}); check the node ids, the direction "
            "of the links, and that no route needs to pass through a zone",
            code="no-route",
        )
    return graph


def without_route(graph: Graph, usable: Bools) -> Ints:
    """The trips that the `usable` links cannot serve."""
    if usable[0] and ((graph.origin == graph.tail[0]) & (graph.destination == graph.head[0])).all():
        return graph.origin[:0]  # spares a corridor the import
    from scipy.sparse import csgraph

    size = len(graph.is_zone)
    arrival = np.arange(size) + size * graph.is_zone  # a zone is entered at a dead-end twin
    ends = graph.tail[usable], arrival[graph.head[usable]].astype(np.int32)
    edges = np.ones(usable.sum()), ends
    matrix = sparse.csr_array(edges, shape=(2 * size, 2 * size))

    def reached(edges: sparse.csr_array, start: int) -> Bools:
        found = np.zeros(2 * size, dtype=bool)
        found[csgraph.breadth_first_order(edges, start, return_predecessors=False)] = True
        return found

    # Most trips could go by way of one busy junction, which takes two searches to tell.
    hub = int((np.diff(graph.leaving_at) * ~graph.is_zone).argmax())
    into, onward = reached(matrix.T.tocsr(), hub), reached(matrix, hub)
    lost = ~(into[graph.origin] & onward[arrival[graph.destination]])
    for origin in np.unique(graph.origin[lost]):
        trips = graph.starting[graph.starting_at[origin] : graph.starting_at[origin + 1]]
        lost[trips] = ~reached(matrix, origin)[arrival[graph.destination[trips]]]
    return np.flatnonzero(lost)
