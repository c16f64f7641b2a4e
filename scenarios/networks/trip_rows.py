"""The rows of a list of trips, with what its tables of tours, persons and households add to them.

Such lists are long, so they are converted a batch at a time. A role is what a column is for, such
as the origin or the value of time. Each role is found under the names that activity models use.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.networks.notes import listed
from scenarios.tables import (
    Column,
    Kind,
    Sheet,
    find_header,
    layouts,
    nearest_header,
    plain,
    read_sheet,
)
from simulation.checks import InputError, check_limit, show

NAMES = {
    "origin": ("otaz", "orig_taz", "origin_taz", "o_zone_id", "origin", "o_node_id"),
    "destination": ("dtaz", "dest_taz", "destination_taz", "d_zone_id", "destination", "d_node_id"),
    "depart": ("depart", "deptm", "depart_hour", "depart_time", "departure_time", "departure"),
    "mode": ("trip_mode", "mode"),
    "driver": ("dorp",),
    "day": ("day",),
    "vot": ("vot", "value_of_time"),
    "weight": ("trexpfac", "trip_weight", "weight", "expansion_factor"),
    "sample_rate": ("sample_rate",),
}
"""The names that each role's column may have, best first."""

_OF_THE_TRIP = ("origin", "destination", "depart", "mode", "driver", "day", "weight")
_JOINED_BY = {
    "tours": (("tour_id",),),
    "persons": (("person_id",), ("hhno", "pno")),
    "households": (("household_id",), ("hh_id",), ("hhno",)),
}
_BATCH = 100_000


@dataclass(frozen=True)
class _Join:
    """A table that gives each trip the values of some `roles`, by the columns in `key`."""

    path: Path
    key: tuple[str, ...]
    roles: list[str]
    values: dict[tuple[str, ...], tuple[Any, ...]]


class TripRows:
    """A list of trips, whose rows can be gone through once.

    `named` has the columns that the user chose for some roles, or "" for a role that has none.
    `joined` has the files of tours, persons and households, and `numeric` the roles of numbers.
    `found` then says where each role's column is.
    """

    def __init__(
        self,
        path: Path,
        named: Mapping[str, str],
        joined: Mapping[str, Path],
        numeric: Sequence[str],
    ) -> None:
        wanted = NAMES | {role: (name,) for role, name in named.items()}
        wanted = {role: names for role, names in wanted.items() if any(names)}
        ends = [wanted.get(role, NAMES[role]) for role in ("origin", "destination")]
        self._sheet = _open(path, [[(name,) for name in names] for names in ends])
        self._own = _find(self._sheet, wanted)
        self._numeric = numeric
        self._joins: list[_Join] = []
        self.found = dict(self._own)
        for kind, other in joined.items():
            lacking = {
                role: names
                for role, names in wanted.items()
                if role not in self.found and (role in named or role not in _OF_THE_TRIP)
            }
            self._join(kind, other, lacking)
        for role, name in named.items():
            if name and role not in self.found:
                has = listed(self._sheet.header, most=20)
                raise InputError(f"{path}: has no column {show(name)}, only {has}")
        keys = [name for join in self._joins for name in join.key]
        used = {plain(name) for name in (*self._own.values(), *keys)}
        self.unread = [name for name in self._sheet.header if name and plain(name) not in used]

    def _join(self, kind: str, path: Path, wanted: Mapping[str, Sequence[str]]) -> None:
        keys = [key for key in _JOINED_BY[kind] if _has(self._sheet.header, key)]
        if not keys:
            needs = _JOINED_BY[kind][0][0]
            raise InputError(f"{self._sheet.path}: has no column {needs!r} to find its {kind} by")
        sheet = _open(path, [keys])
        key = next(key for key in keys if _has(sheet.header, key))
        found = _find(sheet, wanted)
        if not found:
            raise InputError(
                f"{path}: has no column that the trips lack and need, such as 'value_of_time'; "
                f"name one in columns or group_by, or remove {kind}"
            )
        values: dict[tuple[str, ...], tuple[Any, ...]] = {}
        for lines, columns in self._batches(sheet, found, key):
            ids = zip(*(columns[name] for name in key), strict=True)
            rows = zip(*(columns[role] for role in found), strict=True)
            for line, own, row in zip(lines, ids, rows, strict=True):
                if values.setdefault(own, row) != row:
                    raise InputError(f"{path}, line {line}: an earlier row has this {key[-1]} too")
        self._joins.append(_Join(path, key, list(found), values))
        self.found |= {role: f"{name} of {path.name}" for role, name in found.items()}

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each trip's line, and its value for each role. One that is missing is None."""
        keys = [name for join in self._joins for name in join.key]
        for lines, columns in self._batches(self._sheet, self._own, keys):
            for join in self._joins:
                ids = zip(*(columns[name] for name in join.key), strict=True)
                rows = [join.values.get(own) for own in ids]
                for place, role in enumerate(join.roles):
                    columns[role] = [row[place] if row else None for row in rows]
            for line, *values in zip(lines, *columns.values(), strict=True):
                yield line, dict(zip(columns, values, strict=True))

    def _batches(
        self, sheet: Sheet, roles: Mapping[str, str], keys: Sequence[str]
    ) -> Iterator[tuple[list[int], dict[str, list[Any]]]]:
        """The lines of some rows at a time, and their values for these roles and keys."""
        names = {role: plain(name) for role, name in (*roles.items(), *((k, k) for k in keys))}
        kinds: dict[str, Kind] = dict.fromkeys(names.values(), "id")
        kinds |= {names[role]: "number" for role in self._numeric if role in names}
        if "sample_rate" in names:
            kinds[names["sample_rate"]] = "fraction"
        columns = {name: Column(kind) for name, kind in kinds.items()}
        while True:
            table = read_sheet(sheet._replace(rows=itertools.islice(sheet.rows, _BATCH)), columns)
            yield table.lines, {role: table.columns[name] for role, name in names.items()}
            if (row := next(sheet.rows, None)) is None:
                return
            sheet = sheet._replace(rows=itertools.chain([row], sheet.rows))


def _has(header: Sequence[str], names: Sequence[str]) -> bool:
    return {*map(plain, names)} <= {*map(plain, header)}


def _find(sheet: Sheet, wanted: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The column of each role that the sheet has, as its header spells it."""
    spelled = {plain(name): name for name in sheet.header}
    return {
        role: spelled[plain(name)]
        for role, names in wanted.items()
        for name in reversed(names)
        if plain(name) in spelled
    }


def _open(path: Path, needs: Sequence[Sequence[tuple[str, ...]]]) -> Sheet:
    """The sheet whose header meets all the `needs`. Each is met by any of its sets of columns."""
    candidates = layouts(path, spaces=True)
    rows = max((layout.lines for layout in candidates), default=1) - 1  # One line is the header.
    check_limit("rows in a list of trips", rows, str(path))

    def met(row: list[str]) -> list[bool]:
        return [any(_has(row, names) for names in need) for need in needs]

    if sheet := find_header(path, candidates, lambda row: all(met(row))):
        return sheet
    # Any title splits into many cells at its spaces, and would pass for the nearest header.
    marked = [layout for layout in candidates if layout.delimiter != " "]
    nearest, has = nearest_header(path, marked, lambda row: sum(met(row)))
    lacking = " or ".join(repr(names[0]) for names in needs[met(nearest).index(False)])
    raise InputError(f"{path}: has no column {lacking}, only {has}; name it in columns")
