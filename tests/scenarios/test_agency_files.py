"""Roads and demand as agencies' tools write them."""

import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import scenarios
from analysis import metrics, skims, solve, validate
from scenarios import InputError
from simulation import Demand, Group, Road, Scenario, simulate
from simulation.checks import DoubtfulInput
from tests.analysis.test_corridor_solver import LANE
from tests.analysis.test_networks import link
from tests.conftest import summary_of
from tests.random_cases import corridor

FILES = Path(__file__).parent.parent / "files"
pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.iterdir() if path.is_dir()))
def test_the_known_readings(name, tmp_path, monkeypatch, cli):
    if name.startswith("omx"):
        pytest.importorskip("openmatrix", reason="needs the omx extra")
    monkeypatch.chdir(FILES / name)
    known = tomllib.loads(Path("expected.toml").read_text())
    command = (
        ["calibrate", *known["calibrate"]] if "calibrate" in known else ["solve", "scenario.toml"]
    )
    status, out, err = cli(*command, "--no-plots", "--out", tmp_path)
    says, warns = known.get("says", []), known.get("warns", [])
    if "refused" in known or (warns and status):
        assert status == 2
        assert len(err) < 600
        assert all(word.lower() in err.lower() for word in known.get("refused", warns))
        return
    assert (status, err) == (0, "")
    summary = summary_of(tmp_path)
    notes = " ".join(summary["notes"]).lower()
    doubts = " ".join(note for note in summary["notes"] if note.startswith("Warning")).lower()
    assert all(word.lower() in out.lower() and word.lower() in notes for word in says)
    assert all(word.lower() in doubts for word in warns)
    assert ("warning" in notes) == ("warning" in says or bool(warns))
    for key, value in known.get("summary", {}).items():
        assert summary[key] == pytest.approx(value, abs=1e-6)
    tables = scenarios.load_result(tmp_path).tables
    for column in known.keys() & {"flow", "minutes", "toll"}:
        for name, values in known[column].items():
            found = tables["flows"].set_index("link").loc[[name], column]
            assert list(found) == pytest.approx(np.ravel(values), abs=1e-6)
    for reason, rows in known.get("left_out", {}).items():
        assert (tables["detectors"].left_out == reason).sum() == rows
    if "eligible_share" in known:
        assert summary["eligible_share"] == pytest.approx(known["eligible_share"])
    if "trips" in known:
        assert tables["flows"].flow.sum() == pytest.approx(known["trips"])
    if known.keys() & {"free_flow", "demand"}:
        calibrated = scenarios.load(tmp_path / "scenario.toml")
        found = {
            "free_flow": calibrated.road.links[0].latency.free_flow,
            "demand": calibrated.total_demand,
        }
        for key in found.keys() & known.keys():
            assert found[key] == pytest.approx(known[key])


HEAD = "link_id,from_node_id,to_node_id,length,free_speed,capacity,lanes"


@pytest.fixture
def folder(tmp_path):
    """Loads a road of one link, of 9 miles at 60 mph, with some files or keys replaced."""

    def load(road="", demand="", rest="", **files):
        shutil.copytree(FILES / "zero-lanes", tmp_path, dirs_exist_ok=True)
        for name, text in ({"link": f"{HEAD}\nroad,36,50,9,60,1000,1"} | files).items():
            path = tmp_path / f"{name.removesuffix('_table')}.csv"
            path.unlink() if text is None else path.write_text(text)
        text = f'{rest}\n[road]\ngmns = "."\n{road}\n[demand]\ntable = "demand.csv"\n{demand}'
        (tmp_path / "scenario.toml").write_text(text)
        return scenarios.load(tmp_path / "scenario.toml")

    return load


def told(scenario):
    return " ".join(scenario.notes)


