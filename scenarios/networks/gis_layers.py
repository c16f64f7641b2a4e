"""The layers of a GeoPackage or a shapefile: their columns, their lines, and how long those are.

This is the one module that uses the packages of the `gis` extra.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from scenarios.networks.notes import Notes, listed
from scenarios.tables import plain
from simulation.checks import InputError, check_limit, show

Point = tuple[float, float]

# GDAL opens many formats, and some name other files or servers. These openings admit only two.
_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_LINK_LAYERS = ("links", "link", "edges")
_NODE_LAYERS = ("nodes", "node")


@dataclass(frozen=True)
class Layer:
    """A layer's cells by column, with None where one is empty, and a shapely geometry a row."""

    name: str
    columns: dict[str, list[Any]]
    shapes: Any
    crs: str


def _library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f'road.gis: needs {name}; in the creditlanes folder, run: pip install ".[gis]"'
        ) from None


def read_layers(path: Path, layer: str | None, notes: Notes) -> tuple[Layer, Layer | None]:
    """The layer of links, and that of nodes if the file has one."""
    _check_file(path)
    with _gdal_errors(path):
        kinds = {name: kind or "" for name, kind in _library("pyogrio").list_layers(path.resolve())}
    lines = [name for name, kind in kinds.items() if "Line" in kind or kind == "Unknown"]
    if layer is None:
        usual = [name for name in lines if plain(name) in _LINK_LAYERS]
        if not lines:
            raise InputError(f"{path}: has no layer of lines, only {listed(kinds)}")
        if len(usual or lines) > 1:
            raise InputError(f"{path}: has the layers {listed(lines)}; name one as road.layer")
        layer = (usual or lines)[0]
    elif layer not in list(kinds):
        raise InputError(f"layer = {show(layer)}: {path.name} has only {listed(kinds)}")
    points = [name for name in kinds if "Point" in kinds[name] and plain(name) in _NODE_LAYERS][:1]
    if others := [name for name in kinds if name not in (layer, *points)]:
        notes.tell(f"Links are from the layer {listed([layer])}, and not from {listed(others)}.")
    return _read(path, layer), _read(path, points[0]) if points else None


def _check_file(path: Path) -> None:
    if not path.is_file():
        why = "is a folder; name the .shp or .gpkg in it" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {why}")
    with _gdal_errors(path), path.open("rb") as file:
        opening = file.read(len(_GEOPACKAGE))
    parts = [path]
    if opening.startswith(_SHAPEFILE):
        for suffix in (".dbf", ".shx"):
            found = [p for p in map(path.with_suffix, (suffix, suffix.upper())) if p.is_file()]
            if not found:
                raise InputError(f"{path}: needs the {suffix} file that belongs beside it")
            parts.append(found[0])
    elif opening != _GEOPACKAGE:
        raise InputError(f"{path}: is not a GeoPackage or a .shp file; if it is packed, unpack it")
    check_limit("bytes in a file", sum(part.stat().st_size for part in parts), str(path))


@contextlib.contextmanager
def _gdal_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, _library("shapely").errors.ShapelyError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def _read(path: Path, name: str) -> Layer:
    pyogrio, shapely = _library("pyogrio"), _library("shapely")
    with _gdal_errors(path):
        info = pyogrio.read_info(path.resolve(), layer=name, force_feature_count=True)
        check_limit("links", info["features"], str(path))
        about, ids, shapes, cells = pyogrio.raw.read(
            path.resolve(), layer=name, force_2d=True, datetime_as_string=True, return_fids=True
        )
        shapes = shapely.from_wkb([None] * info["features"] if shapes is None else shapes)
    columns = {
        str(header): [*map(_cell, column.tolist())]
        for header, column in zip(about["fields"], cells, strict=True)
    }
    if info["fid_column"] not in ("", "fid"):  # A GeoPackage keeps its key apart from the rest.
        columns.setdefault(info["fid_column"], ids.tolist())
    return Layer(name, columns, shapes, about["crs"] or "")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return None if value.strip() in ("", "nan") else value.strip()
    return value if value == value else None  # NaN differs from itself.


@dataclass(frozen=True)
class Lines:
    """Each row's first and last points, its well-known text, and its metres on the ground.

    A row with no line has None for all three, and so do the metres of a layer with no CRS.
    """

    ends: list[tuple[Point, Point] | None]
    texts: list[str | None]
    metres: list[float | None]


def lines_of(layer: Layer) -> Lines:
    shapely = _library("shapely")
    shapes, kinds = layer.shapes.copy(), shapely.get_type_id(layer.shapes)
    in_parts = kinds == shapely.GeometryType.MULTILINESTRING
    shapes[in_parts] = shapely.line_merge(shapes[in_parts], directed=True)
    is_line = in_parts | (kinds == shapely.GeometryType.LINESTRING)
    shapes[~is_line | shapely.is_empty(shapes)] = None
    points, rows = shapely.get_coordinates(shapes, return_index=True)
    everyone = np.arange(len(shapes))
    firsts, lasts = np.searchsorted(rows, everyone), np.searchsorted(rows, everyone, "right") - 1
    ends = [
        (tuple(points[first].tolist()), tuple(points[last].tolist())) if first < last else None
        for first, last in zip(firsts, lasts, strict=True)
    ]
    metres: list[float | None] = [None] * len(shapes)
    if (steps := _steps(points, layer.crs)) is not None:
        within = rows[1:] == rows[:-1]
        sums = np.bincount(rows[1:][within], steps[within], len(shapes)).tolist()
        metres = [m if end and np.isfinite(m) else None for m, end in zip(sums, ends, strict=True)]
    return Lines(ends, shapely.to_wkt(shapes, rounding_precision=7).tolist(), metres)


def _steps(points: Any, crs: str) -> Any:
    """The metres from each point to the next, or None if the CRS does not say.

    They are measured on the ellipsoid, since a map may stretch them: Web Mercator doubles them
    at 60 degrees north.
    """
    pyproj = _library("pyproj")
    try:
        system = pyproj.CRS(crs)
        if system.geodetic_crs is None or "undefined" in system.name.lower():
            return None
        to_degrees = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    # A few systems count angles in grads.
    scale = np.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)
    east, north = np.multiply(to_degrees.transform(*points.T.tolist()), scale)
    return np.array(system.get_geod().line_lengths(east, north)) if len(points) else None


def points_of(layer: Layer) -> list[Point | None]:
    """Where each row of a layer of nodes is."""
    points, rows = _library("shapely").get_coordinates(layer.shapes, return_index=True)
    found = {row: (x, y) for row, (x, y) in zip(rows.tolist(), points.tolist(), strict=True)}
    return [found.get(row) for row in range(len(layer.shapes))]
