"""The General Modeling Network Specification (Zephyr Foundation), as its tools write it."""

import collections
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.networks.gmns_folder import Uses, file_in, node_table, zones_of
from scenarios.networks.gmns_units import Units, UnitsUnknown, dollars_in
from scenarios.networks.notes import Notes, doubt_times, implausible_speed, listed, plural
from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.networks.zones import centroids_of, with_connectors
from scenarios.tables import (
    METRES,
    METRES_A_MINUTE,
    MISSING,
    Column,
    Table,
    built,
    check_unique,
    flag,
    named_units,
    needed,
    read_table,
)
from simulation.checks import InputError, amount, argument, each, identifier, positive, show
from simulation.spec import BPR, Demand, Link, Node, Road

_LINKS = {
    "link_id": Column("id"),
    "from_node_id": needed("id", "from_node_id", "from_node"),  # as a shapefile cuts it short
    "to_node_id": needed("id", "to_node_id", "to_node"),
    "directed": Column("text"),
    "dir_flag": Column("text"),
    "length": Column("quantity", named_units("length", METRES)),
    "free_speed": Column("quantity", named_units("free_speed", METRES_A_MINUTE)),
    "capacity": Column("number", ("capacity", "capacity_vphpl", "capacity_per_lane")),
    "lanes": Column("number"),
    "toll": Column("quantity"),
    "facility_type": Column("id", ("facility_type", "facility_t", "link_type")),
    "link_type_name": Column("text"),
    "allowed_uses": Column("text", ("allowed_uses", "allowed_use", "allowed_us")),
    "geometry": Column("text", ("geometry", "wkt")),
    # Not in the specification. They are the assignment's own, and so stand before the rest.
    "vdf_fftt": Column("number", ("vdf_fftt1",)),
    "vdf_cap": Column("number", ("vdf_cap1", "vdf_cap", "vdf_capacity")),
    "vdf_alpha": Column("number", ("vdf_alpha1", "vdf_alpha", "alpha", "b")),
    "vdf_beta": Column("number", ("vdf_beta1", "vdf_beta", "beta", "power")),
    "vdf_toll": Column("number", ("vdf_toll", "vdf_toll1", "vdf_toll_auto", "vdf_toll_auto1")),
    **dict.fromkeys(("vdf_length_mi", "vdf_free_speed_mph"), Column("number")),
    "vdf_plf": Column("number", ("vdf_plf", "vdf_plf1", "vdf_peak_load_factor", "vdf_phf1")),
    "vdf_preload": Column("number", ("vdf_preload", "vdf_preload1")),
    # AequilibraE's, for links with no speed.
    "free_flow_time": Column("number", ("free_flow_time", "travel_time")),
}
_DEFAULTED, _LEFT_OUT, _FROM = "Links with a default", "Links left out", "Links' values come from"


def read_gmns_road(
    folder: str | os.PathLike[str],
    *,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    currency: str | None = None,
    uses: Sequence[str] | None = None,
    capacity_per: str | None = None,
    lane_capacity: float | None = None,
    speed_kph: float | None = None,
    demand: Demand | None = None,
) -> Road:
    """Read node.csv and link.csv. The arguments are the keys of [road] in docs/networks.md.

    Links closed to cars are left out, and an undirected link also gives "<id>-back". Give the
    `demand` if it has zones of several nodes, which then get their connectors.
    """
    options = dict(locals())
    road = gmns_road(Path(options.pop("folder")), options)
    return with_connectors(road, demand) if demand else road


def gmns_road(folder: Path, options: Mapping[str, Any], lenient: int = 0) -> Road:
    """If `lenient` is 1, no centroid is inferred; if 2, doubtful links stay open too."""
    nodes, table = node_table(folder), read_table(file_in(folder, "link"), _LINKS)
    reader = _Reader(folder, table, nodes, collections.defaultdict(lambda: None, options), lenient)
    try:
        links = [
            link for made in built(reader.links, _numbered(table, reader.notes)) for link in made
        ]
    except UnitsUnknown:
        raise reader.units.refusal() from None
    if not links:
        raise InputError(f"{table.path}: has no link that is open to cars; see road.uses")
    ends = {node for link in links for node in (link.from_node, link.to_node)}
    rows = [(where, row) for where, row in nodes.records() if row["node_id"] in ends]
    placed = [(where, row) for where, row in rows if "x_coord" in row and "y_coord" in row]
    zones = {z: [n for n in own if n in ends] or own for z, own in zones_of(nodes).items()}
    centroids = centroids_of([row for _, row in rows], zones, links, reader.notes, lenient)
    reader.conclude(links)
    sizes = map(plural, (len(links), len(ends), len(zones)), ("link", "node", "zone"))
    summary = "{}, {} and {}.".format(*sizes)
    return Road(
        links=tuple(links),
        zones=centroids,
        nodes=tuple(built(lambda r: Node(id=r["node_id"], x=r["x_coord"], y=r["y_coord"]), placed)),
        account=reader.notes.account(
            summary, zones=zones, shapes=reader.shapes, crs=reader.units.crs
        ),
    )


