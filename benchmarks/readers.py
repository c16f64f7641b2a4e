"""Time and memory of the readers at two sizes. Run: python benchmarks/readers.py"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import openmatrix
from common import machine, report, seconds

import analysis
import scenarios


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

machine()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "link.csv")
    for name, (read, header, row) in READERS.items():
        results = []
        for size in (10_000, 100_000):
            write(path, header, [*map(row, range(size))])
            took = seconds(read, 3, lambda: path)
            tracemalloc.start()
            read(path)
            results.append(f"{took:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
            tracemalloc.stop()
        report(f"{name}: 10,000 and 100,000 rows", "; ".join(results))
