"""Why a run has not converged, and what would help.

The diagnosis is read from the run's own history, and is one of four kinds:

- cycling: too many travelers react at once, so flows swing and the swings do not die down.
- drifting: flows are still on their way, and need more cycles.
- noise floor: flows are as still as whole agents who revise by chance can be. The accelerated rule
  has no such floor.
- stopped short: the run stopped by itself, but validation found it too far from the equilibrium.

Each comes with a remedy, which is the arguments of `simulate` that are most likely to help.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from agents.arrays import Floats
from agents.learning import Accelerated, Rule
from agents.tolerances import NO_MOVEMENT
from analysis.runs.rule_advice import (
    replacing,
    rules_in_use,
    second_best,
    successor,
    undamped,
    who_follows,
)
from simulation.checks import plural
from simulation.run import (
    DEFAULT_TOLERANCE,
    FEWEST_CYCLES,
    FEWEST_STEPS,
    Run,
    as_run,
    still_ranging,
    unsettled,
)
from simulation.spec import MISJUDGED, label

_LATE_CYCLES = 240  # At most this many are examined,
_LIVELIEST_FLOWS = 50  # on this many of the links and days that move most.
_WIDE_SWING = 0.02  # A swing of this share of demand is no noise.
_HEAVY_AGENT = 5e-4  # An agent who stands for this share of demand moves flows by too large a step.
_MANY_AGENTS = 100_000  # Among this many, chance evens out.
_ENOUGH_CYCLES = 1000  # Most runs converge within this many.
_ENOUGH_STEPS = 5000  # Accelerated runs are allowed this many by default, so advice gives no fewer.
_CLEAR_FALL = 0.85  # What has shrunk to this part of its size is falling, and not just wavering.

_OWN_DECISIONS = "Agents that decide in their own way need not reach the equilibrium."
_WHOLE_AGENTS = (
    "Each agent keeps to one band of the tariff, and there are too few of them to divide among the "
    "bands as the travelers would."
)

_Kind = Literal["cycling", "drifting", "noise floor", "stopped short"]
_Remedy = dict[str, object]


@dataclass(frozen=True)
class Diagnosis:
    """Why a run has not converged, and what to try.

    Parameters
    ----------
    kind : str
        "cycling", "drifting", "noise floor" or "stopped short".
    period : int or None
        The cycles after which flows repeat, if they do.
    amplitude : float
        Half the late range of the flow that moves most, as a share of demand.
    text : str
        The finding and the advice, in plain words.
    remedy : mapping
        The same advice as arguments of `simulate`. It is empty if none would help.
    """

    kind: _Kind
    period: int | None
    amplitude: float
    text: str
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)


def diagnose(run: Run) -> Diagnosis | None:
    """Say why a run did not stop by itself, from what its flows did in its second half.

    Parameters
    ----------
    run : Run
        What `simulation.simulate` returned.

    Returns
    -------
    Diagnosis or None
        None if the run stopped by itself. `validate` says whether it stopped in the right place.

    Examples
    --------
    >>> import scenarios, simulation
    >>> run = simulation.simulate(scenarios.load("tiny"), rule="best-response", max_cycles=20)
    >>> found = diagnose(run)
    >>> found.kind, found.period, found.remedy["rule"]
    ('cycling', 2, 'accelerated')
    """
    run = as_run(run)
    if run.converged:
        return None
    late = _late_flows(run)

    last_shock = run.model.engine.schedule.last_shock
    if run.cycles < last_shock:
        text = f"The run ended before the shock at cycle {last_shock:,}."
        return _diagnosis(run, "drifting", text, {"max_cycles": last_shock - 1 + _enough(run)})

    if (blamed := undamped(run)) and _keeps_swinging(late):
        period = _period(late)
        if period or _amplitude(late) > _WIDE_SWING:
            return _cycling(run, late, blamed)

    is_smooth = run.model.engine.is_smooth
    fewest = FEWEST_STEPS if is_smooth else FEWEST_CYCLES
    if len(run.gaps[_counted(run)]) < fewest:
        text = f"Flows may still be drifting: it takes {fewest} cycles to show otherwise."
        return _diagnosis(run, "drifting", text, _more_cycles(run, 1))

    return _still_closing_in(run, late) if is_smooth else _drift_or_noise(run, late)


def _cycling(run: Run, late: Floats, blamed: list[Rule]) -> Diagnosis:
    """Diagnose swings that do not die down, and that these rules can have caused."""
    period = _period(late)
    how = f"a period of {plural(period, 'cycle')}" if period else "no fixed period"
    text = f"Flows are cycling, with {how} and {_swing_words(late)}: too many react at once."
    return _diagnosis(run, "cycling", text, _afresh(run, blamed), blamed, period)


def _still_closing_in(run: Run, late: Floats) -> Diagnosis:
    """Diagnose an accelerated run. It has no chance in it, so more agents seldom change it."""
    if lighter := _too_heavy_to_part(run):
        text = f"The run is at its noise floor, {_swing_words(late)}. {_WHOLE_AGENTS}"
        return _diagnosis(run, "noise floor", text, lighter)
    if _keeps_swinging(late) and _amplitude(late) > _WIDE_SWING:
        return _cycling(run, late, rules_in_use(run))

    history, gap = run.flow_history[_counted(run)], run.relative_gap
    moving = still_ranging(run.flows.scenario, list(history), run.progress.figures)
    remedy = _more_cycles(run, 4)

    # The gap falls about as 1 / cycles². A tolerance that this would not reach must be loosened.
    cycles = len(history)
    within_reach = gap * (cycles / max(4 * cycles, _ENOUGH_STEPS)) ** 2
    if run.tolerance is not None and run.tolerance < 2 * within_reach:
        looser: _Remedy = {"tolerance": _round_up(1.5 * gap)}
        remedy = remedy | looser if moving else looser
    text = f"The run is still drifting: {_findings(gap, moving)}."
    return _diagnosis(run, "drifting", text, remedy)


def _drift_or_noise(run: Run, late: Floats) -> Diagnosis:
    """Diagnose a run that was long enough and is not cycling, yet failed the stopping rule."""
    history, gaps = run.flow_history[_counted(run)], run.gap_line[_counted(run)]
    moving = unsettled(run.flows.scenario, list(history), list(run.progress.figures))
    third_quarter, fourth_quarter = np.array_split(gaps[len(gaps) // 2 :], 2)
    earlier_gap, gap = float(np.median(third_quarter)), float(np.median(fourth_quarter))

    findings = _findings(gap, moving)

    # Under other rules than the default, money can settle long after link flows do.
    money_moves = "revenue" in moving or "credit spent" in moving
    blamed = undamped(run) or (_improvable(run) if money_moves else [])
    remedy = _afresh(run, blamed) if blamed else _steadier(run)
    if run.tolerance is None:
        if (
            gap > DEFAULT_TOLERANCE
            and not run.departures
            and run.model.engine.decisions.any_overrides
        ):
            return _diagnosis(run, "noise floor", f"{_OWN_DECISIONS} Here {findings}.", {})
    elif gap > run.tolerance:  # The user asked for a smaller gap than these agents reach.
        looser: _Remedy = {"tolerance": _round_up(1.5 * gap)}
        remedy = remedy | looser if moving else looser

    gap_is_falling = gap < _CLEAR_FALL * earlier_gap and not run.departures
    if gap_is_falling or (moving and _trends(late)):
        text = f"The run is still drifting: {findings}."
        return _diagnosis(run, "drifting", text, remedy, blamed)
    text = f"The run is at its noise floor, {_swing_words(late)}: {findings}."
    return _diagnosis(run, "noise floor", text, remedy, blamed)


def _findings(gap: float, moving: list[str]) -> str:
    still = f", and these still move: {', '.join(moving)}" if moving else ""
    return f"the gap is {gap:.1e}{still}"


def stopped_short(run: Run) -> Diagnosis:
    """Diagnose a run that stopped by itself, and then failed validation."""
    engine = run.model.engine
    if not engine.follows_the_paper:
        return _diagnosis(run, "stopped short", _OWN_DECISIONS, {})
    longer: _Remedy = {"tolerance": _round_up(run.relative_gap / 10), **_more_cycles(run, 10)}
    remedy: _Remedy
    if blamed := _improvable(run):
        remedy = {"rule": replacing(run, blamed)}
        if successor(run, blamed) != Accelerated.name:
            remedy |= _lighter_agents(run)
    elif engine.is_smooth:
        remedy = _too_heavy_to_part(run) or longer
    else:
        remedy = _lighter_agents(run) or {"agents": 4 * len(engine.state), **longer}
    text = "The run had stopped moving, but do not quote its figures."
    return _diagnosis(run, "stopped short", text, remedy, blamed)


def _diagnosis(
    run: Run,
    kind: _Kind,
    text: str,
    remedy: _Remedy,
    blamed: list[Rule] | None = None,
    period: int | None = None,
) -> Diagnosis:
    """Make a diagnosis whose text ends with its remedy, which may replace the `blamed` rules."""
    if len(rules_in_use(run)) > 1:
        text += f" {who_follows(run)}"
    if remedy:
        text += f" Try {_advice(run, remedy, blamed or [])}."
    return Diagnosis(kind, period, _amplitude(_late_flows(run)), text, remedy)


def _advice(run: Run, remedy: _Remedy, blamed: list[Rule]) -> str:
    """A remedy as flags of the command line, and in words where no flag can say it."""
    if not isinstance(remedy.get("rule"), dict):
        return _as_flags(remedy)
    new = successor(run, blamed)
    if len(blamed) == len(rules_in_use(run)):
        flags = _as_flags(remedy | {"rule": new})
        return f"{flags}, without the rules that groups have of their own"
    swap = f"{new} in place of {' and '.join(label(rule) for rule in blamed)}"
    flags = _as_flags({key: value for key, value in remedy.items() if key != "rule"})
    return f"{swap}, with {flags}" if flags else swap


def _as_flags(remedy: _Remedy) -> str:
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in remedy.items())


# Remedies. Each is empty where it would change nothing.


def _improvable(run: Run) -> list[Rule]:
    """The rules to replace. The best of those that revise is not to blame for heavy agents."""
    if run.model.rule == run.scenario.revising_rule and _lighter_agents(run):
        return []
    return second_best(run)


def _afresh(run: Run, blamed: list[Rule]) -> _Remedy:
    """Another rule in place of the blamed ones, with enough cycles for it."""
    enough = _ENOUGH_STEPS if successor(run, blamed) == Accelerated.name else _ENOUGH_CYCLES
    return {"rule": replacing(run, blamed), **_more_cycles(run, 1, enough)}


def _steadier(run: Run) -> _Remedy:
    """The remedy most likely to settle a run whose rules are not to blame."""
    if MISJUDGED in run.departures:  # Their errors keep moving flows, however long the run is.
        return {"agents": int(_round_up(max(_MANY_AGENTS, 4 * len(run.model.engine.state))))}
    return _lighter_agents(run) or _more_cycles(run, 4)


def _lighter_agents(run: Run) -> _Remedy:
    """More agents, if any of the present ones stands for too much of the demand."""
    state = run.model.engine.state
    if state.weight.max(initial=0) <= _HEAVY_AGENT * run.flows.scenario.total_demand:
        return {}
    return {"agents": int(_round_up(max(4 / _HEAVY_AGENT, 4 * len(state))))}


def _too_heavy_to_part(run: Run) -> _Remedy:
    """More agents, if there are too few to divide finely among the bands of a tariff."""
    return _lighter_agents(run) if run.flows.travelers.most_stretches > 1 else {}


def _enough(run: Run) -> int:
    return _ENOUGH_STEPS if run.model.engine.is_smooth else _ENOUGH_CYCLES


def _more_cycles(run: Run, times: int, enough: int | None = None) -> _Remedy:
    """So many times the cycles since the scenario last changed, and at least the usual number."""
    engine = run.model.engine
    before_change = max(engine.counts_from, engine.schedule.last_shock) - 1
    after_change = max(enough or _enough(run), times * (run.cycles - before_change))
    cycles = before_change + int(_round_up(after_change))
    return {"max_cycles": cycles} if cycles > run.cycles else {}


def _round_up(value: float) -> float:
    """Round up to one significant digit."""
    unit = 10.0 ** math.floor(math.log10(value)) if value > 0 else 1
    return float(f"{math.ceil(value / unit) * unit:.0e}")


# What the flows did. `late` is always what `_late_flows` gives.


def _counted(run: Run) -> slice:
    """The cycles that count, which are those since the scenario last changed."""
    return slice(run.model.engine.counts_from - 1, None)


def _late_flows(run: Run) -> Floats:
    """The flows that move most late in the run, as shares of demand, with a row for each cycle."""
    history = run.flow_history[run.model.engine.schedule.began - 1 :]
    cycles = min(_LATE_CYCLES, (len(history) + 1) // 2)
    late = history[-cycles:].reshape(cycles, -1) / (run.flows.scenario.total_demand or 1)
    liveliest = np.argsort(-np.ptp(late, axis=0))[:_LIVELIEST_FLOWS]
    return late[:, liveliest]


def _amplitude(late: Floats) -> float:
    return float(np.ptp(late, axis=0).max() / 2)


def _swing_words(late: Floats) -> str:
    return f"{_amplitude(late):.2%} of demand either way"


def _keeps_swinging(late: Floats) -> bool:
    """Whether flows move to and fro, without the dying down that leads to an equilibrium."""
    if len(late) < 4 or _amplitude(late) <= NO_MOVEMENT or _trends(late):
        return False
    earlier, later = np.array_split(late, 2)
    return _amplitude(later) >= _CLEAR_FALL * _amplitude(earlier)


def _trends(late: Floats) -> bool:
    """Whether straight lines in time account for over half of the flows' variance."""
    time = np.arange(len(late)) - (len(late) - 1) / 2
    centred = late - late.mean(axis=0)
    return bool(np.sum((time @ centred) ** 2) > 0.5 * (time @ time) * np.sum(centred**2))


def _period(late: Floats) -> int | None:
    """The shortest lag at which flows come back to nearly where they were."""
    lags = range(1, len(late) // 2 + 1)
    distance = np.array([np.mean((late[lag:] - late[:-lag]) ** 2) for lag in lags])

    # Flows have returned at a lag if they are far closer than they were at some shorter one.
    returned = distance < 0.1 * np.maximum.accumulate(distance)
    if not returned.any():
        return None

    # Every multiple of the period returns too, so take the first that is about as close as any.
    about_as_close = distance <= 2 * distance[returned].min() + 0.001 * distance.max()
    return lags[int(np.argmax(returned & about_as_close))]
