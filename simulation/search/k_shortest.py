"""All the routes that are nearly the best, which a shortest-path tree alone does not show.

A route is the tree's with some detours, and each detour has a known extra cost. Taking them in
order of that cost lists the routes from the best down (after Eppstein 1998, without loops).

Detours that end in a loop are wasted tries, and a block of side streets has very many. A trip that
runs out of tries starts again, and drops each detour that can only end in a loop. That is slower,
and may still run out, so each trip is told whether its list is complete.
"""

import numpy as np

from agents.arrays import Bools, Floats, Ints
from simulation.compiled import inner, kernel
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
) -> tuple[Ints, Ints, Ints, Bools]:
    """For each trip, the `most` best routes within `slack` of the least minutes + rate x toll.

    A trip with under `fewest` is left out. Trips of one origin and rate should stand together.
    Returns each route's place in `trips`, its key, and its links (last first, then -1); and for
    each trip whether it is complete, which means that it has no other route within the slack.
    """
    nodes, room, place = len(graph.is_zone), 2**16, 0
    asked = graph.unsigned(), minutes, toll, trips.astype(np.int64), rates, slack, fewest, most
    tree, parts = Labels.room_for(graph, nodes), [np.zeros((0, 2), np.int64)]
    links, complete = [np.zeros(0, np.int32)], np.zeros(len(trips), dtype=bool)
    while place < len(trips):
        steps, waiting = np.empty((2, room), np.int32), (np.empty(room), np.empty(room, np.uint32))
        found, listed = np.empty((room, 2), np.int64), np.empty(8 * room, np.int32)
        work = tree, np.full((4, nodes), -1), steps, *waiting
        reached, routes, length = _list(*asked, place, *work, found, listed, complete)
        parts.append(found[:routes].copy())
        links.append(listed[:length].copy())
        place, room = reached, room * (4 if reached == place else 1)
    places, keys = np.concatenate(parts).T
    return places, keys, np.concatenate(links), complete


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
    complete: Bools,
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
        for tried in range(2 * _TRIES * most):
            if not size or routes - before[0] == most:
                break
            if tried == _TRIES * most:
                heap[0], waiting[0], size, taken = 0.0, 0, 1, 0
                routes, listed = before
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
            careful = tried >= _TRIES * most
            while node != origin and seen[node] != visit:
                seen[node] = visit
                for at in range(graph.entering_at[node], graph.entering_at[node + 1]):
                    link = graph.entering[at]
                    tail, cost = graph.tail[link], minutes[link] + rate * toll[link]
                    detour = extra + tree.cost[tail] + cost - tree.cost[node]
                    passable = seen[tail] != visit and (tail == origin or not graph.is_zone[tail])
                    if link == tree.link[node] or not (passable and detour <= slack[place]):
                        continue
                    if careful and not _is_reached(graph, tree, origin, tail, visit, marks):
                        continue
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
        complete[place] = size == 0
        if routes - before[0] < fewest:
            routes, listed = before
    return len(trips), routes, listed


@inner
def _is_reached(
    graph: Graph, tree: Labels, origin: int, node: int, visit: int, marks: Ints
) -> bool:
    """Whether the origin reaches a node without crossing those that this `visit` has seen."""
    seen, met, queue = marks[1], marks[2], marks[3]
    met[node], queue[0], done, size, reached = 1, node, 0, 1, False
    while done < size and not reached:
        back = queue[done]
        while back != origin and seen[back] != visit and tree.link[back] >= 0:
            back = graph.tail[tree.link[back]]  # the tree's own route is usually clear
        reached = back == origin
        for at in range(graph.entering_at[queue[done]], graph.entering_at[queue[done] + 1]):
            tail = graph.tail[graph.entering[at]]
            if (
                met[tail] < 0
                and seen[tail] != visit
                and (tail == origin or not graph.is_zone[tail])
            ):
                met[tail], queue[size], size = 1, tail, size + 1
        done += 1
    for i in range(size):
        met[queue[i]] = -1
    return reached
