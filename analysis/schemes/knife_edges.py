"""Whether a design's answer would be quite another if the question were a little different.

A planner's weights and limits are rough, so the best scheme should not hang on their last digit.
Where it does, the design is on a knife edge. To find out, each weight and each limit is nudged down
and up, and the schemes that were tried are ranked again. That takes no further solve.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.tolerances import NEGLIGIBLE_PART, SAME_SUM
from analysis.measures import dollars
from analysis.schemes.objectives import UNHARMED, WEIGHED, Limit, Weight
from analysis.schemes.search import SchemeSearch
from analysis.schemes.trials import Row, Scheme
from simulation.checks import Note
from simulation.spec import Scenario

_WEIGHT_NUDGE = 0.1  # A weight is moved by about this part of itself.
_LIMIT_NUDGE = 0.01  # A limit is moved by about this part of its figure's range over the schemes.
_FAR = 1 / 3  # A toll or a budget jumps if it moves by more than this part of the range tried.
_SHARE_PARTS = 10_000  # A share that is advised has four decimals.


@dataclass(frozen=True)
class _Nudge:
    """One weight or limit, its value, and the best scheme at a value to each side of that."""

    name: str
    value: float
    best_at: dict[float, Scheme | None]


def knife_edges(
    search: SchemeSearch, scenario: Scenario, weights: Sequence[Weight], no_losers: float | None
) -> tuple[Note, ...]:
    """The warnings of a finished search that has found a feasible scheme.

    A larger weight on one side is much like a smaller one on the other, so of the weights that are
    on a knife edge, only the first is told of.
    """
    of_weights = (_jump(search, nudge) for nudge in _nudged_weights(search, weights))
    notes = [next(filter(None, of_weights), None)]
    notes += [_jump(search, nudge) for nudge in _nudged_limits(search)]
    if no_losers is not None:
        why = why_no_losers_binds(search, scenario, no_losers)
        notes.append(Note.warning(why) if why else _jump(search, _nudged_share(search, no_losers)))
    return tuple(note for note in notes if note)


def why_no_losers_binds(search: SchemeSearch, scenario: Scenario, share: float) -> str:
    """Say if the limit no_losers asks for more than it seems to, or rules out every toll.

    People of one value of time have one place by income, so the limit holds for all of them or for
    none. The text is empty if that changes nothing, and a toll is possible.
    """
    best = _best_at_share(search, share)
    untolled = best is None or _is_free(search, best)
    outcome = f"with no losers in the lowest {share:g} by income, "
    if best is None:
        outcome += "no scheme is left."
    else:
        outcome += f"the best is {'a toll of $0' if untolled else _words(search, best)}."
    vot, poorer, with_them = _level_at(scenario, share)
    below = _rounded_down(poorer)
    if with_them > share * (1 + SAME_SUM) and below:
        rival = _best_at_share(search, below)
        if rival and rival != best and (not best or untolled or _far(search, best, rival)):
            return (
                f"{outcome} The people who value an hour at {dollars(vot)} "
                f"straddle that line: they run from {poorer:.2%} to {with_them:.2%} of travelers "
                "by income, and none of them may lose. "
                f"A share of {below:g} leaves them out, and gives {_words(search, rival)}."
            )
    kept = _kept(search, _other_limits(search))
    tolled = [row for scheme, row in kept if not _is_free(search, scheme)]
    widest = _rounded_down(max((row[UNHARMED] for row in tolled), default=1))
    if widest >= share or not untolled:
        return ""
    words = f"{outcome} Every toll that was tried costs someone in that share"
    rival = _best_at_share(search, widest) if widest else None
    if rival is None:
        return f"{words}, and no smaller share avoids that. Try larger budgets."
    return (
        f"{words}. The largest share that allows a toll is {widest:g}, "
        f"which gives {_words(search, rival)}."
    )


def _level_at(scenario: Scenario, share: float) -> tuple[float, float, float]:
    """The value of time at this share by income, and the shares without and with its people."""
    travelers = scenario.arrays.travelers
    vots, level = np.unique(travelers.income, return_inverse=True)
    size = np.bincount(level, travelers.count) / travelers.count.sum()
    poorer = np.cumsum(size) - size
    last = np.flatnonzero(poorer < share * (1 - SAME_SUM))[-1]
    return float(vots[last]), float(poorer[last]), float(poorer[last] + size[last])


def _rounded_down(share: float) -> float:
    """A share that is short enough to type, and takes in nobody more."""
    return math.floor(min(share, 1) * _SHARE_PARTS * (1 + SAME_SUM / 2)) / _SHARE_PARTS


def _nudged_weights(search: SchemeSearch, weights: Sequence[Weight]) -> Iterator[_Nudge]:
    kept = _kept(search, search.limits)
    for place, (name, weight) in enumerate(weights):
        best_at = {}
        for value in _either_side(weight, _WEIGHT_NUDGE * weight):
            costs = [row["objective"] + (value - weight) * row[WEIGHED][place] for _, row in kept]
            best_at[value] = _least(kept, costs)
        yield _Nudge(f"the weight of {name}", weight, best_at)


def _nudged_limits(search: SchemeSearch) -> Iterator[_Nudge]:
    solved = _kept(search, ())
    for limit in _other_limits(search):
        figures = [row[limit.metric] for _, row in solved if math.isfinite(row[limit.metric])]
        best_at = {}
        for bound in _either_side(limit.bound, _LIMIT_NUDGE * np.ptp(figures or [0])):
            if bound >= 0 or limit.name == "min_suits":  # No other limit may be below 0.
                limits = [replace(x, bound=bound) if x is limit else x for x in search.limits]
                best_at[bound] = _least(_kept(search, limits))
        yield _Nudge(f"the limit {limit.name}", limit.bound, best_at)


def _nudged_share(search: SchemeSearch, share: float) -> _Nudge:
    shares = [value for value in _either_side(share, _LIMIT_NUDGE) if 0 < value <= 1]
    best_at = {value: _best_at_share(search, value) for value in shares}
    return _Nudge("the share with no losers", share, best_at)


def _either_side(value: float, step: float) -> tuple[float, ...]:
    """The values about a step below and above. The step has one figure: 11 gives 10 and 12."""
    step = float(f"{step:.1g}")
    return (round(value - step, 12), round(value + step, 12)) if step else ()


def _other_limits(search: SchemeSearch) -> list[Limit]:
    return [limit for limit in search.limits if limit.name != "no_losers"]


def _kept(search: SchemeSearch, limits: Sequence[Limit]) -> list[tuple[Scheme, Row]]:
    """The schemes that converged and keep these limits, in the order in which they were tried."""
    return [
        (scheme, row)
        for scheme, row in search.tried.items()
        if row["converged"] and not any(limit.breach(row[limit.metric]) for limit in limits)
    ]


def _best_at_share(search: SchemeSearch, share: float) -> Scheme | None:
    kept = _kept(search, _other_limits(search))
    return _least([each for each in kept if each[1][UNHARMED] >= share * (1 - SAME_SUM)])


def _least(kept: Sequence[tuple[Scheme, Row]], costs: Sequence[float] = ()) -> Scheme | None:
    """The scheme of least cost, by default by its objective. Of equals, it is the first."""
    if not kept:
        return None
    values = np.array(costs or [row["objective"] for _, row in kept])
    scheme, _ = kept[int(np.isclose(values, values.min(), rtol=NEGLIGIBLE_PART, atol=0).argmax())]
    return scheme


def _is_free(search: SchemeSearch, scheme: Scheme) -> bool:
    """Whether a scheme has no toll. Under a target flow, the toll is the one that was found."""
    toll, _ = scheme
    return not np.any(search.tried[scheme].get("mean_toll", toll))


def _far(search: SchemeSearch, one: Scheme, other: Scheme) -> bool:
    """Whether two schemes are far apart. On a coarse grid, neighbours are not."""
    for here, there, axis in zip(one, other, search.grid, strict=True):
        step = np.diff(np.unique(axis)).max(initial=0)
        moved = np.abs(np.subtract(here, there)).max()
        if moved > max(_FAR * np.ptp(axis), step) * (1 + NEGLIGIBLE_PART):
            return True
    return False


def _jump(search: SchemeSearch, nudge: _Nudge) -> Note | None:
    """The warning, if the best scheme jumps within this nudge."""
    found = {value: scheme for value, scheme in nudge.best_at.items() if scheme}
    schemes = [search.best_first()[0], *found.values()]
    if not any(_far(search, one, other) for one in schemes for other in schemes):
        return None
    sides = [f"at {value:,.12g} it is {_words(search, scheme)}" for value, scheme in found.items()]
    return Note.warning(
        f"{nudge.name}, {nudge.value:,.12g}, is on a knife edge. A small change in it moves the "
        f"best scheme a long way: {', and '.join(sides)}. Weigh these schemes before you choose."
    )


def _words(search: SchemeSearch, scheme: Scheme) -> str:
    toll, budget = scheme
    if len(set(search.grid.tolls)) == 1:
        return f"a budget of {dollars(budget)}"
    return f"a toll of {dollars(toll)} with a budget of {dollars(budget)}"
