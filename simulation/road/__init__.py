"""The road as arrays: its shape, its travel times and its routes. Nothing here knows of people."""

from simulation.graph import Trip, build_graph, without_route
from simulation.road.latencies import Latencies
from simulation.road.layout import Layout, layout_of
from simulation.road.listing import TooManyRoutes, all_routes, all_routes_of
from simulation.road.matrices import Matrix, alike_days, row_of_entries, rows_scaled, scaled
from simulation.road.routes import Routes

__all__ = [
    "Latencies", "Layout", "Matrix", "Routes", "TooManyRoutes", "Trip", "alike_days", "all_routes",
    "all_routes_of", "build_graph", "layout_of", "row_of_entries", "rows_scaled", "scaled",
    "without_route",
]  # fmt: skip
