"""TNTP, GMNS and networkx roads, and the tolls that a scenario puts on them."""

import networkx as nx
import pytest

import scenarios
from analysis import solve
from scenarios import InputError, read_gmns_road, read_tntp_demand, read_tntp_road, road_from_graph
from simulation import BPR

HEAD = "~ init_node term_node capacity length free_flow_time b power speed toll link_type ;\n"
LINKS = (
    "1 3 100 1 0 0 0 0 0 1 ;\n3 2 100 4 10 0.15 4 0 2 2 ;\n"
    "3 4 200 3 6 1 1 0 0 1 ;\n4 2 200 3 6 1 1 0 0 1 ;\n"
)
NET = f"<NUMBER OF LINKS> 4\n<FIRST THRU NODE> 3\n<END OF METADATA>\n\n{HEAD}{LINKS}"
TRIPS = "<TOTAL OD FLOW> 57\n<END OF METADATA>\nOrigin 1\n 1 : 7.0; 2 : 50.4;\nOrigin 2\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    write("net.tntp", NET), write("trips.tntp", TRIPS)
    return write


@pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
def test_tntp(write):
    road = read_tntp_road(write("net.tntp", NET))
    link = road.links[1]
    assert (link.id, link.from_node, link.to_node, link.length) == ("2", "3", "2", 4)
    assert (link.latency, link.file_toll) == (BPR(free_flow=10, capacity=100), 2)
    assert road.zones == ("1", "2")
    assert read_tntp_road(write("n", NET), time_unit="hours").links[1].latency.free_flow == 600
    demand = read_tntp_demand(write("t", TRIPS))
    assert (demand.destination, demand.flow) == (("1", "2"), (7, 50.4))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" ;", ";"),
        (" ;", ""),
        (" ", " \t"),
        ("100", "1.0e+002"),
        ("<END OF METADATA>", "<ORIGINAL HEADER>~ Tail Head\n<END OF METADATA> from a model"),
        (HEAD, ""),
        (HEAD, HEAD.replace("speed ", "")),
        (
            HEAD,
            "~ Init node Head Capacity Length (ft) Free Flow Time B Power Speed limit Toll Type\n",
        ),
        ("3 4 200", "~ a remark\n3.0 4 200"),
    ],
)
@pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
def test_tntp_quirks(write, old, new):
    odd = NET.replace(old, new).replace("\t", "", 6 * (old == " ")).rstrip()
    assert read_tntp_road(write("odd", odd)) == read_tntp_road(write("n", NET))


@pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")
@pytest.mark.parametrize(
    ("length", "time", "likely"),
    [
        (2, 0.04, "hours"),  # Each of these is 50 km/h or 50 mph.
        (2000, 0.04, "hours"),
        (2, 144, "seconds"),
        (500, 36, "seconds"),
        (2, 2.4, None),
        (2000, 2.4, None),
        (10_560, 2.4, None),
    ],
)
def test_tntp_times_in_an_unstated_unit(write, length, time, likely):
    rows = (f"1 2 100 {k * length} {k * time} 0.15 4 0 0 1 ;\n" for k in (0.5, 0.25))
    path = write("n", HEAD + "".join(rows))
    notes = " ".join(read_tntp_road(path).account.notes)
    assert f'time_unit = "{likely}"' in notes if likely else "Warning" not in notes
    assert "Warning" not in " ".join(read_tntp_road(path, time_unit="minutes").account.notes)


@pytest.mark.parametrize("closed", ["4 inf", "inf Infinity", "0 +INF", "4 1.#INF"])
def test_tntp_links_of_infinite_time_go_and_the_rest_keep_their_numbers(write, closed):
    road = read_tntp_road(write("n", NET.replace("100 4 10", f"100 {closed}")))
    assert [link.id for link in road.links] == ["1", "3", "4"]
    assert "left out for having no finite time (1): 2." in " ".join(road.account.notes)


def test_a_tntp_link_may_lack_its_time_only_if_it_has_no_capacity(write):
    row = "\t4\t1\t{}\t0.0\t\t0.15\t4\t0\t0\t0\t;"
    assert len(read_tntp_road(write("n", NET + row.format(0))).links) == 4
    with pytest.raises(InputError, match="has 9 fields for 10 columns"):
        read_tntp_road(write("n", NET + row.format(100)))


