"""The compiled searches of a network, and sums along its routes. Importing this loads Numba."""

from simulation.search.asking import ask
from simulation.search.hulls import Answers
from simulation.search.listing import list_routes
from simulation.search.near import find_near
from simulation.search.walks import loads, totals

__all__ = ["Answers", "ask", "find_near", "list_routes", "loads", "totals"]
