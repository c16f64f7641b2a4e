"""The General Modeling Network Specification (Zephyr Foundation), as its tools write it."""

import collections
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.networks.gmns_account import Seen, conclude
from scenarios.networks.gmns_folder import Uses, file_in, node_table, zones_of
from scenarios.networks.gmns_links import MONEY, link_table, numbered
from scenarios.networks.gmns_units import Units, UnitsUnknown, dollars_in
from scenarios.networks.notes import Notes
from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.networks.zones import INSTANT, centroids_of, with_connectors
from scenarios.tables import MINUTES, MISSING, Table, built, flag, unit_in
from simulation.checks import InputError, amount, argument, each, identifier, plural, positive, show
from simulation.spec import BPR, Demand, Link, Mode, Node, Road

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
    modes: Sequence[Mode] = (),
) -> Road:
    """Read node.csv and link.csv. The arguments are the keys of [road] in docs/networks.md.

    Links closed to cars are left out, and an undirected link also gives "<id>-back". Give the
    `demand` if it has zones of several nodes, which then get their connectors. With the scenario's
    `modes`, a link that any of them may use is kept, and bars the rest.
    """
    options = dict(locals())
    road = gmns_road(Path(options.pop("folder")), options)
    return with_connectors(road, demand) if demand else road


def gmns_road(folder: Path, options: Mapping[str, Any], lenient: int = 0) -> Road:
    """If `lenient` is 1, no centroid is inferred; if 2, doubtful links stay open too."""
    nodes, path = node_table(folder), file_in(folder, "link")
    notes = Notes(path.name)
    table = link_table(path, notes)
    reader = _Reader(table, nodes, collections.defaultdict(lambda: None, options), lenient, notes)
    try:
        links = [link for made in built(reader.links, numbered(table, notes)) for link in made]
    except UnitsUnknown:
        raise reader.units.refusal() from None
    if not links:
        raise InputError(f"{table.path}: has no link that is open to cars; see road.uses")
    ends = {node for link in links for node in (link.from_node, link.to_node)}
    rows = [(where, row) for where, row in nodes.records() if row["node_id"] in ends]
    placed = [(where, row) for where, row in rows if "x_coord" in row and "y_coord" in row]
    zones = {z: [n for n in own if n in ends] or own for z, own in zones_of(nodes).items()}
    centroids = centroids_of([row for _, row in rows], zones, links, notes, lenient)
    conclude(links, table, reader.units, reader.seen)
    sizes = map(plural, (len(links), len(ends), len(zones)), ("link", "node", "zone"))
    summary = "{}, {} and {}.".format(*sizes)
    return Road(
        links=tuple(links),
        zones=centroids,
        nodes=tuple(built(lambda r: Node(id=r["node_id"], x=r["x_coord"], y=r["y_coord"]), placed)),
        account=notes.account(summary, zones=zones, shapes=reader.shapes, crs=reader.units.crs),
    )


