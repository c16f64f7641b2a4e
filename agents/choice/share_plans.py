"""Plans that give every alternative a share of each day's trip.

Shapes use T days, N agents, of whom n are asked about, A alternatives, and K of those on one trip.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.columns import extended, restored
from agents.choice.options import HOME
from agents.choice.plans import ALL, Index, Plans


@dataclass(eq=False)
class SharePlans(Plans):
    """The plans of N agents for T days.

    Attributes
    ----------
    listed : (K, N) int
        All the alternatives of each agent's trip. HOME fills up a short list.
    shares : (K, T, N) float
        The part of each day's trip that takes each. They are all 0 on a day without a trip.
    """

    listed: Ints
    shares: Floats

    @classmethod
    def at_home(cls, alternatives: int, days: int, agents: int) -> "SharePlans":
        """Plans with no trips in them yet, and room for so many alternatives."""
        listed = np.full((alternatives, agents), HOME, dtype=np.int32)
        return cls(listed, np.zeros((alternatives, days, agents)))

    def __len__(self) -> int:
        return int(self.shares.shape[-1])

    def adopt(self, agents: Ints, listed: Ints, shares: Floats, first_day: int) -> None:
        """Make (K, T, n) shares of the `listed` alternatives their plans, from `first_day` on."""
        self.listed[:, agents] = listed
        self.shares[:, first_day:, agents] = shares[:, first_day:]

    def along(self, day: Index, values: Floats, agents: Index | None = None) -> Floats:
        taken, part = self.entries(day, ALL if agents is None else agents)
        return np.asarray((values.take(taken) * part).sum(axis=0))

    def one_trip(
        self, day: int, agent: int, tables: Sequence[Sequence[float]]
    ) -> tuple[int, list[float]]:
        listed, shares = self.listed[:, agent].tolist(), self.shares[:, day, agent].tolist()
        parts = list(zip(listed, shares, strict=True))
        values = [sum(table[taken] * part for taken, part in parts) for table in tables]
        return listed[shares.index(max(shares))], values

    def load(self, day: int, weight: Floats, alternatives: int) -> Floats:
        people = self.shares[:, day] * weight
        return np.bincount(self.listed.ravel(), people.ravel(), alternatives).astype(float)

    def entries(self, day: Index = ALL, agents: Index = ALL) -> tuple[Ints, Floats]:
        part = self.shares[:, day, agents]
        listed = self.listed[:, None, agents] if isinstance(day, slice) else self.listed[:, agents]
        return np.broadcast_to(listed, part.shape), part

    def travels(self, day: Index = ALL, agents: Index = ALL) -> Bools:
        return np.asarray(self.shares[:, day, agents].any(axis=0))

    def main(self, day: Index = ALL, agents: Index = ALL) -> Ints:
        taken, part = self.entries(day, agents)
        largest = np.take_along_axis(taken, part.argmax(axis=0)[None], axis=0)[0]
        return np.where(part.any(axis=0), largest, HOME)

    def add(self, agents: int) -> None:
        self.listed = extended(self.listed, agents, HOME)
        self.shares = extended(self.shares, agents)

    def send_home(self, day: slice, agents: Ints) -> None:
        self.shares[:, day, agents] = 0

    def one_day(self, day: int | Ints) -> "SharePlans":
        agents = ALL if isinstance(day, int) else np.arange(len(self))
        return SharePlans(self.listed.copy(), self.shares[:, day, agents][:, None].copy())

    def saved(self) -> dict[str, np.ndarray]:
        return {"listed": self.listed, "shares": self.shares}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self.listed = restored(self.listed, saved, "listed")
        self.shares = restored(self.shares, saved, "shares")


@dataclass(eq=False)
class RowPlans(Plans):
    """The fast path for agents of whom all in a row plan alike, so that each plan is held once.

    Attributes
    ----------
    distinct : SharePlans
        The plans that differ. The first is to stay at home.
    column : (N,) int
        Each agent's place among those.
    """

    distinct: SharePlans
    column: Ints

    def __len__(self) -> int:
        return len(self.column)

    def adopt(self, agents: Ints, place: Ints, listed: Ints, shares: Floats) -> None:
        """Give each agent the plan at its `place` among (K, T, n) shares. The rest stay at home."""
        self.distinct = SharePlans(
            np.insert(listed, 0, HOME, axis=-1), np.insert(shares, 0, 0, axis=-1)
        )
        self.column = np.zeros_like(self.column)
        self.column[agents] = place + 1

    def along(self, day: Index, values: Floats, agents: Index | None = None) -> Floats:
        columns = self.column[ALL if agents is None else agents]
        if np.size(columns) < len(self.distinct):
            return self.distinct.along(day, values, columns)
        return self.distinct.along(day, values).take(columns, axis=-1)

    def one_trip(
        self, day: int, agent: int, tables: Sequence[Sequence[float]]
    ) -> tuple[int, list[float]]:
        return self.distinct.one_trip(day, int(self.column[agent]), tables)

    def load(self, day: int, weight: Floats, alternatives: int) -> Floats:
        people = np.bincount(self.column, weight, len(self.distinct)).astype(float)
        return self.distinct.load(day, people, alternatives)

    def entries(self, day: Index = ALL, agents: Index = ALL) -> tuple[Ints, Floats]:
        return self.distinct.entries(day, self.column[agents])

    def travels(self, day: Index = ALL, agents: Index = ALL) -> Bools:
        return self.distinct.travels(day, self.column[agents])

    def main(self, day: Index = ALL, agents: Index = ALL) -> Ints:
        return self.distinct.main(day, self.column[agents])

    def merged(self, row: Ints, part: Floats) -> tuple[Plans, Ints, Floats]:
        row_of_plan = np.zeros(len(self.distinct), dtype=int)
        row_of_plan[self.column[part > 0]] = row[part > 0]
        parts = np.bincount(self.column, part, len(self.distinct)).astype(float)
        return self.distinct, row_of_plan, parts

    def add(self, agents: int) -> None:
        self.column = extended(self.column, agents)

    def send_home(self, day: slice, agents: Ints) -> None:
        # They no longer plan as their rows do, so they get copies of those plans to cut short.
        plans = self.distinct
        copied, place = np.unique(self.column[agents], return_inverse=True)
        shares = plans.shares[..., copied]
        shares[:, day] = 0
        self.column[agents] = len(plans) + place
        plans.listed = np.concatenate([plans.listed, plans.listed[:, copied]], axis=-1)
        plans.shares = np.concatenate([plans.shares, shares], axis=-1)

    def one_day(self, day: int | Ints) -> "RowPlans":
        if not isinstance(day, int):  # All who share a plan are of one row, and so share the day.
            of_column = np.zeros(len(self.distinct), dtype=int)
            of_column[self.column] = day
            day = of_column
        return RowPlans(self.distinct.one_day(day), self.column.copy())

    def saved(self) -> dict[str, np.ndarray]:
        return self.distinct.saved() | {"column": self.column}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self.distinct = SharePlans(saved["listed"], saved["shares"])
        self.column = restored(self.column, saved, "column")
