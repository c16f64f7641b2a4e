"""From groups and a demand to the table of travelers.

A group gets a row for each trip that it makes. Where demand differs by day it gets several, since a
budget belongs to a person and the table must therefore say who travels on which days. We assume
that the same people travel as often as they can. Where only some of the eligible enrol, each of
their rows is there twice: for those who do, and for those who do not.
"""

import collections
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Travelers
from simulation.checks import Note, by_day, check_limit
from simulation.road import Trip
from simulation.spec.demand import Demand, Group
from simulation.spec.tariffs import tariff_of

EVERYONE = Group(name="all", share=1, vot=60)  # This is who makes a demand that has no groups.


@dataclass(frozen=True, eq=False)
class Cohort:
    """A group, whose members may each scale its VoT by their own (T, n) daily factors."""

    group: Group
    factors: Floats | None = None


class _Rows(NamedTuple):
    """Rows of travelers: each one's trip, its people, and what it has on each of the T days.

    That is first a factor of the group's value of time, and then that value itself.
    """

    trip: Ints
    people: Floats
    daily: Floats


def tabulate(
    cohorts: Sequence[Cohort], demand: Demand | None, days: int, ends: Trip
) -> tuple[Travelers, tuple[Trip, ...], float]:
    """The table of travelers, its trips, and the vehicles that are left out as they go nowhere.

    `ends` is the trip of a group that names none.
    """
    groups = [cohort.group for cohort in cohorts]
    flows = _flows_by_group(demand, days, groups) if demand else {}
    numbers: dict[Trip, int] = {}
    trips_of = {
        name: np.array([numbers.setdefault(trip, len(numbers)) for trip in own.trips], int)
        for name, own in flows.items()
    }
    shares = [_shares(group, flows) for group in groups]
    size = sum(len(flows[name].vehicles) for own in shares for name in own)
    check_limit("agents x days", size * days, "demand, times the groups with a share and the days")

    rows: list[_Rows] = []
    intrazonal = 0.0
    for cohort, own in zip(cohorts, shares, strict=True):
        group = cohort.group
        parts = [_Rows(np.zeros(0, dtype=int), np.zeros(0), np.zeros((days, 0)))]
        for name, share in own.items():
            flow = flows[name]
            parts.append(_Rows(trips_of[name][flow.trip], flow.vehicles * share, flow.travels))
        intrazonal += sum(share * flows[name].staying for name, share in own.items())
        trip = (group.origin or ends[0], group.destination or ends[1])
        if group.count and trip[0] != trip[1]:
            factors = np.ones((days, 1)) if cohort.factors is None else cohort.factors
            size, number = factors.shape[1], numbers.setdefault(trip, len(numbers))
            parts.append(_Rows(np.full(size, number), np.full(size, group.count / size), factors))
        else:
            intrazonal += group.count or 0
        rows.append(_of_group(group, parts, days))
    return _table(groups, rows), tuple(numbers), intrazonal


def _shares(group: Group, flows: Mapping[str, "_Flows"]) -> dict[str, float]:
    """A group's part of the flows that name nobody, and of those that name it."""
    shares = {"": group.share or 0.0, group.name: 1.0}
    return {name: share for name, share in shares.items() if share and name in flows}


def _of_group(group: Group, parts: Sequence[_Rows], days: int) -> _Rows:
    """All of a group's rows together, with its daily value of time in place of the factors."""
    trip, count, factors = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    vot = _daily_vot(group, days)[:, None] * factors
    travels = vot.any(axis=0)  # The group's travel days may rule out the only day of a flow.
    return _Rows(trip[travels], count[travels], vot.compress(travels, axis=1))


def _table(groups: Sequence[Group], rows: Sequence[_Rows]) -> Travelers:
    sizes = [len(own.trip) for own in rows]

    def column(values: Iterable[object], dtype: type) -> np.ndarray:
        return np.array(list(values), dtype=dtype).repeat(sizes)

    own_tariffs = [tariff_of(group.tariff) for group in groups]
    tariffs = tuple(dict.fromkeys(filter(None, own_tariffs)))
    places = (tariffs.index(own) if own else -1 for own in own_tariffs)
    return Travelers(
        names=tuple(group.name for group in groups),
        group=column(range(len(groups)), int),
        trip=np.concatenate([own.trip for own in rows]),
        count=np.concatenate([own.people for own in rows]),
        vot=np.concatenate([own.daily for own in rows], axis=1),
        income=column((_usual(group.vot) for group in groups), float),
        eligible=column((group.eligible for group in groups), bool),
        own_budget=column((g.budget if g.eligible and not g.tariff else 0 for g in groups), float),
        price=column((1 - group.discount for group in groups), float),
        top_up=column((g.top_up or (g.eligible and bool(g.tariff)) for g in groups), bool),
        tariff=column(places, int) if tariffs else None,
        tariffs=tariffs,
    )


