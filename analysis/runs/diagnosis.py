"""Why a run has not converged, from its own history, and what would help."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from agents.arrays import Floats
from agents.learning import Fictitious, Inertial, Responsive
from simulation.run import DEFAULT_TOLERANCE, FEWEST_CYCLES, Run, as_run, unsettled
from simulation.spec import MISJUDGED

_WINDOW = 240  # cycles
_WATCHED = 50  # of the links and days that move most
_WIDE = 0.02  # of demand: swings this large are no noise
_COARSE = 5e-4  # of demand: an agent this heavy is too large a step
_MANY = 100_000  # agents, among whom chance evens out
_ENOUGH = 1000  # cycles, as a rule

_OWN_WAY = "Agents that decide in their own way need not reach the equilibrium."

_Kind = Literal["cycling", "drifting", "noise floor", "stopped short"]
_Remedy = dict[str, Any]


@dataclass(frozen=True)
class Diagnosis:
    """`amplitude` is half the range of the flow that moves most, as a share of demand.

    `remedy` is the text's advice, as arguments of `simulate`.
    """

    kind: _Kind
    period: int | None  # in cycles, if flows repeat
    amplitude: float
    text: str
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)


def diagnose(run: Run) -> Diagnosis | None:
    """What the flows did in the second half of a run that did not stop."""
    if (run := as_run(run)).converged:
        return None
    model, tail = run.model, _tail(run)
    since = slice(model.engine.counts_from - 1, None)
    history, gaps = run.flow_history[since], run.gap_line[since]
    amplitude = float(np.ptp(tail, axis=0).max() / 2)
    swing = f"{amplitude:.2%} of demand either way"

    def found(kind: _Kind, text: str, remedy: _Remedy, period: int | None = None) -> Diagnosis:
        return Diagnosis(kind, period, amplitude, f"{text} {_advice(run, remedy)}".strip(), remedy)

    if run.cycles < (last := model.engine.schedule.last_shock):
        text = f"The run ended before the shock at cycle {last:,}."
        return found("drifting", text, {"max_cycles": last - 1 + _ENOUGH})
    # Under these rules fewer and fewer react, so that swings die down.
    calm = all(isinstance(s.rule, Responsive | Inertial | Fictitious) for s in model.engine.groups)
    if not calm and len(tail) >= 4 and amplitude > 1e-9 and not _trends(tail) and not _fades(tail):
        period = _period(tail)
        if period or amplitude > _WIDE:
            how = f"a period of {period} cycles" if period else "no fixed period"
            text = f"Flows are cycling, with {how} and {swing}: too many react at once."
            return found("cycling", text, _usual_rule(run) | _more_cycles(run, 1), period)
    if len(history) < FEWEST_CYCLES:
        text = f"Flows may still be drifting: it takes {FEWEST_CYCLES} cycles to show otherwise."
        return found("drifting", text, _more_cycles(run, 1))

    moving = unsettled(run.flows.scenario, list(history), list(run.progress.figures))
    earlier, later = (float(np.median(half)) for half in np.array_split(gaps[len(gaps) // 2 :], 2))
    wanted = DEFAULT_TOLERANCE if run.tolerance is None else run.tolerance
    too_tight = later > wanted and (run.tolerance is not None or not run.departures)
    falling = later < 0.85 * earlier and not run.departures
    what = f"the gap is {later:.1e}" + f", and these still move: {', '.join(moving)}" * bool(moving)
    if not calm or (set(moving) & {"revenue", "credit spent"} and not _is_usual(run)):
        remedy = _usual_rule(run) | _more_cycles(run, 1)
    elif MISJUDGED in run.departures:  # chance keeps moving flows, however long
        remedy = {"agents": int(_rounded(max(_MANY, 4 * len(model.engine.state))))}
    else:
        remedy = _more_agents(run) or _more_cycles(run, 4)
    if too_tight and run.tolerance is None and model.engine.decisions.own_way:
        return found("noise floor", f"{_OWN_WAY} Here {what}.", {})
    if too_tight and run.tolerance is not None:
        remedy = (remedy if moving else {}) | {"tolerance": _rounded(1.5 * later)}
    if falling or (moving and _trends(tail)):
        return found("drifting", f"The run is still drifting: {what}.", remedy)
    return found("noise floor", f"The run is at its noise floor, {swing}: {what}.", remedy)


def stopped_short(run: Run) -> Diagnosis:
    """For a run that stopped, and then failed validation."""
    text = "The run had stopped moving, but do not quote its figures."
    if not run.model.engine.are_the_papers:
        text, remedy = _OWN_WAY, {}
    elif not _is_usual(run):
        remedy = _usual_rule(run) | _more_agents(run)
    else:
        longer = {"tolerance": _rounded(run.relative_gap / 10)} | _more_cycles(run, 10)
        remedy = _more_agents(run) or {"agents": 4 * len(run.model.engine.state)} | longer
    amplitude = float(np.ptp(_tail(run), axis=0).max() / 2)
    return Diagnosis(
        "stopped short", None, amplitude, f"{text} {_advice(run, remedy)}".strip(), remedy
    )


def _tail(run: Run) -> Floats:
    """The late flows that move most, as shares of demand."""
    history = run.flow_history[run.model.engine.schedule.began - 1 :]
    size = min(_WINDOW, (len(history) + 1) // 2)
    tail = history[-size:].reshape(size, -1) / (run.flows.scenario.total_demand or 1)
    return tail[:, np.argsort(-np.ptp(tail, axis=0))[:_WATCHED]]


def _is_usual(run: Run) -> bool:
    """Whether the default rule is in use, or would not stand for these travelers."""
    misjudged = MISJUDGED in run.departures
    return misjudged or run.model.rule == run.scenario.default_rule


def _usual_rule(run: Run) -> _Remedy:
    rule = run.scenario.default_rule
    own = any(run.scenario.arrays.rules)
    return {"rule": dict.fromkeys(("eligible", "ineligible"), rule) if own else rule}


def _more_agents(run: Run) -> _Remedy:
    state, demand = run.model.engine.state, run.flows.scenario.total_demand
    coarse = state.weight.max(initial=0) > _COARSE * demand
    return {"agents": int(_rounded(max(4 / _COARSE, 4 * len(state))))} if coarse else {}


def _more_cycles(run: Run, times: int) -> _Remedy:
    before = max(run.model.engine.counts_from, run.model.engine.schedule.last_shock) - 1
    cycles = before + int(_rounded(max(_ENOUGH, times * (run.cycles - before))))
    return {"max_cycles": cycles} if cycles > run.cycles else {}


def _rounded(value: float) -> float:
    """Up, to one digit."""
    unit = 10.0 ** math.floor(math.log10(value)) if value > 0 else 1
    return float(f"{math.ceil(value / unit) * unit:.0e}")


def _advice(run: Run, remedy: _Remedy) -> str:
    own = isinstance(remedy.get("rule"), dict)
    shown = remedy | {"rule": run.scenario.default_rule} if own else remedy
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in shown.items())
    return f"Try {flags}{', without the rules that groups have of their own' * own}." * bool(flags)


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
