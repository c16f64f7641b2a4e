"""Every loop-free route of a trip, by a depth-first search that never enters a dead end.

A route grows from the origin, one link at a time. It takes a link only if the destination can still
be reached from there without crossing the route so far (Read and Tarjan 1975). Every branch then
ends in a route, so the work is bounded by the routes that are listed, and needs no cap of its own.
"""

import numpy as np

from agents.arrays import Bools, Ints
from simulation.compiled import inner, kernel
from simulation.graph import Graph
from simulation.search.trees import key_with

_FIRST_ROOM = 2**10


def list_routes(graph: Graph, trip: int, most: int) -> tuple[Ints, Ints] | None:
    """All the loop-free routes of a trip, or None if there are more than `most`.

    It returns each route's key, and the links of them all.
    """
    nodes, room = len(graph.is_zone), _FIRST_ROOM
    while True:
        keys, links = np.empty(room, np.int64), np.empty(room, np.int32)
        marks, work = np.zeros((2, nodes), bool), np.empty((3, nodes), np.int64)
        routes, length = _list_all(graph, int(trip), int(most), marks, work, keys, links)
        if routes > most:
            return None
        if length <= room:
            return keys[:routes].copy(), links[:length].copy()
        room = length


@kernel
def _list_all(
    graph: Graph, trip: int, most: int, marks: Bools, work: Ints, keys: Ints, links: Ints
) -> tuple[int, int]:
    """Count the routes and their links, and write down as many as there is room for."""
    on_route, leads_on = marks[0], marks[1]
    # At each depth, `path` has the link taken and `untried` the place of the next one to try.
    path, untried, queue = work[0], work[1], work[2]
    origin, end = graph.origin[trip], graph.destination[trip]
    depth, routes, listed = 0, 0, 0
    untried[0], on_route[origin] = graph.leaving_at[origin], True
    while depth >= 0 and routes <= most:
        node = graph.head[path[depth - 1]] if depth else origin
        at, stop = untried[depth], graph.leaving_at[node + 1]
        if at < stop:
            _mark_leading_to(graph, end, on_route, leads_on, queue)
        while at < stop and not leads_on[graph.head[graph.leaving[at]]]:
            at += 1
        if at == stop:  # Every link from this node has been tried, so the search steps back.
            on_route[node] = False
            depth -= 1
            continue
        path[depth], untried[depth] = graph.leaving[at], at + 1
        node = graph.head[path[depth]]
        if node != end:
            depth += 1
            untried[depth], on_route[node] = graph.leaving_at[node], True
            continue
        # The route is whole. It takes up its depth + 1 links, and the -1 that ends it.
        if listed + depth + 2 <= len(links):
            key = 0
            for i in range(depth + 1):
                key = key_with(key, path[i])
                links[listed + i] = path[depth - i]
            keys[routes], links[listed + depth + 1] = key, -1
        routes, listed = routes + 1, listed + depth + 2
    return routes, listed


@inner
def _mark_leading_to(graph: Graph, end: int, on_route: Bools, leads_on: Bools, queue: Ints) -> None:
    """Mark the nodes that reach `end` through no zone and no node of the route so far."""
    for node in range(len(leads_on)):
        leads_on[node] = False
    leads_on[end], queue[0] = True, end
    done, size = 0, 1
    while done < size:
        for at in range(graph.entering_at[queue[done]], graph.entering_at[queue[done] + 1]):
            tail = graph.tail[graph.entering[at]]
            if not (leads_on[tail] or on_route[tail] or graph.is_zone[tail]):
                leads_on[tail], queue[size] = True, tail
                size += 1
        done += 1