@pytest.mark.parametrize(
    ("read", "text", "kind"),
    [
        (read_tntp_road, TRIPS, "a trips file"),
        (read_tntp_road, "Node X Y ;\n1 0 0 ;", "a file of nodes"),
        (read_tntp_road, "From To Volume Cost\n1 2 5 6", "a file of flows"),
        (read_tntp_demand, NET, "a network file"),
    ],
)
def test_tntp_files_in_one_anothers_places(write, read, text, kind):
    with pytest.raises(InputError, match=f"is {kind}; name the"):
        read(write("n", text))


def test_every_gmns_table_that_is_not_applied_is_named(write, tmp_path):
    unread = [f"{name}_tod.csv" for name in ("link", "lane", "segment", "segment_lane", "Movement")]
    unread += ["segment_lane.csv", "signal_timing_plan.csv", "time_set_definitions.csv"]
    for name in unread:
        write(name, "id\n1")
    write("node.csv", "node_id\n1\n2")
    more = "".join(f",note_{number}" for number in range(20))
    write("link.csv", f"from_node_id,to_node_id,vdf_fftt,vdf_cap{more}\n1,2,3,99{',x' * 20}")
    notes = " ".join(read_gmns_road(tmp_path).account.notes)
    assert [name for name in unread if f" {name}" not in notes] == []


