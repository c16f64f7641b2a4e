"""All the routes that are nearly the best, which a shortest-path tree alone does not show.

A route is the tree's with some detours, and each detour has a known extra cost. Taking them in
order of that cost lists the routes from the best down (after Eppstein 1998, without loops).
"""

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel
from simulation.graph import Graph
from simulation.search.trees import Labels, dijkstra, drop_first, mix, push

_TRIES = 8  # for each route wanted, since detours may end in loops


def find_near(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    trips: Ints,
    rates: Floats,
    slack: Floats,
    fewest: int,
    most: int,
) -> tuple[Ints, Ints, Ints]:
    """For each trip, the `most` best routes within `slack` of the least minutes + rate x toll.

    A trip with under `fewest` is left out. Trips of one origin and rate should stand together.
    Returns each route's place in `trips`, its key, and its links (last first, then -1).
    """
    nodes, room, place = len(graph.is_zone), 2**16, 0
    asked = graph.unsigned(), minutes, toll, trips.astype(np.int64), rates, slack, fewest, most
    tree, parts = Labels.room_for(graph, nodes), [np.zeros((0, 2), np.int64)]
    links = [np.zeros(0, np.int32)]
    while place < len(trips):
        steps, waiting = np.empty((2, room), np.int32), (np.empty(room), np.empty(room, np.uint32))
        found, listed = np.empty((room, 2), np.int64), np.empty(8 * room, np.int32)
        work = tree, np.full((2, nodes), -1), steps, *waiting
        reached, routes, length = _list(*asked, place, *work, found, listed)
        parts.append(found[:routes].copy())
        links.append(listed[:length].copy())
        place, room = reached, room * (4 if reached == place else 1)
    places, keys = np.concatenate(parts).T
    return places, keys, np.concatenate(links)


@kernel
def _list(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    trips: Ints,
    rates: Floats,
    slack: Floats,
    fewest: int,
    most: int,
    first: int,
    tree: Labels,
    marks: Ints,
    steps: Ints,
    heap: Floats,
    waiting: Ints,
    found: Ints,
    links: Ints,
) -> tuple[int, int, int]:
    """Returns the place up to which there was room, and how many routes and links are listed."""
    path, seen = marks[0], marks[1]
    step_link, step_after = steps[0], steps[1]  # routes' ends, as a tree of steps
    origin, visit, routes, listed = np.int64(-1), 0, 0, 0
    for place in range(first, len(trips)):
        end, rate = graph.destination[trips[place]], rates[place]
        if graph.origin[trips[place]] != origin or rate != rates[place - 1]:
            origin = graph.origin[trips[place]]
            dijkstra(graph, minutes, toll, rate, origin, tree, np.int64(0))
        heap[0], waiting[0], size, taken, before = 0.0, 0, 1, 0, (routes, listed)
        for _ in range(_TRIES * most):
            if not size or routes - before[0] == most:
                break
            full = taken + len(toll) + len(path) > len(heap) or listed + len(path) >= len(links)
            if full or routes == len(found):
                return place, before[0], before[1]
            extra, step, size = heap[0], waiting[0] - 1, size - 1
            drop_first(heap, waiting, size)
            visit, length, back = visit + 1, 0, step
            while back >= 0:
                path[length], length, back = step_link[back], length + 1, step_after[back]
                seen[graph.head[path[length - 1]]] = visit
            for i in range(length // 2):
                path[i], path[length - 1 - i] = path[length - 1 - i], path[i]
            node = graph.tail[step_link[step]] if length else end
            while node != origin and seen[node] != visit:
                seen[node] = visit
                for at in range(graph.entering_at[node], graph.entering_at[node + 1]):
                    link = graph.entering[at]
                    tail, cost = graph.tail[link], minutes[link] + rate * toll[link]
                    detour = extra + tree.cost[tail] + cost - tree.cost[node]
                    passable = seen[tail] != visit and (tail == origin or not graph.is_zone[tail])
                    if link != tree.link[node] and passable and detour <= slack[place]:
                        push(heap, waiting, size, detour, taken + 1)
                        step_link[taken], step_after[taken] = link, step
                        size, taken = size + 1, taken + 1
                path[length], length = tree.link[node], length + 1
                step_link[taken], step_after[taken] = tree.link[node], step
                step, node, taken = taken, graph.tail[tree.link[node]], taken + 1
            if node == origin:
                key = 0
                for i in range(length):
                    key, links[listed + i] = mix(key, path[length - 1 - i]), path[i]
                links[listed + length], found[routes, 0], found[routes, 1] = -1, place, key
                routes, listed = routes + 1, listed + length + 1
        if routes - before[0] < fewest:
            routes, listed = before
    return len(trips), routes, listed
