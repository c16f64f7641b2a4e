"""What a Mesa agent needs from its model.

The model is in `simulation`, which this package may not import. These protocols say the little
that agents ask of it, and its engine provides that.
"""

from typing import NamedTuple, Protocol

from agents.arrays import Floats
from agents.choice import HOME, AgentState


class LatestTrip(NamedTuple):
    """An agent's latest trip. The defaults are for one who has made none.

    Attributes
    ----------
    minutes : float
    paid : float
        Dollars of cash and credit.
    route : int
        The alternative that carried most of it.
    express : float
        The part of it that used a tolled link, or 0 unless it was on the latest day.
    """

    minutes: float = float("nan")
    paid: float = 0.0
    route: int = HOME
    express: float = 0.0


class Traffic(Protocol):
    """The engine behind a model. Here a `route` is the number of an alternative."""

    @property
    def state(self) -> AgentState:
        """The arrays of all agents."""

    @property
    def tolled_routes(self) -> Floats:
        """1 for each alternative that uses a tolled link, and 0 for the others."""

    def latest_trip(self, agent: int) -> LatestTrip:
        """The latest trip of the agent at this place in the arrays."""

    def plausible_prices(self, wanted: Floats) -> Floats:
        """An operator's prices, with none raised past what anyone would pay."""

    def link_ids(self, route: int) -> tuple[str, ...]:
        """The ids of an alternative's links, from its origin on."""

    def mode_and_period(self, route: int) -> tuple[str | None, str | None]:
        """The names of an alternative's mode and period, where it has them."""


class TravelModel(Protocol):
    """A Mesa model that has such an engine."""

    @property
    def engine(self) -> Traffic: ...
