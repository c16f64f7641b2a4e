"""Telling a file's format by its start, so that one under the wrong key gets the right advice."""

import re
from pathlib import Path

from scenarios.tables import decode, read_bytes
from simulation.checks import InputError

_GIS = "give it as road.gis"
_THROUGH_OSMNX = "make a graph of it with OSMnx, and give that as road.graphml"
_PROLOG = rb"(?s)(?:\xef\xbb\xbf)?(?:\s++|<!--.*?-->|<[?!][^>]*+>)*+"
# Each format has the pattern of its first bytes, and what to do with such a file.
_FORMATS = {
    "a GeoPackage or another SQLite database": (rb"SQLite format 3\0", _GIS),
    "a shapefile": (rb"\0\0\x27\x0a", _GIS),
    "GeoJSON": (rb'(?s)\s*\{.*"Feature(Collection)?"', f"save it as a GeoPackage, and {_GIS}"),
    "a zip archive or a workbook": (rb"PK\x03\x04", "name the network's own file"),
    "an OMX or other HDF5 file": (rb"\x89HDF", "give a matrix as demand.omx"),
    "an OpenStreetMap extract": (rb"(?s).{6}OSMHeader", _THROUGH_OSMNX),
    "OpenStreetMap's XML": (_PROLOG + rb"<osm\b", _THROUGH_OSMNX),
    "a MATSim network": (_PROLOG + rb"<network\b", "give it as road.matsim"),
    "GraphML": (_PROLOG + rb"<graphml\b", "give it as road.graphml"),
    "TNTP": (rb"\s*<(NUMBER OF|END OF META)", "give it as road.tntp or demand.tntp"),
    "a GMNS table": (rb"[^\n<~]*\bfrom_node_id\b[^\n]*,", "give its folder as road.gmns"),
}
_START = 4000  # This many bytes tell a format.


def text_in_format(path: Path, expected: str) -> str:
    """The text of a file that should be "GraphML" or "TNTP". Other formats are refused."""
    data = read_bytes(path)
    check_format(path, data, expected)
    return decode(data, path)


def check_format(path: Path, start: bytes, expected: str) -> None:
    """Refuse a file whose first bytes are those of another format than the expected one."""
    for name, (pattern, advice) in _FORMATS.items():
        if name != expected and re.match(pattern, start[:_START]):
            raise InputError(f"{path}: is {name}, and not {expected}; {advice}")