@pytest.mark.parametrize(
    "files",
    [
        {"link": f"{HEAD}\nroad,36,50,14484.096 m,60,1000,1"},
        {"link": f"{HEAD.replace('length', 'Length (km)')}\nroad,36,50,14.484096,60,1000,1"},
        {"link": f"{HEAD.replace('speed', 'speed_kph')}\nroad,36,50,9,96.56064,1000,1"},
        {"link": f"{HEAD}\nroad,36,50,9 mi,60mph,1000,1", "config": None},
        {
            "link": f"{HEAD},vdf_length_mi,vdf_free_speed_mph\nroad,36,50,14484,97,1000,1,9,60",
            "config": None,
        },
        {"link": f"{HEAD},VDF_fftt,VDF_cap1\nroad,36,50,9,60,500,2,0,0"},
        {"link": f"{HEAD.replace(',', ';')}\nroad;36;50;14,484096 km;60,0;1000;1"},
    ],
)
def test_units_in_cells_headers_and_columns(folder, files):
    scenario = folder(**files)
    (only,) = scenario.road.links
    assert (only.latency.free_flow, only.latency.capacity) == pytest.approx((9, 1000))
    assert "Warning" not in told(scenario)


def test_units_are_never_guessed_in_silence(folder):
    with pytest.raises(InputError, match=r"units are unknown; add it, or give length_unit"):
        folder(config=None)
    # A hundredth of a degree of latitude is 1,112 m.
    mapped = {"node": "node_id,x_coord,y_coord\n36,-122.3,37.5\n50,-122.3,37.51"}
    mapped["link"] = f"{HEAD}\nroad,36,50,1200,60,1000,1"
    scenario = folder(config=None, **mapped)
    assert scenario.road.links[0].latency.free_flow == pytest.approx(1.2)
    assert "Warning: link.csv: no unit of speed" in told(scenario)
    assert 'road.length_unit = "metres"' in told(folder(**mapped))
    assert "Warning" not in told(folder('length_unit = "m"\nspeed_unit = "kph"', **mapped))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"link": f"{HEAD},vdf_fftt\nroad,36,50,9,60,1000,1,0.15"},
            "5,793.64 km/h. vdf_fftt is read in minutes, and may be in hours",
        ),
        ({"config": "long_length,speed\nmile,m/s"}, "216.00 km/h. Speeds may be in km/h"),
        ({"link": f"{HEAD},allowed_uses\nroad,36,50,9,60,1000,1,permit"}, "road.uses"),
        ({"link": f"{HEAD}\nroad,36,50,9,60,8000,4"}, "road.capacity_per"),
        ({"config": "long_length,speed\nm,kph"}, "road.length_unit"),
        ({"link": f"{HEAD},vdf_type\nroad,36,50,9,60,1000,1,conical"}, "all links get BPR"),
        ({"link": f"{HEAD},modes\nroad,36,50,9,60,1000,1,cwb"}, "road.uses"),
        (
            {
                "node": "node_id\n36\n50",
                "zone": "zone_id\n36\n50",
                "demand_table": "o_zone_id,d_zone_id,volume\n36,50,5",
            },
            "zone.csv is not read",
        ),
        ({"link": f"{HEAD},vdf_cap\nroad,36,50,9,60,1000,1,#REF!"}, "line 2: vdf_cap = '#REF!'"),
        ({"link": f"{HEAD},vdf_plf\nroad,36,50,9,60,1000,1,0.8"}, "vdf_plf is not applied"),
        ({"link": f"{HEAD},dir_flag\nroad,36,50,9,60,1000,1,0"}, "column directed"),
        ({"link": f"{HEAD},allowed_uses\nroad,36,50,9,60,1000,1,hov2"}, "carpool links stay open"),
        (
            {"link": f"{HEAD},facility_type\nroad,36,50,9,60,1000,1,steps\nb,50,36,9,60,9,1,"},
            "footways",
        ),
        ({"demand_table": "origin,destination,day,flow\n36,50,1,5\n36,50,2,7"}, "past days = 1"),
        (
            {"demand_table": "origin,destination,group,flow\n36,50,a,5\n36,50,b,7"},
            "groups are added up",
        ),
        (
            {"demand_table": "origin,destination,day,flow\n36,50,1/2/2025,5\n36,50,1/3/2025,7"},
            "differ in day",
        ),
    ],
)
def test_what_ran_before_runs_with_a_warning(folder, files, words):
    with pytest.warns(UserWarning):
        scenario = folder(**files)
    assert any(note.startswith("Warning") and words in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("uses", "is_open"),
    [
        ("auto;bike", True),
        ("SOV HOV2", True),
        ("HOV 2, Bus", False),
        ("walk|bike", False),
        ("ALL", True),
        ("motor", False),
        ("cw", True),
        ("wt", False),
        ("van", False),
    ],
)
def test_allowed_uses(folder, uses, is_open):
    files = {
        "link": f'{HEAD},allowed_uses\nroad,36,50,9,60,1000,1,\nother,36,50,1,60,1000,1,"{uses}"',
        "use_group": 'use_group,uses\nmotor,"heavy, hov3+"\nheavy,"truck, motor"',
        "use_definition": "use,mode_id,persons_per_vehicle\ncar,c,1\nwalk,w,\ntransit,t,\nvan,v,6",
    }
    assert len(folder(**files).road.links) == 1 + is_open
    assert (
        len(folder('uses = ["hov2", "bike", "transit", "truck", "van"]', **files).road.links) == 2
    )


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("length_mi,speed_mph,lane_capacity,num_lanes,toll_cents", "9,60,1000,2,150"),
        ("vdf_fftt_sec,link_capacity,lanes,Toll (USD)", "540,2000,2,1.5"),
    ],
)
def test_other_names_of_columns(folder, columns, cells):
    (road,) = folder(link=f"from_node_id,to_node_id,{columns}\n36,50,{cells}").road.links
    found = road.latency.free_flow, road.latency.capacity, road.file_toll
    assert found == pytest.approx((9, 2000, 1.5))


