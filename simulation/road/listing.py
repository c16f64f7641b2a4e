"""Lists all the routes of a network, where they are few enough.

The searches find only the routes that are worth considering. This is for whatever must know every
route, and it refuses a network with too many instead of leaving some out.
"""

import numpy as np

from simulation.checks import LIMITS
from simulation.road.layout import Layout
from simulation.road.routes import Routes


class TooManyRoutes(Exception):
    """The `trip`, by its place among the scenario's, has more than `most` loop-free routes."""

    def __init__(self, trip: int, most: int) -> None:
        super().__init__(trip, most)
        self.trip, self.most = trip, most

    def __str__(self) -> str:
        return f"trip {self.trip} has more than {self.most:,} loop-free routes"


def all_routes(layout: Layout, most: int) -> Routes:
    """Every loop-free route of every trip, once each. None passes through a zone.

    The list is never cut short: if any trip has more than `most`, it raises `TooManyRoutes`.
    Routes are in the order of their trips, after the home route.
    """
    from simulation.search import list_routes

    graph, found = layout.graph, []
    for trip in range(len(graph.origin)):
        listed = list_routes(graph, trip, most)
        if listed is None:
            raise TooManyRoutes(trip, most)
        keys, links = listed
        found.append((np.full(len(keys), trip), keys, links))
    if not found:
        return layout.no_routes()
    trips, keys, links = map(np.concatenate, zip(*found, strict=True))
    return layout.no_routes().extended(trips, keys, links)


def all_routes_of(layout: Layout) -> Routes:
    """`all_routes`, up to the limit on a scenario's size. They are listed once for each layout."""
    if "all routes" not in layout.memo:
        layout.memo["all routes"] = all_routes(layout, LIMITS["routes of a trip"])
    return layout.memo["all routes"]
