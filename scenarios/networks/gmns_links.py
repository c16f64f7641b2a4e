"""The table in a GMNS folder's link.csv: which columns it has, and an id for each row.

Tools name the same column differently, and add columns of their own. This file lists the names that
are understood, so that the reader in `gmns` can use one name for each.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from scenarios.networks.notes import Notes
from scenarios.tables import (
    METRES,
    METRES_A_MINUTE,
    MINUTES,
    Column,
    Record,
    Table,
    check_unique,
    named_units,
    needed,
    plain,
    read_table,
)
from simulation.checks import InputError

# A bare "speed" is often a result of an assignment, so it needs a unit in its name.
_SPEEDS = named_units("free_speed", METRES_A_MINUTE) + named_units("speed", METRES_A_MINUTE)[1:]
MONEY = {"cents": 0.01, "dollars": 1.0, "usd": 1.0}
_LINKS = {
    "link_id": Column("id"),
    # A shapefile cuts names short, to "from_node" or "facility_t".
    "from_node_id": needed("id", "from_node_id", "from_node"),
    "to_node_id": needed("id", "to_node_id", "to_node"),
    "directed": Column("text"),
    "dir_flag": Column("text"),
    "length": Column("quantity", named_units("length", METRES)),
    "free_speed": Column("quantity", _SPEEDS),
    "capacity": Column(
        "number", ("capacity", "capacity_vphpl", "capacity_per_lane", "lane_capacity")
    ),
    "lanes": Column("number", ("lanes", "num_lanes", "n_lanes", "number_of_lanes", "lane_count")),
    "toll": Column("quantity", named_units("toll", MONEY)),
    "facility_type": Column("id", ("facility_type", "facility_t", "link_type")),
    "link_type_name": Column("text"),
    "allowed_uses": Column("text", ("allowed_uses", "allowed_use", "allowed_us", "modes")),
    "geometry": Column("text", ("geometry", "wkt")),
    # These are not in the specification. Assignment tools use them, so they overrule the rest.
    "vdf_fftt": Column("number", ("vdf_fftt1", *named_units("vdf_fftt", MINUTES))),
    "vdf_cap": Column("number", ("vdf_cap1", "vdf_cap", "vdf_capacity", "link_capacity")),
    "vdf_alpha": Column("number", ("vdf_alpha1", "vdf_alpha", "alpha")),
    "vdf_beta": Column("number", ("vdf_beta1", "vdf_beta", "beta")),
    "vdf_toll": Column("number", ("vdf_toll", "vdf_toll1", "vdf_toll_auto", "vdf_toll_auto1")),
    "vdf_length_mi": Column("number"),
    "vdf_free_speed_mph": Column("number"),
    "vdf_type": Column("text"),
    "vdf_plf": Column("number", ("vdf_plf", "vdf_plf1", "vdf_peak_load_factor", "vdf_phf1")),
    "vdf_preload": Column("number", ("vdf_preload", "vdf_preload1")),
    # AequilibraE writes this, which serves for links with no speed.
    "free_flow_time": Column("number", ("free_flow_time", "travel_time")),
}
_DISPENSABLE = (
    "vdf_fftt", "vdf_cap", "vdf_toll", "vdf_length_mi", "vdf_free_speed_mph", "vdf_plf",
    "vdf_preload", "free_flow_time",
)  # fmt: skip


def link_table(path: Path, notes: Notes) -> Table:
    """Read link.csv. A column with a mistake is passed over, if the road can do without it."""
    columns = dict(_LINKS)
    try:
        table = read_table(path, columns)
    except InputError:
        for key, why in _unreadable(path):
            notes.warn(f"a column is not read, for its {why}. Correct it to have it read.")
            del columns[key]
        table = read_table(path, columns)
    # TNTP's names count only as a pair, since a B alone is Cube's name for a link's end.
    if {"b", "power"} <= set(map(plain, table.unread)) and "vdf_alpha" not in table.columns:
        shape = {"vdf_alpha": Column("number", ("b",)), "vdf_beta": Column("number", ("power",))}
        table = read_table(path, columns | shape)
    return table


def _unreadable(path: Path) -> Iterator[tuple[str, str]]:
    """The columns that a road can do without and that hold a mistake, with the first of each."""
    ends = {key: column for key, column in _LINKS.items() if column.required}
    with contextlib.suppress(InputError):  # The caller meets that error again, and tells of it.
        read_table(path, ends)
        for key in _DISPENSABLE:
            try:
                read_table(path, ends | {key: _LINKS[key]})
            except InputError as error:
                # The warning opens with the file's name, so its path is left out here.
                yield key, error.problems[0].removeprefix(str(path)).lstrip(",: ")


def rows_with_ids(table: Table, notes: Notes) -> list[tuple[str, Record]]:
    """The rows, each with an id of its own."""
    ids = table.columns.setdefault("link_id", [None] * len(table.lines))
    given = [name for name in ids if name]
    if 3 * len(set(given)) < len(given):  # A link's two directions do not explain so many repeats.
        notes.warn("most of link_id repeats, so it is not used. Give each link an id of its own.")
        ids[:] = [None] * len(ids)
    if not any(ids):
        notes.tell("Links are numbered in file order, for want of a link_id.")
    ends = list(zip(table.columns["from_node_id"], table.columns["to_node_id"], strict=True))
    first: dict[str, int] = {}
    for place, name in enumerate(ids):
        twin = first.setdefault(name, place) if name else place
        if twin != place and ends[twin] == ends[place][::-1]:
            # AequilibraE and DTALite write the two directions of one link under one id.
            ids[place] = f"{name}-back"
            if directed := table.columns.get("directed"):
                directed[twin] = directed[place] = "true"
        ids[place] = ids[place] or str(place + 1)
    check_unique(table, "link_id")
    return list(table.records())
