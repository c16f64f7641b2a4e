"""Finding the routes that travelers choose among."""

from typing import Protocol

import numpy as np

from agents._arrays import Floats
from agents._crowd import Crowd
from agents._options import Options, Search
from simulation._choices import Choices, LaneChoices
from simulation._errors import InputError
from simulation._scenario import Scenario


class RoadSearch(Search, Protocol):
    """A search, and what the model needs to turn its routes into flows."""

    @property
    def tolled(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""

    def link_flow(self, route_flow: Floats) -> Floats:
        """(L,) flows from (P,) flows."""

    def choices(self, crowd: Crowd) -> Choices:
        """The agents' plans, pooled by row."""


class LaneSearch:
    """A corridor's routes are known: home, the general lane and the express lane."""

    def __init__(self, lanes: tuple[int, int]) -> None:
        self._lanes = lanes
        self._links = np.zeros((3, 2))
        self._links[[1, 2], lanes] = 1
        self.tolled = np.array([0.0, 0.0, 1.0])

    def options(self, minutes: Floats, toll: Floats) -> Options:
        route = np.empty((2, len(minutes), 1), dtype=np.int32)
        route[0], route[1] = 1, 2
        order = list(self._lanes)
        return Options(minutes.T[order, :, None], toll.T[order, :, None], route)

    def totals(self, values: Floats) -> Floats:
        return values @ self._links.T

    def link_flow(self, route_flow: Floats) -> Floats:
        return route_flow @ self._links

    def choices(self, crowd: Crowd) -> LaneChoices:
        travelers = crowd.travelers
        vehicles = [
            np.bincount(crowd.row, crowd.weight * crowd.along(day, self.tolled), len(travelers))
            for day in range(len(crowd.share))
        ]
        express = np.minimum(np.array(vehicles) / travelers.count, 1)
        return LaneChoices(travelers, self._lanes, express)


def search_for(scenario: Scenario) -> RoadSearch:
    if scenario._world.lanes is None:
        raise InputError("road.links: must be one link with a toll_factor beside one without")
    return LaneSearch(scenario._world.lanes)
