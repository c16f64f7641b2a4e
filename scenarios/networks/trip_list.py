"""A list of trips, one row for each, as activity models such as ActivitySim and DaySim write it.

Each row is either left out, for a reason that the account gives, or counted as some vehicles. The
vehicles are added up by origin, destination and group. docs/demand.md has examples.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.networks.demand import between_nodes
from scenarios.networks.notes import Notes
from scenarios.networks.trip_groups import Grouping
from scenarios.networks.trip_rows import NAMES, TripRows
from scenarios.networks.trip_tally import BadValueError, Tally
from scenarios.networks.trip_times import Timetable
from scenarios.networks.zones import nodes_for, places_on
from simulation.checks import (
    InputError,
    amount,
    argument,
    each,
    identifier,
    is_list,
    plural,
    positive,
    show,
    suggest,
)
from simulation.spec import Demand, Group, Periods, Road, clock, minute_of

_File = str | os.PathLike[str]


class TripList(NamedTuple):
    """What a list of trips gives a scenario.

    Attributes
    ----------
    demand : Demand
        The vehicles of each group between each pair of nodes. Its `account` says what was left out.
    travelers : tuple of Group
        The groups that the demand names.
    """

    demand: Demand
    travelers: tuple[Group, ...]


def read_trip_list(
    file: _File,
    *,
    road: Road,
    periods: Periods | None = None,
    hour: str | None = None,
    modes: Sequence[str | int] | Mapping[str, float] | None = None,
    drivers: Sequence[str | int] = (1,),
    time_unit: str | float | None = None,
    time_zero: str = "00:00",
    vot_unit: str | None = None,
    vot_bands: Mapping[str, float] | None = None,
    group_by: str | None = None,
    groups: Mapping[str, Mapping[str, Any]] | None = None,
    sample_rate: float | None = None,
    tours: _File | None = None,
    persons: _File | None = None,
    households: _File | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    gmns: _File | None = None,
    ids: str | None = None,
) -> TripList:
    """Read a table with a row for each trip into a demand and the groups that make it.

    Parameters
    ----------
    file : str or path
        The trips. docs/demand.md lists the names that its columns may have.
    road : Road
        The scenario's road. Trips from or to a place that it lacks are left out.
    periods : Periods, optional
        The scenario's periods. Each trip belongs to the one in which it departs.
    hour : str, optional
        For a scenario without periods, the start of the hour to keep, such as "07:00".
    modes : sequence of str, or mapping of str to float, optional
        The modes that load the road, perhaps each with the vehicles that one trip counts as.
    drivers : sequence of int or str
        The codes that mark a driver, if a column such as DaySim's dorp has them.
    time_unit : {"hours", "minutes", "seconds"} or float, optional
        What times count, or the minutes in one step. Times such as 07:30 need none.
    time_zero : str
        The time of day that a time of 0 stands for.
    vot_unit : {"dollars/hour", "dollars/minute", "cents/hour", "cents/minute"}, optional
        The unit of the values of time, if the files have any.
    vot_bands : mapping of str to float, optional
        The name of each band of value of time, and its start in dollars an hour.
    group_by : str, optional
        A column whose values are groups.
    groups : mapping of str to mapping, optional
        Arguments of `Group` for a band, a value of that column or "all", such as
        ``{"low": {"eligible": True}}``.
    sample_rate : float, optional
        The part of all trips that the list holds, if no column gives weights or rates.
    tours, persons, households : str or path, optional
        Tables with columns that the trips lack. They are searched in this order.
    columns : mapping of str to str, optional
        The column for a role, such as ``{"depart": "start"}``. An empty name turns the role off.
    where : mapping, optional
        Columns, each with the value that a row must have to be kept.
    gmns : str or path, optional
        The road's GMNS folder, whose zone_id says which nodes are in each zone.
    ids : {"zones", "nodes"}, optional
        What the origins and destinations are. By default they are zones.

    Returns
    -------
    TripList
        The `demand` and the `travelers`, to give to a `Scenario` with the same road and periods.
    """
    path = Path(file)
    notes = Notes(path.name)
    if periods and hour is not None:
        raise InputError("hour: does not go with [periods]; remove one")
    window = periods or Periods(first=clock(argument("hour", hour or "00:00", minute_of)))
    filters = {
        f"where.{name}": argument(f"where.{name}", value, identifier).casefold()
        for name, value in _table("where", where).items()
    }
    named = _named_columns(columns, group_by) | {role: role.partition(".")[2] for role in filters}
    tables = {"tours": tours, "persons": persons, "households": households}
    joined = {kind: Path(other) for kind, other in tables.items() if other is not None}
    numeric = ["vot", "weight", "sample_rate", *["depart"] * (time_unit is not None)]
    rows = TripRows(path, named, joined, numeric)
    if ids is None and "node" in rows.found["origin"].lower():
        ids = "nodes"
    tally = Tally(
        filters=filters,
        modes=_vehicles_by_mode(modes),
        drivers=argument("drivers", drivers, each(identifier)),
        timetable=Timetable(window, time_unit, time_zero),
        grouping=Grouping(vot_unit, _table("vot_bands", vot_bands), _table("groups", groups)),
        places=places_on(road, gmns, ids),
        rate=1.0 if sample_rate is None else argument("sample_rate", sample_rate, _rate),
    )
    given = {
        "mode": modes is not None,
        "depart": hour is not None or (periods is not None and "depart" in rows.found),
        "vot": vot_unit is not None,
    }
    given["depart"] |= window.count > 1
    _check_roles(path, rows.found, given, bool(vot_bands), sample_rate is not None)

    for line, row in rows:
        try:
            tally.add(row)
        except BadValueError as error:
            role, reason = error.args
            value = "" if row[role] is None else f" = {show(row[role])}"
            raise InputError(f"{path}, line {line}: {rows.found[role]}{value}: {reason}") from None
    tally.tell(rows, notes)
    if not tally.flows:
        raise InputError(f"{path}: no trip is left. " + " ".join(tally.reasons())[:450])

    made = tally.grouping.groups(window.count > 1, notes)
    notes.tell_unread(rows.unread)
    trips = sorted(tally.flows)
    origins, destinations = [trip[0] for trip in trips], [trip[1] for trip in trips]
    in_use = {*origins, *destinations}
    node_of = nodes_for(in_use, gmns, ids, "zones", notes)
    if not node_of and not ids and road.zones and in_use - {*road.zones}:
        notes.warn(
            "some trips start or end at nodes that are not the road's zones, as when a list has "
            'smaller zones than the road. If they are meant as nodes, set ids = "nodes".'
        )
    flows, names = [tally.flows[trip] for trip in trips], [made[trip[2]].name for trip in trips]
    source = f"from {tally.kept:,} of its {plural(tally.rows, 'row')}"
    demand = between_nodes(origins, destinations, flows, node_of, notes, source, groups=names)
    return TripList(demand, tuple(made.values()))


def _rate(value: object) -> float:
    if positive(value) > 1:
        raise ValueError("must be at most 1, as 0.25 is for a quarter of all trips")
    return positive(value)


def _table(key: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{key} = {show(value)}: must be a table, as {{ name = value }} is")
    return {argument(key, name, identifier): own for name, own in (value or {}).items()}


def _named_columns(columns: object, group_by: object) -> dict[str, str]:
    """The column that the user chose for each role."""
    named = _table("columns", columns)
    for role, name in named.items():
        if role not in NAMES:
            raise InputError(f"columns.{role}: unknown key; {suggest(role, NAMES)}")
        if not isinstance(name, str) or (not name and role in ("origin", "destination")):
            raise InputError(f"columns.{role} = {show(name)}: must be a column's name, in quotes")
    if group_by is not None:
        named["group"] = argument("group_by", group_by, identifier)
    return named


def _vehicles_by_mode(modes: Any) -> dict[str, float]:
    if is_list(modes):
        modes = {argument("modes", name, identifier): 1 for name in modes}
    elif not isinstance(modes, Mapping | None):
        raise InputError(f"modes = {show(modes)}: must be a list, in [brackets]")
    return {
        name.casefold(): argument(f"modes.{name}", vehicles, amount)
        for name, vehicles in _table("modes", modes).items()
    }


def _check_roles(
    path: Path, found: Mapping[str, str], given: Mapping[str, bool], bands: bool, rate: bool
) -> None:
    """Refuse a column without the key that says how to read it, and a key without its column."""
    fixes = {
        "mode": "list those that load the road in modes",
        "depart": 'say which trips to keep, with [periods] or with hour = "07:00"',
        "vot": 'give its unit, as in vot_unit = "dollars/hour"',
    }
    problems = []
    for role, fix in fixes.items():
        if role in found and not given[role]:
            problems.append(f"{path}: has the column {found[role]}; {fix}")
        elif role not in found and (given[role] or (role == "vot" and bands)):
            fix = ", or the file that has it in persons, tours or households" * (role == "vot")
            problems.append(
                f"{path}: has no column {NAMES[role][0]!r}; name it in columns.{role}{fix}"
            )
    expansions = [found[role] for role in ("weight", "sample_rate") if role in found]
    if len(expansions) + rate > 1:
        both = " and ".join([*expansions, *["the key sample_rate"] * rate])
        problems.append(
            f'{path}: {both} would each expand its trips; turn one off, as in columns.weight = ""'
        )
    if problems:
        raise InputError(*problems)
