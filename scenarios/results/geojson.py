"""This module writes a road's links and their flows as a GeoJSON map.

GeoJSON's standard, RFC 7946, allows no coordinates but longitude and latitude in WGS 84. So a road
in another coordinate reference system (CRS) is reprojected, and a warning says if it cannot be.
"""

from __future__ import annotations

import json
import math
import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scenarios.tables import plain, read_text
from simulation.checks import InputError, Note, show
from simulation.flows import Flows
from simulation.spec import Road

GEOJSON = "links.geojson"
_MOST_LISTED = 31  # Up to so many days or periods, each has properties of its own.
_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"
_WGS_84 = {"wgs84", "wgs1984", "crs84", "ogccrs84"}
_Line = list[list[float]]  # It is empty for a link that has no coordinates.


class _Placed(NamedTuple):
    """Lines in WGS 84 if that can be done. Otherwise `epsg` is their own code, if it is known."""

    lines: list[_Line]
    note: Note | None = None
    epsg: str | None = None


def write_geojson(flows: Flows, path: Path) -> None:
    """A feature for each link, with its means over the days and each day's values."""
    road, columns = flows.scenario.road, _link_properties(flows)
    properties = [
        {"link": link.id, "from_node": link.from_node, "to_node": link.to_node, "type": link.type}
        | {name: column[at] for name, column in columns.items()}
        for at, link in enumerate(road.links)
    ]
    _write(path, _in_wgs_84(_lines(road), road.crs), properties)


def geojson_notes(road: Road) -> list[Note]:
    """Say what became of the coordinates, and what a GIS will not be able to place."""
    placed = _in_wgs_84(_lines(road), road.crs)
    notes = [placed.note] if placed.note else []
    if lost := placed.lines.count([]):
        notes.append(Note(f"links with no coordinates, and so no line: {lost:,}."))
    return [note.about(GEOJSON) for note in notes]


def stored_lines(folder: Path) -> _Placed | None:
    """The lines on a result's map, if it has a map whose coordinates can be placed.

    A stored scenario has its nodes' coordinates, but not the bends of the links between them.
    """
    try:
        layer = json.loads(read_text(folder / GEOJSON))
        shapes = [feature["geometry"] for feature in layer["features"]]
        lines = [[[float(x), float(y)] for x, y in s["coordinates"]] if s else [] for s in shapes]
        crs = str(layer["crs"]["properties"]["name"]) if "crs" in layer else ""
    except (InputError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
    is_finite = all(math.isfinite(x + y) for line in lines for x, y in line)
    return _in_wgs_84(lines, crs) if is_finite and (crs or _are_degrees(lines)) else None


def restore_lines(placed: _Placed, folder: Path) -> None:
    """Put the `stored_lines` of a result on the map of its repeat."""
    path = folder / GEOJSON
    features = json.loads(read_text(path))["features"] if path.exists() else []
    if features and len(features) == len(placed.lines):
        _write(path, placed, [feature["properties"] for feature in features])


def _write(path: Path, placed: _Placed, properties: list[dict[str, Any]]) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line} if line else None,
            "properties": own,
        }
        for line, own in zip(placed.lines, properties, strict=True)
    ]
    layer: dict[str, object] = {"type": "FeatureCollection", "features": features}
    if placed.epsg:  # Only GeoJSON of 2008 has "crs", but GDAL still reads it.
        name = f"urn:ogc:def:crs:EPSG::{placed.epsg}"
        layer["crs"] = {"type": "name", "properties": {"name": name}}
    path.write_text(json.dumps(layer, allow_nan=False), encoding="utf-8")


