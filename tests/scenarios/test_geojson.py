"""Maps are in WGS 84 or say that they are not, and a repeat draws the same map."""

import json
import sys

import numpy as np
import pytest

import scenarios
from tests.conftest import summary_of

pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")

# UTM zone 19 has its false origin on the equator at 69 degrees west, and a scale of 0.9996 there.
# A degree is then 111,319.5 x 0.9996 m eastward, and 110,574.3 x 0.9996 m northward.
METRES = [[500_000, 0], [500_000, 1000], [501_000, 0]]
DEGREES = [[-69, 0], [-69, 0.00904731], [-68.99101325, 0]]


@pytest.fixture
def export(tmp_path, cli):
    """Solves a road of one bent link, and gives the map and the notes on it."""

    def export(crs, road="", line=METRES):
        backward = ", ".join(f"{x} {y}" for x, y in reversed(line))
        files = {
            "node.csv": "node_id,x_coord,y_coord\n1,{},{}\n2,{},{}".format(*line[0], *line[-1]),
            "link.csv": "from_node_id,to_node_id,vdf_fftt,vdf_cap,geometry\n"
            f'1,2,3,99,"LINESTRING ({backward})"',
            "config.csv": f"long_length,speed,crs\nkm,kph,{crs}",
            "s.toml": f'[road]\ngmns = "."\n{road}\n'
            "[demand]\norigin = [1]\ndestination = [2]\nflow = [5]",
        }
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        flags = "--export", "geojson", "--no-plots", "--out", tmp_path / "a"
        assert cli("solve", tmp_path / "s.toml", *flags)[0] == 0
        return map_in(tmp_path / "a")

    return export


def map_in(folder):
    layer = json.loads((folder / "links.geojson").read_text())
    notes = " ".join(note for note in summary_of(folder)["notes"] if "links.geojson" in note)
    return np.array(layer["features"][0]["geometry"]["coordinates"]), layer.get("crs"), notes


@pytest.mark.parametrize(
    ("crs", "road"),
    [
        ("32619", ""),
        ("+init=epsg:32619", ""),
        ("+proj=utm +zone=19 +datum=WGS84", ""),
        ("", 'crs = "EPSG:32619"'),
        ("4326", 'crs = "EPSG:32619"'),
    ],
)
def test_maps_are_reprojected_and_repeated(export, tmp_path, cli, crs, road):
    pytest.importorskip("pyproj", reason="needs the proj extra")
    first = export(crs, road)
    assert cli("repeat", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    for line, named, notes in (first, map_in(tmp_path / "b")):
        assert line == pytest.approx(np.array(DEGREES), abs=1e-7)
        assert (named, "reprojected" in notes, "Warning" in notes) == (None, True, False)
    assert "19" in scenarios.load_result(tmp_path / "b").scenarios[0].road.crs


def test_without_pyproj_the_map_names_its_system_and_warns(export, tmp_path, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    first = export("32619")
    assert cli("repeat", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    for line, named, notes in (first, map_in(tmp_path / "b")):
        assert line.tolist() == METRES
        assert named["properties"]["name"] == "urn:ogc:def:crs:EPSG::32619"
        assert all(words in notes for words in ("Warning", "WGS 84", ".[proj]"))


@pytest.mark.parametrize("crs", ["", "4326", "4269", "county grid"])
def test_coordinates_that_cannot_be_placed_are_warned_of(export, crs):
    pytest.importorskip("pyproj", reason="needs the proj extra")
    line, named, notes = export(crs)
    assert (line.tolist(), named) == (METRES, None)
    assert all(words in notes for words in ("Warning", "WGS 84", "road.crs"))


@pytest.mark.parametrize("crs", ["epsg:4326", "WGS 84", "{'init': 'epsg:4326'}", ""])
def test_degrees_need_no_pyproj(export, monkeypatch, crs):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    line, named, notes = export(crs, line=DEGREES)
    assert (line.tolist(), named, "Warning" in notes) == (DEGREES, None, False)
    assert ("taken as WGS 84" in notes) == (not crs)
