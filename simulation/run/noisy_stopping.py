"""When a run stops whose travelers revise at random, so that its figures never stand quite still.

Such a run must tell a slow drift from noise, which takes more care than the rule in `stopping`.
After every cycle `is_calm` asks three things, and the run stops once all hold:

1. Has it run long enough for a slow drift to show?
2. Is the gap small, and is this a good cycle to stop at?
3. Have link flows, money, costs and the other published figures all stopped moving?

A figure has stopped moving if it neither drifts nor swings. Its drift is the change in its mean
from the third quarter of the run to the fourth. Its swing is how far the latest cycle is from the
middle of those two means. benchmarks/seeds.py can test the limits against exact equilibria.

Shapes use T days and L links.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.tolerances import NO_GAP, NO_MOVEMENT, SAME_GAP
from simulation.run.figures import by_name
from simulation.run.stopping import DEFAULT_TOLERANCE
from simulation.spec import Scenario

FEWEST_CYCLES = 300
"""No run stops sooner, since a slow drift takes this long to show."""

# Where a market sets prices, they must settle before travelers can choose well among the days.
_FEWEST_WITH_MARKET = 1000
_LONG_RUN = 500  # From this many cycles on, the rule grows more lenient.
_RECENT_CYCLES = 20  # The last gap must be the lowest of this many.
_FEWEST_WATCHED = 100  # A run resumed from a checkpoint of format 1 must be watched this long.


class _Limits(NamedTuple):
    """The most that a settled figure may drift and swing, as parts of its scale."""

    drift: float
    swing: float


_LIMITS = {
    "link flows": _Limits(drift=0.0004, swing=0.001),
    "revenue": _Limits(drift=0.007, swing=0.007),
    "credit spent": _Limits(drift=0.007, swing=0.007),
    "costs": _Limits(drift=0.001, swing=0.0025),
    "class flows": _Limits(drift=0.001, swing=0.0025),
    "mode totals": _Limits(drift=0.002, swing=0.004),
    "prices": _Limits(drift=0.004, swing=0.008),
}


def is_calm(
    scenario: Scenario,
    gaps: Sequence[float],
    flows: Sequence[Floats],
    figures: Sequence[Floats],
    tolerance: float | None,
    departs: bool,
) -> bool:
    """Say whether a run may stop now.

    Parameters
    ----------
    scenario : Scenario
        The one now in force.
    gaps : sequence of float
        The relative gap of each cycle since the scenario last changed, or NaN if not measured.
    flows : sequence of (T, L) float
        The vehicles on each link in those cycles.
    figures : sequence of float arrays
        What `watched` gave for each cycle. Only the latest are read.
    tolerance : float or None
        The largest gap to accept, if the user gave one.
    departs : bool
        Whether the travelers depart from the paper's model, as those who misjudge times do.

    Returns
    -------
    bool
        Whether it has run long enough, its gap allows a stop, and nothing still moves.
    """
    fewest = _FEWEST_WITH_MARKET if scenario.arrays.market else FEWEST_CYCLES
    if len(gaps) < fewest:
        return False

    # A large network is measured only now and then, and can stop only in such a cycle.
    if np.isnan(gaps[-1]):
        return False

    # Travelers who depart from the paper's model have no reason to close its gap, so they are held
    # to one only if the user asks for it.
    if tolerance is None and not departs:
        tolerance = DEFAULT_TOLERANCE
    if tolerance is not None and not _gap_allows_stop(gaps, tolerance):
        return False

    return not unsettled(scenario, flows, figures)


def _gap_allows_stop(gaps: Sequence[float], tolerance: float) -> bool:
    """Whether the latest gap is within the tolerance, and its cycle is a good one to stop at."""
    gap, cycles = gaps[-1], len(gaps)
    if gap > tolerance:
        return False

    # Flows swing further to one side of the equilibrium than to the other, and are nearest to it
    # when the gap dips. So the run waits for a dip.
    if gap > np.nanmin(gaps[-_RECENT_CYCLES:]) + SAME_GAP:
        return False

    if gap <= NO_GAP or cycles >= _LONG_RUN:
        return True

    # Flows that have reached the equilibrium overshoot it now and then, and the gap rises. A gap
    # that only falls means that the last travelers are still coming in, all from one side.
    second_half = np.array(gaps[cycles // 2 :])
    measured = second_half[~np.isnan(second_half)]
    return bool((np.diff(measured) > SAME_GAP).any())


def unsettled(scenario: Scenario, flows: Sequence[Floats], figures: Sequence[Floats]) -> list[str]:
    """The names of the figures that still drift or swing. The arguments are `is_calm`'s."""
    cycles = len(flows)
    late_flows = np.array(flows[cycles // 2 :])
    late_figures = np.array(figures[-len(late_flows) :])
    if len(late_figures) < min(_FEWEST_WATCHED, cycles // 2):
        return ["revenue"]  # Too few cycles were watched to say that it has settled.

    # The limits double by cycle 1,000, when what is left is mostly the noise of whole agents.
    leniency = np.clip(cycles / _LONG_RUN, 1, 2)
    leeway = scenario.arrays.layout.leeway  # A network's flows may be so many times as noisy.
    named, limits = by_name(scenario, late_flows, late_figures, leeway), dict(_LIMITS)

    # A network's express shares are allowed only twice the error of a corridor's. They rest on the
    # class flows, which may therefore drift no further.
    drift = limits["class flows"].drift * min(1, 2 / leeway)
    limits["class flows"] = limits["class flows"]._replace(drift=drift)

    revenue, scale = named["revenue"]
    if revenue[-1] <= min(revenue.mean(), limits["revenue"].drift * float(scale) * leniency):
        del named["revenue"]  # It has fallen to next to nothing, and can fall no further.

    return [
        name
        for name, (values, scale) in named.items()
        if _moves(
            values, limits[name].drift * scale * leniency, limits[name].swing * scale * leniency
        )
    ]


def _moves(second_half: Floats, most_drift: Floats | float, most_swing: Floats | float) -> bool:
    """Whether any of these values, which have a row for each cycle, drifts or swings too far."""
    middle = len(second_half) // 2
    third_quarter = second_half[:middle].mean(axis=0)
    fourth_quarter = second_half[middle:].mean(axis=0)
    drift = np.abs(fourth_quarter - third_quarter)
    swing = np.abs(second_half[-1] - (third_quarter + fourth_quarter) / 2)
    return bool(
        np.any(drift > most_drift + NO_MOVEMENT) or np.any(swing > most_swing + NO_MOVEMENT)
    )