def test_column_nine_is_not_always_a_toll(write):
    road = read_tntp_road(write("n", NET.replace("toll", "critical_speed")))
    assert road.links[1].file_toll is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4 200 3", "3 4  3", "line 8: has 9 fields for 10 columns"),
        ("100 4 10", "100 4 -inf", "line 7: time = '-inf'"),
        ("100 4 10", "100 nan 10", "line 7: length = 'nan'"),
        ("100 4 10", "0 4 10", "line 7: capacity = 0.0: must be above 0"),
        ("0.15", "-0.15", "line 7: b = '-0.15': must be 0 or more"),
        ("0.15", "0,15", "line 7: b = '0,15': has a comma"),
        ("4 2 200 3 6 1 1 0 0 1 ;\n", "", "has 3 links, but <NUMBER OF LINKS> says 4"),
    ],
)
def test_tntp_mistakes(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_tntp_road(write("n", NET.replace(old, new)))


def imported(write, more=""):
    text = f'[demand]\ntntp = "trips.tntp"\n[policy]\ntoll = 1\n[road]\ntntp = "net.tntp"\n{more}'
    return scenarios.load(write("s.toml", text))


def test_trips_within_a_zone_are_counted(write, cli):
    scenario = imported(write)
    assert (scenario.total_demand, scenario.intrazonal_demand) == (57.4, 7)
    assert (
        "7 vehicles stay within their zone" in cli("check", write("t.toml", 'extends="s.toml"'))[1]
    )


def test_trips_without_a_route_are_refused(write):
    write("trips.tntp", TRIPS + "1 : 12.5;")
    with pytest.raises(InputError, match=r"12\.5 vehicles \('2' to '1'\)"):
        imported(write)
    write("trips.tntp", TRIPS + "9 : 12.5;")
    with pytest.raises(InputError, match="'2' to '9'"):
        imported(write)


@pytest.mark.parametrize(
    ("rule", "factors"),
    [
        ("links = [2, '4']", [0, 1, 0, 1]),
        ("types = [1]\nfactor = 0.5\nper_length = true", [0.5, 0, 1.5, 1.5]),
        ("cordon = [2, 4]", [0, 1, 1, 0]),
        ("from_file = true", [0, 2, 0, 0]),
        ("links = [2]\n[[road.tolls]]\ncordon = [2]", [0, 2, 0, 1]),
    ],
)
def test_toll_rules(write, rule, factors):
    assert list(imported(write, f"[[road.tolls]]\n{rule}").link_tolls[0]) == factors


def test_an_express_lane(write):
    scenario = imported(write, "[[road.express_lanes]]\nbeside = [2]\ncapacity = 30\nfactor = 0.05")
    assert scenario.road.links[-1].latency == BPR(free_flow=10, capacity=30)
    flows = solve(scenario).flows
    assert flows.flow[0, [1, 4]].sum() == pytest.approx(50.4)
    assert flows.minutes[0, 1] == pytest.approx(flows.minutes[0, 4] + 0.05)  # at $1 a minute
    assert scenarios.load(write("again.toml", scenarios.to_toml(scenario))) == scenario


def test_toll_mistakes_come_together(write):
    with pytest.raises(InputError) as caught:
        imported(write, "[[road.tolls]]\nlinks = [44]\n[[road.tolls]]\ncordon = ['x']")
    assert "tolls[1].links: the road has no link '44'; did you mean 4?" in str(caught.value)
    assert "tolls[2].cordon: the road has no node 'x'" in str(caught.value)


def test_a_road_from_files_replaces_an_inherited_one(write):
    text = 'extends = "city"\n[road]\ntntp = "net.tntp"\ntolls = []\n[demand]\ntntp = "trips.tntp"'
    assert len(scenarios.load(write("s.toml", text)).road.links) == 4


NODES = """node_id,x_coord,y_coord,node_type,zone_id
1,0,0,centroid,north
9007199254740993,1,0,,
b,2,0,centroid,south
"""
GMNS = """link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,allowed_uses
in,1.0,9007199254740993,true,0,,,,
main,9007199254740993,b,FALSE,3,90,1800,2,"auto, bus"
path,1,b,true,1,5,100,1,walk
"""


@pytest.fixture
def gmns(write):
    write("node.csv", NODES), write("link.csv", GMNS)
    write("demand.csv", "o_zone_id,d_zone_id,volume\nnorth,south,3600")
    return write("config.csv", "dataset_name,long_length,speed\nx,km,kph").parent


def test_gmns(write, gmns):
    scenario = scenarios.load(write("s.toml", 'road.gmns = "."\ndemand.table = "demand.csv"'))
    assert [link.id for link in scenario.road.links] == ["in", "main", "main-back"]
    assert scenario.road.zones == ("1", "b")
    assert scenario.road.links[0].to_node == "9007199254740993"
    assert list(solve(scenario).flows.minutes[0]) == pytest.approx([0, 2 * 1.15, 2])
    in_miles = read_gmns_road(gmns, length_unit="miles").links[1]
    assert in_miles.latency.free_flow == pytest.approx(2 * 1.609344)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("link.csv", GMNS.replace(",b,F", ",c,F"), "line 3: to_node_id = 'c': is not in node.csv"),
        ("link.csv", GMNS.replace("path", "in"), "line 4: link_id = 'in': line 2 has it too"),
        ("link.csv", GMNS.replace("1800", ""), "line 3: capacity: is missing"),
        ("link.csv", GMNS.replace("3,90,", "3,"), "line 3: has 8 fields for 9 columns"),
        ("node.csv", NODES + "1.0,0,0,,", "line 5: node_id = '1': line 2 has it too"),
        ("config.csv", "long_length,speed\nleague,kph", "long_length = 'league': unknown unit"),
    ],
)
def test_gmns_mistakes(write, gmns, name, text, message):
    write(name, text)
    with pytest.raises(InputError, match=message):
        read_gmns_road(gmns)


def test_a_graph_as_osmnx_makes_it():
    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, length=1609.344, maxspeed="30 mph", lanes="4", oneway=False)
    graph.add_edge(1, 2, length=1000, maxspeed=["40", "60"], lanes=["3", "2"], highway=["a", "b"])
    graph.add_edge(2, 3, length=5, travel_time=90, lanes=float("nan"), toll_factor=2)
    links = road_from_graph(graph).links
    assert [k.latency.free_flow for k in links] == pytest.approx([2, 1.2, 1.5])
    assert [k.latency.capacity for k in links] == [3600, 3600, 1800]
    assert (links[1].type, links[2].toll_factor) == ("a;b", 2)
    graph.add_edge(3, 4, length=500)
    with pytest.raises(InputError, match="edge 3 to 4: has no travel time"):
        road_from_graph(graph)
    assert road_from_graph(graph, speed_kph=30).links[3].latency.free_flow == 1


def test_graphs_go_out_and_come_back():
    road = scenarios.load("city").road
    assert set(road_from_graph(road.graph).links) == set(road.links)
    assert len(road_from_graph(nx.Graph([((0, 0), (0, 1), {"free_flow": 1})])).links) == 2
