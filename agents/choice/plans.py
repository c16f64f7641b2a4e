"""What each agent means to do on each day of the cycle.

A plan divides each day's trip among alternatives. `Plans` says what can be asked of plans, and they
are stored in one of two forms. `PairedPlans` keeps two alternatives a day, which is all that bang
per buck ever needs. `SharePlans` keeps a share of every alternative, as logit choice needs.

Shapes use T days, N agents, of whom n are asked about, A alternatives, and K of those in a plan.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from agents.arrays import Bools, Floats, Ints

Index = int | slice | Ints
"""Picks some days, or some agents."""

ALL = slice(None)


class Plans(ABC):
    """The plans of N agents for T days."""

    @abstractmethod
    def __len__(self) -> int: ...

    # What plans come to.

    @abstractmethod
    def along(self, day: Index, values: Floats, agents: Index | None = None) -> Floats:
        """Each agent's value on a day: the (A,) values of alternatives, weighted by their parts."""

    def total(self, values: Floats, agents: Ints, first_day: int = 0) -> Floats:
        """Each agent's sum of the (T, A) values of alternatives, from `first_day` on."""
        total = np.zeros(len(agents))
        for day in range(first_day, len(values)):
            total += self.along(day, values[day], agents)
        return total

    @abstractmethod
    def one_trip(
        self, day: int, agent: int, tables: Sequence[Sequence[float]]
    ) -> tuple[int, list[float]]:
        """One agent's `main` alternative, and its value `along` each table of (A,) values.

        This works in plain Python numbers, which is much quicker for one agent at a time.
        """

    @abstractmethod
    def load(self, day: int, weight: Floats, alternatives: int) -> Floats:
        """The (A,) people on each alternative on a day, if each agent has this (N,) weight."""

    @abstractmethod
    def entries(self, day: Index = ALL, agents: Index = ALL) -> tuple[Ints, Floats]:
        """The (K, T, n) alternatives in these plans, and the part of the trip that takes each."""

    @abstractmethod
    def travels(self, day: Index = ALL, agents: Index = ALL) -> Bools:
        """Whether each agent plans a trip on each day."""

    @abstractmethod
    def main(self, day: Index = ALL, agents: Index = ALL) -> Ints:
        """The alternative that carries most of each trip."""

    def bought(self, day: Index = ALL, agents: Index = ALL) -> Ints:
        """The alternative that each can be said to have bought, of which a diary tells."""
        return self.main(day, agents)

    def merged(self, row: Ints, part: Floats) -> tuple["Plans", Ints, Floats]:
        """Plans, rows and parts that add up as these do, where each agent is a `part` of a `row`.

        They are fewer if agents are known to plan alike.
        """
        return self, row, part

    # Keeping plans as agents come and go.

    @abstractmethod
    def add(self, agents: int) -> None:
        """Make room for so many more agents, who stay at home until they plan."""

    @abstractmethod
    def send_home(self, day: slice, agents: Ints) -> None:
        """Cancel these agents' trips on these days."""

    @abstractmethod
    def one_day(self, day: int | Ints) -> "Plans":
        """A copy of one day, which may be the same for all or an (N,) day for each agent."""

    @abstractmethod
    def saved(self) -> dict[str, np.ndarray]:
        """The arrays that a checkpoint needs."""

    @abstractmethod
    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Take up the plans that were `saved` for as many agents."""
