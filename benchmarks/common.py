"""What the benchmarks share."""

import platform
import statistics
import time
from pathlib import Path

import cvxpy as cp
import numpy as np

CASES = Path(__file__).parent.parent / "tests" / "cases"


def seconds(work, repeats=1, setup=lambda: None):
    """The median time of `work(setup())`."""
    times = []
    for _ in range(repeats):
        argument = setup()
        start = time.perf_counter()
        work(argument)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(label, value):
    print(f"{label:<66}{value}", flush=True)


def machine():
    report("machine", f"{platform.machine()}, Python {platform.python_version()}")


def cvxpy_corridor(scenario):
    """The paper's program for a piecewise corridor, by CVXPY and Clarabel: express flows."""
    travelers = scenario.arrays.travelers
    express, general = (link.latency for link in scenario.road.links)
    toll, cash = scenario.link_tolls[:, 0], ~travelers.eligible
    share = cp.Variable(travelers.vot.shape, nonneg=True)
    flow = share @ travelers.count
    objective = cp.sum(
        cp.multiply(share, np.outer(toll, 60 * travelers.count * cash) / travelers.vot)
    )
    for latency, x in ((express, flow), (general, travelers.count.sum() - flow)):
        over = cp.pos(x - latency.threshold)
        objective += latency.free_flow * cp.sum(x) + latency.slope / 2 * cp.sum_squares(over)
    limits = [share <= 1, toll @ share[:, travelers.eligible] <= scenario.policy.budget]
    cp.Problem(cp.Minimize(objective), limits).solve(cp.CLARABEL)
    return flow.value
