"""Groups and demand, as the table of travelers."""

import collections
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Travelers
from simulation.checks import by_day, check_limit
from simulation.road import Trip
from simulation.spec.demand import Demand, Group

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
    groups = [cohort.group for cohort in cohorts]
    flows = flows_by_group(demand, days, groups) if demand else {}
    index: dict[Trip, int] = {}
    places = {
        name: np.array([index.setdefault(trip, len(index)) for trip in own.trips], int)
        for name, own in flows.items()
    }
    takes = [[("", g.share or 0.0)] * bool(g.share) + [(g.name, 1.0)] for g in groups]
    takes = [[(name, part) for name, part in listed if name in flows] for listed in takes]
    size = sum(len(flows[name].vehicles) for listed in takes for name, _ in listed)
    check_limit("agents x days", size * days, "demand, times the groups with a share and the days")
    on: list[Ints] = []
    count: list[Floats] = []
    vot: list[Floats] = []
    within = 0.0
    for cohort, group, listed in zip(cohorts, groups, takes, strict=True):
        trip = (group.origin or ends[0], group.destination or ends[1])
        parts = [
            (places[n][flows[n].trip], flows[n].vehicles * p, flows[n].travels) for n, p in listed
        ]
        within += sum(part * flows[name].staying for name, part in listed)
        if group.count and trip[0] != trip[1]:
            factors = np.ones((days, 1)) if cohort.factors is None else cohort.factors
            rows, place = factors.shape[1], index.setdefault(trip, len(index))
            parts.append((np.full(rows, place), np.full(rows, group.count / rows), factors))
        else:
            within += group.count or 0
        parts.append((np.zeros(0, dtype=int), np.zeros(0), np.zeros((days, 0))))
        where, vehicles, factors = (np.concatenate(a, axis=-1) for a in zip(*parts, strict=True))
        daily = _daily_vot(group, days)[:, None] * factors
        kept = daily.any(axis=0)  # a group's travel_days may rule out a day's flow
        on.append(where[kept])
        count.append(vehicles[kept])
        vot.append(daily.compress(kept, axis=1))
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
    return table, tuple(index), within


def _usual(vot: float | Sequence[float]) -> float:
    return sum(vot) / len(vot) if isinstance(vot, Sequence) else vot


def _daily_vot(group: Group, days: int) -> Floats:
    vot = by_day(group.vot, days)
    if group.travel_days is not None:
        vot *= np.isin(np.arange(1, days + 1), group.travel_days)
    return vot


class _Flows(NamedTuple):
    """Rows of travelers on the same days. Those of a quiet day also travel on the busier ones."""

    trips: list[Trip]
    trip: Ints
    vehicles: Floats
    travels: Floats  # (T, R)
    staying: float  # on the busiest day


def flows_by_group(demand: Demand, days: int, groups: Sequence[Group]) -> dict[str, _Flows]:
    """The flows that name each group; under "", those that all with a share divide."""
    by_day, by_group = columns_used(demand, days, groups)
    flow = np.array(demand.flow)
    day = np.broadcast_to((by_day and demand.day) or 0, flow.shape)
    names, found = (by_group and demand.group) or [""] * len(flow), {}
    rows = collections.defaultdict(list)
    for row in np.flatnonzero(flow).tolist():
        rows[names[row]].append(row)
    for name, own in rows.items():
        trips = [(demand.origin[row], demand.destination[row]) for row in own]
        found[name] = _layered(trips, flow[own], day[own], days if by_day else 1, days)
    return found


def _layered(trips: list[Trip], vehicles: Floats, day: Ints, kinds: int, days: int) -> _Flows:
    places = dict(zip(dict.fromkeys(trips), itertools.count(), strict=False))
    check_limit("agents x days", len(places) * days, "demand, times the days")
    place = np.fromiter(map(places.__getitem__, trips), int) if len(places) < len(trips) else None
    flow = np.zeros((len(places), kinds + 1))
    np.add.at(flow, (np.arange(len(trips)) if place is None else place, day), vehicles)
    flow, stays = flow[:, 1:] + flow[:, :1], np.array([start == end for start, end in places])
    staying, flow = float(flow[stays].sum(axis=0).max()), flow[~stays]
    levels = np.sort(flow, axis=1)
    steps = np.diff(levels, axis=1, prepend=0)
    trip, level = np.nonzero(steps)
    check_limit("agents x days", len(trip) * days, "demand, by day")
    travels = np.broadcast_to(levels[trip, level] <= flow[trip].T, (days, len(trip))).astype(float)
    return _Flows(
        list(itertools.compress(places, (~stays).tolist())),
        trip,
        steps[trip, level],
        travels,
        staying,
    )


def columns_used(demand: Demand, days: int, groups: Sequence[Group]) -> tuple[bool, bool]:
    """Whether a demand's days and groups fit the scenario. If not, its flows are added up."""
    named, known = set(demand.group or ()), {group.name for group in groups}
    shared = any(group.share for group in groups)
    by_group = bool(named - {""}) and named - {""} <= known and (not shared or "" in named)
    return 0 < max(demand.day or [0]) <= days, by_group


def demand_doubts(demand: Demand, days: int, groups: Sequence[Group]) -> Iterator[str]:
    by_day, by_group = columns_used(demand, days, groups)
    if (last := max(demand.day or [0])) and not by_day:
        yield (
            f"Warning: the demand has a day {last}, past days = {days}, so the flows of all its "
            "days "
            "are added up. Set days to use each on its own day, or pick one with demand.where."
        )
    if any(demand.group or ()) and not by_group:
        yield (
            "Warning: the demand's groups are added up. To keep them apart, give each a "
            "[[travelers]] table with its name and no share; or pick one with demand.where."
        )