class _Reader:
    def __init__(
        self, table: Table, nodes: Table, options: Mapping[str, Any], lenient: int, notes: Notes
    ) -> None:
        self.table, self.lenient, self.notes = table, lenient, notes
        folder = table.path.parent
        self.nodes, self.shapes = set(nodes.columns["node_id"]), dict[str, str]()
        self.units = Units(folder, table, nodes, options, self.notes)
        uses = options["uses"] and argument("uses", options["uses"], each(identifier))
        self.uses = Uses(folder, uses)
        self.modes = [mode for mode in options["modes"] or () if mode.minutes is None]
        listed = {text or "" for text in table.columns.get("allowed_uses", [""])}
        self.as_cars = [m for m in self.modes if not any(self.uses.admit(t, m) for t in listed)]
        for mode in self.as_cars:
            notes.warn(f"no link's allowed_uses name {show(mode.name)}, so it goes where cars do.")
        per = options["capacity_per"] or ("link" if self.uses.letters else "lane")
        if per not in ("lane", "link"):
            raise InputError(f'capacity_per = {show(per)}: use "lane" or "link"')
        self.per_lane, self.told_per = per == "lane", bool(options["capacity_per"])
        self.defaults = [
            options[key] and argument(key, options[key], positive)
            for key in ("speed_kph", "lane_capacity")
        ]
        self.fftt_unit = MINUTES[unit_in(table.header.get("vdf_fftt", ""), MINUTES) or "min"]
        self.toll_unit = unit_in(table.header.get("toll", ""), MONEY)
        self.seen = Seen(timed=any(table.columns.get("vdf_fftt", ())))  # zeros say nothing

    def links(self, row: dict[str, Any]) -> list[Link]:
        if "connector" in f"{row.get('facility_type')} {row.get('link_type_name')}".lower():
            # On a connector, 0 means unset and not closed.
            row = {k: v for k, v in row.items() if v or k not in ("lanes", "capacity")}
        if reason := self._closed(row):
            self.notes.count(_LEFT_OUT, reason)
            return []
        if strays := [key for key in ("from_node_id", "to_node_id") if row[key] not in self.nodes]:
            raise InputError(
                *(f"{k} = {show(row[k])}: is not in node.csv; add it there" for k in strays)
            )
        length, own = row.get("length", (row.get("vdf_length_mi"), ""))
        length = length if length is None else argument("length", length, amount)
        minutes, latency = self._minutes(row, length, own), INSTANT
        if minutes:
            shape = {key: row[f"vdf_{key}"] for key in ("alpha", "beta") if f"vdf_{key}" in row}
            if len(shape) < 2:
                self.notes.count(_DEFAULTED, "BPR's alpha of 0.15 or beta of 4")
            latency = BPR(free_flow=minutes, capacity=self._capacity(row), **shape)
        if length and own and self.units.length:
            length *= self.units.metres(own) / self.units.length.size
        link = Link(
            id=row["link_id"],
            from_node=row["from_node_id"],
            to_node=row["to_node_id"],
            latency=latency,
            length=length,
            type=row.get("facility_type"),
            file_toll=self._toll(row),
            barred=barred if len(barred := self._barred(row)) < len(self.modes) else (),
        )
        for name in link.barred:
            self.notes.count("Links that bar a mode", name)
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
        if allowed is False and len(self._barred(row)) < len(self.modes):
            allowed = True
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
            self.seen.unknown[uses] += 1
        return None

    def _barred(self, row: dict[str, Any]) -> list[str]:
        uses = row.get("allowed_uses", "")
        return [m.name for m in self.modes if not self.uses.admit(uses, m, m in self.as_cars)]

    def _minutes(self, row: dict[str, Any], length: float | None, own: str) -> float:
        if self.seen.timed and "vdf_fftt" in row:
            minutes = argument("vdf_fftt", row["vdf_fftt"], amount) * self.fftt_unit
            self._took("free-flow minutes", "vdf_fftt")
            if minutes and length and "length" in row and (own or self.units.length):
                self.seen.speeds.append(0.06 * length * self.units.metres(own) / minutes)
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
            self.seen.speeds.append(0.06 * argument("free_speed", speed, positive) * pace)
            self._took("free-flow minutes", "length", "free_speed")
        else:
            speed, pace = self._default(row, 0, "free_speed", "speed_kph", " km/h"), 1000 / 60
        return float(metres / pace * length / speed)

    def _toll(self, row: dict[str, Any]) -> float:
        if row.get("vdf_toll"):
            self._took("toll", "vdf_toll")
            return float(row["vdf_toll"] * self.units.toll.size)
        toll, money = row.get("toll", (0, ""))
        if toll:
            self._took("toll", "toll")
        money = money or self.toll_unit
        return float(toll * (dollars_in(money) if money else self.units.toll.size))

    def _capacity(self, row: dict[str, Any]) -> float:
        if row.get("vdf_cap"):
            self._took("capacity", "vdf_cap")
            return float(row["vdf_cap"])
        if "capacity" in row and not self.per_lane:
            self._took("the whole link's capacity", "capacity")
            return float(row["capacity"])
        if "capacity" in row:
            self._took("capacity", "capacity", *["lanes"] * ("lanes" in row))
        if "capacity" in row and row.get("lanes", 1) > 1 and not self.told_per:
            self.seen.lane_capacities.append(row["capacity"])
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


def _is_directed(text: str) -> bool:
    return text.strip() == "-1" or text.lower() in MISSING or flag(text)
