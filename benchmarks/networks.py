"""The network solver beside its peers, on one thread each.

Run: python benchmarks/networks.py FOLDER, with the Transportation Networks for Research files
in FOLDER and the `peers` extra installed.
"""

import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import machine, report, seconds

import analysis
import scenarios
import simulation
from simulation import Group, Policy, Scenario, Toll

os.environ |= {"RAYON_NUM_THREADS": "1", "AEQ_SHOW_PROGRESS": "FALSE"}
FOLDER = Path(sys.argv[1])


def load(name, per_length=0):
    road = scenarios.read_tntp_road(FOLDER / f"{name}_net.tntp")
    demand = scenarios.read_tntp_demand(FOLDER / f"{name}_trips.tntp")
    return Scenario(road=replace(road, minutes_per_length=per_length), demand=demand)


def ours(scenario, gap):
    results = [analysis.solve(scenario, gap=gap) for _ in range(3)]
    assert all(result.converged for result in results)
    return np.median([result.solve_seconds for result in results])


def with_pytraf(name, scenario, gap):
    import pytraf

    network = pytraf.Network.from_tntp(str(FOLDER / f"{name}_net.tntp"))
    demand = pytraf.Demand.from_tntp(network, str(FOLDER / f"{name}_trips.tntp"))
    extra = np.array([k.length for k in scenario.road.links]) * scenario.road.minutes_per_length
    cars = [pytraf.TrafficClass(demand, extra_link_cost=extra)]

    def assign(_):
        assert network.assign(cars, gap=gap, max_iter=10_000, threads=1).converged

    return seconds(assign, 3)


def with_aequilibrae(scenario, gap):
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    road, demand = scenario.road, scenario.demand
    origin, destination = (
        np.array(ends, dtype=int) for ends in (demand.origin, demand.destination)
    )
    zones = np.arange(1, max(origin.max(), destination.max()) + 1)
    graph = Graph()
    graph.network = pd.DataFrame(
        {
            "link_id": int(k.id),
            "a_node": int(k.from_node),
            "b_node": int(k.to_node),
            "direction": 1,
            "time": max(k.latency.free_flow, 1e-6),  # it refuses links of no time
            "capacity": k.latency.capacity,
            "b": k.latency.alpha,
            "power": k.latency.beta,
            "extra": k.length * road.minutes_per_length,
        }
        for k in road.links
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(road.zones))
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = zones, 0
    matrix.matrices[origin - 1, destination - 1, 0] = demand.flow
    matrix.computational_view(["cars"])
    cars = TrafficClass("cars", graph, matrix)
    cars.set_fixed_cost("extra")
    job = TrafficAssignment()
    job.set_classes([cars])
    job.set_vdf("BPR")
    job.set_vdf_parameters({"alpha": "b", "beta": "power"})
    job.set_capacity_field("capacity")
    job.set_time_field("time")
    job.set_algorithm("bfw")
    job.set_cores(1)
    job.max_iter, job.rgap_target = 5000, gap
    took = seconds(lambda _: job.execute())
    assert job.assignment.rgap <= gap
    return took


def cordon():
    """Anaheim, with a toll to enter the hundred nodes nearest to its middle."""
    base = load("Anaheim")
    streets = nx.Graph(base.road.graph).subgraph(set(base.road.graph) - set(base.road.zones))
    hops = nx.single_source_shortest_path_length(streets, min(nx.center(streets)))
    inside = sorted(hops, key=lambda node: (hops[node], node))[:100]
    groups = [Group(name="low", share=0.17, vot=9, eligible=True)]
    groups += [Group(name=vot, share=s, vot=vot) for s, vot in ((0.33, 25), (0.3, 50), (0.2, 100))]
    road = simulation.with_tolls(base.road, [Toll(cordon=inside)])
    policy = Policy(toll=[2, 3, 4, 3.5, 2.5], budget=5)
    return replace(base, days=5, policy=policy, road=road, travelers=groups)


def crowd():
    scenario, start = cordon(), time.perf_counter()
    simulation.simulate(scenario, agents=100_000, max_cycles=100)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    warnings.simplefilter("ignore")
    logging.disable()
    machine()
    with tempfile.TemporaryDirectory() as cache:
        code = (
            "import analysis as a, scenarios as s; print(a.solve(s.load('city')).compile_seconds)"
        )
        for label in ("compiling, on the first run", "loading compiled code, on later runs"):
            took = subprocess.check_output(
                [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            report(label, f"{float(took):.1f} s")
    report("Anaheim with a cordon, 5 days, 4 groups, 1e-6", f"{ours(cordon(), 1e-6):.2f} s")
    with ProcessPoolExecutor(1) as pool:
        report(
            "the same with 100,000 agents, 100 cycles",
            "{:.1f} s, {:.0f} MB".format(*pool.submit(crowd).result()),
        )
    for name, per_length in (
        ("SiouxFalls", 0),
        ("Anaheim", 0),
        ("ChicagoSketch", 0.04),
        ("ChicagoSketch", 0),
    ):
        scenario, label = load(name, per_length), f"{name} ({per_length} a mile)"
        mine, peer = ours(scenario, 1e-8), with_pytraf(name, scenario, 1e-8)
        report(f"{label}, 1e-8: ours, pytraf", f"{mine:.3f} s, {peer:.3f} s ({peer / mine:.1f}x)")
        if per_length or name != "ChicagoSketch":
            mine, peer = ours(scenario, 1e-6), with_aequilibrae(scenario, 1e-6)
            report(
                f"{label}, 1e-6: ours, AequilibraE",
                f"{mine:.3f} s, {peer:.1f} s ({peer / mine:.0f}x)",
            )
    report("Winnipeg, 1e-8: ours", f"{ours(load('Winnipeg'), 1e-8):.3f} s")


if __name__ == "__main__":
    main()
