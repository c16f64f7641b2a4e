"""The units of a GMNS folder's lengths, speeds and tolls, and where each was stated."""

import itertools
import math
import re
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.networks.gmns_folder import file_in, optional_rows
from scenarios.networks.notes import Notes
from scenarios.tables import METRES, METRES_A_MINUTE, MILE, Column, Table, read_text, unit, unit_in
from simulation.checks import InputError

_CONFIG = dict.fromkeys(("long_length", "speed", "currency", "crs"), Column("text"))
_LIKELY = {"miles": "mph", "km": "km/h", "metres": "km/h", "feet": "mph"}
_EARTH = 6_371_000  # metres


class Unit(NamedTuple):
    size: float  # in metres, metres a minute or dollars
    name: str
    source: str


class Units:
    """Each is the scenario's, else the header's, else that of config.csv or DTALite's settings."""

    def __init__(
        self, folder: Path, links: Table, nodes: Table, given: Mapping[str, Any], notes: Notes
    ) -> None:
        self.folder, self.notes = folder, notes
        config = next(iter(optional_rows(folder, "config", _CONFIG)), {})
        path = folder / "settings.yml"
        settings = (
            dict(re.findall(r"(\w+_unit) *: *([\w/]+)", read_text(path))) if path.is_file() else {}
        )
        self.crs: str = config.get("crs", "")

        def stated(column: str, key: str, own: str, sizes: Mapping[str, float]) -> Unit | None:
            found = (
                (given[key], f"road.{key}", key),
                (unit_in(links.header.get(column, ""), sizes), "its header", ""),
                (config.get(own), "config.csv", f"{file_in(folder, 'config')}: {own}"),
                (settings.get(key), "settings.yml", f"{path}: {key}"),
            )
            return next((Unit(unit(at, n, sizes), str(n), by) for n, by, at in found if n), None)

        self.length = stated("length", "length_unit", "long_length", METRES)
        self.speed = stated("free_speed", "speed_unit", "speed", METRES_A_MINUTE)
        name = str(given["currency"] or config.get("currency", "dollars"))
        by = "road.currency" if given["currency"] else "config.csv" if "currency" in config else ""
        self.toll = Unit(dollars_in(name), name, by)
        self.mapped = _mapped_unit(links, nodes)

    def metres(self, own: str) -> float:
        """Of one unit of length, which a cell may state for itself."""
        if own:
            return unit("length", own, METRES)
        if not self.length and self.mapped:
            self.length = Unit(METRES[self.mapped], self.mapped, "the nodes' coordinates")
        return self._size(self.length)

    def pace(self, own: str) -> float:
        """Metres a minute, likewise."""
        if own:
            return unit("free_speed", own, METRES_A_MINUTE)
        if not self.speed and self.mapped:
            name = _LIKELY[self.mapped]
            self.speed = Unit(METRES_A_MINUTE[name], name, "a guess")
            self.notes.warn(
                f"no unit of speed is stated. Lengths fit the map as {self.mapped}, so speeds are "
                f"taken as {name}. Set road.speed_unit to settle it."
            )
        return self._size(self.speed)

    def _size(self, known: Unit | None) -> float:
        if not known:
            raise UnitsUnknown
        return known.size

    def refusal(self) -> InputError:
        path = file_in(self.folder, "config")
        state = "lacks long_length or speed" if path.exists() else "no such file"
        return InputError(
            f"{path}: {state}, so the units are unknown; add it, or give length_unit and "
            "speed_unit under [road]"
        )

    def length_advice(self) -> str:
        name = self.length.name if self.length else "the unit of each cell"
        miles = self.length and self.length.size == MILE
        likely = self.mapped or ("feet" if miles else "metres")
        fix = f'if they are in {likely}, set road.length_unit = "{likely}"'
        return f"Lengths are read in {name}; {fix}."

    def misfit(self) -> bool:
        """Whether lengths, in their unit, are far from the distances on the map."""
        if not (self.length and self.mapped):
            return False
        return not 0.7 < self.length.size / METRES[self.mapped] < 1.4


class UnitsUnknown(Exception):
    """One fault of the folder, and not of each link that meets it."""


def dollars_in(currency: str) -> float:
    return 0.01 if re.search(r"(?i)cent|pence|penn(y|ies)|\u00a2|^c$", currency) else 1.0


def _mapped_unit(links: Table, nodes: Table) -> str | None:
    """The unit in which lengths are a little over the straight lines, if nodes are in degrees."""
    rows = (row for _, row in nodes.records() if "x_coord" in row and "y_coord" in row)
    places = {row["node_id"]: (row["x_coord"], row["y_coord"]) for row in rows}
    whole = all(x % 0.5 == y % 0.5 == 0 for x, y in places.values())  # a sketch, and no map
    if whole or any(abs(x) > 180 or abs(y) > 90 for x, y in places.values()):
        return None
    ratios = []
    for _, row in itertools.islice(links.records(), 0, None, len(links.lines) // 2000 + 1):
        start, end = places.get(row["from_node_id"]), places.get(row["to_node_id"])
        length, own = row.get("length", (0, ""))
        if start and end and length > 0 and not own:
            east = (end[0] - start[0]) * math.cos(math.radians(start[1]))
            ratios.append(_EARTH * math.radians(math.hypot(east, end[1] - start[1])) / length)
    metres = statistics.median(ratios) if ratios else 0
    return next((name for name in _LIKELY if 0.72 < metres / METRES[name] < 1.05), None)
