"""Results in the formats that other tools open: GeoJSON for maps, and OMX for matrices."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from agents.lazy import pd
from scenarios.networks import openmatrix
from simulation.checks import Account, check_limit
from simulation.flows import Flows
from simulation.spec import Road

_DAYS = 31  # up to which each has properties of its own
_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"


def write_geojson(flows: Flows, path: Path) -> None:
    """A feature for each link, with its means over the days and each day's values."""
    road = flows.scenario.road
    places, account = {node.id: [node.x, node.y] for node in road.nodes}, road.account or Account()
    arrays, periods = flows.scenario.arrays, flows.scenario.periods
    parts = {"flow": flows.flow, "minutes": flows.minutes, "toll": flows.toll}
    values = {k: arrays.whole_day(v, None if k == "flow" else flows.flow) for k, v in parts.items()}
    means = values | {"eligible_flow": arrays.whole_day(flows.class_flow[0])}
    for at, start in enumerate(periods.names if periods and periods.count <= _DAYS else ()):
        means |= {
            f"{k}_at_{start.replace(':', '')}": arrays.by_period(v)[:, at] for k, v in parts.items()
        }
    columns = {name: array.mean(axis=0).tolist() for name, array in means.items()}
    for day in range(len(flows.flow) if 1 < len(flows.flow) <= _DAYS else 0):
        columns |= {f"{name}_{day + 1}": array[day].tolist() for name, array in values.items()}
    features = [
        {
            "type": "Feature",
            "geometry": _line(
                places.get(k.from_node), places.get(k.to_node), account.shapes.get(k.id, "")
            ),
            "properties": {
                "link": k.id,
                "from_node": k.from_node,
                "to_node": k.to_node,
                "type": k.type,
            }
            | {name: column[at] for name, column in columns.items()},
        }
        for at, k in enumerate(road.links)
    ]
    layer: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if (code := _epsg(road)) and code != "4326":  # the member of 2008, which GDAL still reads
        layer["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    path.write_text(json.dumps(layer, allow_nan=False), encoding="utf-8")


def geojson_notes(road: Road) -> list[str]:
    known, shapes = {node.id for node in road.nodes}, road.account.shapes if road.account else {}
    lost = sum(not ({k.from_node, k.to_node} <= known or k.id in shapes) for k in road.links)
    told = [f"links.geojson: links with no coordinates, and so no line: {lost:,}."] * bool(lost)
    if not _epsg(road) and any(abs(n.x) > 180 or abs(n.y) > 90 for n in road.nodes):
        told.append(
            "links.geojson: coordinates are not degrees, so set the layer's CRS in your GIS."
        )
    return told


def _epsg(road: Road) -> str | None:
    found = re.fullmatch(r"(?i)(?:epsg:*)?\s*(\d{4,6})", road.account.crs if road.account else "")
    return found[1] if found else None


def _line(start: list[float] | None, end: list[float] | None, wkt: str) -> dict[str, Any] | None:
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
    with openmatrix("--export omx").open_file(str(path), "w") as file:
        for name, rows in skims.groupby("class"):
            at = rows.origin.map(place).to_numpy(int), rows.destination.map(place).to_numpy(int)

            def total(values: pd.Series, at: Any = at) -> Any:
                return sparse.coo_array((values.to_numpy(), at), (len(zones),) * 2).toarray()

            trips = total(rows.flow)
            file[f"flow_{name}"] = trips / days
            for key in ("minutes", "toll"):
                file[f"{key}_{name}"] = total(rows.flow * rows[key]) / np.where(
                    trips > 0, trips, np.nan
                )
        entries = [int(zone) if numbers else zone.encode() for zone in zones]
        file.create_mapping("zone", np.array(entries))
