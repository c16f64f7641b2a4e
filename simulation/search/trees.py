"""The routes worth considering from one origin: to each node, the lower hull of (toll, minutes).

A traveler's rate is the minutes that a posted dollar is worth to them, and their best route is the
shortest in minutes + rate x toll. Dijkstra's tree is the best at one rate. As the rate rises, one
link at a time enters the tree and makes some routes cheaper and slower. These are the parametric
shortest paths of Karp and Orlin (1981). One pass serves all destinations and all values of time.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import SAME_SUM
from simulation.compiled import inner
from simulation.graph import Graph


class Labels(NamedTuple):
    """Routes from one origin. A label is a route to a node: its last link, and the rest's label.

    Attributes
    ----------
    link, parent : int
        Each label's last link and the label before. The link is -1 at the origin, and where no
        route leads.
    minutes, toll, key : float, float and int
        The totals along the route, and the hash of its links.
    rate : float
        The rate from which the label is the best to its node, in minutes a dollar.
    dearer : int
        The label that is the best below that rate, or -1. These chain together a node's hull.
    queue, heap : int and float
        Room for the nodes or links that wait their turn, and for the nodes' costs as a heap.
    cost : (N,) float
        Each node's least minutes + rate x toll, from the last call of `dijkstra`.
    tournament : float
        Room for a binary tree whose leaves are the rates at which links would enter the shortest
        path tree. Every other place holds the lesser of its two children, so place 1 is the least.
    """

    link: Ints
    parent: Ints
    minutes: Floats
    toll: Floats
    key: Ints
    rate: Floats
    dearer: Ints
    queue: Ints
    heap: Floats
    cost: Floats
    tournament: Floats

    @classmethod
    def room_for(cls, graph: Graph, labels: int) -> "Labels":
        """Empty arrays for so many labels."""
        links = len(graph.tail)
        return cls(
            link=np.empty(labels, np.int32),
            parent=np.empty(labels, np.int32),
            minutes=np.empty(labels),
            toll=np.empty(labels),
            key=np.empty(labels, np.int64),
            rate=np.empty(labels),
            dearer=np.empty(labels, np.int32),
            queue=np.empty(links + 2, np.uint32),
            heap=np.empty(links + 2),
            cost=np.empty(len(graph.is_zone)),
            tournament=np.empty(2 << links.bit_length()),
        )


@inner
def key_with(key: int, link: int) -> int:
    """The key of a route, from its last link and the key of the rest. No links have the key 0."""
    key = (key + link + 1) * 0x5851F42D4C957F2D
    return (key ^ (key >> 29 & 0x7FFFFFFFF)) * 0x2545F4914F6CDD1D


@inner
def push(heap: Floats, items: Ints, size: int, value: float, item: int) -> None:
    """Add an item to a binary heap that has `size` items, and the least value first."""
    hole = np.uint32(size)
    while hole:
        parent = np.uint32((hole - 1) >> 1)
        if heap[parent] <= value:
            break
        heap[hole], items[hole] = heap[parent], items[parent]
        hole = parent
    heap[hole], items[hole] = value, item


@inner
def drop_first(heap: Floats, items: Ints, size: int) -> None:
    """Remove the least item of a binary heap, which leaves `size` items."""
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
    graph: Graph, minutes: Floats, toll: Floats, rate: float, origin: int, labels: Labels, base: int
) -> None:
    """Find the tree of least minutes + rate x toll. Node v gets the label `base` + v."""
    cost, size, no_label = labels.cost, 1, np.int64(-1)
    for node in range(len(cost)):
        cost[node], labels.link[base + node] = np.inf, -1
    cost[origin], labels.heap[0], labels.queue[0] = 0.0, 0.0, origin
    root = base + origin
    labels.minutes[root], labels.toll[root], labels.key[root] = 0.0, 0.0, 0
    while size:
        here, node = labels.heap[0], labels.queue[0]
        size -= 1
        drop_first(labels.heap, labels.queue, size)
        if here > cost[node]:  # A better route has reached the node since this one was queued.
            continue
        for place in range(graph.leaving_at[node], graph.leaving_at[node + 1]):
            link = graph.leaving[place]
            head, there = graph.head[link], here + minutes[link] + rate * toll[link]
            if there < cost[head]:
                cost[head] = there
                new, parent = base + head, base + node
                _extend(labels, new, parent, link, minutes[link], toll[link], rate, no_label)
                if not graph.is_end[head]:
                    push(labels.heap, labels.queue, size, there, np.int64(head))
                    size += 1


@inner
def _extend(
    labels: Labels,
    new: int,
    parent: int,
    link: int,
    minutes: float,
    toll: float,
    rate: float,
    dearer: int,
) -> None:
    """Write the label `new`, which is the route of `parent` and then one more link."""
    at, before = np.uint32(new), np.uint32(parent)
    labels.link[at], labels.parent[at] = link, parent
    labels.key[at] = key_with(labels.key[before], link)
    labels.minutes[at] = labels.minutes[before] + minutes
    labels.toll[at] = labels.toll[before] + toll
    labels.rate[at], labels.dearer[at] = rate, dearer


@inner
def raise_rate(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    rate: float,
    highest: float,
    origin: int,
    labels: Labels,
    label_of: Ints,
    used: int,
) -> int:
    """Follow the tree from `rate` up to `highest`, keeping each node's latest label in `label_of`.

    It returns how many labels are now `used`, or -1 if there is no room for them.
    """
    tournament, queue, leaves = labels.tournament, labels.queue, len(labels.tournament) // 2
    for link in range(leaves):
        tournament[leaves + link] = np.inf
        if link < len(toll):
            tournament[leaves + link] = _entering_rate(
                graph, minutes, toll, origin, labels, label_of, np.uint32(link)
            )
    for place in range(leaves - 1, 0, -1):
        tournament[place] = min(tournament[2 * place], tournament[2 * place + 1])

    while tournament[1] < highest:
        if used + len(label_of) > len(labels.link):
            return -1
        # The link that wins the tournament enters the tree.
        rate, place = max(rate, tournament[1]), 1
        while place < leaves:
            place = 2 * place + (tournament[2 * place + 1] < tournament[2 * place])

        # Every node of the subtree beyond that link gets a new label.
        queue[0], done, size, first_new = place - leaves, 0, 1, used
        while done < size:
            link = queue[done]
            done += 1
            node = graph.head[link]
            # A label that was the best at this one rate only is no corner of the hull.
            old = label_of[node]
            dearer = old if labels.rate[old] < rate else labels.dearer[old]
            parent = np.int64(label_of[graph.tail[link]])
            _extend(labels, used, parent, link, minutes[link], toll[link], rate, dearer)
            label_of[node] = used
            used += 1
            for place in range(graph.leaving_at[node], graph.leaving_at[node + 1]):
                link = graph.leaving[place]
                if labels.link[label_of[graph.head[link]]] == link:
                    queue[size] = link
                    size += 1

        # Only the links between that subtree and the other nodes would now enter at another rate.
        for done in range(size):
            node = graph.head[queue[done]]
            for place in range(graph.touching_at[node], graph.touching_at[node + 1]):
                if label_of[graph.neighbour[place]] < first_new:
                    link = graph.touching[place]
                    least = _entering_rate(graph, minutes, toll, origin, labels, label_of, link)
                    hole = np.uint32(leaves + link)
                    while hole and tournament[hole] != least:
                        tournament[hole], least = least, min(least, tournament[hole ^ 1])
                        hole = np.uint32(hole >> 1)
    return used


@inner
def _entering_rate(
    graph: Graph,
    minutes: Floats,
    toll: Floats,
    origin: int,
    labels: Labels,
    label_of: Ints,
    link: int,
) -> float:
    """The minutes lost for each dollar saved by bringing this link into the tree."""
    node = graph.tail[link]
    tail, head = label_of[node], label_of[graph.head[link]]
    saved = labels.toll[head] - labels.toll[tail] - toll[link]
    if not saved > SAME_SUM * labels.toll[head]:
        return np.inf
    if node != origin and (labels.link[tail] < 0 or graph.is_zone[node]):
        return np.inf  # No route reaches the link, or none may pass through to it.
    return float((labels.minutes[tail] + minutes[link] - labels.minutes[head]) / saved)
