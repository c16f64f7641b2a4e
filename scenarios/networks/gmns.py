"""A road from a folder in the General Modeling Network Specification (Zephyr Foundation).

Each row of link.csv becomes a link with a BPR travel time, or two if it is undirected. The tools
that write GMNS differ in which columns give the minutes, the capacity and the toll, so the reader
tries each in turn, and counts in its account which it used. The files beside this one find the
columns (`gmns_links`), the units (`gmns_units`) and the nodes and allowed uses (`gmns_folder`).
"""

import enum
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from scenarios.networks.gmns_account import Seen, conclude
from scenarios.networks.gmns_folder import Uses, file_in, node_table, zones_of
from scenarios.networks.gmns_links import MONEY, link_table, rows_with_ids
from scenarios.networks.gmns_units import Units, UnitsUnknown, dollars_in
from scenarios.networks.notes import DEFAULTED, KPH, Notes
from scenarios.networks.road_types import is_no_road, usual_terms
from scenarios.networks.zones import INSTANT, centroids_of, with_connectors
from scenarios.tables import METRES_A_MINUTE, MINUTES, MISSING, Record, Table, built, flag, unit_in
from simulation.checks import InputError, amount, argument, each, identifier, plural, positive, show
from simulation.spec import BPR, Demand, Link, Mode, Node, Road

# For each column that may be empty: the key of [road] that stands in for it, and its unit.
_STAND_INS = {"free_speed": ("speed_kph", "km/h"), "capacity": ("lane_capacity", "a lane")}


class Leniency(enum.IntEnum):
    """How many of its guesses the reader gives up, so that every trip has a route."""

    NONE = 0

    OPEN_ZONES = 1
    """Only the nodes that are marked as centroids are closed to through traffic."""

    OPEN_LINKS = 2
    """Footways and carpool links are open to all as well."""


@dataclass(frozen=True)
class GmnsOptions:
    """The arguments of `read_gmns_road` that say how to read the links, not yet checked."""

    length_unit: str | None = None
    speed_unit: str | None = None
    currency: str | None = None
    uses: Sequence[str] | None = None
    capacity_per: str | None = None
    lane_capacity: float | None = None
    speed_kph: float | None = None
    modes: Sequence[Mode] = ()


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
    """Read a road from a GMNS folder's node.csv and link.csv.

    Links that are closed to cars are left out, and an undirected link also gives "<id>-back".
    The arguments up to `speed_kph` are the keys of [road] in docs/networks.md.

    Parameters
    ----------
    folder : str or path
        The folder that holds the tables, as .csv or .xlsx files.
    length_unit, speed_unit : str, optional
        The units of lengths and speeds, such as "km" and "mph". By default they come from the
        headers, config.csv or settings.yml, or failing those from the nodes' coordinates.
    currency : str, optional
        What the tolls are in. Cents and pence are divided by 100, and all else is read as dollars.
    uses : sequence of str, optional
        Names in `allowed_uses` that let in the scenario's cars, besides the usual ones.
    capacity_per : {"lane", "link"}, optional
        What the column `capacity` is for. It is a lane, except in AequilibraE's folders.
    lane_capacity : float, optional
        The vehicles an hour in a lane of a link with no capacity. By default its type decides.
    speed_kph : float, optional
        The km/h on a link with no speed. By default its type decides.
    demand : Demand, optional
        The trips. Give them if they use zones of several nodes, which then get their connectors.
    modes : sequence of Mode, optional
        The scenario's modes. A link that any of them may use is kept, and bars the rest.

    Returns
    -------
    Road
        The road, with times in minutes. Its `account` says what was assumed and left out.
    """
    options = GmnsOptions(
        length_unit, speed_unit, currency, uses, capacity_per, lane_capacity, speed_kph, modes
    )
    road = gmns_road(Path(folder), options)
    return with_connectors(road, demand) if demand else road


def gmns_road(folder: Path, options: GmnsOptions, leniency: Leniency = Leniency.NONE) -> Road:
    """The road of a folder, before its zones get their connectors."""
    nodes, path = node_table(folder), file_in(folder, "link")
    notes = Notes(path.name)
    table = link_table(path, notes)
    reader = _LinkReader(table, nodes, options, leniency, notes)
    try:
        links_by_row = built(reader.links, rows_with_ids(table, notes))
    except UnitsUnknown:
        raise reader.units.refusal() from None
    links = [link for own in links_by_row for link in own]
    if not links:
        problem = f"{table.path}: has no link that is open to cars; see road.uses"
        raise InputError(problem, code="no-link")

    ends = {node for link in links for node in (link.from_node, link.to_node)}
    rows = [(where, row) for where, row in nodes.records() if row["node_id"] in ends]
    zones = {
        zone: [node for node in own if node in ends] or own for zone, own in zones_of(nodes).items()
    }
    may_guess = leniency is Leniency.NONE
    centroids = centroids_of([row for _, row in rows], zones, links, notes, may_guess)
    conclude(links, table, reader.units, reader.seen)

    placed = [(where, row) for where, row in rows if "x_coord" in row and "y_coord" in row]
    summary = (
        f"{plural(len(links), 'link')}, {plural(len(ends), 'node')} and "
        f"{plural(len(zones), 'zone')}."
    )
    return Road(
        links=tuple(links),
        zones=centroids,
        nodes=tuple(built(_node, placed)),
        account=notes.account(summary, zones=zones, shapes=reader.shapes, crs=reader.units.crs),
    )


