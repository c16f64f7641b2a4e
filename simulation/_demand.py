"""Demand as users state it, and the table of travelers that it becomes."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from agents._arrays import Floats, Ints
from agents._travelers import Travelers
from simulation._spec import spec
from simulation._values import (
    Amount,
    Amounts,
    DailyPositive,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    Positives,
    Seed,
    by_day,
    number,
)

Trip = tuple[str, str]
_Variation = Annotated[float, PlainValidator(number(0, 0.99))]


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


@spec
class Population:
    """Individuals whose VoT levels are assigned by quantile; the lowest share are eligible.

    An ineligible traveler's VoT is multiplied each day by 1 + U(-v, v), v = `daily_variation`.
    """

    count: Amount
    vot: Positives
    weights: Amounts | None = None
    eligible_share: Fraction = 0.0
    daily_variation: _Variation = 0.0
    seed: Seed = 0
    origin: Id | None = None
    destination: Id | None = None


def tabulate(
    groups: Sequence[Group], population: Population | None, days: int, ends: Trip
) -> tuple[Travelers, tuple[Trip, ...]]:
    """The table of travelers, and the trips that it refers to. `ends` is the default trip."""
    trips: dict[Trip, int] = {}
    cohorts = [(group, np.array([group.count]), np.ones((days, 1))) for group in groups]
    if population:
        cohorts += _cohorts(population, days)
    counts, trip, factors = [np.zeros(0)], [np.zeros(0, dtype=int)], [np.zeros((days, 0))]
    for group, count, factor in cohorts:
        pair = (group.origin or ends[0], group.destination or ends[1])
        used = count > 0
        counts.append(count[used])
        factors.append(factor[:, used] * _daily_vot(group, days)[:, None])
        trip.append(np.full(used.sum(), trips.setdefault(pair, len(trips))))
    members = [group for group, _, _ in cohorts]
    index = np.repeat(np.arange(len(members)), [len(count) for count in counts[1:]])

    def column(values: list[Any], dtype: type) -> Any:
        return np.array(values, dtype=dtype)[index]

    table = Travelers(
        names=tuple(group.name for group in members),
        group=index,
        trip=np.concatenate(trip),
        count=np.concatenate(counts),
        vot=np.ascontiguousarray(np.concatenate(factors, axis=1)),
        income=column([_usual(g.vot) for g in members], float),
        eligible=column([g.eligible for g in members], bool),
        own_budget=column([g.budget if g.eligible else 0 for g in members], float),
        price=column([1 - g.discount for g in members], float),
        top_up=column([g.top_up for g in members], bool),
    )
    return table, tuple(trips)


def _usual(vot: float | Sequence[float]) -> float:
    return sum(vot) / len(vot) if isinstance(vot, Sequence) else vot


def _daily_vot(group: Group, days: int) -> Floats:
    vot = by_day(group.vot, days)
    if group.travel_days is not None:
        vot *= np.isin(np.arange(1, days + 1), group.travel_days)
    return vot


def _cohorts(population: Population, days: int) -> list[tuple[Group, Floats, Floats]]:
    """A group for each VoT level and eligibility, its rows' counts and their daily factors."""
    size = max(1, round(population.count))
    quantile = (np.arange(size) + 0.5) / size
    levels, level = _levels(population, quantile)
    labels = _labels(levels)
    eligible = quantile < population.eligible_share
    swing = np.random.default_rng(population.seed).uniform(-1, 1, (days, size))
    starts = np.flatnonzero(np.diff(level * 2 - eligible, prepend=-9))
    cohorts = []
    for start, stop in zip(starts, [*starts[1:], size], strict=True):
        holder = bool(eligible[start])
        group = Group(
            name=f"{'eligible' if holder else 'ineligible'}-{labels[level[start]]}",
            count=population.count * (stop - start) / size,
            vot=levels[level[start]],
            eligible=holder,
            origin=population.origin,
            destination=population.destination,
        )
        variation = 0 if holder else population.daily_variation
        factor = 1 + variation * swing[:, start:stop] if variation else np.ones((days, 1))
        cohorts.append((group, np.full(factor.shape[1], group.count / factor.shape[1]), factor))
    return cohorts


def _levels(population: Population, quantile: Floats) -> tuple[Floats, Ints]:
    levels, place = np.unique(population.vot, return_inverse=True)
    cumulative = np.cumsum(np.bincount(place, population.weights))
    return levels, np.searchsorted(cumulative / cumulative[-1], quantile, side="right")


def _labels(levels: Floats) -> list[str]:
    short = [f"{level:.2f}" for level in levels]
    return short if len(set(short)) == len(short) else [repr(float(v)) for v in levels]
