"""The compiled searches of a network, and sums along its routes. Importing this loads Numba.

This room is a fast path, and adds nothing to the model. It supports any road. Tests hold its best
responses to `agents.choice.best_response`, and its routes to a plain listing of every route.

`trees.py` finds the routes worth considering from one origin, `hulls.py` gives travelers' best
responses among them, `mode_hulls.py` does so with modes and periods, and `origins.py` does either
for every origin. `k_shortest.py` finds the k
shortest routes, `listing.py` lists every route, and `walks.py` sums along routes.

A route is passed as its links, the last first, and then -1. Its key is a 64-bit hash of its links.
"""

from simulation.search.hulls import Answers
from simulation.search.k_shortest import k_shortest_routes
from simulation.search.listing import list_routes
from simulation.search.mode_hulls import Taken, Terms
from simulation.search.origins import search_origins, search_with_modes
from simulation.search.walks import loads, totals

__all__ = [
    "Answers", "Taken", "Terms", "k_shortest_routes", "list_routes", "loads", "search_origins",
    "search_with_modes", "totals",
]  # fmt: skip
