"""This module says where to draw each link, and on what scale to colour it.

A road is drawn at its nodes' coordinates. A road that has none gets a layout from its graph.
"""

import collections

import networkx
import numpy as np
from scipy.sparse import csgraph

from agents.arrays import Floats
from agents.tolerances import LEAST_LENGTH_DRAWN
from simulation.spec import Road

NAMED_NODES = 30  # A map has room for the names of so many nodes.
_SMALL = 150  # Up to so many nodes, the slower and neater layout is used.


def delay(road: Road, minutes: Floats) -> Floats:
    """Travel time over free-flow time."""
    free = road.latencies.minutes(np.zeros(len(road.links)))
    return np.divide(minutes, free, out=np.ones_like(minutes), where=free > 0)


def slowest(delays: Floats) -> float:
    """The top of a colour scale, which a few jammed links must not stretch."""
    return max(float(np.quantile(delays, 0.99, method="higher")), 1.1)


def node_places(road: Road) -> dict[str, Floats]:
    """The file's coordinates, or a layout if any node has none."""
    graph = road.graph
    if all("x" in data for _, data in graph.nodes(data=True)):
        places = np.array([(data["x"], data["y"]) for _, data in graph.nodes(data=True)])
        latitude = places[:, 1].mean()
        # Coordinates like these are degrees, and a degree of longitude is the shorter one.
        if 10 < abs(latitude) < 80 and np.ptp(places, axis=0).max() < 3:
            places[:, 0] *= np.cos(np.radians(latitude))
        if np.ptp(places, axis=0).any():
            return dict(zip(graph, places, strict=True))
    simple = networkx.Graph(graph)
    start = dict(zip(simple, _scaled_hops(simple), strict=True))
    if len(simple) > _SMALL or not networkx.is_connected(simple):
        return start
    return dict(networkx.kamada_kawai_layout(simple, pos=start))


def _scaled_hops(graph: "networkx.Graph[str]") -> Floats:
    """Multidimensional scaling of the hops to a few nodes (Brandes and Pich 2006)."""
    pivots = np.unique(np.linspace(0, len(graph) - 1, 60).astype(int))
    matrix = networkx.to_scipy_sparse_array(graph, weight=None)
    hops = csgraph.dijkstra(matrix, indices=pivots, unweighted=True).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = np.pad(axes * np.sqrt(sizes), ((0, 0), (0, 1)))[:, :2]
    turn = np.arange(len(graph)) * 2.4  # A small nudge parts nodes that fall on one spot.
    return np.asarray(
        places + 0.01 * np.ptp(places) * np.column_stack([np.cos(turn), np.sin(turn)])
    )


def link_lines(road: Road) -> Floats:
    """(L, 4, 2) points of each link, which keeps to the right of any beside it."""
    places = node_places(road)
    start = np.array([places[link.from_node] for link in road.links])
    end = np.array([places[link.to_node] for link in road.links])

    # Links that join the same two nodes are numbered, and each lies further to the right.
    seen: collections.Counter[tuple[str, str]] = collections.Counter()
    lane = []
    for link in road.links:
        lane.append(seen[link.from_node, link.to_node])
        seen[link.from_node, link.to_node] += 1
    along = end - start
    length = np.hypot(*along.T)[:, None]
    gap = min(0.1 * np.median(length), 0.02 * np.ptp(np.vstack([start, end]), axis=0).max())
    right = along[:, ::-1] * [1, -1] / np.maximum(length, LEAST_LENGTH_DRAWN)
    aside = right * gap * (0.5 + 1.3 * np.array(lane))[:, None]
    return np.stack([start, start + 0.12 * along + aside, end - 0.12 * along + aside, end], axis=1)
