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
        ranges = _range_with_jumps(values) if travelers.most_stretches > 1 else _range(values)
        if np.any(ranges > _MOST_RANGE[name] * scale + NO_MOVEMENT):
            ranging.append(name)
    return ranging


def _range(later_half: Floats) -> Floats:
    """A figure's range over these cycles, or four times that over the last half of them."""
    last_quarter = later_half[len(later_half) // 2 :]
    return np.asarray(np.maximum(np.ptp(later_half, axis=0), 4 * np.ptp(last_quarter, axis=0)))


def _range_with_jumps(later_half: Floats) -> Floats:
    """The same where whole agents go to and fro between the bands of a tariff, and never rest.

    Their jumps are no sign that a figure has begun to move. So the last quarter is judged by its
    trend, and the figure may stray by its limit to either side.
    """
    last_quarter = later_half[len(later_half) // 2 :]
    middle = len(last_quarter) // 2
    trend = 2 * (last_quarter[middle:].mean(axis=0) - last_quarter[: middle or 1].mean(axis=0))
    return np.asarray(np.maximum(np.ptp(later_half, axis=0) / 2, 4 * np.abs(trend)))
