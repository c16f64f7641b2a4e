"""The routes worth considering from one origin: to each node, the lower hull of (toll, minutes).

Dijkstra's tree is the best at one price m of a toll dollar. As m rises, one link at a time enters
the tree of minutes + m x toll (the parametric shortest paths of Karp and Orlin 1981). One pass
serves all destinations and VoTs.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from simulation.compiled import inner
from simulation.graph import Graph

_SAME_TOLL = 1e-12  # relative: sums in another order differ by rounding


class Labels(NamedTuple):
    """A label is a route to a node: its last link, and the label of the rest."""

    link: Ints  # -1 at the origin, and where no route leads
    parent: Ints
    minutes: Floats
    toll: Floats
    key: Ints  # a 64-bit hash of its links
    rate: Floats  # the m from which it is the best
    dearer: Ints  # the label that is the best below that, or -1
    # Room to work in.
    nodes: Ints
    heap: Floats
    cost: Floats  # of each node
    rates: Floats  # a tournament among the links that could enter the tree

    @classmethod
    def room_for(cls, graph: Graph, labels: int) -> "Labels":
        links = len(graph.tail)
        kinds = np.int32, np.int32, float, float, np.int64, float, np.int32
        work = np.empty(links + 2, np.uint32), np.empty(links + 2), np.empty(len(graph.is_zone))
        return cls(*(np.empty(labels, k) for k in kinds), *work, np.empty(2 << links.bit_length()))  # type: ignore[call-arg]


@inner
def mix(key: int, link: int) -> int:
    key = (key + link + 1) * 0x5851F42D4C957F2D
    return (key ^ (key >> 29 & 0x7FFFFFFFF)) * 0x2545F4914F6CDD1D


@inner
def push(heap: Floats, items: Ints, size: int, value: float, item: int) -> None:
    hole = np.uint32(size)
    while hole:
        parent = np.uint32((hole - 1) >> 1)
        if heap[parent] <= value:
            break
        heap[hole], items[hole], hole = heap[parent], items[parent], parent
    heap[hole], items[hole] = value, item


@inner
def drop_first(heap: Floats, items: Ints, size: int) -> None:
    """Leaves `size` in the heap."""
    last, hole, child = heap[size], np.uint32(0), np.uint32(1)
    while child < size:
        child = np.uint32(child + (heap[child + 1] < heap[child]))
        if heap[child] >= last:
            break
        heap[hole], items[hole] = heap[child], items[child]
        hole, child = child, np.uint32(2 * child + 1)
    heap[hole], items[hole] = last, items[size]


@inner
def dijkstra(
    graph: Graph, minutes: Floats, toll: Floats, rate: float, origin: int, to: Labels, base: int
) -> None:
    """Node v gets the label `base` + v."""
    cost, size, none = to.cost, 1, np.int64(-1)
    for node in range(len(cost)):
        cost[node], to.link[base + node] = np.inf, -1
    cost[origin], to.heap[0], to.nodes[0] = 0.0, 0.0, origin
    to.minutes[base + origin], to.toll[base + origin], to.key[base + origin] = 0.0, 0.0, 0
    while size:
        here, node, size = to.heap[0], to.nodes[0], size - 1
        drop_first(to.heap, to.nodes, size)
        if here > cost[node]:
            continue
        for place in range(graph.leaving_at[node], graph.leaving_at[node + 1]):
            link = graph.leaving[place]
            head, there = graph.head[link], here + minutes[link] + rate * toll[link]
            if there < cost[head]:
                cost[head] = there
                _label(to, base + head, base + node, link, minutes[link], toll[link], rate, none)
                if not graph.is_end[head]:
                    push(to.heap, to.nodes, size, there, np.int64(head))
                    size += 1


@inner
def _label(
    to: Labels, new: int, parent: int, link: int, minutes: float, toll: float, rate: float, old: int
) -> None:
    at, up = np.uint32(new), np.uint32(parent)
    to.link[at], to.parent[at], to.key[at] = link, parent, mix(to.key[up], link)
    to.minutes[at], to.toll[at] = to.minutes[up] + minutes, to.toll[up] + toll
    to.rate[at], to.dearer[at] = rate, old


@inner
def cheapen(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    low: float,
    high: float,
    origin: int,
    to: Labels,
    at: Ints,
    used: int,
) -> int:
    """Raise m from `low` to `high`, keeping each node's latest label in `at`.

    Returns the labels now `used`, or -1 if there is no room for them.
    """
    rates, nodes, leaves = to.rates, to.nodes, len(to.rates) // 2
    for link in range(leaves):
        rates[leaves + link] = np.inf
        if link < len(toll):
            rates[leaves + link] = _rate(graph, minutes, toll, origin, to, at, np.uint32(link))
    for place in range(leaves - 1, 0, -1):
        rates[place] = min(rates[2 * place], rates[2 * place + 1])
    while rates[1] < high:
        if used + len(at) > len(to.link):
            return -1
        low, place = max(low, rates[1]), 1
        while place < leaves:
            place = 2 * place + (rates[2 * place + 1] < rates[2 * place])
        nodes[0], done, size, first = place - leaves, 0, 1, used
        while done < size:  # the links of the subtree that moves
            link, done = nodes[done], done + 1
            node = graph.head[link]
            old = at[node] if to.rate[at[node]] < low else to.dearer[at[node]]
            _label(
                to, used, np.int64(at[graph.tail[link]]), link, minutes[link], toll[link], low, old
            )
            at[node], used = used, used + 1
            for place in range(graph.leaving_at[node], graph.leaving_at[node + 1]):
                link = graph.leaving[place]
                if to.link[at[graph.head[link]]] == link:
                    nodes[size], size = link, size + 1
        for done in range(size):  # only the links across its edge have a new rate
            node = graph.head[nodes[done]]
            for place in range(graph.touching_at[node], graph.touching_at[node + 1]):
                if at[graph.neighbour[place]] < first:
                    link = graph.touching[place]
                    rate = _rate(graph, minutes, toll, origin, to, at, link)
                    hole = np.uint32(leaves + link)
                    while hole and rates[hole] != rate:
                        rates[hole], rate = rate, min(rate, rates[hole ^ 1])
                        hole = np.uint32(hole >> 1)
    return used


@inner
def _rate(
    graph: Graph, minutes: Floats, toll: Floats, origin: int, to: Labels, at: Ints, link: int
) -> float:
    """The minutes lost for each dollar saved by bringing this link into the tree."""
    node = graph.tail[link]
    tail, head = at[node], at[graph.head[link]]
    saved = to.toll[head] - to.toll[tail] - toll[link]
    if not saved > _SAME_TOLL * to.toll[head]:
        return np.inf
    if node != origin and (to.link[tail] < 0 or graph.is_zone[node]):
        return np.inf
    return float((to.minutes[tail] + minutes[link] - to.minutes[head]) / saved)
