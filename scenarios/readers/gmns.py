"""The General Modeling Network Specification (Zephyr Foundation), and tables of demand."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from scenarios.tables import (
    METRES,
    METRES_A_MINUTE,
    Column,
    Table,
    built,
    check_unique,
    needed,
    plain,
    read_table,
    unit,
)
from simulation.checks import InputError, amount, argument, positive, show
from simulation.spec import BPR, Demand, Link, Node, Road

_NODES = {
    "node_id": needed("id"),
    "x_coord": Column("number"),
    "y_coord": Column("number"),
    "node_type": Column("text"),
    "zone_id": Column("id"),
}
_LINKS = {
    "link_id": needed("id"),
    "from_node_id": needed("id"),
    "to_node_id": needed("id"),
    "directed": Column("flag"),
    **dict.fromkeys(("length", "free_speed", "capacity", "lanes", "toll"), Column("number")),
    "facility_type": Column("id", ("facility_type", "link_type")),
    "allowed_uses": Column("text"),
    # Not in the specification, but written by several tools.
    "vdf_alpha": Column("number", ("vdf_alpha1",)),
    "vdf_beta": Column("number", ("vdf_beta1",)),
}
_CONFIG = {"long_length": needed("text"), "speed": needed("text")}
_DEMAND = {
    "origin": needed("id", "origin", "o_node_id", "o_zone_id", "orig_taz", "from", "o"),
    "destination": needed("id", "destination", "d_node_id", "d_zone_id", "dest_taz", "to", "d"),
    "flow": needed("number", "flow", "volume", "trips", "demand", "total", "count"),
}
_NOT_CARS = {
    "walk",
    "ped",
    "pedestrian",
    "bike",
    "bicycle",
    "bus",
    "rail",
    "transit",
    "truck",
    "none",
}


def read_gmns_road(
    folder: str | os.PathLike[str], *, length_unit: str | None = None, speed_unit: str | None = None
) -> Road:
    """Read node.csv and link.csv, in the units of config.csv unless both are given here.

    Links closed to cars are left out, and an undirected link also gives "<id>-back".
    """
    folder = Path(folder)
    minutes = _minutes(folder, length_unit, speed_unit)
    nodes, table = _node_table(folder), read_table(_file(folder, "link"), _LINKS)
    check_unique(table, "link_id")
    known = set(nodes.columns["node_id"])
    made = built(lambda row: _links(row, known, minutes), table.records())
    links = tuple(link for pair in made for link in pair)
    ends = {node for link in links for node in (link.from_node, link.to_node)}
    rows = [(where, row) for where, row in nodes.records() if row["node_id"] in ends]
    placed = [(where, row) for where, row in rows if "x_coord" in row and "y_coord" in row]
    return Road(
        links=links,
        zones=[row["node_id"] for _, row in rows if _is_centroid(row)],
        nodes=tuple(built(lambda r: Node(id=r["node_id"], x=r["x_coord"], y=r["y_coord"]), placed)),
    )


def read_demand(
    path: str | os.PathLike[str], *, gmns: str | os.PathLike[str] | None = None
) -> Demand:
    """Read a table of origin, destination and flow.

    If the `gmns` folder's nodes have a zone_id, columns such as o_zone_id name those zones.
    """
    table = read_table(Path(path), _DEMAND)
    node_of = (
        _zone_nodes(Path(gmns))
        if gmns and re.search("zone|taz", plain(table.header["origin"]))
        else {}
    )

    def trip(row: dict[str, Any]) -> tuple[str, str, float]:
        flow = argument("flow", row["flow"], amount)
        ends = [
            node_of.get(row[key], []) if node_of and flow else [row[key]]
            for key in ("origin", "destination")
        ]
        for key, nodes in zip(("origin", "destination"), ends, strict=True):
            if len(nodes) != 1:
                fix = "give one of them the node_type centroid" if nodes else "check its zone_id"
                raise InputError(
                    f"{key} = {show(row[key])}: this zone has {len(nodes)} nodes; {fix}"
                )
        return ends[0][0], ends[1][0], flow

    origins, destinations, flows = zip(*built(trip, table.records()), strict=True)
    return Demand(origin=origins, destination=destinations, flow=flows)


def _file(folder: Path, name: str) -> Path:
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises on overlong names
        raise InputError(f"{folder}: is not a folder; name the one that holds link.csv")
    found = [
        p for p in sorted(folder.iterdir()) if p.name.lower() in (f"{name}.csv", f"{name}.xlsx")
    ]
    return found[0] if found else folder / f"{name}.csv"


def _node_table(folder: Path) -> Table:
    table = read_table(_file(folder, "node"), _NODES)
    check_unique(table, "node_id")
    return table


def _is_centroid(row: dict[str, Any]) -> bool:
    return "centroid" in row.get("node_type", "").lower()


def _zone_nodes(folder: Path) -> dict[str, list[str]]:
    centroids, others = dict[str, list[str]](), dict[str, list[str]]()
    for _, row in _node_table(folder).records():
        if "zone_id" in row:
            (centroids if _is_centroid(row) else others).setdefault(row["zone_id"], []).append(
                row["node_id"]
            )
    return others | centroids


def _minutes(folder: Path, length: str | None, speed: str | None) -> float:
    """The minutes that one unit of length takes at one unit of speed."""
    keys = ["length_unit", "speed_unit"]
    if not (length and speed):
        if not (path := _file(folder, "config")).exists():
            raise InputError(
                f"{path}: no such file, so the units are unknown; add it, or give length_unit "
                "and speed_unit under [road]"
            )
        where, row = next(read_table(path, _CONFIG).records())
        keys = [
            keys[0] if length else f"{where}: long_length",
            keys[1] if speed else f"{where}: speed",
        ]
        length, speed = length or row["long_length"], speed or row["speed"]
    return unit(keys[0], length, METRES) / unit(keys[1], speed, METRES_A_MINUTE)


def _links(row: dict[str, Any], nodes: set[str], minutes: float) -> list[Link]:
    uses = set(re.findall(r"\w+", row.get("allowed_uses", "").lower()))
    if row.get("lanes") == 0 or (uses and uses <= _NOT_CARS):
        return []
    problems = [
        f"{key} = {show(row[key])}: is not in node.csv; add it there"
        for key in ("from_node_id", "to_node_id")
        if row[key] not in nodes
    ]
    needs = ("length", "free_speed", "capacity") if row.get("length") else ("length",)
    problems += [
        f"{key}: is missing, and a travel time needs it; fill it in"
        for key in needs
        if key not in row
    ]
    if problems:
        raise InputError(*problems)
    length, latency = argument("length", row["length"], amount), BPR(free_flow=0, capacity=1)
    if length:
        speed, capacity, lanes = (
            argument(k, row.get(k, 1), positive) for k in (*needs[1:], "lanes")
        )
        shape = {key: row[f"vdf_{key}"] for key in ("alpha", "beta") if f"vdf_{key}" in row}
        latency = BPR(free_flow=minutes * length / speed, capacity=capacity * lanes, **shape)
    link = Link(
        id=row["link_id"],
        from_node=row["from_node_id"],
        to_node=row["to_node_id"],
        latency=latency,
        length=length,
        type=row.get("facility_type"),
        file_toll=row.get("toll", 0),
    )
    back = {"id": f"{link.id}-back", "from_node": link.to_node, "to_node": link.from_node}
    return [link] if row.get("directed", True) else [link, dataclasses.replace(link, **back)]  # type: ignore[arg-type]
