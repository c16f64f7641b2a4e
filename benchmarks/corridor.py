"""The corridor solver beside CVXPY. Run: python benchmarks/corridor.py"""

from dataclasses import replace

import numpy as np
from common import cvxpy_corridor, machine, report, seconds

import analysis
import scenarios


def fresh():
    return scenarios.load("us101")


machine()
difference = np.abs(cvxpy_corridor(fresh()) - analysis.solve(fresh()).flows.flow[:, 0]).max()
report("largest difference from CVXPY", f"{difference:.3f} vehicles")
peer = seconds(cvxpy_corridor, 5, fresh)
report("us101, CVXPY with Clarabel", f"{peer:.3f} s")
ours = seconds(analysis.solve, 21, fresh)
report("us101, freshly loaded, with its certificate", f"{ours * 1e3:.2f} ms ({peer / ours:.0f}x)")
sweep = seconds(analysis.sweep, 5, fresh)
report(
    "us101, 399 schemes with metrics and certificates", f"{sweep:.3f} s ({399 * peer / sweep:.0f}x)"
)
for share in (0.17, 1):

    def varying(share=share):
        scenario = fresh()
        people = replace(scenario.population, eligible_share=share, eligible_variation=0.5)
        return replace(scenario, population=people)

    gap = analysis.solve(varying(), gap=1e-8).relative_gap
    took = seconds(lambda scenario: analysis.solve(scenario, gap=1e-8), 3, varying)
    report(
        f"8,000 travelers, {share:.0%} eligible with varying VoT", f"{took:.2f} s, gap {gap:.0e}"
    )
