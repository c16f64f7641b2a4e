"""OpenStreetMap's tags, as they reach a road through a graph or its GraphML file."""

import networkx as nx
import pytest

from scenarios import InputError, read_graphml, road_from_graph
from simulation import Toll, with_tolls

pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
STREET = {"length": 1000, "highway": "primary", "maxspeed": "60"}


@pytest.fixture(params=["graph", "file"])
def road_of(request, tmp_path):
    """Reads edges, each a start, an end and its tags, from a graph or as OSMnx saves them."""

    def road_of(*edges, kind=nx.MultiDiGraph):
        graph, saved = kind(), request.param == "file"
        for start, end, tags in edges:
            tags = {key: str(value) if saved else value for key, value in (STREET | tags).items()}
            graph.add_edges_from([(start, end, tags)])
        if not saved:
            return road_from_graph(graph, speed_kph=60)
        nx.write_graphml(graph, tmp_path / "g.graphml")
        return read_graphml(tmp_path / "g.graphml")

    return road_of


def doubts(road):
    return " ".join(note for note in road.account.notes if note.startswith("Warning"))


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"access": "private"}, False),
        ({"access": "No"}, False),
        ({"access": ["yes", "no"]}, False),
        ({"access": "yes", "motorcar": "no"}, False),
        ({"motor_vehicle": "agricultural;forestry"}, False),
        ({"vehicle": "permit"}, False),
        ({"motor_vehicle:backward": "no", "reversed": True}, False),
        ({"service": "emergency_access"}, False),
        ({"highway": ["steps", "residential"]}, False),
        ({"highway": ["service", "escalator"]}, False),
        ({"highway": "footway;residential"}, False),
        ({"lanes:forward": "0", "lanes:backward": "2", "reversed": False}, False),
        ({"lanes:forward": "0", "lanes:backward": "2", "reversed": True}, True),
        ({"access": "no", "motor_vehicle": "yes"}, True),
        ({"motor_vehicle": "no", "motorcar": "designated"}, True),
        ({"motor_vehicle:backward": "no", "reversed": False}, True),
        ({"access": "delivery;destination"}, True),
        ({"access": "permissive"}, True),
        ({"access": float("nan")}, True),
    ],
)
def test_who_may_drive(road_of, tags, is_open):
    road = road_of(("a", "b", tags), ("b", "c", {}))
    assert [link.id for link in road.links] == (["1", "2"] if is_open else ["2"])
    assert ("left out" in " ".join(road.account.notes)) != is_open
    assert not doubts(road)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ({"lanes": "4"}, 2),
        ({"lanes": "4", "oneway": "false"}, 2),
        ({"lanes": "4", "oneway": True}, 4),
        ({"lanes": "3;2", "oneway": "yes"}, 2),
        ({"lanes": "4", "lanes:forward": "1", "lanes:backward": "3"}, 1),
        ({"lanes": "4", "lanes:forward": "1", "lanes:backward": "3", "reversed": True}, 3),
        ({"lanes": "4", "lanes:forward": "1", "reversed": True}, 3),
        ({"lanes": "6", "lanes:forward": "4", "reversed": [False, True]}, 2),
        ({"lanes": "5", "lanes:both_ways": "1"}, 2),
        ({"lanes": "6", "lanes:both_ways": "1", "lanes:backward": "2"}, 3),
        ({"lanes:forward": ["3", "2"]}, 2),
        ({"lanes": "6", "lanes:bus": "2", "lanes:psv": "2"}, 2),
        ({"lanes": "4", "lanes:hov": "1", "oneway": True}, 3),
        ({"lanes": "1"}, 1),
    ],
)
def test_lanes_in_one_direction(road_of, tags, lanes):
    (link,) = road_of(("a", "b", {"oneway": False, "reversed": False} | tags)).links
    assert link.latency.capacity == 1800 * lanes


@pytest.mark.parametrize(
    ("limit", "kph"),
    [
        *((form, 80.4672) for form in ("50 MPH", "50mph", "50 m.p.h.", "50 mi/h", "40;60 mph")),
        *((form, 50) for form in ("50 km/h", "50KPH", "40-60", "40|60", "50,0", "DE:urban")),
        ("50; 30 @ (22:00-06:00)", 50),
        (["50", "signals"], 50),
        (["50 mph", "50"], 65.2336),
        ("10 knots", 18.52),
        ("DE:zone:30", 30),
        ("FR:zone30", 30),
        ("UK:zone20", 32.18688),
        ("GB:nsl_single", 96.56064),
        ("RO:rural", 90),
        ("none", 130),
        ("walk", 6),
        ("signals", 60),
    ],
)
def test_speed_limits(road_of, limit, kph):
    road = road_of(("a", "b", {"maxspeed": limit}))
    assert road.links[0].latency.free_flow == pytest.approx(60 / kph)
    assert not doubts(road)


