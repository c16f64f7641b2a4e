"""The link that one direction of a GIS layer's row stands for: its time, capacity and length.

Such a layer has no standard units. Each is taken from the cell, the scenario or the header. Failing
those, lengths are compared with the lines on the map, speeds are refused, and times are doubted.
"""

import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scenarios.networks.gis_columns import BOTH, Columns
from scenarios.networks.gis_layers import Lines
from scenarios.networks.notes import DEFAULTED, KPH, Notes, listed
from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.tables import METRES, METRES_A_MINUTE, MINUTES, as_number, plain, unit, unit_in
from simulation.checks import InputError, amount, argument, show
from simulation.spec import BPR, Link

_SIZES = {"length": METRES, "speed": METRES_A_MINUTE, "time": MINUTES}
_CARS = ("c", "car", "auto", "sov", "all")
_MODE_WORDS = {*_CARS[1:], "drive", "truck", "bus", "walk", "bike", "bicycle", "cycle", "rail"}
_FULLEST_LANE = 3000  # No lane carries more vehicles an hour.


@dataclass(frozen=True)
class LinkOptions:
    """The arguments of `read_gis_road` that bear on a single link."""

    units: Mapping[str, str | None]
    capacity_per: str | None
    lane_capacity: float | None
    speed_kph: float | None
    uses: Sequence[str] | None


