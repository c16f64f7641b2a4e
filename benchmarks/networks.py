"""The network solver beside its peers.

Run: python benchmarks/networks.py FOLDER [TAP], with the files of Transportation Networks for
Research in FOLDER as NAME_net.tntp and NAME_trips.tntp. TAP is the program that `make` builds from
spartalab/tap-b, whose repository has Austin as Austin_sdb. What is missing is passed over, as are
the peers of the `peers` extra.
"""

import logging
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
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
FOLDER, TAP = Path(sys.argv[1]).absolute(), [Path(tap).absolute() for tap in sys.argv[2:3]]
REGIONS = {"Anaheim": 1e-8, "Winnipeg": 1e-8, "ChicagoSketch": 1e-8, "Austin": 1e-6}
REGIONS["Berlin-Center"] = 1e-6
warnings.simplefilter("ignore")


def load(name, per_length=0):
    road = scenarios.read_tntp_road(FOLDER / f"{name}_net.tntp")
    demand = scenarios.read_tntp_demand(FOLDER / f"{name}_trips.tntp")
    return Scenario(road=replace(road, minutes_per_length=per_length), demand=demand)


def ours(scenario, gap, threads=None, repeats=3):
    results = [analysis.solve(scenario, gap=gap, threads=threads) for _ in range(repeats)]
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


def credit(days=1, groups=1):
    """ChicagoSketch with a toll by the mile on its freeways, a week of credit, and four incomes.

    Further days and groups are a little unlike the first, so that none can be merged.
    """
    base = load("ChicagoSketch")
    people = [
        Group(name=f"{vot}-{i}", share=share / groups, vot=vot * (1 + i / 9), eligible=vot < 10)
        for share, vot in ((0.17, 9), (0.3, 22), (0.33, 45), (0.2, 100))
        for i in range(groups)
    ]
    people = [replace(g, budget=1.5 * days * g.vot / 9) if g.eligible else g for g in people]
    tolls = [toll * (1 + i / 19) for i in range(days) for toll in (0.08, 0.1, 0.12, 0.1, 0.06)]
    road = simulation.with_tolls(base.road, [Toll(types=[2], per_length=True)])
    return replace(base, days=5 * days, policy=Policy(toll=tolls), road=road, travelers=people)


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def apart(work, *arguments):
    """In a process of its own, so that its memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work, *arguments).result()


def region(name, gap, threads):
    scenario = load(name)
    return ours(scenario, gap, threads, 1 if len(scenario.road.links) > 10_000 else 5), megabytes()


def with_credit(*sizes):
    return ours(credit(*sizes), 1e-6, repeats=1), megabytes()


def cycles():
    model, taken = simulation.CreditModel(credit()), []
    for _ in range(60):
        taken.append((seconds(lambda _: [model.step() for _ in range(5)]), megabytes()))
    return len(model.agents), np.array(taken)


def crowd():
    scenario = cordon()
    took = seconds(lambda _: simulation.simulate(scenario, agents=100_000, max_cycles=100))
    return took, megabytes()


def with_tap_b(name, gap, threads):
    """The seconds that it reports, which leave out its start and its gaps; and all of them."""
    keys = {
        "NETWORK FILE": f"{name}_net.tntp",
        "TRIPS FILE": f"{name}_trips.tntp",
        "FILE PATH": f"{FOLDER}/",
        "CONVERGENCE GAP": gap,
        "NUMBER OF THREADS": threads,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "keys.txt").write_text("".join(f"<{k}> {v}\n" for k, v in keys.items()))
        start = time.perf_counter()
        told = subprocess.check_output([*TAP, "keys.txt"], cwd=folder, stderr=subprocess.STDOUT)
        whole = time.perf_counter() - start
    reached, took = re.findall(r"gap ([\d.]+),.*time ([\d.]+)", told.decode())[-1]
    assert float(reached) <= gap
    return float(took), whole


def command(name, gap):
    with tempfile.TemporaryDirectory() as folder:
        files = [FOLDER / f"{name}_{part}.tntp" for part in ("net", "trips")]
        path = Path(folder, "scenario.toml")
        path.write_text("road.tntp = '{}'\ndemand.tntp = '{}'".format(*files))
        words = "solve", path, "--gap", str(gap), "--no-plots", "--out", Path(folder, "out")
        return seconds(
            lambda _: subprocess.check_output([sys.executable, "-m", "scenarios", *words])
        )


def against_tap_b():
    for name, gap in REGIONS.items():
        if not (FOLDER / f"{name}_net.tntp").exists():
            continue
        large = name in ("Austin", "Berlin-Center")
        for threads in (2,) if large else (1, 2):
            took, memory = apart(region, name, gap, threads)
            line = f"{took:.3f} s, {memory:.0f} MB"
            if TAP:
                runs = [with_tap_b(name, gap, threads) for _ in range(1 if large else 3)]
                peer, whole = np.median(runs, axis=0)
                line += f"; tap-b {peer:.3f} s ({took / peer:.2f} of it), {whole:.2f} s in all"
            report(f"{name}, {gap:g}, threads: {threads}", line)
    if TAP:
        pairs = [
            (command("ChicagoSketch", 1e-8), with_tap_b("ChicagoSketch", 1e-8, 2)[1])
            for _ in range(11)
        ]
        mine, peer = np.median(pairs, axis=0)
        report(
            "ChicagoSketch, the whole command",
            f"{mine:.2f} s; tap-b {peer:.2f} s ({mine / peer:.2f})",
        )


def against_no_credit():
    plain = apart(region, "ChicagoSketch", 1e-6, None)[0]
    report("ChicagoSketch, 1e-6", f"{plain:.2f} s")
    took, memory = apart(with_credit)
    report("with credit, 5 days, 4 groups", f"{took:.1f} s ({took / plain:.1f}x), {memory:.0f} MB")
    for label, sizes in (("twice the days", (2, 1)), ("twice the groups", (1, 2))):
        more = apart(with_credit, *sizes)[0]
        report(label, f"{more:.1f} s ({more / took:.2f}x)")
    agents, taken = apart(cycles)
    usual = np.median(taken[1:, 0])
    report(
        f"a cycle of {agents:,} agents",
        f"{usual:.2f} s ({usual / plain:.2f}x); the first {taken[0, 0]:.1f} s; "
        f"{taken[3, 1]:.0f} MB after 4, {taken[-1, 1]:.0f} MB after {len(taken)}",
    )


def against_python_peers():
    for name in ("SiouxFalls", "Anaheim", "ChicagoSketch"):
        scenario = load(name)
        for peer, gap, work in (
            ("pytraf", 1e-8, lambda s, gap, name=name: with_pytraf(name, s, gap)),
            ("aequilibrae", 1e-6, with_aequilibrae),
        ):
            if find_spec(peer):
                mine, theirs = ours(scenario, gap, 1), work(scenario, gap)
                report(f"{name}, {gap:g}, one thread", f"{mine:.3f} s; {peer} {theirs:.3f} s")


def main():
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
    against_no_credit()
    against_tap_b()
    report("Anaheim with a cordon, 5 days, 4 groups, 1e-6", f"{apart(solve_cordon):.2f} s")
    report("the same with 100,000 agents, 100 cycles", "{:.1f} s, {:.0f} MB".format(*apart(crowd)))
    against_python_peers()


def solve_cordon():
    return ours(cordon(), 1e-6)


if __name__ == "__main__":
    main()