def test_speed_limits_by_direction(road_of):
    tags = {"maxspeed:backward": "30", "oneway": False}
    road = road_of(("a", "b", tags | {"reversed": False}), ("b", "a", tags | {"reversed": True}))
    assert [link.latency.free_flow for link in road.links] == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({"maxspeed": "fast"}, "not understood, and are passed over: fast"),
        ({"maxspeed": "0"}, "not understood"),
        ({"maxspeed": "600"}, "passed over: 600"),
        ({"maxspeed": "35"}, "no unit (1) are read in km/h"),
        ({"access": "destination"}, "access=destination (1)"),
        ({"access": "members"}, "access=members (1)"),
        ({"motor_vehicle:conditional": "no @ (07:00-09:00)"}, "motor_vehicle:conditional"),
        ({"oneway": "reversible"}, "oneway=reversible"),
    ],
)
def test_what_is_not_applied_is_warned_of(road_of, tags, words):
    signed = {"maxspeed": "30 mph"}
    assert words in doubts(
        road_of(("a", "b", signed), ("b", "c", signed | tags), ("c", "d", signed))
    )


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_merged_types_means_nothing(road_of, order):
    tags = {"highway": ["motorway_link", "motorway"][::order], "maxspeed": "signals"}
    road = road_of(("a", "b", tags), ("b", "c", tags | {"highway": tags["highway"][::-1]}))
    first, second = road.links
    assert first.type == second.type == "motorway;motorway_link"
    assert first.latency == second.latency


def test_undirected_graphs_keep_their_directions(road_of):
    two_way = {"oneway": False, "reversed": False, "lanes": "3", "lanes:forward": "2"}
    road = road_of(
        (1, 2, {"oneway": True, "from": 2, "to": 1}),
        (2, 3, {"junction": "roundabout", "from": 2, "to": 3}),
        (3, 4, two_way | {"from": 4, "to": 3}),
        kind=nx.MultiGraph,
    )
    found = {k.from_node + k.to_node: k.latency.capacity for k in road.links}
    assert (found, doubts(road)) == ({"21": 1800, "23": 1800, "43": 3600, "34": 1800}, "")
    assert "1 one-way edge" in doubts(road_of((1, 2, {"oneway": True}), kind=nx.MultiGraph))


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="t" for="edge" attr.name="free_flow" attr.type="string"><default>7</default></key>
<graph edgedefault="directed"><edge source="a" target="b">{}</edge></graph></graphml>"""


def test_a_files_defaults_hold(tmp_path):
    (tmp_path / "g").write_text(GRAPHML.format(""))
    assert read_graphml(tmp_path / "g").links[0].latency.free_flow == 7


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(tmp_path, encoding):
    text = '<!DOCTYPE graphml [<!ENTITY five "5">]>' + GRAPHML.format('<data key="t">&five;</data>')
    (tmp_path / "g").write_text(text, encoding=encoding)
    with pytest.raises(InputError, match="declares an XML entity"):
        read_graphml(tmp_path / "g")


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"SQLite format 3\0", "GeoPackage.*road.gis"),
        (b"\0\0\x27\x0a\0\0", "shapefile.*road.gis"),
        (b'<?xml version="1.0"?>\n<!DOCTYPE network SYSTEM "v2.dtd">\n<network>', "road.matsim"),
        (b'<?xml version="1.0"?>\n<!-- a -->\n<osm version="0.6">', "with OSMnx"),
        (b"<NUMBER OF ZONES> 2", "road.tntp"),
        (b"link_id,from_node_id,to_node_id\n", "road.gmns"),
    ],
)
def test_other_formats_are_sent_to_their_keys(tmp_path, start, advice):
    (tmp_path / "g").write_bytes(start)
    with pytest.raises(InputError, match=advice):
        read_graphml(tmp_path / "g")


RAMP, MAIN = {"types": ["motorway_link"], "factor": 2}, {"types": ["motorway"], "factor": 5}


@pytest.mark.parametrize(
    ("rules", "factors", "warns"),
    [
        ([RAMP], [0, 2], False),
        ([MAIN], [5, 5], False),
        ([RAMP, MAIN], [5, 5], False),
        ([RAMP, MAIN | {"links": ["1"]}], [5, 2], False),
        ([RAMP, {"factor": 1}], [1, 3], False),
        ([{"types": ["motorway", "motorway_link"], "per_length": True}], [1000, 1000], False),
        ([RAMP | {"per_length": True}], [0, 2000], True),
    ],
)
def test_a_toll_on_any_type_of_a_merged_edge_covers_it_once(road_of, rules, factors, warns):
    merged = {"highway": ["motorway_link", "motorway"]}
    road = road_of(("a", "b", {"highway": "motorway"}), ("b", "c", merged))
    road = with_tolls(road, [Toll(**rule) for rule in rules])
    assert [link.toll_factor for link in road.links] == factors
    assert ("only partly of its types" in doubts(road)) == warns
