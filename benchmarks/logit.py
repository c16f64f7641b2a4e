"""The logit solver beside CVXPY, and what a fit costs. Run: python benchmarks/logit.py

Times are CPU time on one thread, so that other work on the machine does not count.
"""

import os

# These must be set before NumPy and SCS load.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import statistics
import time
from dataclasses import replace

import cvxpy as cp
import numpy as np
from common import machine, report

import analysis
import scenarios
from simulation import Choice

SCALE = 3  # minutes


def cpu_seconds(work, repeats, setup):
    """The median CPU time of `work(setup())`."""
    times = []
    for _ in range(repeats):
        argument = setup()
        start = time.process_time()
        work(argument)
        times.append(time.process_time() - start)
    return statistics.median(times)


def fresh():
    return replace(scenarios.load("us101"), choice=Choice(logit_scale=SCALE))


def entropy_program(scenario):
    """The paper's program plus the entropy term, by CVXPY and SCS: express flows."""
    travelers = scenario.arrays.travelers
    express, general = (link.latency for link in scenario.road.links)
    toll, cash = scenario.link_tolls[:, 0], ~travelers.eligible
    share = cp.Variable(travelers.vot.shape)
    flow = share @ travelers.count
    objective = cp.sum(
        cp.multiply(share, np.outer(toll, 60 * travelers.count * cash) / travelers.vot)
    )
    objective -= SCALE * cp.sum((cp.entr(share) + cp.entr(1 - share)) @ travelers.count)
    for latency, x in ((express, flow), (general, travelers.count.sum() - flow)):
        over = cp.pos(x - latency.threshold)
        objective += latency.free_flow * cp.sum(x) + latency.slope / 2 * cp.sum_squares(over)
    limits = [toll @ share[:, travelers.eligible] <= scenario.policy.budget]
    # Clarabel, the peer of the other benchmarks, fails on this program.
    cp.Problem(cp.Minimize(objective / 100), limits).solve(cp.SCS)
    return flow.value


machine()
exact = analysis.solve(fresh())
scenario, start = fresh(), time.process_time()
flow = entropy_program(scenario)
peer = time.process_time() - start
difference = np.abs(flow - exact.flows.flow[:, 0]).max()
report("largest difference from CVXPY", f"{difference:.3f} vehicles")
assert exact.converged and difference <= 0.5, "the two solvers disagree"
report(f"us101 at a scale of {SCALE}, CVXPY with SCS", f"{peer:.3f} s")
ours = cpu_seconds(analysis.solve, 21, fresh)
report("freshly loaded, with its certificate", f"{ours * 1e3:.1f} ms ({peer / ours:.0f}x)")


def fit(scenario):
    return analysis.fit_choice(scenario, express_share=0.2, elasticity=-0.16)


took = cpu_seconds(fit, 1, lambda: scenarios.load("us101"))
report(
    "a fit to a share of 0.2 and an elasticity of -0.16", f"{took:.2f} s ({took / ours:.0f} solves)"
)
