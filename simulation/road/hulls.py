"""The routes worth considering: each trip's lower convex hull of (toll, minutes).

From each origin, Dijkstra's tree is the best for a traveler to whom tolls are nothing. As the
price m of a toll dollar rises, one link at a time enters the tree of minutes + m x toll (the
parametric shortest paths of Karp and Orlin 1981). One pass serves all destinations and VoTs.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel
from simulation.road.graph import Graph

_Item = TypeVar("_Item")
_SAME_TOLL = 1e-12  # relative: sums in another order differ by rounding


class Tree(NamedTuple):
    via: Ints  # the link into each node
    minutes: Floats
    toll: Floats
    key: Ints  # a 64-bit hash of the route to each node


@kernel
def find_hulls(
    graph: Graph, minutes: Floats, toll: Floats, known_trip: Ints, known_key: Ints, keep: bool
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Ints, Ints]:
    """One day's hulls, as corners that each point to the next dearer one.

    Returns each trip's cheapest corner; each corner's next, toll, minutes and route; and, if
    routes are to be kept, the trip, key and links (last first, then -1) of those not yet known.
    """
    size, trips = len(graph.is_zone), len(graph.origin)
    tree = Tree(np.empty(size, np.int32), np.empty(size), np.empty(size), np.empty(size, np.int64))
    nodes, heap = np.empty(len(minutes) + 2, np.int32), np.empty(len(minutes) + 2)
    rate, trip_to, tolled = np.empty(len(minutes)), np.full(size, -1), toll.max() > 0
    cheapest, latest, earlier = np.full(trips, -1), np.full(trips, -1), list_of(0)
    for route in range(len(known_trip)):  # each trip's routes form a chain; route 0 is home
        earlier.append(latest[known_trip[route]] if route else -1)
        if route:
            latest[known_trip[route]] = route
    dearer, routes = list_of(0), list_of(0)
    tolls, times = list_of(0.0), list_of(0.0)
    new_trip, new_key, new_links = list_of(0), list_of(0), list_of(0)
    known = len(known_key)

    for origin in range(size):
        mine = graph.starting[graph.starting_at[origin] : graph.starting_at[origin + 1]]
        if not len(mine):
            continue
        dijkstra(graph, minutes, toll, origin, tree, nodes, heap)
        for changed, trip in enumerate(mine):
            trip_to[graph.destination[trip]] = trip
            nodes[changed] = graph.destination[trip]
        changed = len(mine)
        for link in range(len(minutes) if tolled else 0):
            rate[link] = _rate(graph, minutes, toll, origin, tree, link)
        while changed:
            for node in nodes[:changed]:
                trip = trip_to[node]
                if trip < 0:
                    continue
                cost, time, last = tree.toll[node], tree.minutes[node], cheapest[trip]
                while last >= 0:  # drop the corners that this one shows to be none
                    far = dearer[last]
                    if time > times[last] and (
                        far < 0
                        or (time - times[last]) * (tolls[far] - tolls[last])
                        > (times[last] - times[far]) * (tolls[last] - cost)
                    ):
                        break
                    last = far
                route, key = latest[trip], tree.key[node]
                while route >= 0 and key != (
                    known_key[route] if route < known else new_key[route - known]
                ):
                    route = earlier[route]
                if route < 0 and keep:
                    route = len(earlier)
                    earlier.append(latest[trip])
                    latest[trip] = route
                    new_trip.append(trip)
                    new_key.append(key)
                    at = node
                    while at != origin:
                        new_links.append(tree.via[at])
                        at = graph.tail[tree.via[at]]
                    new_links.append(-1)
                cheapest[trip] = len(dearer)
                dearer.append(last)
                tolls.append(cost)
                times.append(time)
                routes.append(route)
            changed = _pivot(graph, minutes, toll, origin, tree, rate, nodes) if tolled else 0
        for trip in mine:
            trip_to[graph.destination[trip]] = -1
    return (
        cheapest,
        np.array(dearer),
        np.array(tolls),
        np.array(times),
        np.array(routes),
        np.array(new_trip),
        np.array(new_key),
        np.array(new_links),
    )


@kernel
def list_of(example: _Item) -> list[_Item]:
    """An empty list. Numba needs an example to know its type."""
    return [example][:0]


@kernel
def mix(key: int, link: int) -> int:
    key = (key + link + 1) * 0x5851F42D4C957F2D
    return (key ^ (key >> 29 & 0x7FFFFFFFF)) * 0x2545F4914F6CDD1D


@kernel
def dijkstra(
    graph: Graph, minutes: Floats, toll: Floats, origin: int, tree: Tree, nodes: Ints, heap: Floats
) -> None:
    via, time, cost, key = tree
    via[:], time[:] = -1, np.inf
    time[origin], cost[origin], key[origin] = 0.0, 0.0, 0
    heap[0], nodes[0], size = 0.0, origin, 1
    while size:
        here, node = heap[0], nodes[0]
        size -= 1
        last, hole, child = heap[size], 0, 1
        while child < size:
            child += heap[child + 1] < heap[child]
            if heap[child] >= last:
                break
            heap[hole], nodes[hole] = heap[child], nodes[child]
            hole, child = child, 2 * child + 1
        heap[hole], nodes[hole] = last, nodes[size]
        if here > time[node]:
            continue
        for place in range(graph.leaving_at[node], graph.leaving_at[node + 1]):
            link = graph.leaving[place]
            head, there = graph.head[link], here + minutes[link]
            if there < time[head]:
                via[head], time[head], cost[head] = link, there, cost[node] + toll[link]
                key[head] = mix(key[node], link)
                first, stop = graph.leaving_at[head], graph.leaving_at[head + 1]
                only_back = stop == first + 1 and graph.head[graph.leaving[first]] == node
                if graph.is_zone[head] or only_back:
                    continue
                hole, size = size, size + 1
                while hole and heap[(hole - 1) >> 1] > there:
                    parent = (hole - 1) >> 1
                    heap[hole], nodes[hole], hole = heap[parent], nodes[parent], parent
                heap[hole], nodes[hole] = there, head


@kernel
def _rate(graph: Graph, minutes: Floats, toll: Floats, origin: int, tree: Tree, link: int) -> float:
    """The minutes lost for each dollar saved by bringing this link into the tree."""
    tail, head = graph.tail[link], graph.head[link]
    if tail != origin and (tree.via[tail] < 0 or graph.is_zone[tail]):
        return np.inf
    saved = tree.toll[head] - tree.toll[tail] - toll[link]
    if saved <= _SAME_TOLL * tree.toll[head]:
        return np.inf
    return float((tree.minutes[tail] + minutes[link] - tree.minutes[head]) / saved)


@kernel
def _pivot(
    graph: Graph, minutes: Floats, toll: Floats, origin: int, tree: Tree, rate: Floats, nodes: Ints
) -> int:
    """Bring in the link of the lowest rate. Returns how many `nodes` have a new route."""
    entering = np.argmin(rate)
    if rate[entering] == np.inf:
        return 0
    nodes[0], done, size = graph.head[entering], 0, 1
    tree.via[nodes[0]] = entering
    while done < size:
        node, done = nodes[done], done + 1
        link = tree.via[node]
        tail = graph.tail[link]
        tree.minutes[node] = tree.minutes[tail] + minutes[link]
        tree.toll[node] = tree.toll[tail] + toll[link]
        tree.key[node] = mix(tree.key[tail], link)
        for link in graph.leaving[graph.leaving_at[node] : graph.leaving_at[node + 1]]:
            if tree.via[graph.head[link]] == link:
                nodes[size], size = graph.head[link], size + 1
    for node in nodes[:size]:
        for link in graph.leaving[graph.leaving_at[node] : graph.leaving_at[node + 1]]:
            rate[link] = _rate(graph, minutes, toll, origin, tree, link)
        for link in graph.entering[graph.entering_at[node] : graph.entering_at[node + 1]]:
            rate[link] = _rate(graph, minutes, toll, origin, tree, link)
    return size
