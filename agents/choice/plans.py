"""What each agent means to do on each day of the cycle.

A plan divides each day's trip among alternatives. A best response by bang per buck buys a part of
at most one upgrade, so a day never needs more than two: a cheaper and a dearer neighbour on the
hull of options. That is how plans are stored here.

Only the methods under "Choosing along a hull" let a caller know of that pair. All others speak of
alternatives and their parts, and would mean the same for a plan with any number of them.

Shapes use T days, N agents, of whom n are asked about, A alternatives, and K of those in a plan.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.columns import cache_blocks, extended, restored
from agents.choice.options import HOME, Options, pick

Index = int | slice | Ints
"""Picks some days, or some agents."""

_ALL = slice(None)


@dataclass(eq=False)
class Plans:
    """The plans of N agents for T days.

    Attributes
    ----------
    route : (2, T, N) int
        The cheaper and the dearer alternative of each day. Both are HOME on a day without a trip.
    share : (T, N) float
        The part of the trip that takes the dearer one.
    """

    route: Ints
    share: Floats

    @classmethod
    def at_home(cls, days: int, agents: int) -> "Plans":
        """Plans with no trips in them yet."""
        return cls(np.full((2, days, agents), HOME, dtype=np.int32), np.zeros((days, agents)))

    def __len__(self) -> int:
        return int(self.share.shape[-1])

    # What plans come to.

    def along(self, day: Index, values: Floats, agents: Index | None = None) -> Floats:
        """Each agent's value on a day: the (A,) values of alternatives, weighted by their parts."""
        if agents is None:
            parts = [self.along(day, values, block) for block in cache_blocks(len(self))]
            return np.concatenate(parts)
        cheaper: Floats = values.take(self.route[0][day, agents])
        share: Floats = self.share[day, agents]
        if not share.any():
            return cheaper
        dearer: Floats = values.take(self.route[1][day, agents])
        return cheaper + share * (dearer - cheaper)

    def total(self, values: Floats, agents: Ints, first_day: int = 0) -> Floats:
        """Each agent's sum of the (T, A) values of alternatives, from `first_day` on."""
        total = np.zeros(len(agents))
        for day in range(first_day, len(values)):
            total += self.along(day, values[day], agents)
        return total

    def one_trip(
        self, day: int, agent: int, tables: Sequence[Sequence[float]]
    ) -> tuple[int, list[float]]:
        """One agent's `main` alternative, and its value `along` each table of (A,) values.

        This works in plain Python numbers, which is much quicker for one agent at a time.
        """
        cheaper, dearer = self.route[:, day, agent].tolist()
        share = float(self.share[day, agent])
        values = [table[cheaper] + share * (table[dearer] - table[cheaper]) for table in tables]
        return (cheaper if share < 0.5 else dearer), values

    def load(self, day: int, weight: Floats, alternatives: int) -> Floats:
        """The (A,) people on each alternative on a day, if each agent has this (N,) weight."""
        load = np.zeros(alternatives)
        for block in cache_blocks(len(self), least=4 * alternatives):
            cheaper, dearer = self.route[:, day, block]
            on_dearer = weight[block] * self.share[day, block]
            load += np.bincount(cheaper, weight[block] - on_dearer, alternatives)
            if on_dearer.any():
                load += np.bincount(dearer, on_dearer, alternatives)
        return load

    def entries(self, day: Index = _ALL, agents: Index = _ALL) -> tuple[Ints, Floats]:
        """The (K, T, n) alternatives in these plans, and the part of the trip that takes each."""
        share = self.share[day, agents]
        return self.route[:, day, agents], np.array([1 - share, share])

    def travels(self, day: Index = _ALL, agents: Index = _ALL) -> Bools:
        """Whether each agent plans a trip on each day."""
        travels: Bools = self.route[0][day, agents] != HOME
        return travels

    def main(self, day: Index = _ALL, agents: Index = _ALL) -> Ints:
        """The alternative that carries most of each trip."""
        cheaper, dearer = self.route[:, day, agents]
        return np.asarray(np.where(self.share[day, agents] < 0.5, cheaper, dearer))

    def dearest(self, day: Index = _ALL, agents: Index = _ALL) -> Ints:
        """The dearest alternative that carries any of each trip."""
        return np.asarray(self.route[1][day, agents])

    # Choosing along a hull.

    def adopt(
        self, agents: Ints, options: Options, choice: Floats, travels: Bools, first_day: int
    ) -> None:
        """Make (T, n) choices these agents' plans, from `first_day` on and on days of travel.

        A choice of 0.25 mixes options 0 and 1, three to one.
        """
        days = slice(first_day, None)
        below, above = np.floor(choice).astype(int), np.ceil(choice).astype(int)
        for side, option in enumerate((below, above)):
            taken = np.where(travels, pick(options.route, option), HOME)
            self.route[side][days, agents] = taken[days]
        self.share[days, agents] = (choice - below)[days]

    def pair(self, day: int, agents: Ints) -> tuple[Ints, Ints, Floats]:
        """A copy of a day's (n,) cheaper and dearer alternatives, and the part on the dearer."""
        return self.route[0][day, agents], self.route[1][day, agents], self.share[day, agents]

    def set_pair(self, day: int, agents: Ints, cheaper: Ints, dearer: Ints, share: Floats) -> None:
        """Replace one day of these agents' plans by such a `pair`."""
        self.route[0][day, agents] = cheaper
        self.route[1][day, agents] = dearer
        self.share[day, agents] = share

    # Keeping plans as agents and alternatives come and go.

    def add(self, agents: int) -> None:
        """Make room for so many more agents, who stay at home until they plan."""
        self.route = extended(self.route, agents, HOME)
        self.share = extended(self.share, agents)

    def send_home(self, day: Index, agents: Index) -> None:
        """Cancel these trips."""
        self.route[:, day, agents] = HOME
        self.share[day, agents] = 0

    def copy_from(self, other: "Plans", day: Index = _ALL, agents: Index = _ALL) -> None:
        """Take over these trips from other plans of the same size."""
        self.route[:, day, agents] = other.route[:, day, agents]
        self.share[day, agents] = other.share[day, agents]

    def one_day(self, day: int | Ints) -> "Plans":
        """A copy of one day, which may be the same for all or an (N,) day for each agent."""
        agents = _ALL if isinstance(day, int) else np.arange(len(self))
        return Plans(
            self.route[:, day, agents][:, None].copy(), self.share[day, agents][None].copy()
        )

    def in_use(self, alternatives: int) -> Bools:
        """(A,): whether any plan has each alternative. HOME always counts."""
        used = np.zeros(alternatives, dtype=bool)
        used[self.route] = True
        used[HOME] = True
        return used

    def renumber(self, number: Ints) -> None:
        """Give each alternative its new (A,) number."""
        for taken in self.route.reshape(-1, len(self)):
            taken[:] = number.take(taken)

    def saved(self) -> dict[str, np.ndarray]:
        """The arrays that a checkpoint needs."""
        return {"route": self.route, "share": self.share}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Take up the plans that were `saved` for as many agents."""
        self.route = restored(self.route, saved, "route")
        self.share = restored(self.share, saved, "share")
