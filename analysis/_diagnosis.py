"""Why a run has not converged, from its own history."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents._arrays import Floats
from simulation import Run
from simulation._stopping import DEFAULT_TOLERANCE, FEWEST_CYCLES, has_settled

_WINDOW = 240  # cycles
_WATCHED = 50  # of the links and days that move most
_WIDE = 0.02  # of demand: swings this large are no noise


@dataclass(frozen=True)
class Diagnosis:
    """`amplitude` is half the range of the flow that moves most, as a share of demand."""

    kind: Literal["cycling", "drifting", "noise floor"]
    period: int | None  # in cycles, if flows repeat
    amplitude: float
    text: str


def diagnose(run: Run) -> Diagnosis | None:
    """What the flows did in the second half of a run that did not converge."""
    if run.converged:
        return None
    since = slice(run.model._since - 1, None)
    history, gaps = run.flow_history[since], run.gaps[since]
    size = min(_WINDOW, (len(history) + 1) // 2)
    tail = history[-size:].reshape(size, -1) / (run.flows.scenario.total_demand or 1)
    tail = tail[:, np.argsort(-np.ptp(tail, axis=0))[:_WATCHED]]
    amplitude = float(np.ptp(tail, axis=0).max() / 2)
    swing = f"{amplitude:.2%} of demand either way"
    if run.cycles < (last := max(run.model._periods)):
        advice = f"The run ended before the shock at cycle {last:,}. Allow more cycles."
        return Diagnosis("drifting", None, amplitude, advice)
    if size >= 4 and amplitude > 1e-9 and not _trends(tail) and not _fades(tail):
        period = _period(tail)
        if period or amplitude > _WIDE:
            how = f"a period of {period} cycles" if period else "no fixed period"
            advice = "Too many react at once: try the inertial rule, or a smaller gain."
            return Diagnosis(
                "cycling", period, amplitude, f"Flows are cycling, with {how} and {swing}. {advice}"
            )
    if len(history) < FEWEST_CYCLES:
        advice = f"It takes {FEWEST_CYCLES} cycles to show that they have settled: allow more."
        return Diagnosis("drifting", None, amplitude, f"Flows may still be drifting. {advice}")
    earlier, later = (np.median(half) for half in np.array_split(gaps[len(gaps) // 2 :], 2))
    moving = _trends(tail) and not has_settled(run.flows.scenario, list(history))
    if moving or (later < 0.85 * earlier and not run.departures):
        text = f"Flows are still drifting, and the gap is {later:.1e}. Allow more cycles."
        return Diagnosis("drifting", None, amplitude, text)
    wanted = DEFAULT_TOLERANCE if run.tolerance is None else run.tolerance
    advice = "Try more agents" + ", or a looser tolerance" * bool(later > wanted)
    text = f"The run is at its noise floor: {swing}, with a gap near {later:.1e}. {advice}."
    return Diagnosis("noise floor", None, amplitude, text)


def _trends(tail: Floats) -> bool:
    """Whether a straight line accounts for most of the movement."""
    time = np.arange(len(tail)) - (len(tail) - 1) / 2
    centred = tail - tail.mean(axis=0)
    return bool(np.sum((time @ centred) ** 2) > 0.5 * (time @ time) * np.sum(centred**2))


def _fades(tail: Floats) -> bool:
    """Whether swings are dying down, as they do on the way to an equilibrium."""
    earlier, later = (np.ptp(half, axis=0).max() for half in np.array_split(tail, 2))
    return bool(later < 0.85 * earlier)


def _period(tail: Floats) -> int | None:
    """The shortest lag at which flows come back to nearly where they were."""
    lags = range(1, len(tail) // 2 + 1)
    apart = np.array([np.mean((tail[lag:] - tail[:-lag]) ** 2) for lag in lags])
    returned = apart < 0.1 * np.maximum.accumulate(apart)
    if not returned.any():
        return None
    nearest = apart <= 2 * apart[returned].min() + 1e-3 * apart.max()
    return int(np.argmax(returned & nearest)) + 1