def _numbered(table: Table, notes: Notes) -> list[tuple[str, dict[str, Any]]]:
    """The rows, each with an id of its own."""
    ids = table.columns.setdefault("link_id", [None] * len(table.lines))
    given = [name for name in ids if name]
    if 3 * len(set(given)) < len(given):  # more than a link's two directions would explain
        notes.warn("most of link_id repeats, so it is not used. Give each link an id of its own.")
        ids[:] = [None] * len(ids)
    if not any(ids):
        notes.told.append("Links are numbered in file order, for want of a link_id.")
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


class _Reader:
    def __init__(
        self, folder: Path, table: Table, nodes: Table, options: Mapping[str, Any], lenient: int
    ) -> None:
        self.table, self.lenient, self.notes = table, lenient, Notes(table.path.name)
        self.nodes, self.shapes = set(nodes.columns["node_id"]), dict[str, str]()
        self.units = Units(folder, table, nodes, options, self.notes)
        uses = options["uses"] and argument("uses", options["uses"], each(identifier))
        self.uses = Uses(folder, uses)
        per = options["capacity_per"] or ("link" if self.uses.letters else "lane")
        if per not in ("lane", "link"):
            raise InputError(f'capacity_per = {show(per)}: use "lane" or "link"')
        self.per_lane = per == "lane"
        self.defaults = [
            options[key] and argument(key, options[key], positive)
            for key in ("speed_kph", "lane_capacity")
        ]
        self.timed = any(table.columns.get("vdf_fftt", ()))  # a column of zeros says nothing
        self.unknown, self.speeds = collections.Counter[str](), list[float]()

    def links(self, row: dict[str, Any]) -> list[Link]:
        if reason := self._closed(row):
            self.notes.count(_LEFT_OUT, reason)
            return []
        if strays := [key for key in ("from_node_id", "to_node_id") if row[key] not in self.nodes]:
            raise InputError(
                *(f"{k} = {show(row[k])}: is not in node.csv; add it there" for k in strays)
            )
        length, own = row.get("length", (row.get("vdf_length_mi"), ""))
        length = length if length is None else argument("length", length, amount)
        minutes, latency = self._minutes(row, length, own), BPR(free_flow=0, capacity=1)
        if minutes:
            shape = {key: row[f"vdf_{key}"] for key in ("alpha", "beta") if f"vdf_{key}" in row}
            if len(shape) < 2:
                self.notes.count(_DEFAULTED, "BPR's alpha of 0.15 or beta of 4")
            latency = BPR(free_flow=minutes, capacity=self._capacity(row), **shape)
        if length and own and self.units.length:
            length *= self.units.metres(own) / self.units.length.size
        toll, money = (row["vdf_toll"], "") if row.get("vdf_toll") else row.get("toll", (0, ""))
        if toll:
            self._took("toll", "vdf_toll" if row.get("vdf_toll") else "toll")
        link = Link(
            id=row["link_id"],
            from_node=row["from_node_id"],
            to_node=row["to_node_id"],
            latency=latency,
            length=length,
            type=row.get("facility_type"),
            file_toll=toll * (dollars_in(money) if money else self.units.toll.size),
        )
        made = [link]
        if not argument("directed", row.get("directed", "true"), _is_directed):
            made.append(
                replace(link, id=f"{link.id}-back", from_node=link.to_node, to_node=link.from_node)
            )
        if "geometry" in row:
            self.shapes |= {each.id: row["geometry"] for each in made}
        return made

    def _closed(self, row: dict[str, Any]) -> str | None:
        uses, doubtful = row.get("allowed_uses"), self.lenient < 2
        allowed = self.uses.allow(uses) if uses else None
        if allowed is False and (doubtful or not re.search(r"(?i)hov|carpool|sr\d", uses or "")):
            return f"allowed_uses of {uses}"
        kinds = row.get("facility_type", ""), row.get("link_type_name", "")
        if not allowed and doubtful and (kind := next(filter(is_no_road, kinds), None)):
            return f"the type {kind}"
        if row.get("lanes") == 0:
            return "0 lanes"
        timed = row.get("length", (0,))[0] or row.get("vdf_fftt")
        if row.get("capacity") == 0 and timed and not row.get("vdf_cap"):
            return "a capacity of 0"
        if uses and allowed is None:
            self.unknown[uses] += 1
        return None

    def _minutes(self, row: dict[str, Any], length: float | None, own: str) -> float:
        if self.timed and "vdf_fftt" in row:
            minutes = argument("vdf_fftt", row["vdf_fftt"], amount)
            self._took("free-flow minutes", "vdf_fftt")
            if minutes and length and "length" in row and (own or self.units.length):
                self.speeds.append(0.06 * length * self.units.metres(own) / minutes)
            return float(minutes)
        if "vdf_length_mi" in row and row.get("vdf_free_speed_mph"):
            self._took("free-flow minutes", "vdf_length_mi", "vdf_free_speed_mph")
            return float(60 * row["vdf_length_mi"] / row["vdf_free_speed_mph"])
        speed, per = row.get("free_speed", (0, ""))
        if not speed and row.get("free_flow_time"):
            self._took("free-flow minutes", "free_flow_time")
            return float(row["free_flow_time"])
        if length is None:
            raise InputError("length: is missing, and a travel time needs it; fill it in")
        if not length:
            return 0.0
        metres = self.units.metres(own if "length" in row else "mi")
        if speed:
            pace = self.units.pace(per)
            self.speeds.append(0.06 * argument("free_speed", speed, positive) * pace)
            self._took("free-flow minutes", "length", "free_speed")
        else:
            speed, pace = self._default(row, 0, "free_speed", "speed_kph", " km/h"), 1000 / 60
        return float(metres / pace * length / speed)

    def _capacity(self, row: dict[str, Any]) -> float:
        if row.get("vdf_cap"):
            self._took("capacity", "vdf_cap")
            return float(row["vdf_cap"])
        if "capacity" in row and not self.per_lane:
            self._took("the whole link's capacity", "capacity")
            return float(row["capacity"])
        if "capacity" in row:
            self._took("capacity", "capacity", *["lanes"] * ("lanes" in row))
        if "lanes" not in row:
            self.notes.count(_DEFAULTED, "one lane")
        lane = row.get("capacity") or self._default(row, 1, "capacity", "lane_capacity", " a lane")
        return float(
            argument("capacity", lane, positive) * argument("lanes", row.get("lanes", 1), positive)
        )

    def _default(self, row: dict[str, Any], term: int, column: str, key: str, unit: str) -> float:
        kind = next(
            (
                k
                for k in (row.get("link_type_name"), row.get("facility_type"))
                if k and usual_terms(k)
            ),
            "",
        )
        if value := self.defaults[term]:
            self.notes.count(_DEFAULTED, f"{column} of {value:,g}{unit} from road.{key}")
        elif terms := usual_terms(kind):
            value = terms[term]
            self.notes.count(_DEFAULTED, f"{column} of {value:,g}{unit} for {kind}")
        else:
            raise InputError(
                f"{column}: is missing, and its type has no default; fill it in, or set road.{key}"
            )
        return float(value)

    def _took(self, what: str, *columns: str) -> None:
        names = " and ".join(self.table.header.get(column, column) for column in columns)
        self.notes.count(_FROM, f"{names} for {what}")

    def conclude(self, links: Sequence[Link]) -> None:
        notes, units, table = self.notes, self.units, self.table
        stated = {"Lengths": units.length, "speeds": units.speed, "tolls": units.toll}
        parts = [
            f"{k.lower()} in {u.name} (from {u.source})"
            for k, u in stated.items()
            if u and u.source
        ]
        notes.told += [f"Units: {listed(parts)}."] * bool(parts)
        shape = [
            table.header[key]
            for key in ("vdf_alpha", "vdf_beta")
            if any(table.columns.get(key, ()))
        ]
        notes.told += [f"BPR's terms come from {listed(shape)}."] * bool(shape)
        tables = [
            name
            for name in ("movement", "segment", "link_tod")
            if file_in(units.folder, name).exists()
        ]
        if unread := [*table.unread, *(f"{name}.csv" for name in tables)]:
            notes.told.append(f"Not read: {listed(unread)}.")
        if self.unknown:
            notes.warn(
                f"{plural(self.unknown.total(), 'link')} stay open, though their allowed_uses are "
                f"unknown ({listed(self.unknown, '; ', 5)}). List those that are cars in "
                "road.uses, or define them in use_group.csv."
            )
        for key, usual, fix in (("vdf_plf", 1, "vdf_cap"), ("vdf_preload", 0, "the demand")):
            if odd := sum(v not in (None, 0, usual) for v in table.columns.get(key, ())):
                notes.warn(
                    f"{table.header[key]} is not applied, and is not {usual} on "
                    f"{plural(odd, 'link')}. Work it into {fix}."
                )
        flags = table.columns.get("dir_flag", ()) if "directed" not in table.columns else ()
        if odd := sum(flag in ("0", "2") for flag in flags):
            notes.warn(
                f"{plural(odd, 'link')} with a dir_flag of 0 or 2 are read as one-way. Add a "
                "column directed to settle it."
            )
        before = len(notes.doubts)
        doubt_times(notes, links, units.length_advice())
        if units.misfit() and len(notes.doubts) == before:
            notes.warn(f"lengths do not fit the nodes' coordinates. {units.length_advice()}")
        if speed := implausible_speed(self.speeds):
            fix = (
                "vdf_fftt is read in minutes, and may be in "
                f"{'hours' if speed > 100 else 'seconds'}. {units.length_advice()}"
                if self.timed
                else f"Speeds may be in {'km/h' if speed > 100 else 'mph'}: set road.speed_unit."
            )
            notes.warn(f"the usual link has a speed of {speed:,.2f} km/h. {fix}")


def _is_directed(text: str) -> bool:
    return text.strip() == "-1" or text.lower() in MISSING or flag(text)
