"""The k shortest routes of a trip, which a shortest-path tree alone does not show.

Any route is the tree's route with some detours. A detour is a link that is not in the tree, and it
has a known extra cost. Taking detours in order of their total extra cost lists the routes from the
best down (after Eppstein 1998, without loops). Routes are built backward from the destination.

Detours that end in a loop are wasted tries, and a block of side streets has very many. A trip that
runs out of tries starts again, and drops each detour that can only end in a loop. That is slower,
and may still run out, so each trip is told whether its list is complete.
"""

import numpy as np

from agents.arrays import Bools, Floats, Ints
from simulation.compiled import inner, kernel, plain
from simulation.graph import Graph
from simulation.search.trees import Labels, dijkstra, drop_first, key_with, push

_TRIES_A_ROUTE = 8
_FIRST_ROOM = 2**16

_PATH, _SEEN, _MET, _QUEUE = range(4)  # These are the rows of the array `marks`.


def k_shortest_routes(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    trips: Ints,
    rates: Floats,
    slack: Floats,
    fewest: int,
    most: int,
) -> tuple[Ints, Ints, Ints, Bools]:
    """For each trip, the `most` shortest routes within `slack` of the least minutes + rate x toll.

    A trip with fewer than `fewest` is left out. Trips of one origin and rate share a tree if they
    stand together. It returns each route's place in `trips`, its key and its links. Last comes
    whether each trip is complete, which means that it has no other route within the slack.
    """
    nodes = len(graph.is_zone)
    tree = Labels.room_for(graph, nodes)
    graph, trips = graph.unsigned(), trips.astype(np.int64)
    rates, slack = plain(rates), plain(slack)
    all_found, all_links = [np.zeros((0, 2), np.int64)], [np.zeros(0, np.int32)]
    complete = np.zeros(len(trips), dtype=bool)
    done, room = 0, _FIRST_ROOM
    while done < len(trips):
        marks, steps = np.full((4, nodes), -1), np.empty((2, room), np.int32)
        heap, waiting = np.empty(room), np.empty(room, np.uint32)
        found, links = np.empty((room, 2), np.int64), np.empty(8 * room, np.int32)
        reached, routes, listed = _list_shortest(
            graph, minutes, toll, trips, rates, slack, fewest, most, done,
            tree, marks, steps, heap, waiting, found, links, complete,
        )  # fmt: skip
        all_found.append(found[:routes].copy())
        all_links.append(links[:listed].copy())
        if reached == done:  # There was no room for even one trip.
            room *= 4
        done = reached
    places, keys = np.concatenate(all_found).T
    return places, keys, np.concatenate(all_links), complete


@kernel
def _list_shortest(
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
    """List the routes of the trips from `first` on, with each one's place and key in `found`.

    An ending is the last links of a route. It is stored as a step: its first link, and the step
    that comes after. The `heap` has the extra cost of each ending that is `waiting` to be tried,
    which is stored as its step + 1, so that 0 is the empty ending.

    It returns the place up to which there was room, and how many routes and links are listed.
    """
    path, seen = marks[_PATH], marks[_SEEN]  # A node is on the path if `seen` has this `visit`.
    step_link, step_after = steps[0], steps[1]
    origin, visit, routes, listed = np.int64(-1), 0, 0, 0
    for place in range(first, len(trips)):
        end, rate = graph.destination[trips[place]], rates[place]
        if graph.origin[trips[place]] != origin or rate != rates[place - 1]:
            origin = graph.origin[trips[place]]
            dijkstra(graph, minutes, toll, rate, origin, tree, np.int64(0))
        routes_before, listed_before = routes, listed
        heap[0], waiting[0], size, stored = 0.0, 0, 1, 0
        for tried in range(2 * _TRIES_A_ROUTE * most):
            if not size or routes - routes_before == most:
                break
            if tried == _TRIES_A_ROUTE * most:  # Start again, and be careful of loops this time.
                heap[0], waiting[0], size, stored = 0.0, 0, 1, 0
                routes, listed = routes_before, listed_before
            full = stored + len(toll) + len(path) > len(heap) or listed + len(path) >= len(links)
            if full or routes == len(found):
                return place, routes_before, listed_before

            # Take the ending with the least extra cost, and lay out its links, the last first.
            extra, step = heap[0], waiting[0] - 1
            size -= 1
            drop_first(heap, waiting, size)
            visit += 1
            length, onward = 0, step
            while onward >= 0:
                path[length] = step_link[onward]
                seen[graph.head[path[length]]] = visit
                length, onward = length + 1, step_after[onward]
            for i in range(length // 2):
                path[i], path[length - 1 - i] = path[length - 1 - i], path[i]

            # Follow the tree back to the origin. Every other link into a node starts a new ending.
            node = graph.tail[step_link[step]] if length else end
            careful = tried >= _TRIES_A_ROUTE * most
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
                    push(heap, waiting, size, detour, stored + 1)
                    step_link[stored], step_after[stored] = link, step
                    size, stored = size + 1, stored + 1
                path[length] = tree.link[node]
                length += 1
                step_link[stored], step_after[stored] = tree.link[node], step
                step, stored = stored, stored + 1
                node = graph.tail[tree.link[node]]

            if node == origin:  # Otherwise the path ran into itself, and the try is wasted.
                key = 0
                for i in range(length):
                    key = key_with(key, path[length - 1 - i])
                    links[listed + i] = path[i]
                links[listed + length] = -1
                found[routes, 0], found[routes, 1] = place, key
                routes, listed = routes + 1, listed + length + 1
        complete[place] = size == 0
        if routes - routes_before < fewest:
            routes, listed = routes_before, listed_before
    return len(trips), routes, listed


@inner
def _is_reached(
    graph: Graph, tree: Labels, origin: int, node: int, visit: int, marks: Ints
) -> bool:
    """Whether the origin reaches a node without crossing those that this `visit` has seen.

    It searches backward, breadth first, for a node whose route in the tree is clear.
    """
    seen, met, queue = marks[_SEEN], marks[_MET], marks[_QUEUE]
    met[node], queue[0] = 1, node
    done, size, reached = 0, 1, False
    while done < size and not reached:
        back = queue[done]
        while back != origin and seen[back] != visit and tree.link[back] >= 0:
            back = graph.tail[tree.link[back]]
        reached = back == origin
        for at in range(graph.entering_at[queue[done]], graph.entering_at[queue[done] + 1]):
            tail = graph.tail[graph.entering[at]]
            if (
                met[tail] < 0
                and seen[tail] != visit
                and (tail == origin or not graph.is_zone[tail])
            ):
                met[tail], queue[size] = 1, tail
                size += 1
        done += 1
    for i in range(size):
        met[queue[i]] = -1
    return reached
