"""What a Mesa agent needs from its model."""

from typing import Protocol

from agents.arrays import Floats
from agents.choice import AgentState


class Traffic(Protocol):
    @property
    def state(self) -> AgentState: ...

    @property
    def tolled_routes(self) -> Floats:
        """1 for each route that uses a tolled link, else 0."""


class TravelModel(Protocol):
    @property
    def day(self) -> int:
        """Of the latest step, from 1."""

    @property
    def engine(self) -> Traffic: ...
