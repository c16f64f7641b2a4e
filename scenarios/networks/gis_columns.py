"""Which column of a layer of links gives each quantity, and in which directions a row runs.

A row is drawn from its node A to its node B. Where it stands for both directions, a quantity may
have a column for each, such as AB_LANES and BA_LANES.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.networks.gis_layers import Layer
from scenarios.networks.notes import Notes, listed
from scenarios.tables import METRES, METRES_A_MINUTE, MINUTES, named_units, plain
from simulation.checks import InputError, show, suggest

AB, BA, BOTH, CLOSED = ("ab",), ("ba",), ("ab", "ba"), ()
Sides = tuple[str, ...]

_ENDS = (
    "from_node_id to_node_id", "from_node to_node", "a_node b_node", "a b", "fromnodeno tonodeno",
    "init_node term_node", "inode jnode", "from_id to_id", "f_node t_node", "node_a node_b",
    "start_node end_node", "from to", "u v", "source target",
)  # fmt: skip
_PER_LANE = ("lane_capacity", "capacity_per_lane", "capacity_vphpl", "cap_lane", "lane_cap")


def _with_units(stems: str, sizes: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(name for stem in stems.split() for name in named_units(stem, sizes))


# The names are listed best first. A shapefile cuts each to ten letters.
_OF_A_ROW = {
    "id": ("link_id", "id", "no"),
    "direction": ("dir", "direction", "dir_flag", "oneway"),
    "type": ("facility_type", "link_type", "highway", "fclass", "factype", "type", "typeno"),
}
_OF_A_SIDE = {
    "length": _with_units("length distance dist len", METRES),
    "time": _with_units("free_flow_time free_flow fftime fftt", MINUTES),
    "speed": _with_units(
        "free_speed free_flow_speed ffspeed ffs v0prt speed speed_limit maxspeed", METRES_A_MINUTE
    ),
    "capacity": ("capacity", "cap", "capacity_vph", "capprt", *_PER_LANE),
    "lanes": ("lanes", "num_lanes", "n_lanes", "number_of_lanes"),
    "alpha": ("alpha", "vdf_alpha", "bpr_alpha"),
    "beta": ("beta", "vdf_beta", "bpr_beta", "power"),
    "toll": ("toll",),
    "modes": ("modes", "allowed_uses", "tsysset"),
}
_SIDED = [f"{side}_{key}" for key in _OF_A_SIDE for side in BOTH]
_KEYS = ["from", "to", *_OF_A_ROW, *_OF_A_SIDE, *_SIDED]

_DIRECTIONS = {
    **dict.fromkeys(("1", "ab", "ft", "forward"), AB),
    **dict.fromkeys(("-1", "ba", "tf", "backward", "reverse"), BA),
    **dict.fromkeys(("0", "b", "both"), BOTH),
}
_ONE_WAY = {
    **dict.fromkeys(("true", "yes", "y"), AB),
    **dict.fromkeys(("false", "no", "n", "none"), BOTH),
}


class Columns:
    """The `headers` that a layer has for our keys, such as "from" or "ab_lanes"."""

    def __init__(self, layer: Layer, named: Mapping[str, str]) -> None:
        self.cells, self.named = layer.columns, named
        self._filled = {
            plain(header): header
            for header, cells in layer.columns.items()
            if any(cell is not None for cell in cells)
        }
        found = self._usual()
        if not isinstance(named, Mapping):
            raise InputError('columns: must be a table, such as { capacity = "CAP_AM" }')
        for key in named:
            if key not in _KEYS:
                raise InputError(f"columns: {show(key)} is unknown; {suggest(key, _KEYS)}")
            if key in _OF_A_SIDE:
                found |= {f"{side}_{key}": None for side in BOTH}
        found |= {key: self._named(key, name) for key, name in named.items()}
        self.headers = {key: header for key, header in found.items() if header}
        if ("from" in self.headers) != ("to" in self.headers):
            raise InputError("columns: from and to go together; name both")

    def _find(self, *names: str) -> str | None:
        whole = (self._filled.get(plain(name)) for name in names)
        cut = (name[:10] for name in names if len(name) > 10)
        short = (h for name in cut if (h := self._filled.get(plain(name), "")).lower() == name)
        return next(filter(None, whole), None) or next(short, None)

    def _usual(self) -> dict[str, str | None]:
        found = {key: self._find(*names) for key, names in (_OF_A_ROW | _OF_A_SIDE).items()}
        pairs = ([*map(self._find, pair.split())] for pair in _ENDS)
        found["from"], found["to"] = next(filter(all, pairs), [None, None])
        names = dict(_OF_A_SIDE)
        if not (found["time"] or found["speed"] or self._of_side("ab", names["speed"])):
            # Such a time may be a congested one, so it serves only where nothing else does.
            names["time"] += _with_units("travel_time time", MINUTES)
            found["time"] = self._find(*names["time"])
        if "power" in self._filled and found["to"] != self._find("b"):
            found["alpha"] = found["alpha"] or self._find("b")  # These are TNTP's names.
        for key in names:
            found |= {f"{side}_{key}": self._of_side(side, names[key]) for side in BOTH}
            # Visum puts R_ before the columns of the reverse direction.
            if found[key] and (reverse := self._find(f"r_{found[key]}")):
                found |= {key: None, f"ab_{key}": found[key], f"ba_{key}": reverse}
        return found

    def _of_side(self, side: str, names: Sequence[str]) -> str | None:
        forms = (plain(form) for name in names for form in (side + name, name + side))
        return next(filter(None, map(self._filled.get, forms)), None)

    def _named(self, key: str, name: object) -> str | None:
        if name == "":
            return None
        for header in sorted(self.cells, key=lambda header: header != name):
            if plain(header) == plain(str(name)):
                return header
        raise InputError(
            f"columns.{key} = {show(name)}: no such column; {suggest(name, self.cells)}"
        )

    def header(self, key: str, side: str = "") -> str:
        """The column that gives a quantity in one direction, or "" if none does."""
        return self.headers.get(f"{side}_{key}") or self.headers.get(key, "")

    def column(self, key: str, side: str = "") -> list[Any]:
        return self.cells.get(self.header(key, side), [])

    def cell(self, key: str, row: int, side: str = "") -> Any:
        column = self.column(key, side)
        return column[row] if column else None

    def tell(self, notes: Notes) -> None:
        used = [f"{key} from {header}" for key, header in self.headers.items()]
        if used:
            notes.tell(f"Columns: {listed(used, most=len(used))}.")
        notes.tell_unread([name for name in self.cells if name not in self.headers.values()])


def sides_of(
    columns: Columns, ends: Sequence[tuple[str, str]], directed: bool | None, notes: Notes
) -> list[Sides]:
    """The directions in which each row runs. `ends` are the rows' nodes."""
    if directed is not None:
        notes.tell(f"Each row is {'one link' if directed else 'two links'}, by road.directed.")
        return [AB if directed else BOTH] * len(ends)
    stated = _stated_sides(columns)
    if any(key.startswith("ba_") for key in columns.headers):
        return stated or [BOTH] * len(ends)
    drawn = set(ends)
    twinned = [start != end and (end, start) in drawn for start, end in ends]
    if stated:
        two_way = [twin for twin, sides in zip(twinned, stated, strict=True) if sides == BOTH]
        if 2 * sum(two_way) <= len(two_way):
            return stated
        notes.warn(
            "most two-way rows have another row for the way back, so such rows are one link each. "
            "Set road.directed to settle it."
        )
        return [AB if twin and s == BOTH else s for twin, s in zip(twinned, stated, strict=True)]
    if 2 * sum(twinned) > len(ends):
        notes.tell("Each row is one link, since most have another row for the way back.")
        return [AB] * len(ends)
    one_way = "from" in columns.headers
    notes.warn(
        f"no column gives directions, so each row is taken as {'one' if one_way else 'two'}-way. "
        "Set road.directed, or name the column as road.columns.direction."
    )
    return [AB if one_way else BOTH] * len(ends)


def _stated_sides(columns: Columns) -> list[Sides]:
    header = columns.header("direction")
    codes = [re.sub(r"\.0*$", "", str(cell).lower()) for cell in columns.column("direction")]
    known: dict[str, Sides] = dict(_DIRECTIONS)
    if "oneway" in plain(header) or "direction" in columns.named:
        known |= _ONE_WAY
    if {"ft", "tf"} & set(codes):
        known["n"] = CLOSED  # This is what it means to ArcGIS.
    if "b" in codes:
        known |= {"f": AB, "t": BA}  # Without a B, these could be false and true.
    if unknown := [code for code in dict.fromkeys(codes) if code not in known]:
        raise InputError(
            f"{header} holds {listed(unknown)}, which cannot be read as directions; write 1 for "
            "as drawn, -1 for the reverse and 0 for both, or set road.directed"
        )
    return [known[code] for code in codes]