def with_take_up(travelers: Travelers, take_up: float) -> Travelers:
    """The table in which only this part of each eligible row enrols, and the rest pay in full."""
    if take_up == 1 or not travelers.eligible.any():
        return travelers
    enrol = np.flatnonzero(~travelers.eligible | (take_up > 0))
    rows = np.concatenate([enrol, np.flatnonzero(travelers.eligible)])
    order = np.argsort(travelers.group[rows], kind="stable")
    table, left_out = travelers.take(rows[order]), order >= len(enrol)
    return replace(
        table,
        count=table.count * np.where(left_out, 1 - take_up, np.where(table.eligible, take_up, 1)),
        own_budget=np.where(left_out, 0, table.own_budget),
        price=np.where(left_out, 1, table.price),
        top_up=table.top_up | left_out,
        unenrolled=left_out,
        tariff=None if table.tariff is None else np.where(left_out, -1, table.tariff),
    )


def _usual(vot: float | Sequence[float]) -> float:
    return sum(vot) / len(vot) if isinstance(vot, Sequence) else vot


def _daily_vot(group: Group, days: int) -> Floats:
    vot = by_day(group.vot, days)
    if group.travel_days is not None:
        vot *= np.isin(np.arange(1, days + 1), group.travel_days)
    return vot


class _Flows(NamedTuple):
    """Rows of `vehicles` that each make one of the `trips`, on the (T, R) days that are `travels`.

    `staying` are the vehicles whose trip ends where it starts, on the day that has most of them.
    """

    trips: list[Trip]
    trip: Ints
    vehicles: Floats
    travels: Floats
    staying: float


def _flows_by_group(demand: Demand, days: int, groups: Sequence[Group]) -> dict[str, _Flows]:
    """The flows that name each group. Under "" are those that groups with a share divide."""
    by_day, by_group = _columns_used(demand, days, groups)
    flow = np.array(demand.flow)
    day = np.broadcast_to(demand.day if by_day and demand.day else 0, flow.shape)
    names = demand.group if by_group and demand.group else [""] * len(flow)
    lines_of = collections.defaultdict(list)
    for line in np.flatnonzero(flow).tolist():
        lines_of[names[line]].append(line)
    found = {}
    for name, lines in lines_of.items():
        trips = [(demand.origin[line], demand.destination[line]) for line in lines]
        found[name] = _layered(trips, flow[lines], day[lines], days if by_day else 1, days)
    return found


def _layered(trips: list[Trip], vehicles: Floats, day: Ints, kinds: int, days: int) -> _Flows:
    """Cut each trip's flows into layers. Those of a quiet day travel on the busier ones too."""
    places = dict(zip(dict.fromkeys(trips), itertools.count(), strict=False))
    check_limit("agents x days", len(places) * days, "demand, times the days")
    place = np.arange(len(trips))
    if len(places) < len(trips):
        place = np.fromiter(map(places.__getitem__, trips), int)
    flow = np.zeros((len(places), kinds + 1))
    np.add.at(flow, (place, day), vehicles)
    flow = flow[:, 1:] + flow[:, :1]  # A flow of day 0 is there on every day.
    stays = np.array([start == end for start, end in places])
    staying, flow = float(flow[stays].sum(axis=0).max()), flow[~stays]

    levels = np.sort(flow, axis=1)
    thickness = np.diff(levels, axis=1, prepend=0)
    trip, layer = np.nonzero(thickness)
    check_limit("agents x days", len(trip) * days, "demand, by day")
    travels = np.broadcast_to(levels[trip, layer] <= flow[trip].T, (days, len(trip))).astype(float)
    moving = list(itertools.compress(places, (~stays).tolist()))
    return _Flows(moving, trip, thickness[trip, layer], travels, staying)


def _columns_used(demand: Demand, days: int, groups: Sequence[Group]) -> tuple[bool, bool]:
    """Whether a demand's days, and its groups, fit the scenario. If not, its flows are added up."""
    named, known = set(demand.group or ()), {group.name for group in groups}
    shared = any(group.share for group in groups)
    by_group = bool(named - {""}) and named - {""} <= known and (not shared or "" in named)
    return 0 < max(demand.day or [0]) <= days, by_group


def demand_doubts(demand: Demand, days: int, groups: Sequence[Group]) -> Iterator[Note]:
    """A warning for each column of a demand that does not fit the scenario, and is added up."""
    by_day, by_group = _columns_used(demand, days, groups)
    last = max(demand.day or [0])
    if last and not by_day:
        yield Note.warning(
            f"the demand has a day {last}, past days = {days}, so the flows of all its days are "
            "added up. Set days to use each on its own day, or pick one with demand.where."
        )
    if any(demand.group or ()) and not by_group:
        yield Note.warning(
            "the demand's groups are added up. To keep them apart, give each a [[travelers]] "
            "table with its name and no share; or pick one with demand.where."
        )
