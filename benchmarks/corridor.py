"""The corridor solver beside CVXPY. Run: python benchmarks/corridor.py"""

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
