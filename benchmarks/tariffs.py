"""`us101` with a tariff for its eligible, beside CVXPY. Run: python benchmarks/tariffs.py"""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
from common import machine, report, seconds

import analysis
import scenarios
from simulation import Band, Segment

TARIFFS = {
    "90% off the first $20": [Band(above=0, pays=0.1), Band(above=20, pays=1)],
    "half price, then 95% off past $5": [Band(above=0, pays=0.5), Band(above=5, pays=0.05)],
    "80% off, and 90% off everything on reaching $25": [
        Band(above=0, pays=0.2),
        Band(above=25, pays=0.1, retroactive=True),
    ],
}


def us101(tariff):
    scenario = scenarios.load("us101")
    low = Segment(name="low", income=(0, 0.17), tariff=tariff)
    return replace(scenario, population=replace(scenario.population, segments=[low]))


def by_cvxpy(scenario):
    """The express flows of the convex program, in which a row of travelers divides among bands."""
    travelers, toll = scenario.arrays.travelers, scenario.link_tolls[:, 0]
    low, count, vot = travelers.eligible, travelers.count, travelers.vot
    share = cp.Variable(vot[:, ~low].shape, nonneg=True)
    flow, limits, people = share @ count[~low], [share <= 1], 0
    objective = cp.sum(cp.multiply(share, np.outer(toll, 60 * count[~low]) / vot[:, ~low]))
    for start, end, fee, rate in travelers.tariffs[0].lines:
        part, own = cp.Variable(low.sum(), nonneg=True), cp.Variable(vot[:, low].shape, nonneg=True)
        limits += [own <= cp.vstack([part] * scenario.days), toll @ own >= start * part]
        limits += [toll @ own <= end * part] if math.isfinite(end) else []
        flow, people = flow + own @ count[low], people + part
        objective += (fee * part + rate * toll @ own) @ (60 * count[low] / vot[0, low])
    for link, x in zip(scenario.road.links, (flow, count.sum() - flow), strict=True):
        over = cp.pos(x - link.latency.threshold)
        objective += link.latency.free_flow * cp.sum(x)
        objective += link.latency.slope / 2 * cp.sum_squares(over)
    cp.Problem(cp.Minimize(objective), [*limits, people == 1]).solve(cp.CLARABEL)
    return flow.value


machine()
for name, tariff in TARIFFS.items():
    exact = analysis.solve(us101(tariff))
    assert exact.converged
    difference = np.abs(by_cvxpy(us101(tariff)) - exact.flows.flow[:, 0]).max()
    peer = seconds(by_cvxpy, 3, lambda tariff=tariff: us101(tariff))
    ours = seconds(analysis.solve, 11, lambda tariff=tariff: us101(tariff))
    times = f"{ours * 1e3:.0f} ms against {peer:.2f} s ({peer / ours:.0f}x)"
    report(name, f"{times}, within {difference:.3f} vehicles")
