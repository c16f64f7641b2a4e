"""When to stop, judged only from what the model can see.

A small gap is not enough: travelers who care little can be far from their equilibrium
places. docs/model.md gives the rule, and benchmarks/seeds.py tests it.
"""

from collections.abc import Sequence

import numpy as np

from agents._arrays import Floats
from simulation._scenario import Scenario

DEFAULT_TOLERANCE = 2e-3
FEWEST_CYCLES = 300
_PATIENT_CYCLES = 500
_DRIFT, _SWING = 0.0004, 0.001  # shares of demand
_TROUGH = 20  # cycles


def has_converged(
    scenario: Scenario,
    gaps: Sequence[float],
    flows: Sequence[Floats],
    tolerance: float | None,
    departs: bool,
) -> bool:
    """Whether a run with these gaps and (T, L) flows, one of each a cycle, may end now.

    Travelers who depart from the paper's model have no reason to close its gap.
    """
    cycles = len(gaps)
    if cycles < FEWEST_CYCLES:
        return False
    gap = gaps[-1]
    if departs and tolerance is None:
        return has_settled(scenario, flows)
    if not gap <= (DEFAULT_TOLERANCE if tolerance is None else tolerance):
        return False
    # Flows swing lopsidedly about the equilibrium, and are nearest to it when the gap dips.
    if gap > min(gaps[-_TROUGH:]) + 1e-15:
        return False
    # A gap that never rises means that stragglers are still coming in, all from one side.
    if cycles < _PATIENT_CYCLES and gap > 1e-12 and (np.diff(gaps[cycles // 2 :]) <= 1e-15).all():
        return False
    return has_settled(scenario, flows)


def has_settled(scenario: Scenario, flows: Sequence[Floats]) -> bool:
    """Whether the second half of a run shows no drift, and its last cycle is typical."""
    cycles = len(flows)
    third = np.mean(flows[cycles // 2 : 3 * cycles // 4], axis=0)
    fourth = np.mean(flows[3 * cycles // 4 :], axis=0)
    # The limits double by cycle 1,000, when what is left is mostly the noise of whole agents.
    scale = scenario.total_demand * np.clip(cycles / _PATIENT_CYCLES, 1, 2)
    scale *= 1 if scenario.is_corridor else 4
    drift, swing = np.abs(fourth - third).max(), np.abs(flows[-1] - (third + fourth) / 2).max()
    return bool(drift <= _DRIFT * scale and swing <= _SWING * scale)
