"""The compiled searches of a network, and sums along its routes. Importing this loads Numba."""

from simulation.search.hulls import Answers
from simulation.search.k_shortest import find_near
from simulation.search.listing import list_routes
from simulation.search.origins import ask
from simulation.search.walks import loads, totals

__all__ = ["Answers", "ask", "find_near", "list_routes", "loads", "totals"]
