"""Which representation of the alternatives a scenario gets.

The general path serves any scenario. A fast path gives the same answers more quickly for the
scenarios that it supports, and property tests hold each against the general one. `path_for` is the
one place where that choice is made.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from agents.choice import Modes
from simulation.alternatives.choices import Choices
from simulation.alternatives.corridor import LaneSearch
from simulation.alternatives.general import AlternativeChoices, AlternativeSearch, AlternativeTable
from simulation.alternatives.network import GraphSearch, RouteChoices
from simulation.alternatives.search import Search
from simulation.road import Layout, Routes


@dataclass(frozen=True, eq=False)
class RoadChoice:
    """What there is to choose in a scenario.

    Attributes
    ----------
    layout : Layout
        The road and its trips.
    modes : Modes or None
        The modes and periods. It is None where everyone drives alone in one period, at tolls that
        are fixed in advance, that simply add up and that credit pays.
    periods : int
        The periods in a day.
    trip_cap : float or None
        The most dollars that a route is charged.
    lists_all : bool
        Whether a route that is both slower and dearer may be chosen, so that all must be offered.
    """

    layout: Layout
    modes: Modes | None = None
    periods: int = 1
    trip_cap: float | None = None
    lists_all: bool = False


@dataclass(frozen=True, eq=False)
class Path(ABC):
    """One way to search for alternatives and to record who takes them."""

    choice: RoadChoice
    is_fast: ClassVar[bool] = True

    @staticmethod
    @abstractmethod
    def supports(choice: RoadChoice) -> bool:
        """Whether this path can represent all that there is to choose."""

    @abstractmethod
    def search(self, choices: Choices | None = None, keep: bool = True) -> Search:
        """A new search, which numbers alternatives as any `choices` do.

        Without `keep` it need not remember the routes that it finds, only give their costs.
        """


class _CorridorPath(Path):
    @staticmethod
    def supports(choice: RoadChoice) -> bool:
        return choice.modes is None and choice.layout.lanes is not None

    def search(self, choices: Choices | None = None, keep: bool = True) -> LaneSearch:
        return LaneSearch(self.choice.layout)


class _NetworkPath(Path):
    @staticmethod
    def supports(choice: RoadChoice) -> bool:
        return choice.modes is None

    def search(self, choices: Choices | None = None, keep: bool = True) -> GraphSearch:
        if isinstance(choices, RouteChoices):
            return GraphSearch(choices.table, layout=self.choice.layout)
        return GraphSearch(self.choice.layout.no_routes(), keep, self.choice.layout)


class GeneralPath(Path):
    """Every route, by every mode, in every period."""

    is_fast = False

    @staticmethod
    def supports(choice: RoadChoice) -> bool:
        return True

    def search(self, choices: Choices | None = None, keep: bool = True) -> AlternativeSearch:
        return self.search_from(
            choices.table.routes if isinstance(choices, AlternativeChoices) else None
        )

    def search_from(self, routes: Routes | None) -> AlternativeSearch:
        """A new search that starts with these routes known. A corridor's two always are."""
        layout, modes = self.choice.layout, self.choice.modes
        assert modes
        known = routes or layout.no_routes()
        road = LaneSearch(layout) if layout.lanes else GraphSearch(known, layout=layout)
        table = AlternativeTable(road.routes, modes, self.choice.periods, self.choice.trip_cap)
        return AlternativeSearch(road, table, self.choice.lists_all)


PATHS = (_CorridorPath, _NetworkPath, GeneralPath)


def path_for(choice: RoadChoice) -> Path:
    """The first of the paths that supports this choice."""
    return next(path for path in PATHS if path.supports(choice))(choice)
