"""The small tables of a GMNS folder: its nodes and zones, and who may use a link."""

import collections
import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.tables import Column, Table, check_unique, layouts, needed, plain, read_table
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
_CARS = (
    "auto autos automobile car cars sov all any da drive drivealone driving passenger passengercar "
    "vehicle vehicles motorvehicle motorvehicles motorcar"
)
_OTHERS = (
    r"walk(ing)?|foot|ped(estrian)?s?|bi(ke|cycle)s?|cycl(e|ing)|scooter|bus(es)?|rail(way)?|train|"
    r"tram|subway|metro|transit|pt|ferry|aeroway|trucks?|hgv|freight|taxi|emergency|none|closed|"
    r"(hov|sr|carpool|vanpool)\d*(plus)?"
)


def file_in(folder: Path, name: str) -> Path:
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on overlong names
        raise InputError(f"{folder}: is not a folder; name the one that holds link.csv")
    names = (f"{name}.csv", f"{name}.xlsx")
    found = [path for path in sorted(folder.iterdir()) if path.name.lower() in names]
    return found[0] if found else folder / names[0]


def optional_rows(folder: Path, name: str, columns: Mapping[str, Column]) -> list[dict[str, Any]]:
    """A table that may be missing, or be a header alone."""
    path = file_in(folder, name)
    if not path.exists() or all(
        len(list(itertools.islice(w.rows(), 2))) < 2 for w in layouts(path)
    ):
        return []
    return [row for _, row in read_table(path, columns).records()]


def node_table(folder: Path) -> Table:
    table = read_table(file_in(folder, "node"), _NODES)
    check_unique(table, "node_id")
    return table


def is_centroid(row: dict[str, Any]) -> bool:
    flagged = row.get("is_centroid", "").lower() in ("1", "1.0", "true", "yes")
    return flagged or "centroid" in row.get("node_type", "").lower()


def zones_of(nodes: Table) -> dict[str, list[str]]:
    """Each zone's centroids, or else all its nodes. Many nodes in zone 0 or -1 are in none."""
    centroids, others = (collections.defaultdict[str, list[str]](list) for _ in range(2))
    for _, row in nodes.records():
        if "zone_id" in row:
            (centroids if is_centroid(row) else others)[row["zone_id"]].append(row["node_id"])
    real = {zone: n for zone, n in others.items() if len(n) == 1 or zone not in ("0", "-1")}
    return real | centroids


class Uses:
    """Whether `allowed_uses` let in the scenario's cars, by default those who drive alone."""

    def __init__(self, folder: Path, ours: Sequence[str] | None) -> None:
        self._ours = {*map(plain, ours or ()), *_CARS.split()}
        groups = optional_rows(
            folder, "use_group", dict.fromkeys(("use_group", "uses"), Column("text"))
        )
        self._groups = {plain(g.get("use_group", "")): _split(g.get("uses", "")) for g in groups}
        columns = {"use": Column("text", required=True), "mode_id": Column("text")}
        defined = optional_rows(
            folder, "use_definition", columns | {"persons_per_vehicle": Column("number")}
        )
        # AequilibraE writes one letter for each mode, as in "cwb".
        self.letters = {r["mode_id"]: plain(r.get("use", "")) for r in defined if "mode_id" in r}
        self._shared = {
            plain(r.get("use", "")): people
            for r in defined
            if (people := r.get("persons_per_vehicle", 1)) >= 2
        }
        self._known: dict[str, set[str]] = {}

    def allow(self, text: str) -> bool | None:
        """None where the uses are not known."""
        uses = self._spelled_out(text)
        closed = all(re.fullmatch(_OTHERS, use) or use in self._shared for use in uses)
        return True if uses & self._ours or not uses else False if closed else None

    def admit(self, text: str, mode: Mode, as_car: bool = False) -> bool:
        """Whether a mode may use the link: by its name, or else by its kind."""
        uses, name = self._spelled_out(text), plain(mode.name)
        if not uses or name in uses:
            return True
        if (heavy := heavy_kind(mode)) and not as_car:
            return any(re.fullmatch(f"{heavy}|all|any|(motor)?vehicles?", use) for use in uses)
        return self.allow(text) is not False or any(mode.occupancy >= self._fewest(u) for u in uses)

    def _fewest(self, use: str) -> float:
        """The people that make a carpool of this use."""
        if found := re.fullmatch(r"(?:hov|sr|carpool)(\d{0,2})(?:plus)?", use):
            return float(found[1] or 2)
        return math.inf if re.fullmatch(_OTHERS, use) else self._shared.get(use, math.inf)

    def _spelled_out(self, text: str) -> set[str]:
        if text not in self._known:
            uses = set(_split(text))
            if self.letters and text.isalpha() and set(text) <= self.letters.keys():
                uses = {self.letters[letter] for letter in text}
            while more := {use for name in uses for use in self._groups.get(name, ())} - uses:
                uses |= more
            # A file's own "auto" or "all" means what it says.
            self._known[text] = uses - self._groups.keys()
        return self._known[text]


def heavy_kind(mode: Mode) -> str | None:
    """The uses that stand for a truck or a bus, if the mode is one."""
    trucks, buses, name = "trucks?|hgv|freight|lorry", "bus(es)?|transit|pt", plain(mode.name)
    if re.fullmatch(buses, name) or (mode.pce > 1 and mode.occupancy >= 8):
        return buses
    return trucks if mode.pce > 1 or re.search(trucks, name) else None


def _split(text: str) -> list[str]:
    parts = re.split(r"[,;|/]", text)
    # Spaces may part uses, as in "auto bike", or be in one, as in "HOV 2".
    whole = [plain(part) for part in parts]
    words = [plain(word) for part in parts for word in part.split()]
    known = [name for name in whole if name in _CARS.split() or re.fullmatch(_OTHERS, name)]
    return [name for name in (whole if len(known) == len(whole) else words) if name]
