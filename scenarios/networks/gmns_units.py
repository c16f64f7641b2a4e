"""The units of a GMNS folder's lengths, speeds and tolls, and where each was stated.

A unit is taken from the first place that gives it: the cell itself, the scenario, the column's
header, config.csv, and DTALite's settings.yml. Failing those, the lengths are compared with the
distances between the nodes on the map.
"""

import itertools
import math
import re
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from scenarios.networks.gmns_folder import file_in, optional_rows
from scenarios.networks.notes import Notes
from scenarios.tables import METRES, METRES_A_MINUTE, MILE, Column, Table, read_text, unit, unit_in
from simulation.checks import InputError

_CONFIG = dict.fromkeys(("long_length", "speed", "currency", "crs"), Column("text"))
_SPEED_UNIT_OF = {"miles": "mph", "km": "km/h", "metres": "km/h", "feet": "mph"}
_EARTH = 6_371_000  # This is its radius in metres.
_SAMPLE = 2000  # At most this many links are measured on the map.


class Unit(NamedTuple):
    """A unit's size in metres, metres a minute or dollars, its name, and what stated it."""

    size: float
    name: str
    source: str


class Units:
    """The units of one folder. `length` and `speed` are None for as long as they are unknown."""

    def __init__(
        self,
        links: Table,
        nodes: Table,
        notes: Notes,
        length_unit: str | None,
        speed_unit: str | None,
        currency: str | None,
    ) -> None:
        self.folder, self.notes = links.path.parent, notes
        config = next(iter(optional_rows(self.folder, "config", _CONFIG)), {})
        self.crs: str = config.get("crs", "")
        settings_path = self.folder / "settings.yml"
        settings = {}
        if settings_path.is_file():
            settings = dict(re.findall(r"(\w+_unit) *: *([\w/]+)", read_text(settings_path)))

        def stated(
            given: str | None, key: str, column: str, config_key: str, sizes: Mapping[str, float]
        ) -> Unit | None:
            if given:
                return Unit(unit(key, given, sizes), str(given), f"road.{key}")
            if name := unit_in(links.header.get(column, ""), sizes):
                return Unit(sizes[name], name, "its header")
            if name := config.get(config_key):
                where = f"{file_in(self.folder, 'config')}: {config_key}"
                return Unit(unit(where, name, sizes), name, "config.csv")
            if name := settings.get(key):
                return Unit(unit(f"{settings_path}: {key}", name, sizes), name, "settings.yml")
            return None

        self.length = stated(length_unit, "length_unit", "length", "long_length", METRES)
        self.speed = stated(speed_unit, "speed_unit", "free_speed", "speed", METRES_A_MINUTE)
        if currency:
            name, source = str(currency), "road.currency"
        elif "currency" in config:
            name, source = config["currency"], "config.csv"
        else:
            name, source = "dollars", ""
        self.toll = Unit(dollars_in(name), name, source)
        self.mapped = _mapped_unit(links, nodes)

    def metres(self, cell_unit: str) -> float:
        """The size of a cell's unit of length: the one that it states, or else the folder's."""
        if cell_unit:
            return unit("length", cell_unit, METRES)
        if not self.length and self.mapped:
            self.length = Unit(METRES[self.mapped], self.mapped, "the nodes' coordinates")
        return self._size(self.length)

    def metres_a_minute(self, cell_unit: str) -> float:
        """The size of a cell's unit of speed: the one that it states, or else the folder's."""
        if cell_unit:
            return unit("free_speed", cell_unit, METRES_A_MINUTE)
        if not self.speed and self.mapped:
            name = _SPEED_UNIT_OF[self.mapped]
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
        """The error to raise in place of `UnitsUnknown`."""
        path = file_in(self.folder, "config")
        state = "lacks long_length or speed" if path.exists() else "no such file"
        return InputError(
            f"{path}: {state}, so the units are unknown; add it, or give length_unit and "
            "speed_unit under [road]"
        )

    def length_advice(self) -> str:
        """A sentence on the unit that lengths were read in, and the likeliest other one."""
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
    """It is no `InputError`, so that it is told once for the folder and not for every link."""


def dollars_in(currency: str) -> float:
    """The dollars in one unit of a currency. All but cents and pence count as dollars."""
    return 0.01 if re.search(r"(?i)cent|pence|penn(y|ies)|\u00a2|^c$", currency) else 1.0


def _mapped_unit(links: Table, nodes: Table) -> str | None:
    """The unit in which lengths are a little over the straight lines, if nodes are in degrees."""
    rows = (row for _, row in nodes.records() if "x_coord" in row and "y_coord" in row)
    places = {row["node_id"]: (row["x_coord"], row["y_coord"]) for row in rows}
    is_sketch = all(x % 0.5 == y % 0.5 == 0 for x, y in places.values())
    if is_sketch or any(abs(x) > 180 or abs(y) > 90 for x, y in places.values()):
        return None
    ratios = []
    for _, row in itertools.islice(links.records(), 0, None, len(links.lines) // _SAMPLE + 1):
        start, end = places.get(row["from_node_id"]), places.get(row["to_node_id"])
        length, cell_unit = row.get("length", (0, ""))
        if start and end and length > 0 and not cell_unit:
            east = (end[0] - start[0]) * math.cos(math.radians(start[1]))
            ratios.append(_EARTH * math.radians(math.hypot(east, end[1] - start[1])) / length)
    metres = statistics.median(ratios) if ratios else 0
    return next((name for name in _SPEED_UNIT_OF if 0.72 < metres / METRES[name] < 1.05), None)
