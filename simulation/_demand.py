"""Demand as users state it, and the table of travelers that it becomes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents._arrays import Floats
from agents._travelers import Travelers
from simulation._spec import spec
from simulation._values import (
    Amount,
    DailyPositive,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    by_day,
)

Trip = tuple[str, str]


@spec
class Group:
    """Travelers who are alike. `vot` is in dollars an hour; `budget` overrides the policy's."""

    name: Id
    count: Amount
    vot: DailyPositive
    eligible: Flag = False
    budget: Amount | None = None
    discount: Fraction = 0.0
    top_up: Flag = False
    travel_days: DayNumbers | None = None
    origin: Id | None = None
    destination: Id | None = None


@dataclass(frozen=True, eq=False)
class Cohort:
    """A group, whose members may each scale its VoT by their own (T, n) daily factors."""

    group: Group
    factors: Floats | None = None

    @property
    def rows(self) -> int:
        return (1 if self.factors is None else self.factors.shape[1]) if self.group.count else 0


def tabulate(
    cohorts: Sequence[Cohort], days: int, ends: Trip
) -> tuple[Travelers, tuple[Trip, ...]]:
    """The table of travelers, and the trips that it refers to. `ends` is the default trip."""
    trips: dict[Trip, int] = {}
    groups = [cohort.group for cohort in cohorts]
    sizes = [cohort.rows for cohort in cohorts]
    vot, start = np.empty((days, sum(sizes))), 0
    for cohort, size in zip(cohorts, sizes, strict=True):
        factors = 1 if cohort.factors is None else cohort.factors[:, :size]
        vot[:, start : start + size] = _daily_vot(cohort.group, days)[:, None] * factors
        start += size

    def column(values: Iterable[Any], dtype: type) -> Any:
        return np.array(list(values), dtype=dtype).repeat(sizes)

    pairs = ((g.origin or ends[0], g.destination or ends[1]) for g in groups)
    table = Travelers(
        names=tuple(g.name for g in groups),
        group=column(range(len(groups)), int),
        trip=column((trips.setdefault(pair, len(trips)) for pair in pairs), int),
        count=column((c.group.count / (c.rows or 1) for c in cohorts), float),
        vot=vot,
        income=column((_usual(g.vot) for g in groups), float),
        eligible=column((g.eligible for g in groups), bool),
        own_budget=column((g.budget if g.eligible else 0 for g in groups), float),
        price=column((1 - g.discount for g in groups), float),
        top_up=column((g.top_up for g in groups), bool),
    )
    return table, tuple(trips)


def _usual(vot: float | Sequence[float]) -> float:
    return sum(vot) / len(vot) if isinstance(vot, Sequence) else vot


def _daily_vot(group: Group, days: int) -> Floats:
    vot = by_day(group.vot, days)
    if group.travel_days is not None:
        vot *= np.isin(np.arange(1, days + 1), group.travel_days)
    return vot
