"""Demand as users state it, and the table of travelers that it becomes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Travelers
from simulation.checks import (
    Amount,
    Amounts,
    DailyPositive,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    Ids,
    by_day,
    check_limit,
    spec,
)
from simulation.road import Trip
from simulation.spec.rule_names import RuleName


@spec
class Group:
    """Travelers who are alike: a `count` of them, or a `share` of each flow in the demand.

    `vot` is in dollars an hour, `budget` overrides the policy's, and `rule` the run's.
    """

    name: Id
    count: Amount | None = None
    share: Fraction | None = None
    vot: DailyPositive
    eligible: Flag = False
    budget: Amount | None = None
    discount: Fraction = 0.0
    top_up: Flag = False
    travel_days: DayNumbers | None = None
    origin: Id | None = None
    destination: Id | None = None
    rule: RuleName | None = None


@spec
class Demand:
    """Vehicles a day between nodes, as three lists of one length."""

    origin: Ids
    destination: Ids
    flow: Amounts

    file_only: ClassVar = ("tntp", "table")


EVERYONE = Group(name="all", share=1, vot=60)  # where a demand comes with no groups


@dataclass(frozen=True, eq=False)
class Cohort:
    """A group, whose members may each scale its VoT by their own (T, n) daily factors."""

    group: Group
    factors: Floats | None = None


def tabulate(
    cohorts: Sequence[Cohort], demand: Demand | None, days: int, ends: Trip
) -> tuple[Travelers, tuple[Trip, ...], float]:
    """The table of travelers, its trips, and the vehicles left out as they go nowhere.

    `ends` is the trip of a group that names none.
    """
    flows, staying = _flows(demand)
    trips = {trip: index for index, trip in enumerate(flows)}
    shared = np.array(list(flows.values()))
    groups = [cohort.group for cohort in cohorts]
    size = len(flows) * sum(bool(group.share) for group in groups)
    check_limit("agents x days", size * days, "demand, times the groups with a share and the days")
    on: list[Ints] = []
    count: list[Floats] = []
    vot: list[Floats] = []
    within = 0.0
    for cohort, group in zip(cohorts, groups, strict=True):
        trip = (group.origin or ends[0], group.destination or ends[1])
        if group.share:
            within += group.share * staying
            on.append(np.arange(len(flows)))
            count.append(group.share * shared)
        elif group.count and trip[0] != trip[1]:
            rows = 1 if cohort.factors is None else cohort.factors.shape[1]
            on.append(np.full(rows, trips.setdefault(trip, len(trips))))
            count.append(np.full(rows, group.count / rows))
        else:
            within += group.count or 0
            on.append(np.zeros(0, dtype=int))
            count.append(np.zeros(0))
        rows = len(on[-1])
        factors = np.ones(rows) if cohort.factors is None else cohort.factors[:, :rows]
        vot.append(_daily_vot(group, days)[:, None] * factors)
    sizes = [len(rows) for rows in on]

    def column(values: Iterable[Any], dtype: type) -> Any:
        return np.array(list(values), dtype=dtype).repeat(sizes)

    table = Travelers(
        names=tuple(g.name for g in groups),
        group=column(range(len(groups)), int),
        trip=np.concatenate(on),
        count=np.concatenate(count),
        vot=np.concatenate(vot, axis=1),
        income=column((_usual(g.vot) for g in groups), float),
        eligible=column((g.eligible for g in groups), bool),
        own_budget=column((g.budget if g.eligible else 0 for g in groups), float),
        price=column((1 - g.discount for g in groups), float),
        top_up=column((g.top_up for g in groups), bool),
    )
    return table, tuple(trips), within


def _flows(demand: Demand | None) -> tuple[dict[Trip, float], float]:
    flows: dict[Trip, float] = {}
    staying = 0.0
    if demand:
        for start, end, flow in zip(demand.origin, demand.destination, demand.flow, strict=True):
            if start == end:
                staying += flow
            elif flow:
                flows[start, end] = flows.get((start, end), 0) + flow
    return flows, staying


def _usual(vot: float | Sequence[float]) -> float:
    return sum(vot) / len(vot) if isinstance(vot, Sequence) else vot


def _daily_vot(group: Group, days: int) -> Floats:
    vot = by_day(group.vot, days)
    if group.travel_days is not None:
        vot *= np.isin(np.arange(1, days + 1), group.travel_days)
    return vot
