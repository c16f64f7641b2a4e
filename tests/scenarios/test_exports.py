"""Results as other tools open them."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from analysis import route_flows, select_link, skims, solve
from tests.analysis.test_networks import two_tolls

pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")


def test_routes_skims_and_a_selected_link():
    # All ten take the first fast link for $1, and half the second for $2.
    exact = solve(two_tolls(2))
    routes = route_flows(exact).set_index("route")[["flow", "minutes", "toll"]].T.to_dict("list")
    assert routes == {
        "fast-1 > slow-2": pytest.approx([5, 10, 1]),
        "fast-1 > fast-2": pytest.approx([5, 4, 3]),
    }
    assert skims(exact).iloc[0].tolist() == [
        "a",
        "c",
        "eligible",
        1,
        *map(pytest.approx, (10, 7, 2)),
    ]
    assert list(select_link(exact, "fast-2").flow) == pytest.approx([5])
    assert select_link(exact, "slow-1").empty


@pytest.mark.parametrize("command", ["solve city", "run city --max-cycles 9", "solve tiny"])
def test_exports_open_in_their_own_libraries(tmp_path, cli, command):
    omx, pyogrio, shapely = (
        pytest.importorskip(name, reason="needs the test extra")
        for name in ("openmatrix", "pyogrio.raw", "shapely")
    )
    scenario = scenarios.load(command.split()[1])
    first = scenario.road.links[0]
    flags = "--select-link", first.id, "--no-plots", "--out", tmp_path, "--export"
    status, _, _ = cli(*command.split(), *flags)
    tables = scenarios.load_result(tmp_path).tables
    flows = tables["flows"].set_index("link")
    meta, _, lines, fields = pyogrio.read(tmp_path / "links.geojson")
    layer = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True))).set_index("link")
    assert layer.flow_2.to_dict() == pytest.approx(flows[flows.day == 2].flow.to_dict())
    if scenario.road.nodes:
        assert list(shapely.from_wkb(lines[0]).coords) == [(0, 4), (4, 0)]
    assert tables["select-link"].flow.sum() == pytest.approx(flows.flow[first.id].sum())
    minutes, tolls = ((flows.flow * flows[key]).sum() for key in ("minutes", "toll"))
    for table in (tables["routes"], tables["skims"]):
        assert (table.flow @ table.minutes, table.flow @ table.toll) == pytest.approx(
            (minutes, tolls)
        )
    with omx.open_file(str(tmp_path / "skims.omx")) as file:
        total = sum(
            np.nansum(file[f"flow_{c}"][:] * file[f"minutes_{c}"][:])
            for c in ("eligible", "ineligible")
        )
    assert total * scenario.days == pytest.approx(minutes)
    again = scenarios.read_omx_demand(tmp_path / "skims.omx", matrix="flow_eligible")
    own = tables["skims"].query("`class` == 'eligible' and day == 1")
    assert set(zip(again.origin, again.destination, strict=True)) == set(
        zip(own.origin, own.destination, strict=True)
    )
    assert cli("repeat", tmp_path)[0] == status == (3 if "--max-cycles" in command else 0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--export", "add --out"),
        ("--export shp", "not a list of geojson"),
        ("--select-link expres", "did you mean express"),
    ],
)
def test_bad_exports(cli, flags, message):
    status, _, err = cli("solve", "tiny", *flags.split())
    assert (status, message in err) == (2, True)


def test_exports_name_zones_and_do_so_again_when_repeated(tmp_path, cli):
    files = {
        "node.csv": "node_id,zone_id\n2,1\n20,\n30,2\n31,2",
        "link.csv": "from_node_id,to_node_id,vdf_fftt,vdf_cap\n2,20,3,99\n20,30,3,99\n20,31,3,99",
        "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,100",
        "s.toml": '[road]\ngmns = "."\n[demand]\ntable = "demand.csv"',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    flags = "--no-plots", "--export", "skims,routes", "--select-link", "1"
    assert cli("solve", tmp_path / "s.toml", *flags, "--out", tmp_path / "a")[0] == 0
    assert cli("repeat", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    for name in ("skims", "routes", "select-link"):
        table = scenarios.load_result(tmp_path / "b").tables[name]
        assert set(zip(table.origin, table.destination, strict=True)) == {("1", "2")}