class LinkReader:
    """It makes the links of one layer, and keeps count of what it assumes."""

    def __init__(self, columns: Columns, lines: Lines, how: LinkOptions, notes: Notes) -> None:
        self.columns, self.lines, self.how, self.notes = columns, lines, how, notes
        self.doubts: dict[str, None] = {}
        self.units = {(key, side): self._stated_unit(key, side) for key in _SIZES for side in BOTH}
        self._settle_lengths()
        self.open_to_cars = self._open_modes()
        self.lane_capacities: list[float] = []

    def _stated_unit(self, key: str, side: str) -> str | None:
        if given := self.how.units[key]:
            unit(f"{key}_unit", given, _SIZES[key])
            return given
        header = re.sub(r"(?i)[_ ]?(ab|ba)$", "", self.columns.header(key, side))
        return unit_in(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", header), _SIZES[key])

    def _settle_lengths(self) -> None:
        """Find the unit of lengths on the map if none is stated, and doubt one that is."""
        cells = self.columns.column("length", "ab")
        if not cells:
            if any(self.lines.metres):
                self.units |= {("length", side): "metres" for side in BOTH}
                self.notes.tell("Lengths are measured along the lines, in metres.")
            return
        ratios = []
        for row, metres in enumerate(self.lines.metres):
            try:
                length, own_unit = self._quantity("length", row, "ab")
            except InputError:  # The row's link tells of it.
                continue
            if own_unit and not self.units["length", "ab"]:
                self.units |= {("length", side): own_unit for side in BOTH}
            if metres and length and not own_unit:
                ratios.append(metres / length)
        size = statistics.median(ratios) if ratios else 0
        usual = ("miles", "km", "metres", "feet")
        mapped = next((name for name in usual if 0.8 < size / METRES[name] < 1.1), None)
        if stated := self.units["length", "ab"]:
            self.notes.tell(f"Lengths are in {stated}.")
            if mapped and METRES[mapped] != unit("length", stated, METRES):
                self.notes.warn(
                    f"lengths are read in {stated}, but fit the lines as {mapped}. Check "
                    "road.length_unit."
                )
        elif mapped:
            self.units |= {("length", side): mapped for side in BOTH}
            self.notes.tell(f"Lengths are in {mapped}, in which they fit the lines on the map.")
        else:
            self.notes.tell("Lengths are kept in the file's unit, which it does not state.")

    def _open_modes(self) -> set[object] | None:
        """The cells of the column of modes that admit cars, or None if it is not applied."""
        cells = {cell for side in BOTH for cell in self.columns.column("modes", side)} - {None}
        words = {cell: set(re.findall(r"\w+", str(cell).lower())) for cell in cells}
        cars = {str(use).lower() for use in self.how.uses or _CARS}
        is_word = any(len(own) > 1 or own & _MODE_WORDS for own in words.values())
        if not is_word:  # Emme and AequilibraE give each mode a letter, and run them together.
            words = {cell: own | set(str(cell).lower()) for cell, own in words.items()}
        admitted = {cell for cell, own in words.items() if own & cars}
        if admitted:
            found = sorted(cars & set().union(*words.values()))
            self.notes.tell(f"Cars are taken to be the mode {listed(found)}.")
            return admitted
        if self.how.uses:
            raise InputError(f"uses = {show(self.how.uses)}: no link has any of these modes")
        if cells:
            self.notes.warn("no mode is known as cars, so all links are open. Set road.uses.")
        return None

    def _quantity(self, key: str, row: int, side: str) -> tuple[float | None, str]:
        """A cell's number, and the unit that follows it, as in "50km/h"."""
        cell, header = self.columns.cell(key, row, side), self.columns.header(key, side)
        if cell is None:
            return None, ""
        own_unit = ""
        if isinstance(cell, str):
            if key in _SIZES and (found := re.fullmatch(r"([\d.,]+) *([A-Za-z/]+)", cell)):
                cell, own_unit = found.groups()
            cell = argument(header, cell, lambda text: as_number(text, {"."}))
        return float(argument(header, cell, amount)), own_unit

    def _number(self, key: str, row: int, side: str) -> float | None:
        return self._quantity(key, row, side)[0]

    def _size(self, key: str, side: str, own_unit: str = "") -> float:
        """The metres, metres a minute or minutes in one unit of a column."""
        name = own_unit or self.units[key, side]
        if not name and key != "time":
            examples = '"mph" or "km/h"' if key == "speed" else '"miles" or "metres"'
            header = self.columns.header(key, side)
            raise KeyNeeded(f"{header} has no unit; set road.{key}_unit, such as {examples}")
        if not name:
            self._doubt("times are taken as minutes. Set road.time_unit to settle it.")
        return unit(key, name or "minutes", _SIZES[key])

    def metres_in_unit(self) -> float | None:
        """The size of the unit that the links' lengths are in, if it is known."""
        return self._size("length", "ab") if self.units["length", "ab"] else None

    def why_left_out(self, row: int, side: str) -> str | None:
        kind, modes = self.columns.cell("type", row), self.columns.cell("modes", row, side)
        if kind is not None and is_no_road(str(kind)):
            return f"the type {kind}"
        has_modes = self.open_to_cars and self.columns.header("modes", side)
        if has_modes and modes not in (self.open_to_cars or ()):
            return f"only for {modes or 'no mode'}"
        capacity, lanes = (self._number(key, row, side) for key in ("capacity", "lanes"))
        # Centroid connectors often have a capacity and no lanes.
        if capacity == 0 or (lanes == 0 and (capacity is None or self._per(side) == "lane")):
            return "no capacity" if capacity == 0 else "no lanes"
        own = [self.columns.cell(key, row, side) for key in ("capacity", "lanes", "speed", "time")]
        is_paired = any(key.startswith("ba_") for key in self.columns.headers)
        if is_paired and "direction" not in self.columns.headers and own == [None] * len(own):
            return "a direction with no values"
        return None

    def link(self, name: str, ends: tuple[str, str], row: int, side: str, shared: bool) -> Link:
        """The link of a row in one direction. `shared` says that the row gives another too."""
        length, own_unit = self._quantity("length", row, side)
        if own_unit and length:
            length *= self._size("length", side, own_unit) / self._size("length", side)
        if length is None and (metres := self.lines.metres[row]) is not None:
            length = metres / self._size("length", side) if self.units["length", side] else None
            if length is not None and self.columns.header("length", side):
                self.notes.count(DEFAULTED, "the length of the line")
        terms = {key: self._number(key, row, side) for key in ("alpha", "beta")}
        latency = BPR(
            free_flow=self._minutes(row, side, length),
            capacity=self._capacity(row, side, shared),
            alpha=0.15 if terms["alpha"] is None else terms["alpha"],
            beta=4 if terms["beta"] is None else terms["beta"],
        )
        if None in terms.values():
            self.notes.count(DEFAULTED, "BPR's usual terms")
        # A toll such as "yes" is no price.
        is_priced = re.search(r"\d", str(self.columns.cell("toll", row, side)))
        return Link(
            id=name,
            from_node=ends[0],
            to_node=ends[1],
            latency=latency,
            length=length,
            type=self.columns.cell("type", row),
            file_toll=self._number("toll", row, side) if is_priced else None,
        )

    def _minutes(self, row: int, side: str, length: float | None) -> float:
        time, time_unit = self._quantity("time", row, side)
        speed, speed_unit = self._quantity("speed", row, side)
        if time is not None and (time or not speed):
            self.notes.count("Travel times come from", self.columns.header("time", side))
            return time * self._size("time", side, time_unit)
        if length is None:
            raise KeyNeeded(
                f"row {row + 1} has no time and no length; name road.columns.time or "
                "road.columns.length, or give the layer its coordinate system"
            )
        metres = length * self._size("length", side)
        if speed:
            header = self.columns.header("speed", side)
            self.notes.count("Travel times come from", f"length and {header}")
            return metres / (speed * self._size("speed", side, speed_unit))
        usual = usual_terms(str(self.columns.cell("type", row)))
        if not (kph := self.how.speed_kph or (usual and usual.speed_kph)):
            raise KeyNeeded(
                f"row {row + 1} has no speed; name road.columns.speed, or set road.speed_kph"
            )
        self.notes.count(DEFAULTED, f"a speed of {kph:g} km/h")
        return KPH * metres / kph

    def _per(self, side: str) -> str | None:
        """Whether capacities are for a "link" or a "lane", if the scenario or the header says."""
        is_lane = re.search("lane|vphpl", plain(self.columns.header("capacity", side)))
        return self.how.capacity_per or ("lane" if is_lane else None)

    def _capacity(self, row: int, side: str, shared: bool) -> float:
        capacity, lanes = (self._number(key, row, side) for key in ("capacity", "lanes"))
        header = self.columns.header("capacity", side)
        per = self._per(side)
        if shared:
            self._doubt_sharing("lanes" if capacity is None or per == "lane" else "capacity", side)
        if capacity is None:
            usual = usual_terms(str(self.columns.cell("type", row)))
            if not (capacity := self.how.lane_capacity or (usual and usual.lane_capacity)):
                raise KeyNeeded(
                    f"row {row + 1} has no capacity; name road.columns.capacity, or set "
                    "road.lane_capacity"
                )
            self.notes.count(DEFAULTED, f"a capacity of {capacity:,g} a lane")
        elif per != "lane":
            self.notes.count("Capacities are for a whole link in an hour", header)
            if lanes:
                self.lane_capacities.append(capacity / lanes)
            elif lanes == 0:
                self.notes.count("Links that stay open", "a capacity but no lanes")
                if not per:
                    self._doubt(
                        "links with a capacity but no lanes stay open, as connectors should. Set "
                        'road.capacity_per = "link" to settle it, or remove any that are not built.'
                    )
            if not per and lanes and lanes > 1 and f"{side}_capacity" not in self.columns.headers:
                self._doubt(
                    f"{header} is taken to be for a whole link, and not for a lane. Set "
                    "road.capacity_per to settle it."
                )
            return capacity
        else:
            self.notes.count("Capacities are for a lane in an hour", header)
            self.lane_capacities.append(capacity)
        if lanes is None:
            self.notes.count(DEFAULTED, "one lane")
        return capacity * (lanes or 1)

    def _doubt_sharing(self, key: str, side: str) -> None:
        """One figure on a two-way row could be that of each direction, or their sum."""
        if key in self.columns.headers and f"{side}_{key}" not in self.columns.headers:
            self._doubt(
                f"{self.columns.headers[key]} is taken to hold for each direction of a two-way "
                f"row, and not for both together. Name road.columns.ab_{key} and ba_{key} to "
                "settle it."
            )

    def _doubt(self, text: str) -> None:
        """Keep a doubt, to tell once however many links raise it."""
        self.doubts[text] = None

    def tell_doubts(self) -> None:
        for doubt in self.doubts:
            self.notes.warn(doubt)
        usual = statistics.median(self.lane_capacities or [0])
        if usual > _FULLEST_LANE:
            self.notes.warn(
                f"the usual lane carries {usual:,.0f} vehicles, which is too many for an hour. "
                "Check road.capacity_per, and that the column is not for a longer period."
            )


class KeyNeeded(Exception):
    """It is no `InputError`, so that it is told once for the layer and not for every link."""
