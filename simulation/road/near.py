"""All the routes that are nearly the best, which a shortest-path tree alone does not show.

A route is the tree's with some detours, and each detour has a known extra cost. Taking them in
order of that cost lists the routes from the best down (after Eppstein 1998, without loops).
"""

import heapq

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import kernel
from simulation.road.graph import Graph
from simulation.road.hulls import Tree, dijkstra, list_of, mix

_TRIES = 8  # for each route wanted, since detours may end in loops


@kernel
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
    size = len(graph.is_zone)
    tree = Tree(np.empty(size, np.int32), np.empty(size), np.empty(size), np.empty(size, np.int64))
    nodes, heap = np.empty(len(minutes) + 2, np.int32), np.empty(len(minutes) + 2)
    cost, path, seen = minutes.copy(), np.empty(size, np.int64), np.full(size, -1)
    asked, keys, links = list_of(0), list_of(0), list_of(0)
    step_link, step_after = list_of(0), list_of(0)  # routes' ends, as a tree of steps
    origin, visit = -1, 0
    for place in range(len(trips)):
        end = graph.destination[trips[place]]
        if graph.origin[trips[place]] != origin or rates[place] != rates[place - 1]:
            origin = graph.origin[trips[place]]
            for link in range(len(cost)):
                cost[link] = minutes[link] + rates[place] * toll[link]
            dijkstra(graph, cost, toll, origin, tree, nodes, heap)
        step_link.clear()
        step_after.clear()
        waiting, found, before = [(0.0, -1)], 0, len(links)
        for _ in range(_TRIES * most):
            if not waiting or found == most:
                break
            extra, step = heapq.heappop(waiting)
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
                    tail = graph.tail[link]
                    detour = extra + tree.minutes[tail] + cost[link] - tree.minutes[node]
                    passable = seen[tail] != visit and (tail == origin or not graph.is_zone[tail])
                    if link != tree.via[node] and passable and detour <= slack[place]:
                        heapq.heappush(waiting, (detour, len(step_link)))
                        step_link.append(link)
                        step_after.append(step)
                path[length], length = tree.via[node], length + 1
                step_link.append(tree.via[node])
                step_after.append(step)
                step, node = len(step_link) - 1, graph.tail[tree.via[node]]
            if node == origin:
                key = 0
                for i in range(length):
                    key = mix(key, path[length - 1 - i])
                    links.append(path[i])
                links.append(-1)
                asked.append(place)
                keys.append(key)
                found += 1
        if found < fewest:
            for _ in range(found):
                asked.pop()
                keys.pop()
            while len(links) > before:
                links.pop()
    return np.array(asked), np.array(keys), np.array(links)