def _node(row: Record) -> Node:
    return Node(id=row["node_id"], x=row["x_coord"], y=row["y_coord"])


class _LinkReader:
    """Makes links of the rows of link.csv, and notes where their values came from.

    A row's length, speed and toll are each a number with the unit that its own cell states, if any.
    """

    def __init__(
        self, table: Table, nodes: Table, options: GmnsOptions, leniency: Leniency, notes: Notes
    ) -> None:
        self.table, self.leniency, self.notes = table, leniency, notes
        self.nodes = set(nodes.columns["node_id"])
        self.shapes: dict[str, str] = {}
        self.seen = Seen(timed=any(table.columns.get("vdf_fftt", ())))

        self.units = Units(
            table, nodes, notes, options.length_unit, options.speed_unit, options.currency
        )
        self.fftt_unit = MINUTES[unit_in(table.header.get("vdf_fftt", ""), MINUTES) or "min"]
        self.toll_unit = unit_in(table.header.get("toll", ""), MONEY)

        car_uses = argument("uses", options.uses, each(identifier)) if options.uses else ()
        self.uses = Uses(table.path.parent, car_uses)
        self.modes = [mode for mode in options.modes or () if mode.minutes is None]
        allowed = {text or "" for text in table.columns.get("allowed_uses", [""])}
        self.as_cars = [
            mode for mode in self.modes if not any(self.uses.admit(text, mode) for text in allowed)
        ]
        for mode in self.as_cars:
            notes.warn(f"no link's allowed_uses name {show(mode.name)}, so it goes where cars do.")

        per = options.capacity_per or ("link" if self.uses.letters else "lane")
        if per not in ("lane", "link"):
            raise InputError(f'capacity_per = {show(per)}: use "lane" or "link"')
        self.per_lane, self.per_is_stated = per == "lane", bool(options.capacity_per)
        given = {"speed_kph": options.speed_kph, "lane_capacity": options.lane_capacity}
        self.defaults: dict[str, float] = {
            key: argument(key, value, positive) for key, value in given.items() if value
        }

    def links(self, row: Record) -> list[Link]:
        """A row's links: none if it is closed, and two if it is undirected."""
        if "connector" in f"{row.get('facility_type')} {row.get('link_type_name')}".lower():
            # On a connector, 0 means unset and not closed.
            row = {k: value for k, value in row.items() if value or k not in ("lanes", "capacity")}
        if reason := self._why_closed(row):
            self.notes.count("Links left out", reason)
            return []
        link = self._link(row)
        for name in link.barred:
            self.notes.count("Links that bar a mode", name)
        links = [link]
        if not argument("directed", row.get("directed", "true"), _is_directed):
            links.append(
                replace(link, id=f"{link.id}-back", from_node=link.to_node, to_node=link.from_node)
            )
        if "geometry" in row:
            self.shapes |= {link.id: row["geometry"] for link in links}
        return links

    def _link(self, row: Record) -> Link:
        if strays := [key for key in ("from_node_id", "to_node_id") if row[key] not in self.nodes]:
            raise InputError(
                *(f"{key} = {show(row[key])}: is not in node.csv; add it there" for key in strays)
            )
        length, cell_unit = row.get("length", (row.get("vdf_length_mi"), ""))
        if length is not None:
            length = argument("length", length, amount)
        minutes = self._minutes(row, length, cell_unit)
        latency = self._latency(row, minutes) if minutes else INSTANT
        if length and cell_unit and self.units.length:
            length *= self.units.metres(cell_unit) / self.units.length.size
        barred = self._barred(row)
        return Link(
            id=row["link_id"],
            from_node=row["from_node_id"],
            to_node=row["to_node_id"],
            latency=latency,
            length=length,
            type=row.get("facility_type"),
            file_toll=self._toll(row),
            # A link that bars every mode is here only by leniency, which opens it to all.
            barred=barred if len(barred) < len(self.modes) else (),
        )

    def _why_closed(self, row: Record) -> str | None:
        """The reason to leave a row out, if it has one."""
        uses = row.get("allowed_uses", "")
        strict = self.leniency < Leniency.OPEN_LINKS
        allowed = self.uses.allow(uses) if uses else None
        if allowed is False and len(self._barred(row)) < len(self.modes):
            allowed = True
        if allowed is False and (strict or not re.search(r"(?i)hov|carpool|sr\d", uses)):
            return f"allowed_uses of {uses}"
        if strict and not allowed:
            for kind in (row.get("facility_type", ""), row.get("link_type_name", "")):
                if is_no_road(kind):
                    return f"the type {kind}"
        if row.get("lanes") == 0:
            return "0 lanes"
        length, _ = row.get("length", (0, ""))
        takes_time = length or row.get("vdf_fftt")
        if row.get("capacity") == 0 and takes_time and not row.get("vdf_cap"):
            return "a capacity of 0"
        if uses and allowed is None:
            self.seen.unknown_uses[uses] += 1
        return None

    def _barred(self, row: Record) -> list[str]:
        uses = row.get("allowed_uses", "")
        return [
            mode.name
            for mode in self.modes
            if not self.uses.admit(uses, mode, as_car=mode in self.as_cars)
        ]

    def _minutes(self, row: Record, length: float | None, cell_unit: str) -> float:
        """The free-flow time, from the first columns that give it."""
        if self.seen.timed and "vdf_fftt" in row:
            minutes = argument("vdf_fftt", row["vdf_fftt"], amount) * self.fftt_unit
            self._count_source("free-flow minutes", "vdf_fftt")
            if minutes and length and "length" in row and (cell_unit or self.units.length):
                self.seen.speeds.append(KPH * length * self.units.metres(cell_unit) / minutes)
            return float(minutes)
        if "vdf_length_mi" in row and row.get("vdf_free_speed_mph"):
            self._count_source("free-flow minutes", "vdf_length_mi", "vdf_free_speed_mph")
            return float(60 * row["vdf_length_mi"] / row["vdf_free_speed_mph"])
        speed, speed_unit = row.get("free_speed", (0, ""))
        if not speed and row.get("free_flow_time"):
            self._count_source("free-flow minutes", "free_flow_time")
            return float(row["free_flow_time"])
        if length is None:
            raise InputError("length: is missing, and a travel time needs it; fill it in")
        if not length:
            return 0.0
        metres = self.units.metres(cell_unit if "length" in row else "mi")
        if speed:
            metres_a_minute = self.units.metres_a_minute(speed_unit)
            speed = argument("free_speed", speed, positive)
            self.seen.speeds.append(KPH * speed * metres_a_minute)
            self._count_source("free-flow minutes", "length", "free_speed")
        else:
            speed, metres_a_minute = self._default(row, "free_speed"), METRES_A_MINUTE["km/h"]
        return float(metres / metres_a_minute * length / speed)

    def _latency(self, row: Record, minutes: float) -> BPR:
        shape = {key: row[f"vdf_{key}"] for key in ("alpha", "beta") if f"vdf_{key}" in row}
        if len(shape) < 2:
            self.notes.count(DEFAULTED, "BPR's alpha of 0.15 or beta of 4")
        return BPR(free_flow=minutes, capacity=self._capacity(row), **shape)

    def _toll(self, row: Record) -> float:
        """The file's toll, in dollars."""
        if row.get("vdf_toll"):
            self._count_source("toll", "vdf_toll")
            return float(row["vdf_toll"] * self.units.toll.size)
        toll, currency = row.get("toll", (0, ""))
        if toll:
            self._count_source("toll", "toll")
        currency = currency or self.toll_unit
        return float(toll * (dollars_in(currency) if currency else self.units.toll.size))

    def _capacity(self, row: Record) -> float:
        """The whole link's vehicles an hour."""
        if row.get("vdf_cap"):
            self._count_source("capacity", "vdf_cap")
            return float(row["vdf_cap"])
        if "capacity" in row and not self.per_lane:
            self._count_source("the whole link's capacity", "capacity")
            return float(row["capacity"])
        lanes = row.get("lanes", 1)
        if "capacity" in row:
            self._count_source("capacity", *(key for key in ("capacity", "lanes") if key in row))
            if lanes > 1 and not self.per_is_stated:
                self.seen.lane_capacities.append(row["capacity"])
        if "lanes" not in row:
            self.notes.count(DEFAULTED, "one lane")
        in_a_lane = row.get("capacity") or self._default(row, "capacity")
        in_a_lane = argument("capacity", in_a_lane, positive)
        return float(in_a_lane * argument("lanes", lanes, positive))

    def _default(self, row: Record, column: str) -> float:
        """What stands in for an empty cell: the user's default, or else that of the link's type."""
        key, unit = _STAND_INS[column]
        if value := self.defaults.get(key):
            self.notes.count(DEFAULTED, f"{column} of {value:,g} {unit} from road.{key}")
            return value
        for kind in (row.get("link_type_name"), row.get("facility_type")):
            if kind and (terms := usual_terms(kind)):
                value = float(getattr(terms, key))
                self.notes.count(DEFAULTED, f"{column} of {value:,g} {unit} for {kind}")
                return value
        raise InputError(
            f"{column}: is missing, and its type has no default; fill it in, or set road.{key}"
        )

    def _count_source(self, what: str, *columns: str) -> None:
        names = " and ".join(self.table.header.get(column, column) for column in columns)
        self.notes.count("Links' values come from", f"{names} for {what}")


def _is_directed(text: str) -> bool:
    return text.strip() == "-1" or text.lower() in MISSING or flag(text)
