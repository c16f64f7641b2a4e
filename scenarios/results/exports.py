"""This module writes results in formats that other tools open: GeoJSON maps and OMX matrices."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.lazy import pd
from scenarios.networks import openmatrix
from simulation.checks import Note, check_limit
from simulation.flows import Flows
from simulation.spec import Road

_MOST_LISTED = 31  # Up to so many days or periods, each has properties of its own.
_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"


def write_geojson(flows: Flows, path: Path) -> None:
    """A feature for each link, with its means over the days and each day's values."""
    road = flows.scenario.road
    places = {node.id: [node.x, node.y] for node in road.nodes}
    shapes = road.account.shapes if road.account else {}
    columns = _link_properties(flows)
    features = []
    for at, link in enumerate(road.links):
        line = _line(places.get(link.from_node), places.get(link.to_node), shapes.get(link.id, ""))
        names = {
            "link": link.id,
            "from_node": link.from_node,
            "to_node": link.to_node,
            "type": link.type,
        }
        values = {name: column[at] for name, column in columns.items()}
        features.append({"type": "Feature", "geometry": line, "properties": names | values})
    layer: dict[str, object] = {"type": "FeatureCollection", "features": features}
    code = _epsg(road)
    if code and code != "4326":  # Only GeoJSON of 2008 has "crs", but GDAL still reads it.
        layer["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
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


def geojson_notes(road: Road) -> list[Note]:
    """Say what a GIS will not be able to place."""
    known, shapes = {node.id for node in road.nodes}, road.account.shapes if road.account else {}
    lost = sum(not ({k.from_node, k.to_node} <= known or k.id in shapes) for k in road.links)
    problems = []
    if lost:
        problems.append(f"links with no coordinates, and so no line: {lost:,}.")
    if not _epsg(road) and any(abs(n.x) > 180 or abs(n.y) > 90 for n in road.nodes):
        problems.append("coordinates are not degrees, so set the layer's CRS in your GIS.")
    return [Note(f"links.geojson: {problem}") for problem in problems]


def _epsg(road: Road) -> str | None:
    found = re.fullmatch(r"(?i)(?:epsg:*)?\s*(\d{4,6})", road.account.crs if road.account else "")
    return found[1] if found else None


def _line(start: list[float] | None, end: list[float] | None, wkt: str) -> dict[str, object] | None:
    """The file's own line, from the link's start on, or else a straight one."""
    texts = wkt.partition("(")[2].split(",") if "LINESTRING" in wkt.upper() else []
    points = [[float(number) for number in re.findall(_NUMBER, text)[:2]] for text in texts]
    if len(points) < 2 or any(len(p) < 2 or not math.isfinite(sum(p)) for p in points):
        points = [start, end] if start and end else []
    elif start and math.dist(points[0], start) > math.dist(points[-1], start):
        points.reverse()
    return {"type": "LineString", "coordinates": points} if points else None


def write_omx(skims: pd.DataFrame, days: int, path: Path) -> None:
    """Matrices such as `minutes_eligible`, over all days, with NaN where nobody travels."""
    zones = list(dict.fromkeys([*skims.origin, *skims.destination]))
    numbers = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", zone) for zone in zones)
    zones.sort(key=int if numbers else str)
    check_limit("bytes in a file", 8 * len(zones) ** 2, "--export omx")
    place = {zone: at for at, zone in enumerate(zones)}

    def matrix(rows: pd.DataFrame, values: pd.Series) -> Floats:
        """Sum the rows' values by origin and destination."""
        at = rows.origin.map(place).to_numpy(int), rows.destination.map(place).to_numpy(int)
        return np.asarray(sparse.coo_array((values.to_numpy(), at), (len(zones),) * 2).toarray())

    with openmatrix("--export omx").open_file(str(path), "w") as file:
        for name, rows in skims.groupby("class"):
            trips = matrix(rows, rows.flow)
            file[f"flow_{name}"] = trips / days
            for key in ("minutes", "toll"):
                total = matrix(rows, rows.flow * rows[key])
                file[f"{key}_{name}"] = total / np.where(trips > 0, trips, np.nan)
        entries = [int(zone) if numbers else zone.encode() for zone in zones]
        file.create_mapping("zone", np.array(entries))
