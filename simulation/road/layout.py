"""Corridor or network: the one place that tells them apart, and says what follows from it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.arrays import Bools
from simulation.graph import Graph
from simulation.road.choices import Choices
from simulation.road.graph_search import GraphSearch
from simulation.road.routes import RouteChoices, Routes
from simulation.road.search import LaneSearch, RouteSearch


@dataclass(frozen=True, eq=False)
class Layout:
    """A network, which any road is."""

    graph: Graph
    tolled: Bools  # of the links
    lanes: tuple[int, int] | None = None  # a corridor's general and express links

    kind: ClassVar[str] = "network"
    tolled_name: ClassVar[str] = "Tolled links"
    choice_names: ClassVar[tuple[str, str]] = "Free route", "Tolled route"
    leeway: ClassVar[int] = 4  # multiplies limits on flows, since more routes nearly tie

    def search(self, choices: Choices | None = None, keep: bool = True) -> RouteSearch:
        """One that knows the routes of any `choices`. Without `keep` it only costs new ones."""
        if isinstance(choices, RouteChoices):
            return GraphSearch(choices.routes)
        return GraphSearch(Routes.none(self.graph, self.tolled), keep)


@dataclass(frozen=True, eq=False)
class _Corridor(Layout):
    kind = "corridor"
    tolled_name = "Express lane"
    choice_names = "General lane", "Express lane"
    leeway = 1

    def search(self, choices: Choices | None = None, keep: bool = True) -> RouteSearch:
        assert self.lanes
        return LaneSearch(self.lanes)


def layout_of(graph: Graph, tolled: Bools) -> Layout:
    """A corridor is one tolled link beside one free link, with every trip along them."""
    starts, ends = np.r_[graph.tail, graph.origin], np.r_[graph.head, graph.destination]
    if len(tolled) == 2 and tolled.sum() == 1 and np.ptp(starts) == np.ptp(ends) == 0:
        return _Corridor(graph, tolled, (int(tolled.argmin()), int(tolled.argmax())))
    return Layout(graph, tolled)
