"""Plans that mix at most two alternatives on each day.

A best response by bang per buck buys a part of at most one upgrade, so a day never needs more than
two: a cheaper and a dearer neighbour on the hull of options. Such plans stay small however many
routes a network has.

Shapes use T days, N agents, of whom n are asked about, and A alternatives.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.columns import cache_blocks, extended, restored
from agents.choice.options import HOME, Options, pick
from agents.choice.plans import ALL, Index, Plans


@dataclass(eq=False)
class PairedPlans(Plans):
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
    def at_home(cls, days: int, agents: int) -> "PairedPlans":
        """Plans with no trips in them yet."""
        return cls(np.full((2, days, agents), HOME, dtype=np.int32), np.zeros((days, agents)))

    def __len__(self) -> int:
        return int(self.share.shape[-1])

    # What plans come to.

    def along(self, day: Index, values: Floats, agents: Index | None = None) -> Floats:
        if agents is None:
            parts = [self.along(day, values, block) for block in cache_blocks(len(self))]
            return np.concatenate(parts)
        cheaper: Floats = values.take(self.route[0][day, agents])
        share: Floats = self.share[day, agents]
        if not share.any():
            return cheaper
        dearer: Floats = values.take(self.route[1][day, agents])
        return cheaper + share * (dearer - cheaper)

    def one_trip(
        self, day: int, agent: int, tables: Sequence[Sequence[float]]
    ) -> tuple[int, list[float]]:
        cheaper, dearer = self.route[:, day, agent].tolist()
        share = float(self.share[day, agent])
        values = [table[cheaper] + share * (table[dearer] - table[cheaper]) for table in tables]
        return (cheaper if share < 0.5 else dearer), values

    def load(self, day: int, weight: Floats, alternatives: int) -> Floats:
        load = np.zeros(alternatives)
        for block in cache_blocks(len(self), least=4 * alternatives):
            cheaper, dearer = self.route[:, day, block]
            on_dearer = weight[block] * self.share[day, block]
            load += np.bincount(cheaper, weight[block] - on_dearer, alternatives)
            if on_dearer.any():
                load += np.bincount(dearer, on_dearer, alternatives)
        return load

    def entries(self, day: Index = ALL, agents: Index = ALL) -> tuple[Ints, Floats]:
        share = self.share[day, agents]
        return self.route[:, day, agents], np.array([1 - share, share])

    def travels(self, day: Index = ALL, agents: Index = ALL) -> Bools:
        travels: Bools = self.route[0][day, agents] != HOME
        return travels

    def main(self, day: Index = ALL, agents: Index = ALL) -> Ints:
        cheaper, dearer = self.route[:, day, agents]
        return np.asarray(np.where(self.share[day, agents] < 0.5, cheaper, dearer))

    def bought(self, day: Index = ALL, agents: Index = ALL) -> Ints:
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
        self.route = extended(self.route, agents, HOME)
        self.share = extended(self.share, agents)

    def send_home(self, day: Index, agents: Index) -> None:
        self.route[:, day, agents] = HOME
        self.share[day, agents] = 0

    def copy_from(self, other: "PairedPlans", day: Index = ALL, agents: Index = ALL) -> None:
        """Take over these trips from other plans of the same size."""
        self.route[:, day, agents] = other.route[:, day, agents]
        self.share[day, agents] = other.share[day, agents]

    def one_day(self, day: int | Ints) -> "PairedPlans":
        agents = ALL if isinstance(day, int) else np.arange(len(self))
        return PairedPlans(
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
        return {"route": self.route, "share": self.share}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self.route = restored(self.route, saved, "route")
        self.share = restored(self.share, saved, "share")
