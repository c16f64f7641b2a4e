"""The small tables of a GMNS folder: its nodes and zones, and who may use a link.

A link's `allowed_uses` is free text, in which each tool has its own names for cars, carpools and
trucks. `Uses` interprets it, with the help of use_group.csv and use_definition.csv.
"""

import collections
import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from scenarios.tables import Column, Record, Table, check_unique, layouts, needed, plain, read_table
from simulation.checks import InputError
from simulation.spec import Mode

_NODES = {
    "node_id": needed("id"),
    "x_coord": Column("number"),
    "y_coord": Column("number"),
    "node_type": Column("text"),
    "is_centroid": Column("text"),
    "zone_id": Column("id"),
}
_USE_GROUPS = {"use_group": Column("text"), "uses": Column("text")}
_USE_DEFINITIONS = {
    "use": Column("text", required=True),
    "mode_id": Column("text"),
    "persons_per_vehicle": Column("number"),
}
_CARS = {
    "auto", "autos", "automobile", "car", "cars", "sov", "all", "any", "da", "drive", "drivealone",
    "driving", "passenger", "passengercar", "vehicle", "vehicles", "motorvehicle", "motorvehicles",
    "motorcar",
}  # fmt: skip
_TRUCKS = "trucks?|hgv|freight|lorry"
_BUSES = "bus(es)?|transit|pt"
_NOT_CARS = (
    r"walk(ing)?|foot|ped(estrian)?s?|bi(ke|cycle)s?|cycl(e|ing)|scooter|bus(es)?|rail(way)?|train|"
    r"tram|subway|metro|transit|pt|ferry|aeroway|trucks?|hgv|freight|taxi|emergency|none|closed|"
    r"(hov|sr|carpool|vanpool)\d*(plus)?"
)


def file_in(folder: Path, name: str) -> Path:
    """The table of this name, in any case and as .csv or .xlsx. It may not exist."""
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on overlong names
        raise InputError(f"{folder}: is not a folder; name the one that holds link.csv")
    names = (f"{name}.csv", f"{name}.xlsx")
    found = [path for path in sorted(folder.iterdir()) if path.name.lower() in names]
    return found[0] if found else folder / names[0]


def optional_rows(folder: Path, name: str, columns: Mapping[str, Column]) -> list[Record]:
    """A table that may be missing, or be a header alone."""
    path = file_in(folder, name)
    if not path.exists():
        return []
    if all(len(list(itertools.islice(layout.rows(), 2))) < 2 for layout in layouts(path)):
        return []
    return [row for _, row in read_table(path, columns).records()]


def node_table(folder: Path) -> Table:
    table = read_table(file_in(folder, "node"), _NODES)
    check_unique(table, "node_id")
    return table


def is_centroid(row: Record) -> bool:
    flagged = row.get("is_centroid", "").lower() in ("1", "1.0", "true", "yes")
    return flagged or "centroid" in row.get("node_type", "").lower()


def zones_of(nodes: Table) -> dict[str, list[str]]:
    """Each zone's centroids, or else all its nodes."""
    centroids: dict[str, list[str]] = collections.defaultdict(list)
    others: dict[str, list[str]] = collections.defaultdict(list)
    for _, row in nodes.records():
        if "zone_id" in row:
            (centroids if is_centroid(row) else others)[row["zone_id"]].append(row["node_id"])
    # Where several nodes have the zone 0 or -1, it means that they are in none.
    real = {zone: own for zone, own in others.items() if len(own) == 1 or zone not in ("0", "-1")}
    return real | centroids


class Uses:
    """Whom a link's `allowed_uses` let in. `car_uses` are the user's own names for their cars."""

    def __init__(self, folder: Path, car_uses: Sequence[str]) -> None:
        self._cars = _CARS | set(map(plain, car_uses))
        self._groups = {
            plain(row.get("use_group", "")): _split(row.get("uses", ""))
            for row in optional_rows(folder, "use_group", _USE_GROUPS)
        }
        self.letters: dict[str, str] = {}  # AequilibraE writes a letter for each use, as in "cwb".
        self._occupancy: dict[str, float] = {}  # These are the uses that carry two or more.
        for row in optional_rows(folder, "use_definition", _USE_DEFINITIONS):
            use = plain(row.get("use", ""))
            if "mode_id" in row:
                self.letters[row["mode_id"]] = use
            if row.get("persons_per_vehicle", 1) >= 2:
                self._occupancy[use] = row["persons_per_vehicle"]
        self._spelled: dict[str, set[str]] = {}

    def allow(self, text: str) -> bool | None:
        """Whether someone who drives alone may use the link, or None if the uses are not known."""
        uses = self._spelled_out(text)
        if not uses or uses & self._cars:
            return True
        if all(re.fullmatch(_NOT_CARS, use) or use in self._occupancy for use in uses):
            return False
        return None

    def admit(self, text: str, mode: Mode, as_car: bool = False) -> bool:
        """Whether a mode may use the link: by its name, or else by its kind."""
        uses = self._spelled_out(text)
        if not uses or plain(mode.name) in uses:
            return True
        heavy = _heavy_uses(mode)
        if heavy and not as_car:
            return any(re.fullmatch(f"{heavy}|all|any|(motor)?vehicles?", use) for use in uses)
        if self.allow(text) is not False:
            return True
        return any(mode.occupancy >= self._carpool_size(use) for use in uses)

    def _carpool_size(self, use: str) -> float:
        """The fewest people that make a carpool of this use. It is infinite for other uses."""
        if found := re.fullmatch(r"(?:hov|sr|carpool)(\d{0,2})(?:plus)?", use):
            return float(found[1] or 2)
        return math.inf if re.fullmatch(_NOT_CARS, use) else self._occupancy.get(use, math.inf)

    def _spelled_out(self, text: str) -> set[str]:
        """The single uses in a cell, with its letters and groups replaced by their members."""
        if text not in self._spelled:
            uses = set(_split(text))
            if self.letters and text.isalpha() and set(text) <= self.letters.keys():
                uses = {self.letters[letter] for letter in text}
            while more := {use for name in uses for use in self._groups.get(name, ())} - uses:
                uses |= more
            # If the file defines a group called "auto" or "all", only its members count.
            self._spelled[text] = uses - self._groups.keys()
        return self._spelled[text]


def _heavy_uses(mode: Mode) -> str | None:
    """The pattern of the uses that stand for a truck or a bus, if the mode is one."""
    name = plain(mode.name)
    if re.fullmatch(_BUSES, name) or (mode.pce > 1 and mode.occupancy >= 8):
        return _BUSES
    if mode.pce > 1 or re.search(_TRUCKS, name):
        return _TRUCKS
    return None


def _split(text: str) -> list[str]:
    """The uses in a cell. A space may part two, as in "auto bike", or be in one, as in "HOV 2"."""
    parts = re.split(r"[,;|/]", text)
    names = [plain(part) for part in parts]
    if not all(name in _CARS or re.fullmatch(_NOT_CARS, name) for name in names):
        names = [plain(word) for part in parts for word in part.split()]
    return [name for name in names if name]
