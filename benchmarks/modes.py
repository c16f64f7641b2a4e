"""Modes and periods: the solver beside CVXPY, and the agents. Run: python benchmarks/modes.py"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import analysis
import scenarios
import simulation


def fresh():
    return scenarios.load("us101-modes")


def convex():
    """Carpools share the toll and the cost as before, but take no car off the road."""
    modes = [replace(mode, pce=mode.occupancy) for mode in fresh().modes]
    return replace(fresh(), modes=modes).with_policy()  # with the arrays that both start from


def crowd():
    start = time.perf_counter()
    simulation.simulate(fresh(), agents=1_000_000, rule="responsive", max_cycles=100)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def sweep_seconds(name):
    """The processor time of the default grid of 399 schemes."""
    scenario, start = scenarios.load(name), time.process_time()
    assert analysis.sweep(scenario).converged.all()
    return time.process_time() - start


def main():
    with ProcessPoolExecutor(1) as pool:
        large = pool.submit(crowd).result()
    from common import cvxpy_modes, machine, report, seconds

    machine()
    report("us101-modes, 1,000,000 agents, 100 cycles", "{:.0f} s, {:.0f} MB".format(*large))
    apart = np.abs(cvxpy_modes(convex()) - analysis.solve(convex()).flows.flow).max()
    report("largest difference from CVXPY", f"{apart:.3f} vehicles")
    peer, ours = seconds(cvxpy_modes, 5, convex), seconds(analysis.solve, 11, convex)
    report("its convex variant: ours, CVXPY", f"{ours:.3f} s, {peer:.3f} s ({peer / ours:.0f}x)")
    report("as it is, from three starts", f"{seconds(analysis.solve, 5, fresh):.3f} s")
    plain, rich = (
        np.median([sweep_seconds("us101") for _ in range(5)]),
        sweep_seconds("us101-modes"),
    )
    times = f"{rich:.1f} s, {plain:.2f} s ({rich / plain:.0f}x; the aim is 25x)"
    report("399 schemes: us101-modes, us101", times)


if __name__ == "__main__":
    main()