def test_b_is_a_bpr_term_only_beside_power(folder):
    (cube,) = folder(link=f"{HEAD},A,B\nroad,36,50,9,60,1000,1,36,50").road.links
    (tntp,) = folder(link=f"{HEAD},B,Power\nroad,36,50,9,60,1000,1,0.5,2").road.links
    assert (cube.latency.alpha, tntp.latency.alpha, tntp.latency.beta) == (0.15, 0.5, 2)


def test_a_connector_of_no_lanes_is_open(folder):
    rows = "road,36,50,9,60,1000,1,\nc,36,50,1,60,0,0,Centroid connector"
    links = folder(link=f"{HEAD},facility_type\n{rows}").road.links
    assert (links[1].latency.free_flow, links[1].latency.capacity) == pytest.approx((1, 100_000))


def test_repeated_ids_as_dtalite_has_them(folder):
    both = folder(link=f"{HEAD}\n7,36,50,9,60,1000,1\n7,50,36,9,60,1000,1")
    assert [link.id for link in both.road.links] == ["7", "7-back"]
    with pytest.warns(DoubtfulInput, match="most of link_id repeats"):
        same = folder(link=HEAD + "\n7,36,50,9,60,1000,1" * 4)
    assert [link.id for link in same.road.links] == ["1", "2", "3", "4"]


def test_as_aequilibrae_writes_it(folder):
    # One id for both directions, and a capacity that is the whole link's.
    scenario = folder(
        link=f"{HEAD},directed,free_flow_time,b,power\n7,36,50,9,0,3000,2,0,4,1,2\n7,50,36,9,0,1500,1,1,5,1,2",
        use_definition="use,mode_id\ncar,c",
        node="node_id,is_centroid\n36,1\n50,1",
    )
    found = [(k.id, *k.latency.terms()) for k in scenario.road.links]
    assert found == [("7", 4, 4, 0, 3000, 2), ("7-back", 5, 5, 0, 1500, 2)]


