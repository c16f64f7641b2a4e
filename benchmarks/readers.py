"""Time and memory of the readers at two sizes.

Run: python benchmarks/readers.py, perhaps with words such as MATSim that pick some of the readers.
"""

import gzip
import multiprocessing
import re
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openmatrix
import pyogrio.raw
import shapely
from common import machine, report, seconds

import analysis
import scenarios
from simulation import BPR, Link, Periods, Road


def calibrated(path):
    rows = scenarios.read_detectors(path, length=22)
    return analysis.fit_latency(rows.flow, rows.minutes)


def gmns(path):
    lines = len(path.read_text().splitlines())
    path.with_name("node.csv").write_text("\n".join(["node_id", *map(str, range(lines))]))
    return scenarios.read_gmns_road(path.parent, length_unit="km", speed_unit="kph")


def graphml(path):
    return scenarios.read_graphml(path, speed_kph=50)


def write(path, header, rows):
    if header == "omx":  # a matrix of as many cells
        side = round(len(rows) ** 0.5)
        with openmatrix.open_file(str(path), "w") as file:
            file["trips"] = np.resize(rows, (side, side))
    else:
        end = ["</graph></graphml>"] * (header == GRAPH)
        path.write_text("\n".join([header, *rows, *end]))


GRAPH = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="d" for="edge" attr.name="length" attr.type="string"/><graph edgedefault="directed">'
)
# Each reader, its header, and its row number i.
READERS = {
    "detectors, with the fit": (
        calibrated,
        "flow_vphpl,mph",
        lambda i: f"{1 + i % 2000},{65 - (i % 2000 / 400) ** 2 + i * 0.618 % 2:.3f}",
    ),
    "travelers": (scenarios.read_travelers, "name,vot,eligible", lambda i: f"p{i},{1 + i / 7},no"),
    "incomes": (scenarios.read_incomes, "low,high,households", lambda i: f"{i},{i + 1},5"),
    "demand": (scenarios.read_demand, "origin,destination,flow", lambda i: f"{i},{i + 1},{i / 7}"),
    "GMNS links": (
        gmns,
        "link_id,from_node_id,to_node_id,length,free_speed,capacity",
        lambda i: f"{i},{i},{i + 1},{1 + i % 70 / 7},50,1800",
    ),
    "OMX cells": (scenarios.read_omx_demand, "omx", lambda i: 1 + i / 7),
    "GraphML edges": (
        graphml,
        GRAPH,
        lambda i: f'<edge source="{i}" target="{i + 1}"><data key="d">{99 + i % 7}</data></edge>',
    ),
    "TNTP links": (scenarios.read_tntp_road, "", lambda i: f"{i} {i + 1} 99 1 2 0.15 4 0 0 1 ;"),
    "TNTP trips": (scenarios.read_tntp_demand, "Origin 1", lambda i: f"{i} : 2.5;"),
    "scenario groups": (
        scenarios.load,
        'extends = "tiny"',
        lambda i: f'[[travelers]]\nname = "p{i}"\ncount = 1\nvot = {1 + i / 7}',
    ),
}


def write_matsim(folder, size):
    nodes = (f'<node id="{i}" x="{100 * i}" y="0"/>' for i in range(size + 1))
    terms = 'length="100" freespeed="14" capacity="1800" permlanes="1" modes="car"'
    links = (f'<link id="{i}" from="{i}" to="{i + 1}" {terms}/>' for i in range(size))
    lines = ["<network><nodes>", *nodes, "</nodes><links>", *links, "</links></network>"]
    (folder / "network.xml.gz").write_bytes(gzip.compress("\n".join(lines).encode()))


def read_matsim(folder):
    return scenarios.read_matsim_road(folder / "network.xml.gz")


def write_gis(folder, size):
    node = np.arange(size + 1)
    points = np.column_stack([node // 300, abs(node % 600 - 299.5)]) / 1000
    lines = shapely.to_wkb(shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)))
    columns = {"A": node[:-1], "B": node[1:], "mph": 30 + node[1:] % 7, "cap": 900 + node[1:] % 9}
    pyogrio.raw.write(
        folder / "links.gpkg", lines, [*columns.values()], [*columns], crs="EPSG:4326",
        geometry_type="LineString",
    )  # fmt: skip


