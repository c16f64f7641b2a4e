"""The road as arrays: travel times, routes, the searches for them, and who takes which.

`layout` decides between corridor and network. Nothing here knows of a `Scenario`.
"""

from simulation.graph import Trip, build_graph, without_route
from simulation.road.choices import Choices, LaneChoices
from simulation.road.graph_search import GraphSearch, alike_days, pooled_parts, reach_of
from simulation.road.latencies import Latencies
from simulation.road.layout import Layout, layout_of
from simulation.road.listing import TooManyRoutes, all_routes
from simulation.road.routes import RouteChoices, Routes, row_of_entries, rows_scaled, scaled
from simulation.road.search import Errors, LaneSearch, RouteSearch, Search

__all__ = [
    "Choices", "Errors", "GraphSearch", "LaneChoices", "LaneSearch", "Latencies", "Layout",
    "RouteChoices", "RouteSearch", "Routes", "Search", "TooManyRoutes", "Trip", "alike_days",
    "all_routes", "build_graph", "layout_of", "pooled_parts", "reach_of", "row_of_entries",
    "rows_scaled", "scaled", "without_route",
]  # fmt: skip
