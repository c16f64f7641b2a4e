"""What the benchmarks share."""

import platform
import statistics
import time
from pathlib import Path

import numpy as np
from scipy import sparse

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
    import cvxpy as cp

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


def cvxpy_modes(scenario):
    """The convex program of a piecewise corridor with modes and periods: flows.

    Nobody tops up, credit pays tolls and fares, and each person on the road counts as a car.
    """
    import cvxpy as cp

    table, periods = scenario.arrays.travelers, scenario.periods
    modes, held, days = table.modes, table.eligible, scenario.days
    # A column for each lane in each period, then each other mode on credit, then in cash.
    road, off = np.flatnonzero(modes.period >= 0).repeat(2), np.flatnonzero(modes.period < 0)[1:]
    mode, nothing = np.r_[road, off, off], np.zeros(len(off))
    price = np.r_[
        np.resize(scenario.link_tolls[0], len(road)) * modes.toll_share[road],
        modes.fare[off],
        nothing,
    ]
    cash = np.r_[0 * road, nothing, modes.fare[off]] + modes.cost[mode] + np.outer(~held, price)
    minutes = modes.offset[mode][:, table.group].T + cash * 60 / table.vot[0][:, None]
    row, column = np.nonzero(minutes < 1e9)

    def summing(values, into, size):
        return sparse.csr_array((values, (into, np.arange(len(row)))), (size, len(row)))

    share = cp.Variable((len(row), days), nonneg=True)
    lanes = 2 * periods.count
    cell = np.where(column < len(road), column % lanes, lanes)
    flow = (summing(table.count[row], cell, lanes + 1) @ share)[:lanes]
    objective = cp.sum((table.count[row] * minutes[row, column]) @ share)
    for lane, link in enumerate(scenario.road.links):
        latency, hours = link.latency, periods.minutes / 60
        over = cp.pos(flow[lane::2] - latency.threshold * hours)
        objective += latency.free_flow * cp.sum(flow[lane::2])
        objective += latency.slope / hours / 2 * cp.sum_squares(over)
    spent = cp.sum(summing(price[column], row, len(table))[held] @ share, axis=1)
    whole = summing(np.ones(len(row)), row, len(table)) @ share == 1
    cp.Problem(cp.Minimize(objective), [whole, spent <= scenario.policy.budget]).solve(cp.CLARABEL)
    return flow.value.T
