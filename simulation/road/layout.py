"""The shape of a road. Every road is a network, and a corridor is a network of two links.

Knowing a corridor lets the fast paths skip all searching, and lets pages speak of lanes.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from agents.arrays import Bools
from simulation.graph import Graph
from simulation.road.routes import Routes


@dataclass(frozen=True, eq=False)
class Layout:
    """A road's `graph` with its trips, and which of its links are `tolled`.

    `lanes` are the places of a corridor's general and express links, and None on any other road.
    """

    graph: Graph
    tolled: Bools
    lanes: tuple[int, int] | None = None
    memo: dict[str, Routes] = field(default_factory=dict, repr=False)

    kind: ClassVar[str] = "network"
    tolled_name: ClassVar[str] = "Tolled links"
    choice_names: ClassVar[tuple[str, str]] = "Free route", "Tolled route"
    # Many routes of a network nearly tie, so its flows are allowed this many times the error.
    leeway: ClassVar[int] = 4

    def no_routes(self) -> Routes:
        """A list that has only the route of staying home, for a search to add to."""
        return Routes.none(self.graph, self.tolled)

    @cached_property
    def lane_routes(self) -> Routes:
        """A corridor's routes: home, the general lane and the express lane."""
        assert self.lanes
        general, express = self.lanes
        links = np.array([general, -1, express, -1])
        return self.no_routes().extended(np.zeros(2, dtype=int), np.arange(1, 3), links)


class _Corridor(Layout):
    kind = "corridor"
    tolled_name = "Express lane"
    choice_names = "General lane", "Express lane"
    leeway = 1


def layout_of(graph: Graph, tolled: Bools) -> Layout:
    """A corridor is one tolled link beside one free link, with every trip along them."""
    starts, ends = np.r_[graph.tail, graph.origin], np.r_[graph.head, graph.destination]
    if len(tolled) == 2 and tolled.sum() == 1 and np.ptp(starts) == np.ptp(ends) == 0:
        return _Corridor(graph, tolled, (int(tolled.argmin()), int(tolled.argmax())))
    return Layout(graph, tolled)
