"""A road from a layer of links in a GeoPackage or a shapefile, which is what a planner's GIS holds.

`gis_layers` opens the file, `gis_columns` finds what each column means, `gis_nodes` joins the rows
and `gis_links` makes a link of each direction. A layer that OSMnx saved goes to `gis_osmnx`.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from scenarios.networks import gis_nodes
from scenarios.networks.gis_columns import BOTH, CLOSED, Columns, Sides, sides_of
from scenarios.networks.gis_layers import Layer, lines_of, read_layers
from scenarios.networks.gis_links import KeyNeeded, LinkOptions, LinkReader
from scenarios.networks.gis_osmnx import is_from_osmnx, osmnx_road
from scenarios.networks.notes import KPH, Notes, doubt_times, implausible_speed
from scenarios.tables import built
from simulation.checks import (
    InputError,
    argument,
    check_limit,
    identifier,
    plural,
    positive,
    prefixed,
    show,
)
from simulation.spec import Link, Node, Road

_LEFT_OUT = "Links left out"


def read_gis_road(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    directed: bool | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    time_unit: str | None = None,
    capacity_per: str | None = None,
    lane_capacity: float | None = None,
    speed_kph: float | None = None,
    uses: Sequence[str] | None = None,
) -> Road:
    """Read a road from a GeoPackage or a shapefile of links. It needs the `gis` extra.

    Columns are found under the names that modelling tools give them, which docs/formats.md lists.

    Parameters
    ----------
    path : str or path
        A .gpkg file, or a .shp file with its .dbf and .shx beside it.
    layer : str, optional
        The layer of links, where the file has several layers of lines.
    columns : mapping, optional
        The column for a quantity, such as `{"from": "N1", "to": "N2", "ab_capacity": "CAP_AM"}`.
        An empty name leaves the quantity unread.
    directed : bool, optional
        True if each row is one link, and False if each is two. It overrules the direction column.
    length_unit, speed_unit, time_unit : str, optional
        The units of those columns, such as "miles", "mph" and "minutes".
    capacity_per : {"link", "lane"}, optional
        What the capacity column is for.
    lane_capacity : float, optional
        The vehicles an hour in a lane, for links with no capacity. By default it is their type's.
    speed_kph : float, optional
        The km/h on links with no time and no speed. By default it is their type's.
    uses : sequence of str, optional
        The codes that mean cars in the column of modes.

    Returns
    -------
    Road
        The road. Its `account` says what was assumed and left out, and has the links' lines.
    """
    path, notes = Path(path), Notes(Path(path).name)
    if capacity_per not in (None, "link", "lane"):
        raise InputError(f'capacity_per = {show(capacity_per)}: must be "link" or "lane"')
    if not isinstance(directed, bool | None):
        raise InputError(f"directed = {show(directed)}: must be true or false")
    if not isinstance(uses, list | tuple | None):
        raise InputError(f'uses = {show(uses)}: must be a list, such as ["c"]')
    how = LinkOptions(
        {"length": length_unit, "speed": speed_unit, "time": time_unit},
        capacity_per,
        None if lane_capacity is None else argument("lane_capacity", lane_capacity, positive),
        None if speed_kph is None else argument("speed_kph", speed_kph, positive),
        uses,
    )
    links, nodes = read_layers(path, layer, notes)
    with prefixed(f"{path}: "):
        if not len(links.shapes):
            raise InputError(f"the layer {show(links.name)} has no rows")
        if columns is None and is_from_osmnx(links):
            if capacity_per or uses or any(how.units.values()) or directed is not None:
                notes.warn(
                    "OSMnx saved it, so road.directed, capacity_per, uses and the units are not "
                    "applied. Set road.columns to read it as any other layer."
                )
            return osmnx_road(links, nodes, how.lane_capacity, how.speed_kph, notes)
        try:
            return _road(links, nodes, Columns(links, columns or {}), directed, how, notes)
        except KeyNeeded as error:
            raise InputError(str(error)) from None


def _road(
    layer: Layer,
    nodes: Layer | None,
    columns: Columns,
    directed: bool | None,
    how: LinkOptions,
    notes: Notes,
) -> Road:
    columns.tell(notes)
    lines = lines_of(layer)
    ends = gis_nodes.ends_of(columns, lines, nodes, notes)
    if missing := lines.ends.count(None):
        notes.tell(f"Rows with no line that can be read are kept, without a shape ({missing:,}).")
    sides = sides_of(columns, ends, directed, notes)
    check_limit("links", sum(map(len, sides)), "the layer")
    reader = LinkReader(columns, lines, how, notes)
    names = _names(columns, len(ends), notes)
    rows = built(
        lambda row: _links_of(row, names[row], ends[row], sides[row], reader),
        ((f"row {row + 1}", row) for row in range(len(ends))),
    )
    links = [link for own in rows for link in own]
    if not links:
        raise InputError(f"has no link for cars; left out: {', '.join(notes.counts[_LEFT_OUT])}")
    reader.tell_doubts()
    _doubt_units(links, reader)
    gis_nodes.doubt_pieces(links, notes)
    used = dict.fromkeys(node for link in links for node in (link.from_node, link.to_node))
    zones = _zones([node for node in gis_nodes.centroids(nodes) if node in used], len(used), notes)
    places = gis_nodes.drawn_places(ends, lines) | gis_nodes.listed_places(nodes)
    shapes = {k.id: text for own, text in zip(rows, lines.texts, strict=True) if text for k in own}
    summary = f"{plural(len(links), 'link')} and {plural(len(used), 'node')}."
    return Road(
        links=tuple(links),
        zones=zones,
        nodes=tuple(Node(id=n, x=places[n][0], y=places[n][1]) for n in used if n in places),
        account=notes.account(summary, shapes=shapes, crs=layer.crs),
    )


def _names(columns: Columns, rows: int, notes: Notes) -> list[str]:
    """The rows' ids if each has its own, and otherwise their numbers."""
    names = [identifier(str(cell)) for cell in columns.column("id") if cell is not None]
    if len(set(names)) == rows and set(names).isdisjoint(f"{name}-back" for name in names):
        return names
    notes.tell("Links are numbered in file order, since no column gives each row its own id.")
    return [str(row + 1) for row in range(rows)]


