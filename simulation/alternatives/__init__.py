"""The alternatives on a road: finding them, and recording who takes which.

This is the one formulation. An alternative is a route taken by one mode in one period, and it has
minutes, a price and a load on the road. A `Search` offers alternatives to travelers, and `Choices`
record the part of each row of travelers that takes each. `general` has both for any scenario.

`network` and `corridor` are fast paths for scenarios in which a route is all there is to choose,
and `paths` picks among the three. Nothing here knows of a `Scenario`.

With periods, link arrays have a column for each link in each period, one period after another.
"""

from simulation.alternatives.choices import Choices, SparseChoices
from simulation.alternatives.corridor import LaneChoices, LaneSearch
from simulation.alternatives.general import AlternativeChoices, AlternativeSearch, AlternativeTable
from simulation.alternatives.listing import Listing
from simulation.alternatives.network import GraphSearch, RouteChoices, search_once
from simulation.alternatives.paths import PATHS, GeneralPath, Path, RoadChoice, path_for
from simulation.alternatives.search import Best, Errors, RouteSearch, Search, least_in_all

__all__ = [
    "PATHS", "AlternativeChoices", "AlternativeSearch", "AlternativeTable", "Best", "Choices",
    "Errors", "GeneralPath", "GraphSearch", "LaneChoices", "LaneSearch", "Listing", "Path",
    "RoadChoice", "RouteChoices", "RouteSearch", "Search", "SparseChoices", "least_in_all",
    "path_for", "search_once",
]  # fmt: skip