def test_defaults_are_by_type_and_counted(folder):
    links = f"{HEAD},facility_type\nroad,36,50,9,,,,motorway_link\nback,50,36,9,60,,2,primary"
    scenario = folder(link=links)
    found = [(k.latency.free_flow, k.latency.capacity) for k in scenario.road.links]
    assert np.ravel(found) == pytest.approx([9 * 1.609344, 1500, 9, 2400])
    assert "capacity of 1,200 a lane for primary (1)" in told(scenario)
    assert folder("lane_capacity = 700", link=links).road.links[1].latency.capacity == 1400


JUNCTION = {
    "node": "node_id,zone_id\na,1\nx,\nb,2\ny,\nc,3",
    "demand_table": "o_zone_id,d_zone_id,volume\n1,3,10",
}
CHAIN = HEAD + "".join(f"\n{p},{p[0]},{p[1]},1,60,1000,1" for p in ("ax", "xb", "by", "yc"))


def test_a_zones_node_that_may_be_a_junction(folder):
    assert "some trips have no other way" in told(folder(link=CHAIN, **JUNCTION))
    files = JUNCTION | {"link": f"{CHAIN}\nround,x,y,9,60,1000,1"}
    closed, settled = folder(**files), folder("zones = []", **files)
    assert "could be junctions" in told(closed)
    assert "Warning" not in told(settled)
    assert [solve(s).flows.flow[0, -1] for s in (closed, settled)] == [10, 0]


def test_zones_of_several_nodes_are_not_tolled_or_passed_through(folder):
    files = {
        "node": "node_id,zone_id\na,1\nx,2\nb,2\ny,2\nc,3",
        "link": CHAIN,
        "demand_table": "o_zone_id,d_zone_id,volume\n1,3,10\n2,3,5\n2,2,4",
    }
    scenario = folder("[[road.tolls]]\nfactor = 1", rest="policy.toll = 1", **files)
    flows = solve(scenario).flows
    assert (list(flows.flow[0, :4]), metrics(flows).revenue) == ([10, 10, 10, 15], 45)
    assert scenario.intrazonal_demand == 4
    assert list(skims(flows).origin) == ["1", "2"]
    several = files | {
        "node": "node_id,zone_id,node_type\na,1,centroid\nb,1,centroid\nc,3,centroid\nx,,\ny,,"
    }
    several["demand_table"] = "o_zone_id,d_zone_id,volume\n1,3,10"
    assert list(solve(folder(**several)).flows.flow[0]) == [0, 0, 10, 10]


def test_the_keys_that_settle_a_demand(folder):
    table = "origin,destination,Year,flow\n36,50,2025,810\n36,50,2040,881"
    scenario = folder(demand="where = { year = 2040 }", demand_table=table)
    assert (scenario.total_demand, "Warning" in told(scenario)) == (881, False)
    swapped = {"node": "node_id,zone_id\n36,50\n50,36", "demand_table": "from,to,trips\n50,36,7"}
    assert folder(demand='ids = "zones"', **swapped).demand.origin == ("36",)
    with pytest.raises(InputError, match="no row with"):
        folder(demand="where = { year = 1999 }", demand_table=table)


def test_the_account_is_in_check_and_changes_no_scenario(folder, tmp_path, cli):
    scenario = folder(link=f"{HEAD},grade\nroad,36,50,9,60,1000,1,2")
    out = " ".join(cli("check", tmp_path / "scenario.toml")[1].split())
    for words in (
        "length and free_speed for free-flow minutes (1)",
        "Not read: grade",
        "mile (from config.csv)",
    ):
        assert words in out
    (tmp_path / "again.toml").write_text(scenarios.to_toml(scenario))
    assert scenarios.load(tmp_path / "again.toml") == scenario


