"""Layers of links in GeoPackages and shapefiles. The expected values are worked out by hand."""

import sys

import numpy as np
import pyogrio.raw
import pytest
import shapely

from scenarios import InputError, read_gis_road
from simulation.checks import LIMITS

pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")

# A hundredth of a degree along the equator is 1,113.2 metres.
LINES = ["LINESTRING (0 0, 0.01 0)", "LINESTRING (0.01 0, 0.02 0)", "LINESTRING (0.02 0, 0.03 0)"]
ENDS = {"A": [1, 2, 3], "B": [2, 3, 4]}
PLAIN = ENDS | {"fftime_min": [1, 2, 3], "capacity": [900] * 3}


def write(path, columns, shapes=LINES, crs="EPSG:4326", layer=None):
    cells = [np.array(c, dtype=object if isinstance(c[0], str) else None) for c in columns.values()]
    shapes = shapely.from_wkt(shapes)
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), cells, list(columns), layer=layer, crs=crs,
        geometry_type=shapes[0].geom_type,
    )  # fmt: skip
    return path


def terms(road):
    return {
        (k.from_node, k.to_node): (round(k.latency.free_flow, 3), k.latency.capacity)
        for k in road.links
    }


def doubts(road):
    return "\n".join(note for note in road.account.notes if note.startswith("Warning"))


@pytest.mark.parametrize("name", ["links.gpkg", "links.shp"])
def test_directions_and_pairs_of_columns(tmp_path, name):
    columns = ENDS | {
        "Dir": [0, 1, -1], "Length": [0.7] * 3, "AB_SPEED": [42, 21, np.nan],
        "BA_SPEED": [14, np.nan, 7], "AB_CAP": [10, 20, 0], "BA_CAP": [30, 0, 40],
    }  # fmt: skip
    path = write(tmp_path / name, columns)
    with pytest.raises(InputError, match="speed_unit"):
        read_gis_road(path)
    road = read_gis_road(path, speed_unit="mph")
    assert terms(road) == {
        ("1", "2"): (1, 10), ("2", "1"): (3, 30), ("2", "3"): (2, 20), ("4", "3"): (6, 40),
    }  # fmt: skip
    assert list(road.account.shapes) == ["1", "1-back", "2", "3"]
    assert (road.account.crs, doubts(road)) == ("EPSG:4326", "")
    assert "fit the lines as miles" in doubts(
        read_gis_road(path, speed_unit="mph", length_unit="km")
    )


def test_visums_columns_and_units_in_cells(tmp_path):
    columns = {
        "FROMNODENO": [1], "TONODENO": [2], "LENGTH": ["1.1km"], "V0PRT": ["66km/h"],
        "CAPPRT": [900], "TSYSSET": ["B,C"], "R_LENGTH": ["1100m"], "R_V0PRT": ["33km/h"],
        "R_CAPPRT": [500], "R_TSYSSET": ["C"],
    }  # fmt: skip
    road = read_gis_road(write(tmp_path / "link.shp", columns, LINES[:1]))
    assert terms(road) == {("1", "2"): (1, 900), ("2", "1"): (2, 500)}


@pytest.mark.parametrize(
    ("column", "links"),
    [
        ({"oneway": ["yes", "no", "-1"]}, "12 23 32 43"),
        ({"oneway": ["F", "B", "T"]}, "12 23 32 43"),
        ({"oneway": ["FT", "", "N"]}, "12 23 32"),
        ({"oneway": [True, False, True]}, "12 23 32 34"),
        ({"dir": [1] * 3, "modes": ["ctw", "w", "bc"]}, "12 34"),
        ({"dir": [1] * 3, "modes": ["car", "bicycle", "bus,car"]}, "12 34"),
        ({"dir": [1] * 3, "modes": ["drive", "truck", "drive"]}, "12 23 34"),
        ({"dir": [1] * 3, "highway": ["primary", "steps", "primary"]}, "12 34"),
        ({"dir": [1] * 3, "lanes": [0, 1, 1], "capacity": [9, 9, 0]}, "12 23"),
        ({"A": [1, 2, 3], "B": [2, 1, 4], "oneway": [0, 0, 1]}, "12 21 34"),
    ],
)
def test_which_links_a_row_gives(tmp_path, column, links):
    road = read_gis_road(write(tmp_path / "a.gpkg", PLAIN | column))
    assert [k.from_node + k.to_node for k in road.links] == links.split()


@pytest.mark.parametrize("codes", [["N", "S", "E"], ["T", "F", "T"], [1, 2, 1]])
def test_directions_that_could_mean_something_else_are_refused(tmp_path, codes):
    with pytest.raises(InputError, match="directions"):
        read_gis_road(write(tmp_path / "a.gpkg", PLAIN | {"dir": codes}))