def read_gis(folder):
    keys = {"directed": True, "columns": {"speed": "mph"}}
    return scenarios.read_gis_road(folder / "links.gpkg", **keys)


ZONES = 300


def write_trips(folder, size):
    draw = np.random.default_rng(0).integers
    rows = draw([0, 0, 3, 420, 3], [ZONES, ZONES, 5, 540, 60], (size, 5))
    header = "otaz,dtaz,mode,deptm,vot"
    np.savetxt(folder / "trips.csv", rows, "%d", ",", header=header, comments="")


def read_trips(folder):
    latency = BPR(free_flow=1, capacity=1000)
    ring = [Link(id=i, from_node=i, to_node=(i + 1) % ZONES, latency=latency) for i in range(ZONES)]
    return scenarios.read_trip_list(
        folder / "trips.csv",
        road=Road(links=ring),
        periods=Periods(first="07:00", minutes=60, count=2),
        modes=[3, 4],
        time_unit="minutes",
        vot_unit="dollars/hour",
        vot_bands={"low": 0, "high": 15},
    )


def write_matrices(folder, size):
    side = round(size**0.5)
    with openmatrix.open_file(str(folder / "am.omx"), "w") as file:
        for name in "abcde":
            file[name] = 1 + np.arange(side**2).reshape(side, side) / 7


def read_matrices(folder):
    terms = [{"omx": folder / "am.omx", "matrix": name, "factor": 0.5} for name in "abcde"]
    return scenarios.read_omx_sum(terms)


def write_census(folder, size):
    rows = (
        f"{6001000000 + tract:011},Tract {tract},B19001_{row:03},{160 if row == 1 else 10},5"
        for tract in range(size // 17)
        for row in range(1, 18)
    )
    (folder / "acs.csv").write_text("\n".join(["GEOID,NAME,variable,estimate,moe", *rows]))


def read_census(folder):
    return scenarios.read_incomes(folder / "acs.csv")


# Some of these hold memory in compiled libraries, which tracemalloc does not see. So each is run
# in a process of its own. Each has a writer, a reader, and the smaller of its two sizes.
IN_A_PROCESS = {
    "MATSim links": (write_matsim, read_matsim, 10_000),
    "GeoPackage links": (write_gis, read_gis, 10_000),
    "a list of trips": (write_trips, read_trips, 100_000),
    "cells in each of five OMX matrices": (write_matrices, read_matrices, 100_000),
    "census lines in long form": (write_census, read_census, 10_000),
}


def peak_megabytes():
    """The most that this process has held, as Linux reports it."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def measured(read, small, folder):
    read(small)  # This loads the libraries, which is no part of reading.
    before, start = peak_megabytes(), time.process_time()
    read(folder)
    took, peak = time.process_time() - start, peak_megabytes()
    return f"{took:.2f} s, {peak - before:.0f} MB more, {peak:.0f} MB in all"


def in_a_process(write, read, size):
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as folder:
        write(Path(small), 100)
        write(Path(folder), size)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(measured, (read, Path(small), Path(folder)))


def traced(read, header, row, size):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "link.csv")
        write(path, header, [*map(row, range(size))])
        took = seconds(read, 3, lambda: path)
        tracemalloc.start()
        read(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return f"{took:.2f} s, {peak / 1e6:.0f} MB"


if __name__ == "__main__":
    machine()
    cases = [(name, traced, (*parts, 10_000)) for name, parts in READERS.items()]
    cases += [(name, in_a_process, parts) for name, parts in IN_A_PROCESS.items()]
    for name, measure, (*parts, size) in cases:
        if any(word in name for word in sys.argv[1:] or [""]):
            results = (measure(*parts, rows) for rows in (size, 10 * size))
            report(f"{name}: {size:,} and {10 * size:,} rows", "; ".join(results))
