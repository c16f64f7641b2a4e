"""What a Mesa agent needs from its model."""

from typing import NamedTuple, Protocol

from agents.arrays import Floats
from agents.choice import HOME, AgentState


class LatestTrip(NamedTuple):
    minutes: float = float("nan")
    paid: float = 0.0
    route: int = HOME  # that carried most of it
    express: float = 0.0  # 0 unless it was on the latest day


class Traffic(Protocol):
    @property
    def state(self) -> AgentState: ...

    @property
    def tolled_routes(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""

    def latest_trip(self, agent: int) -> LatestTrip: ...

    def plausible_prices(self, wanted: Floats) -> Floats:
        """An operator's prices, with none raised past what anyone would pay."""

    def link_ids(self, route: int) -> tuple[str, ...]: ...

    def mode_and_period(self, route: int) -> tuple[str | None, str | None]: ...


class TravelModel(Protocol):
    @property
    def engine(self) -> Traffic: ...
