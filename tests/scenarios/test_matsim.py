"""MATSim networks. The expected times and capacities are worked out by hand."""

import gzip

import pytest

from scenarios import InputError, read_matsim_road
from simulation.checks import LIMITS

NETWORK = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
<attributes>
<attribute name="coordinateReferenceSystem" class="java.lang.String">EPSG:32610</attribute>
</attributes>
<nodes>
<node id="1" x="550000" y="4180000"/><node id="2" x="556000" y="4180000"/>
<node id="3" x="556000" y="4181000"/><node id="stop" x="0" y="0"/>
</nodes>
<links capperiod="12:00:00">
<link id="a" from="1" to="2" length="6000" freespeed="25" capacity="36000" permlanes="2"
 modes="bus, car"><attributes>
<attribute name="osm:way:highway" class="java.lang.String">motorway</attribute></attributes></link>
<link id="b" from="2" to="3" length="900" freespeed="15" capacity="12000" permlanes="1" type="7"/>
<link id="c" from="3" to="1" length="50" freespeed="Infinity" capacity="Infinity" permlanes="1"/>
<link id="d" from="3" to="2" length="0" freespeed="10" capacity="1200" permlanes="1"/>
<link id="rail" from="1" to="stop" length="9" freespeed="9" capacity="9" modes="pt,carriage"/>
<link id="loop" from="1" to="1" length="9" freespeed="9" capacity="9"/>
<link id="shut" from="1" to="3" length="9" freespeed="9" capacity="0"/>
</links>
</network>"""


def read(tmp_path, text=NETWORK, pack=bytes):
    (tmp_path / "network.xml").write_bytes(pack(text.encode()))
    return read_matsim_road(tmp_path / "network.xml")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_links_for_cars_are_read_in_minutes_and_cars_an_hour(tmp_path, pack):
    (tmp_path / "network_v2.dtd").write_text("This is no DTD, so it must not be opened.")
    road = read(tmp_path, pack=pack)
    found = {k.id: (k.latency.free_flow, k.latency.capacity, k.type) for k in road.links}
    assert found.pop("c")[0] == road.links[2].latency.alpha == 0
    assert found == {"a": (4, 3000, "motorway"), "b": (1, 1000, "7"), "d": (0, 100, None)}
    assert [node.id for node in road.nodes] == ["1", "2", "3"]
    assert road.account.crs == "EPSG:32610"
    told = "\n".join(road.account.notes)
    assert "only for carriage, pt (1); a loop (1); no capacity (1)" in told


@pytest.mark.parametrize(
    ("period", "capacity"),
    [('capperiod="00:30"', 72000), ('capperiod="7200"', 18000), ("", 36000)],
)
def test_the_period_of_capacities_in_each_form(tmp_path, period, capacity):
    road = read(tmp_path, NETWORK.replace('capperiod="12:00:00"', period))
    assert road.links[0].latency.capacity == capacity


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('SYSTEM "network_v2.dtd"', '[<!ENTITY big "text">]', "entity"),
        (">motorway<", ">&other;<", "entity"),
        ("network>", "population>", "not a MATSim network"),
        ("</network>", "", "not XML"),
        ("12:00:00", "00:00:00", "capperiod"),
        ('"6000"', '"6000,5"', "line 12: length"),
        ('"25"', '"NaN"', "freespeed"),
        ('id="b" from="2"', 'id="b" from="9"', "no node"),
        ('id="b"', 'id="a"', "twice"),
    ],
)
def test_mistakes_are_refused_with_their_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, NETWORK.replace(old, new))


@pytest.mark.parametrize(("what", "most"), [("bytes in a file", 1000), ("links", 6)])
def test_limits_hold_after_unpacking(tmp_path, monkeypatch, what, most):
    monkeypatch.setitem(LIMITS, what, most)
    with pytest.raises(InputError, match=f"{what}, and the limit"):
        read(tmp_path, pack=gzip.compress)


def test_a_scenario_on_it_solves_and_repeats(tmp_path, cli):
    read(tmp_path)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        'road.matsim = "network.xml"\n[demand]\norigin = [1]\ndestination = [3]\nflow = [1000]'
    )
    assert cli("solve", scenario, "--no-plots", "--out", tmp_path / "out")[0] == 0
    assert cli("repeat", tmp_path / "out")[0] == 0


def test_a_geopackage_is_sent_to_its_own_key(tmp_path):
    (tmp_path / "roads.gpkg").write_bytes(b"SQLite format 3\0")
    with pytest.raises(InputError, match=r"is a GeoPackage.*road\.gis"):
        read_matsim_road(tmp_path / "roads.gpkg")
