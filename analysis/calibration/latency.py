"""This module fits travel time to flow by least squares, with a BPR curve and a piecewise one.

Once traffic breaks down, speed and flow fall together, which no rising curve can describe. Such
rows are found first, and are left out of the fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Bools, Floats
from simulation.checks import InputError, amount, argument, each, plural, positive
from simulation.road import Latencies
from simulation.spec import BPR, Piecewise

_FEWEST_ROWS, _FEWEST_FLOWS = 8, 5
# A row is past breakdown only if it lies above the curves by so many standard deviations, and by
# this part of their minutes.
_DEVIATIONS, _LEAST_EXCESS = 3.5, 0.05
_DEVIATIONS_PER_MEDIAN = 1.4826  # A normal error's standard deviation over its median size.
_Shape = Callable[[Floats, float], Floats]


@dataclass(frozen=True, eq=False)
class LatencyFit:
    """Two curves of travel time against flow, and the n rows that they were fitted to.

    Parameters
    ----------
    bpr : BPR
        The fitted BPR curve.
    piecewise : Piecewise
        The fitted curve that is flat up to a threshold, and then rises in a straight line.
    bpr_error, piecewise_error : float
        Each curve's root mean square error in minutes, over the rows that were fitted.
    peak_flow : float
        The 99th percentile of the flows that were fitted, in their unit.
    flow, minutes : (n,) float
        The rows as they were given.
    breakdown : (n,) bool
        The rows that were left out, because traffic had broken down.
    """

    bpr: BPR
    piecewise: Piecewise
    bpr_error: float
    piecewise_error: float
    peak_flow: float
    flow: Floats = field(repr=False)
    minutes: Floats = field(repr=False)
    breakdown: Bools = field(repr=False)


def fit_latency(
    flow: ArrayLike, minutes: ArrayLike, *, capacity: float | None = None
) -> LatencyFit:
    """Fit BPR and piecewise latencies, leaving out rows where speed and flow fall together.

    The curves are the paper's, in "Model Calibration and Implementation Details":

        BPR:        minutes = free_flow x (1 + alpha x (flow / capacity) ^ beta)
        piecewise:  minutes = free_flow + slope x max(flow - threshold, 0)

    Parameters
    ----------
    flow : (n,) array_like
        The flow in each observation, usually in vehicles an hour in one lane.
    minutes : (n,) array_like
        The travel time in each observation.
    capacity : float, optional
        BPR's capacity, in the unit of `flow`. By default it is the peak flow. Data fix only alpha /
        capacity ^ beta, so this changes alpha, and not the curve.

    Returns
    -------
    LatencyFit
        Both curves, their errors, and which rows were left out.

    Examples
    --------
    >>> import numpy as np
    >>> from analysis import fit_latency
    >>> flow = np.linspace(100, 2000, 20)
    >>> fit = fit_latency(flow, 20 * (1 + 0.2 * (flow / 1650) ** 6), capacity=1650)
    >>> print(f"{fit.bpr.free_flow:.1f} {fit.bpr.alpha:.2f} {fit.bpr.beta:.1f}")
    20.0 0.20 6.0
    """
    x = np.array(argument("flow", flow, each(amount)))
    y = np.array(argument("minutes", minutes, each(positive)))
    if len(x) != len(y):
        raise InputError(
            f"minutes: has {plural(len(y), 'value')} for {plural(len(x), 'flow')}; "
            "give one for each"
        )
    _check_enough(x)
    broken = _breakdown(x, y)
    kept_x, kept_y = x[~broken], y[~broken]
    _check_enough(kept_x)
    peak = float(np.quantile(kept_x[kept_x > 0], 0.99))
    capacity = peak if capacity is None else argument("capacity", capacity, positive)
    if not peak / 10 <= capacity <= 3 * peak:
        raise InputError(
            f"capacity = {capacity:g}: is far from the peak flow of {peak:,.0f}; give that of "
            "the same lanes and period as the flows"
        )
    bpr, piecewise = _fit_both(kept_x, kept_y, capacity)
    bpr_error = _rms_error(bpr, kept_x, kept_y)
    piecewise_error = _rms_error(piecewise, kept_x, kept_y)
    return LatencyFit(bpr, piecewise, bpr_error, piecewise_error, peak, x, y, broken)


def curve(latency: BPR | Piecewise, flow: Floats) -> Floats:
    """Evaluate one latency function at many flows.

    Parameters
    ----------
    latency : BPR or Piecewise
        The function.
    flow : (n,) float
        The flows, in the unit of its capacity or threshold.

    Returns
    -------
    (n,) float
        The minutes at each flow.
    """
    return Latencies.of([latency.terms()]).minutes(flow)


def _rms_error(latency: BPR | Piecewise, flow: Floats, minutes: Floats) -> float:
    return float(np.sqrt(np.mean((curve(latency, flow) - minutes) ** 2)))


def _check_enough(flow: Floats) -> None:
    if len(flow) < _FEWEST_ROWS or len(np.unique(flow)) < _FEWEST_FLOWS:
        raise InputError(
            f"only {plural(len(flow), 'row')} with "
            f"{plural(len(np.unique(flow)), 'different flow')} can be used; "
            f"a fit needs {_FEWEST_ROWS} rows with {_FEWEST_FLOWS}, from quiet hours to busy ones"
        )


def _breakdown(flow: Floats, minutes: Floats) -> Bools:
    """Rows that are slower than the busiest ones, carry less, and lie well above the curve.

    The last condition keeps mere noise in, which would otherwise flatten the fit.
    """
    busiest = np.argsort(flow)[-max(3, len(flow) // 10) :]
    by_speed = np.argsort(minutes, kind="stable")
    suspect = minutes > np.quantile(minutes[busiest], 0.25)
    suspect[by_speed] &= flow[by_speed] < np.maximum.accumulate(flow[by_speed])

    # Fit without the suspects, take back those near the curves, and repeat until none changes.
    broken = suspect
    for _ in range(8):
        fits = _fit_both(flow[~broken], minutes[~broken], flow.max())
        excess = minutes / np.maximum(*(curve(fit, flow) for fit in fits)) - 1
        deviation = _DEVIATIONS_PER_MEDIAN * np.median(np.abs(excess[~broken]))
        before, broken = broken, suspect & (excess > max(_DEVIATIONS * deviation, _LEAST_EXCESS))
        if (broken == before).all():
            break
    return broken


def _fit_both(flow: Floats, minutes: Floats, capacity: float) -> tuple[BPR, Piecewise]:
    """Fit both curves. Flows are scaled to at most 1 meanwhile, so that powers stay small."""
    top = flow.max() or 1.0
    # Rows of one flow count as their mean, which leaves a long series quick to fit.
    load, place, rows = np.unique((flow / top).round(5), return_inverse=True, return_counts=True)
    mean, weight = np.bincount(place, minutes) / rows, rows / len(flow)
    beta, free, rise = _fit(load, mean, weight, lambda x, power: x**power, 1, 20)
    alpha = rise / free * (capacity / top) ** beta
    knee, level, slope = _fit(load, mean, weight, lambda x, at: np.maximum(x - at, 0), 0, 0.98)
    return (
        BPR(free_flow=free, capacity=capacity, alpha=alpha, beta=beta),
        Piecewise(free_flow=level, threshold=knee * top, slope=slope / top),
    )


def _fit(
    x: Floats, y: Floats, weight: Floats, shape: _Shape, low: float, high: float
) -> tuple[float, float, float]:
    """The p, a > 0 and b >= 0 of y = a + b shape(x, p). Given p it is a straight line."""

    def line(p: float) -> tuple[float, float, float, float]:
        """The squared error of the best line for this p, and then p, a and b."""
        z = shape(x, p)
        centred = z - weight @ z
        b = max(float(weight @ (centred * y) / (weight @ centred**2 or 1)), 0)
        a = max(float(weight @ (y - b * z)), float(y.min()) / 2)
        return float(weight @ (a + b * z - y) ** 2), p, a, b

    # The error can have several dips, so ever finer grids are scanned in place of a descent.
    for _ in range(5):
        step = (high - low) / 24
        best = min(map(line, np.linspace(low, high, 25).tolist()))
        low, high = max(low, best[1] - step), min(high, best[1] + step)
    return best[1:]