def _links_of(
    row: int, name: str, ends: tuple[str, str], sides: Sides, reader: LinkReader
) -> list[Link]:
    """A row's links. Where it has two directions, that from B to A is `<name>-back`."""
    links = []
    if sides == CLOSED:
        reader.notes.count(_LEFT_OUT, "closed in both directions")
    for side in sides:
        if why := "a loop" if ends[0] == ends[1] else reader.why_left_out(row, side):
            reader.notes.count(_LEFT_OUT, why)
        elif side == "ab":
            links.append(reader.link(name, ends, row, side, sides == BOTH))
        else:
            back = f"{name}-back" if sides == BOTH else name
            links.append(reader.link(back, ends[::-1], row, side, sides == BOTH))
    return links


def _doubt_units(links: list[Link], reader: LinkReader) -> None:
    fix = "Check road.length_unit, speed_unit and time_unit."
    doubt_times(reader.notes, links, fix)
    if metres := reader.metres_in_unit():
        timed = [(k.length or 0, k.latency.free_flow) for k in links if k.latency.free_flow]
        if speed := implausible_speed(KPH * metres * length / time for length, time in timed):
            reader.notes.warn(f"the usual speed is {speed:,.1f} km/h. {fix}")


def _zones(centroids: list[str], nodes: int, notes: Notes) -> list[str]:
    """The nodes that no route passes through."""
    if 0 < len(centroids) < nodes:
        notes.tell(f"No route passes through the nodes marked as centroids ({len(centroids):,}).")
        return centroids
    notes.tell("Routes may pass through any node that road.zones does not list.")
    return []
