"""When a run stops, judged only from what the model can see, and never from the exact equilibrium.

Under the accelerated rule a run stops when its relative gap is within the tolerance, and no figure
has ranged by more than its limit over the later half of the run, nor by more than a quarter of that
over the last quarter. Errors shrink about as 1 / cycles², so a figure is then within about a third
of its limit of where it is going. The last quarter shows up one that has only just begun to move.
A small gap alone is not enough, since travelers who care little can be far from their places.

A run that is still moving after 300 cycles has many such travelers, and its flows may rest for a
while before the last of them move. So it goes on to a much smaller gap, or else to 1,000 cycles.

Cycles count from the latest change of the scenario, and no run converges while a change is still to
come. The loop that asks, and that also gives up at `max_cycles`, is `_run_until_stopped` in
runner.py. Under the rules that revise at random it asks `noisy_stopping` instead.
"""

from collections.abc import Sequence

import numpy as np

from agents.arrays import Floats
from agents.tolerances import NO_MOVEMENT, TRACE_OF_MONEY
from simulation.run.figures import by_name
from simulation.spec import Scenario

DEFAULT_TOLERANCE = 2e-3
"""The largest relative gap at which a run stops, unless the user gives another."""

FEWEST_STEPS = 40
"""Cycles. The later half of a shorter run could miss a whole swing."""

_LONG_RUN = range(300, 1000)  # cycles
_GAP_OF_A_LONG_RUN = 1e-5

# Each is a part of the figure's scale, and under half of the error that validation allows.
_MOST_RANGE = {
    "link flows": 0.001,
    "revenue": 0.007,
    "credit spent": 0.007,
    "costs": 0.0025,
    "class flows": 0.001,
    "mode totals": 0.004,
    "prices": 0.008,
}


def has_settled(
    scenario: Scenario,
    gaps: Sequence[float],
    flows: Sequence[Floats],
    figures: Sequence[Floats],
    tolerance: float | None,
) -> bool:
    """Whether a run may stop, given each cycle's gap, link flows and watched figures."""
    if tolerance is None:
        tolerance = _GAP_OF_A_LONG_RUN if len(gaps) in _LONG_RUN else DEFAULT_TOLERANCE
    if len(gaps) < FEWEST_STEPS or gaps[-1] > tolerance:
        return False
    return not still_ranging(scenario, flows, figures)


def still_ranging(
    scenario: Scenario, flows: Sequence[Floats], figures: Sequence[Floats]
) -> list[str]:
    """The names of the figures that have ranged too far late in these cycles."""
    later_half = slice(len(flows) // 2 - len(flows), None)
    named = by_name(scenario, np.array(flows[later_half]), np.array(figures[later_half]))

    # Money that has fallen to nothing has shrunk its own scale, and would never seem to settle.
    travelers = scenario.arrays.travelers
    trace = TRACE_OF_MONEY * float(travelers.count @ travelers.trips)
    for name in ("revenue", "credit spent"):
        if name in named and named[name].values[-1] <= min(trace, *named[name].values):
            del named[name]

    ranging = []
    for name, (values, scale) in named.items():
        last_quarter = values[len(values) // 2 :]
        late_range = np.ptp(last_quarter, axis=0)
        if travelers.most_stretches > 1 and len(last_quarter) > 1:
            # Whole agents go to and fro between the bands of such a tariff. That counts towards a
            # figure's range, but is no sign that it has begun to move. So its trend is taken here.
            earlier, later = (half.mean(axis=0) for half in np.array_split(last_quarter, 2))
            late_range = 2 * np.abs(later - earlier)
        ranges = np.maximum(np.ptp(values, axis=0), 4 * late_range)
        if np.any(ranges > _MOST_RANGE[name] * scale + NO_MOVEMENT):
            ranging.append(name)
    return ranging