def by_day(**more):
    """1,000 and then 600 vehicles, a fifth of them eligible."""
    groups = (
        Group(name="low", share=0.2, vot=12, eligible=True),
        Group(name="high", share=0.8, vot=60),
    )
    demand = Demand(origin=["s"] * 2, destination=["d"] * 2, flow=[1000, 600], day=[1, 2])
    return replace(corridor(LANE, LANE, groups, days=2, toll=2, budget=1, demand=demand), **more)


def test_demand_by_day_in_both_engines():
    # The lane saves the toll's two minutes with 100 fewer than half of the day's vehicles.
    known = np.array([[400, 600], [200, 400]])
    assert solve(by_day()).flows.flow == pytest.approx(known)
    assert metrics(solve(by_day())).credit_spent == pytest.approx(200)  # of those who ever travel
    check = validate(simulate(by_day()))
    assert check.converged
    assert check.run.flows.flow == pytest.approx(known, abs=2.5)
    assert simulate(by_day(), agents=4, max_cycles=1).flows.flow.sum(axis=1) == pytest.approx(
        [1000, 600]
    )


def test_demand_by_group_and_day_on_a_network():
    road = Road(links=(link("x", "a", "b", 1), link("y", "b", "c", 1)))
    ends = {"origin": ["a", "a", "b", "a"], "destination": ["b", "c", "c", "b"]}
    demand = Demand(**ends, flow=[10, 20, 40, 80], day=[1, 2, 0, 2], group=["p", "p", "q", ""])
    groups = Group(name="p", vot=9), Group(name="q", vot=9, share=1)
    scenario = Scenario(days=2, road=road, demand=demand, travelers=groups)
    for flows in (solve(scenario).flows, simulate(scenario, max_cycles=1).flows):
        table = flows.by_group().set_index(["group", "link", "day"]).flow.to_dict()
        assert table == pytest.approx(
            {("p", "x", 1): 10, ("p", "x", 2): 20, ("p", "y", 2): 20}
            | {("q", "x", 2): 80, ("q", "y", 1): 40, ("q", "y", 2): 40}
        )
    for changes, message in (
        ({"demand": replace(demand, group=["p", "pp", "q", ""])}, "did you mean p"),
        ({"days": 1}, "past days = 1"),
        ({"demand": replace(demand, group=["p", "p", "q", "q"])}, "remove their shares"),
        ({"demand": replace(demand, day=[1])}, "differ in length"),
    ):
        with pytest.raises(InputError, match=message):
            replace(scenario, **changes)


def test_omx_mistakes(tmp_path):
    pytest.importorskip("openmatrix", reason="needs the omx extra")
    path = FILES / "omx" / "trips.omx"
    (tmp_path / "cut.omx").write_bytes(path.read_bytes()[:900])
    for file, options, message in (
        (path, {}, "has am, pm; say which with demand.matrix"),
        (path, {"matrix": "AM"}, "did you mean am"),
        (path, {"matrix": "am", "mapping": "taz"}, "has no mapping 'taz'"),
        (tmp_path / "cut.omx", {}, "is damaged"),
    ):
        with pytest.raises(InputError, match=message):
            scenarios.read_omx_demand(file, **options)


def test_graphml_with_lists_footways_and_no_speeds(tmp_path):
    import networkx as nx

    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, length="1000", maxspeed="['40', '60']", lanes="['2', '3']", oneway="True")
    graph.add_edge(1, 2, length="10", highway="['footway', 'steps']")
    graph.add_edge(2, 3, length="500", highway="residential", maxspeed="nan")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    road = scenarios.read_graphml(tmp_path / "g.graphml")
    assert [(k.latency.free_flow, k.latency.capacity) for k in road.links] == [
        (1.2, 3600),
        (1, 1800),
    ]
    (tmp_path / "g.graphml").write_text("<graphml")
    with pytest.raises(InputError, match="not GraphML"):
        scenarios.read_graphml(tmp_path / "g.graphml")
