"""The count of a list of trips: the vehicles of the rows that are kept, and why others are not.

A row is left out for the first reason that applies, so the counts add up to the rows of the list.
"""

import collections
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scenarios.networks.notes import Notes, listed
from scenarios.networks.trip_groups import Grouping, Label
from scenarios.networks.trip_rows import TripRows
from scenarios.networks.trip_times import Timetable
from simulation.checks import plural

_SHARED_RIDE = re.compile(r"shared|hov|pool|passenger|^sr\d", re.IGNORECASE)
_LIKE_A_WEIGHT = re.compile(r"weight|expfac|expansion|wgt|sample", re.IGNORECASE)
_OTHER_MODES, _UNKNOWN = "of other modes", "with a zone that the road lacks"
_NOT_DRIVERS = "of people who are not the driver"
_PASSENGERS = {"2", "4"}  # DaySim gives these codes to those who ride in another's vehicle.


class BadValueError(Exception):
    """A row's value cannot be used. The arguments are its role and the reason."""


@dataclass
class Tally:
    """The vehicles of the rows so far, and the rows that were left out, by reason and by case."""

    filters: dict[str, str]
    modes: dict[str, float]
    drivers: tuple[str, ...]
    timetable: Timetable
    grouping: Grouping
    places: set[str]
    rate: float
    rows: int = 0
    kept: int = 0
    flows: dict[tuple[str, str, Label], float] = field(default_factory=dict)
    left_out: dict[str, collections.Counter[str]] = field(default_factory=dict)
    modes_seen: set[str] = field(default_factory=set)
    days: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._periods = self.timetable.periods.names

    def add(self, row: dict[str, Any]) -> None:
        self.rows += 1
        if left_out := self._count(row):
            reason, case = left_out
            if reason not in self.left_out:
                self.left_out[reason] = collections.Counter()
            self.left_out[reason][case] += 1

    def _count(self, row: dict[str, Any]) -> tuple[str, str] | None:
        """Add the row's vehicles, or else give the first reason not to, with its case."""
        for role, value in self.filters.items():
            if row[role] is None or str(row[role]).removesuffix(".0").casefold() != value:
                return "that do not match where", ""
        vehicles = 1 / self.rate
        if "mode" in row:
            mode = row["mode"] or "blank"
            self.modes_seen.add(mode.casefold())
            vehicles *= self.modes.get(mode.casefold(), 0)
            if not vehicles:
                return _OTHER_MODES, mode
        if "driver" in row and _filled(row, "driver") not in self.drivers:
            return _NOT_DRIVERS, row["driver"]
        period: int | None = 0
        if "depart" in row:
            try:
                period = self.timetable.period_of(_filled(row, "depart"))
            except ValueError as error:
                raise BadValueError("depart", str(error)) from None
        if period is None:
            return "that depart outside the periods", ""
        origin, destination = _filled(row, "origin"), _filled(row, "destination")
        if origin not in self.places or destination not in self.places:
            return _UNKNOWN, destination if origin in self.places else origin
        if origin == destination:
            return "that stay within a zone", ""
        if "weight" in row:
            if _filled(row, "weight") < 0:
                raise BadValueError("weight", "must be 0 or more")
            if not row["weight"]:
                return "with a weight of 0", ""
            vehicles *= row["weight"]
        if "sample_rate" in row:
            if not 0 < _filled(row, "sample_rate") <= 1:
                fix = 'If it was rounded, set sample_rate yourself, and columns.sample_rate = ""'
                raise BadValueError("sample_rate", f"must be above 0, and at most 1. {fix}")
            vehicles /= row["sample_rate"]
        if "vot" in row and _filled(row, "vot") <= 0:
            fix = 'Correct it, or set columns.vot = "" and give each of the groups a vot'
            raise BadValueError("vot", f"must be above 0. {fix}")

        value = _filled(row, "group") if "group" in row else ""
        label = self.grouping.add(value, row.get("vot", 0.0), self._periods[period], vehicles)
        trip = (origin, destination, label)
        self.flows[trip] = self.flows.get(trip, 0.0) + vehicles
        self.days.add(row.get("day") or "")
        self.kept += 1
        return None

    def reasons(self) -> list[str]:
        """A sentence for each reason for which rows were left out."""
        sentences = []
        for reason, counts in self.left_out.items():
            cases = [f"{case} ({count:,})" for case, count in counts.most_common() if case]
            detail = f", namely {listed(cases, most=20)}" if cases else ""
            sentences.append(f"Left out, rows {reason}: {counts.total():,}{detail}.")
        return sentences

    def tell(self, rows: TripRows, notes: Notes) -> None:
        """Say how the rows were read and which were left out, and warn of what looks wrong."""
        found = rows.found
        roles = [f"{name} as {role}" for role, name in found.items() if role not in self.filters]
        notes.tell(f"Columns: {listed(roles)}.")
        weighted = bool(found.keys() & {"weight", "sample_rate"}) or self.rate != 1
        if not found.keys() & {"weight", "sample_rate"}:
            notes.tell(f"Each row stands for {plural(1 / self.rate, 'trip')}.")
        if "mode" not in found:
            notes.tell("It has no column of modes, so no trip is left out for its mode.")
        if "depart" in found:
            self.timetable.tell(notes)
        else:
            notes.warn("it has no column of departure times, so all its trips are in one period.")
        for sentence in self.reasons():
            notes.tell(sentence)

        if "mode" not in found and (like := [n for n in rows.unread if "mode" in n.lower()]):
            notes.warn(f"{listed(like)} is not read. If it has the modes, set columns.mode.")
        if not weighted and (like := list(filter(_LIKE_A_WEIGHT.search, rows.unread))):
            notes.warn(f"{listed(like)} is not read. If it has the weights, set columns.weight.")
        if absent := sorted(self.modes.keys() - self.modes_seen):
            notes.warn(f"no row has the mode {listed(absent)}. Check its spelling in modes.")
        shared = [
            name for name, own in self.modes.items() if own == 1 and _SHARED_RIDE.search(name)
        ]
        if shared and "driver" not in found:
            notes.warn(
                f"each person in {listed(shared)} counts as a vehicle. Give each mode its vehicles "
                "a trip, as in modes = { SHARED2 = 0.5 }."
            )
        if "driver" in found and any(0 < own < 1 for own in self.modes.values()):
            notes.warn(
                "passengers are left out already, so a mode's factor below 1 loses vehicles."
            )
        if codes := sorted(self.left_out.get(_NOT_DRIVERS, {}).keys() - _PASSENGERS):
            notes.warn(
                f"rows with {found['driver']} = {listed(codes)} are left out, but may be hired or "
                "automated vehicles. To count them, add their codes to drivers."
            )
        if _UNKNOWN in self.left_out:
            lost = plural(self.left_out[_UNKNOWN].total(), "row")
            notes.warn(f"the road lacks a zone of {lost}. Check that both have the same zones.")
        if len(self.days) > 1:
            notes.warn(f"its {len(self.days)} days are added up. To keep one, set where.")


def _filled(row: Mapping[str, Any], role: str) -> Any:
    if row[role] is None:
        raise BadValueError(role, "is missing for this trip; fill it in")
    return row[role]