def _link_properties(flows: Flows) -> dict[str, list[float]]:
    """Each link's values: means over the days, then means for each period, then each day's."""
    arrays, periods = flows.scenario.arrays, flows.scenario.periods
    parts = {"flow": flows.flow, "minutes": flows.minutes, "toll": flows.toll}
    daily = {
        "flow": arrays.whole_day(flows.flow),
        "minutes": arrays.whole_day(flows.minutes, flows.flow),
        "toll": arrays.whole_day(flows.toll, flows.flow),
    }
    averaged = daily | {"eligible_flow": arrays.whole_day(flows.class_flow[0])}
    if periods and periods.count <= _MOST_LISTED:
        for at, start in enumerate(periods.names):
            for name, values in parts.items():
                averaged[f"{name}_at_{start.replace(':', '')}"] = arrays.by_period(values)[:, at]
    columns = {name: values.mean(axis=0).tolist() for name, values in averaged.items()}
    if 1 < len(flows.flow) <= _MOST_LISTED:
        for day in range(len(flows.flow)):
            columns |= {f"{name}_{day + 1}": values[day].tolist() for name, values in daily.items()}
    return columns


def _lines(road: Road) -> list[_Line]:
    places = {node.id: [node.x, node.y] for node in road.nodes}
    shapes = road.account.shapes if road.account else {}
    return [
        _line(places.get(link.from_node), places.get(link.to_node), shapes.get(link.id, ""))
        for link in road.links
    ]


def _line(start: list[float] | None, end: list[float] | None, wkt: str) -> _Line:
    """The file's own line, from the link's start on, or else a straight one."""
    texts = wkt.partition("(")[2].split(",") if "LINESTRING" in wkt.upper() else []
    points = [[float(number) for number in re.findall(_NUMBER, text)[:2]] for text in texts]
    if len(points) < 2 or any(len(p) < 2 or not math.isfinite(sum(p)) for p in points):
        return [start, end] if start and end else []
    if start and math.dist(points[0], start) > math.dist(points[-1], start):
        points.reverse()
    return points


def _are_degrees(lines: list[_Line]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for line in lines for x, y in line)


def _epsg(crs: str) -> str | None:
    """The EPSG code in a name such as "32619", "EPSG:32619" or "+init=epsg:32619"."""
    if plain(crs) in _WGS_84:
        return "4326"
    found = re.fullmatch(r"(?i)(?:(?:\W*init\W+|urn:ogc:def:crs:)?epsg[:\s]*)?(\d{4,6})\W*", crs)
    return found[1] if found else None


def _in_wgs_84(lines: list[_Line], crs: str) -> _Placed:
    crs = crs.strip()
    code = _epsg(crs)

    def as_they_are(reason: str, epsg: str | None = None) -> _Placed:
        problem = "its coordinates are not in WGS 84 as GeoJSON requires, so a map may misplace it"
        return _Placed(lines, Note.warning(f"{problem}. {reason}"), epsg)

    if not any(lines):
        return _Placed(lines)
    if not crs or code == "4326":
        if not _are_degrees(lines):
            return as_they_are(
                'They are not degrees. Set road.crs to their system, such as "EPSG:32610".'
            )
        assumed = "the road names no road.crs, so x and y are taken as WGS 84 degrees."
        return _Placed(lines, None if crs else Note(assumed))
    name = f"EPSG:{code}" if code else crs
    try:
        reprojected = _reprojected(lines, name)
    except ImportError:
        fix = 'in the creditlanes folder, run: pip install ".[proj]"'
        return as_they_are(f"They are in {show(name)}. To have them reprojected, {fix}", code)
    if reprojected is None:
        return as_they_are(f"They cannot be reprojected from {show(name)}; correct road.crs.")
    return _Placed(reprojected, Note(f"reprojected from {show(name)} to WGS 84."))


def _reprojected(lines: list[_Line], crs: str) -> list[_Line] | None:
    """The lines in WGS 84, or None if the CRS is unknown or the points lie outside it."""
    pyproj = import_module("pyproj")
    x, y = np.array([point for line in lines for point in line], float).T
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        points = zip(*transformer.transform(x.tolist(), y.tolist()), strict=True)
    except pyproj.exceptions.ProjError:
        return None
    moved = [[list(next(points)) for _ in line] for line in lines]
    return moved if _are_degrees(moved) else None