def test_what_a_capacity_is_for_is_doubted_until_it_is_stated(tmp_path):
    path = write(tmp_path / "a.gpkg", PLAIN | {"lanes": [2] * 3, "dir": [0] * 3})
    assert "capacity_per" in doubts(read_gis_road(path))
    assert "each direction" in doubts(read_gis_road(path))
    named = {"ab_lanes": "lanes", "ba_lanes": "lanes"}
    road = read_gis_road(path, capacity_per="lane", columns=named)
    assert (terms(road)["2", "1"], doubts(road)) == ((1, 1800), "")


def test_lengths_are_measured_on_the_ground_and_nodes_found_at_the_ends(tmp_path):
    # Web Mercator puts 60 degrees north at this y, and there its metres are about half as long.
    shapes = [f"LINESTRING ({x} 8399737.89, {x + 2000} 8399737.89)" for x in (0, 2000.001)]
    columns = {"speed_kph": [60, 60], "capacity": [9, 9]}
    road = read_gis_road(write(tmp_path / "a.shp", columns, shapes, "EPSG:3857"), directed=True)
    assert terms(road) == {("1", "2"): (1.003, 9), ("2", "3"): (1.003, 9)}
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="coordinate system"):
        read_gis_road(tmp_path / "a.shp")


def test_a_line_drawn_backwards_does_not_move_its_nodes(tmp_path):
    shapes = ["LINESTRING (0.01 0, 0 0)", *LINES[1:]]
    road = read_gis_road(write(tmp_path / "a.gpkg", PLAIN, shapes))
    assert [node.x for node in road.nodes] == [0, 0.01, 0.02, 0.03]


def test_a_row_with_no_line_is_kept_and_counted(tmp_path):
    road = read_gis_road(write(tmp_path / "a.gpkg", PLAIN, [*LINES[:2], None]))
    assert (len(road.links), list(road.account.shapes)) == (3, ["1", "2"])
    assert "without a shape (1)" in "".join(road.account.notes)


def test_layers_and_named_columns(tmp_path):
    path = write(tmp_path / "a.gpkg", {"T": [60, 120, 180], "C": [5] * 3}, layer="am")
    write(path, PLAIN, layer="pm")
    nodes = {"node_id": [7, 8, 9, 10], "is_centroid": [1, 0, 0, 1]}
    write(path, nodes, [f"POINT ({x / 100} 0)" for x in range(4)], layer="nodes")
    with pytest.raises(InputError, match="am, pm"):
        read_gis_road(path)
    named = {"time": "T", "capacity": "C"}
    road = read_gis_road(path, layer="am", columns=named, time_unit="seconds", directed=True)
    assert terms(road) == {("7", "8"): (1, 5), ("8", "9"): (2, 5), ("9", "10"): (3, 5)}
    assert road.zones == ("7", "10")
    with pytest.raises(InputError, match="no such column"):
        read_gis_road(path, layer="am", columns={"time": "minutes"})


def test_osmnx_keeps_a_one_way_street_in_from_and_to(tmp_path):
    columns = {
        "u": [1, 2, 3], "v": [2, 3, 4], "from": [2, 2, 3], "to": [1, 3, 4], "osmid": ["5"] * 3,
        "highway": ["primary", "residential", "steps"], "oneway": [True, False, False],
        "length": [1609.344, 1000, 9], "maxspeed": ["30 mph", "", ""], "lanes": ["2", "4", ""],
    }  # fmt: skip
    road = read_gis_road(write(tmp_path / "graph.gpkg", columns, layer="edges"))
    assert terms(road) == dict.fromkeys([("2", "1"), ("2", "3"), ("3", "2")], (2, 3600))


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "text.gpkg").write_text("A,B")
    with pytest.raises(InputError, match="not a GeoPackage"):
        read_gis_road(tmp_path / "text.gpkg")
    path = write(tmp_path / "a.shp", PLAIN)
    monkeypatch.setitem(LIMITS, "links", 2)
    with pytest.raises(InputError, match="limit is 2"):
        read_gis_road(path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install \".\[gis\]"):
        read_gis_road(path)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"\.dbf"):
        read_gis_road(path)


def test_a_scenario_on_it_solves_and_repeats(tmp_path, cli):
    write(tmp_path / "a.gpkg", PLAIN)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        '[road]\ngis = "a.gpkg"\ndirected = true\ncolumns = { capacity = "capacity" }\n'
        "[demand]\norigin = [1]\ndestination = [4]\nflow = [900]"
    )
    assert cli("solve", scenario, "--no-plots", "--out", tmp_path / "out")[0] == 0
    assert cli("repeat", tmp_path / "out")[0] == 0
