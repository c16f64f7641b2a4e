"""OMX matrices with blank cells, with other shapes, and in sums."""

import numpy as np
import pytest

import scenarios
from simulation.checks import DoubtfulInput, InputError

h5py = pytest.importorskip("h5py", reason="needs the omx extra")
pytest.importorskip("openmatrix", reason="needs the omx extra")


def write(path, matrices, lookups=None, attributes=None):
    """Write an OMX file. `attributes` has those of each matrix or lookup, by its name."""
    with h5py.File(path, "w") as file:
        for folder, arrays in (("data", matrices), ("lookup", lookups or {})):
            group = file.create_group(folder)
            for name, values in arrays.items():
                group.create_dataset(name, data=values).attrs.update(
                    (attributes or {}).get(name, {})
                )
    return path


def flows(demand):
    groups = demand.group or [""] * len(demand.flow)
    trips = zip(demand.origin, demand.destination, groups, strict=True)
    return {"".join(trip): flow for trip, flow in zip(trips, demand.flow, strict=True)}


@pytest.mark.parametrize(
    ("blank", "dtype", "attributes"),
    [
        (-1, "f8", {"NA": -1.0}),
        (9999, "i4", {"NA": np.array([9999])}),
        (9999, "f8", {"na": "9999"}),
        (9999, "f8", {"NA": np.bytes_(b"9999")}),
        (999.9, "f4", {"NA": 999.9}),
        (999.9, "f8", {"NA": np.float32(999.9)}),
        (1e20, "f4", {"NA": 1e20}),
        (np.inf, "f8", {"NA": np.inf}),
        (np.nan, "f8", {"NA": "NA"}),
        (np.nan, "f4", {}),
    ],
)
def test_a_missing_value_is_no_trips(tmp_path, blank, dtype, attributes):
    cells = np.array([[0, blank], [200, blank]], dtype)
    demand = scenarios.read_omx_demand(
        write(tmp_path / "a.omx", {"m": cells}, {}, {"m": attributes})
    )
    assert flows(demand) == {"21": 200}
    assert "Blank cells, read as no trips: 2." in demand.account.notes


def test_rows_and_columns_may_have_their_own_zones(tmp_path):
    path = write(tmp_path / "a.omx", {"m": [[1, 0, 2]]}, {"from": [5], "to": [6, 7, 8]})
    assert flows(scenarios.read_omx_demand(path)) == {"56": 1, "58": 2}
    write(path, {"m": [[1, 0, 2]]}, {"from": [5], "to": [6, 7, 8], "other": [1, 2]})
    with pytest.raises(InputError, match="fits neither"):
        scenarios.read_omx_demand(path, mapping="other")
    sides = {"o": {"DIM": 0}, "d": {"dim": [1]}}
    write(path, {"m": [[0, 3], [0, 0]]}, {"o": [1, 2], "d": [3, 4]}, sides)
    assert flows(scenarios.read_omx_demand(path, mapping="o")) == {"14": 3}
    with pytest.raises(InputError, match="is 1 by 3"):
        scenarios.read_omx_demand(write(path, {"m": [[1, 0, 2]]}))


def test_a_sum_matches_cells_by_zone(tmp_path):
    write(tmp_path / "a.omx", {"sov": [[0, 100], [10, 0]], "hov": [[0, 40], [0, 0]]}, {"z": [1, 2]})
    write(tmp_path / "b.omx", {"sov": [[0, 7], [0, 0]]}, {"z": [2, 1]})
    latency = 'latency = { kind = "bpr", free_flow = 10, capacity = 1000 }'
    (tmp_path / "s.toml").write_text(f"""
        travelers = [{{ name = "x", vot = 10 }}, {{ name = "y", vot = 40 }}]
        road.links = [
            {{ id = "a", from = 1, to = 2, {latency} }},
            {{ id = "b", from = 2, to = 1, {latency} }},
        ]
        demand.matrices = [
            {{ omx = "a.omx", matrix = "sov", group = "x" }},
            {{ omx = "a.omx", matrix = "hov", group = "x", factor = 0.5 }},
            {{ omx = "b.omx", group = "x" }},
            {{ omx = "a.omx", matrix = "hov", group = "y", transpose = true }},
        ]""")
    scenario = scenarios.load(tmp_path / "s.toml")
    assert flows(scenario.demand) == {"12x": 120, "21x": 17, "21y": 40}
    assert scenario.total_demand == 177


def test_mistakes_in_a_sum(tmp_path):
    cells = {"m": [[0, 1], [2, 0]]}
    first = {"omx": write(tmp_path / "a.omx", cells, {"z": [2, 1]})}
    for term, message in (
        ({"omx": write(tmp_path / "b.omx", cells, {"z": [1, 3]})}, "other zones.*'2', '3'"),
        (first | {"factor": -1}, "factor = -1"),
        (first | {"facter": 2}, "did you mean factor"),
        ({"matrix": "m"}, "must name the file"),
    ):
        with pytest.raises(InputError, match=message):
            scenarios.read_omx_sum([first, term])
    with pytest.warns(DoubtfulInput, match="more than once"):
        scenarios.read_omx_sum([first, first])
    with pytest.warns(DoubtfulInput, match="Give both files a mapping"):
        scenarios.read_omx_sum([first, {"omx": write(tmp_path / "c.omx", cells)}])
