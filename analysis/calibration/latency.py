"""Least-squares fits of travel time to flow."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from agents.arrays import Bools, Floats
from simulation.checks import InputError, amount, argument, each, positive
from simulation.road import Latencies
from simulation.spec import BPR, Piecewise

_FEWEST_ROWS, _FEWEST_FLOWS = 8, 5
_DEVIATIONS, _LEAST_EXCESS = 3.5, 0.05  # how far above the curve a breakdown lies, at least
_Shape = Callable[[Floats, float], Floats]


@dataclass(frozen=True, eq=False)
class LatencyFit:
    """Two curves through the rows not past `breakdown`, and their RMS errors in minutes."""

    bpr: BPR
    piecewise: Piecewise
    bpr_error: float
    piecewise_error: float
    peak_flow: float  # the 99th percentile of the flows fitted
    flow: Floats = field(repr=False)
    minutes: Floats = field(repr=False)
    breakdown: Bools = field(repr=False)


def fit_latency(
    flow: ArrayLike, minutes: ArrayLike, *, capacity: float | None = None
) -> LatencyFit:
    """Fit BPR and piecewise latencies, leaving out rows where speed and flow fall together.

    Data fix only alpha / capacity ^ beta, so `capacity` is yours to state. By default it is the
    peak flow. It changes alpha, and not the curve.
    """
    x = np.array(argument("flow", flow, each(amount)))
    y = np.array(argument("minutes", minutes, each(positive)))
    if len(x) != len(y):
        raise InputError(f"minutes: has {len(y)} values for {len(x)} flows; give one for each")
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
    errors = (np.sqrt(np.mean((curve(f, kept_x) - kept_y) ** 2)) for f in (bpr, piecewise))
    bpr_error, piecewise_error = map(float, errors)
    return LatencyFit(bpr, piecewise, bpr_error, piecewise_error, peak, x, y, broken)


def curve(latency: BPR | Piecewise, flow: Floats) -> Floats:
    return Latencies.of([latency.terms()]).minutes(flow)


def _check_enough(flow: Floats) -> None:
    if len(flow) < _FEWEST_ROWS or len(np.unique(flow)) < _FEWEST_FLOWS:
        raise InputError(
            f"only {len(flow)} rows with {len(np.unique(flow))} different flows can be used; "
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
    broken = suspect
    for _ in range(8):
        fits = _fit_both(flow[~broken], minutes[~broken], flow.max())
        excess = minutes / np.maximum(*(curve(fit, flow) for fit in fits)) - 1
        deviation = 1.4826 * np.median(np.abs(excess[~broken]))
        before, broken = broken, suspect & (excess > max(_DEVIATIONS * deviation, _LEAST_EXCESS))
        if (broken == before).all():
            break
    return broken


def _fit_both(flow: Floats, minutes: Floats, capacity: float) -> tuple[BPR, Piecewise]:
    top = flow.max() or 1.0
    # Rows of one flow count as their mean, which leaves a long series quick to fit.
    load, place, rows = np.unique((flow / top).round(5), return_inverse=True, return_counts=True)
    points = load, np.bincount(place, minutes) / rows, rows / len(flow)
    beta, free, rise = _fit(*points, lambda x, power: x**power, 1, 20)
    alpha = rise / free * (capacity / top) ** beta
    knee, level, slope = _fit(*points, lambda x, at: np.maximum(x - at, 0), 0, 0.98)
    return (
        BPR(free_flow=free, capacity=capacity, alpha=alpha, beta=beta),
        Piecewise(free_flow=level, threshold=knee * top, slope=slope / top),
    )


def _fit(
    x: Floats, y: Floats, weight: Floats, shape: _Shape, low: float, high: float
) -> tuple[float, float, float]:
    """The p, a > 0 and b >= 0 of y = a + b shape(x, p). Given p it is a straight line."""

    def line(p: float) -> tuple[float, float, float, float]:
        z = shape(x, p)
        centred = z - weight @ z
        b = max(float(weight @ (centred * y) / (weight @ centred**2 or 1)), 0)
        a = max(float(weight @ (y - b * z)), float(y.min()) / 2)
        return float(weight @ (a + b * z - y) ** 2), p, a, b

    for _ in range(5):  # the error can have several dips, so scan rather than descend
        step = (high - low) / 24
        best = min(map(line, np.linspace(low, high, 25).tolist()))
        low, high = max(low, best[1] - step), min(high, best[1] + step)
    return best[1:]
