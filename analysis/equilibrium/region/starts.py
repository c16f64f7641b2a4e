"""From one start or two to a region's equilibria.

Where people can choose their load on the road, as by sharing a car, there may be several
equilibria. A second start then has as few cars as can be, and is given up once it nears the first
result. Elsewhere one start is enough, and a neighbouring scheme's flows may serve as it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from agents.choice import NEVER
from agents.tolerances import SAME_REGION
from analysis.equilibrium.general import check_met
from analysis.equilibrium.region.columns import Round, rounds
from simulation.alternatives import AlternativeChoices
from simulation.flows import Certificate, Flows, certify
from simulation.spec import Scenario

_ROOTS_OF_GAP = 3  # Minutes are about as sure as the root of the gap, and are allowed this many.


class _End(NamedTuple):
    """The round at which a start ended, with its flows and their certificate."""

    last: Round
    flows: Flows
    certificate: Certificate


def region_equilibria(
    scenario: Scenario,
    gap: float,
    start: Flows | None,
    watch: Callable[[float], bool],
    others: bool,
) -> list[tuple[Flows, Certificate]]:
    """Those that meet the gap and differ in travel times or tolls, or else the nearest reached.

    `watch` is told each round's gap, and ends the search by returning true. Without `others` there
    is no second start.
    """
    first = _follow(rounds(scenario, gap, _usable_start(scenario, start)), gap, watch)
    assert first
    check_met(first.flows)
    found = [first]
    if others and _loads_are_chosen(scenario) and first.certificate.holds(gap):
        second = _follow(rounds(scenario, gap, few_cars=True), gap, watch, known=first.last)
        if second and second.certificate.holds(gap):
            found.append(second)
    return [(end.flows, end.certificate) for end in found]


def _follow(
    path: Iterator[Round], gap: float, watch: Callable[[float], bool], known: Round | None = None
) -> _End | None:
    """The first round that is certified, or else the best. It is None once one nears `known`."""
    best = None
    for latest in path:
        if known and _are_one(latest, known, gap):
            return None
        if best is None or latest.miss < best.miss:
            best = latest
        told_to_stop = watch(latest.miss)
        if latest.miss <= gap and (end := _ended_at(latest)).certificate.holds(gap):
            return end
        if told_to_stop:
            break
    assert best
    return _ended_at(best)


def _ended_at(last: Round) -> _End:
    flows = last.flows
    return _End(last, flows, certify(flows))


def _are_one(latest: Round, known: Round, gap: float) -> bool:
    """Whether the road differs by no more than the gap would explain, on average over its cars.

    Single links are no guide, since a gap leaves the flow of some far less sure than that.
    """
    apart = max(SAME_REGION, _ROOTS_OF_GAP * gap**0.5)
    return all(
        np.vdot(known.flow, np.abs(ours - theirs)) <= apart * np.vdot(known.flow, theirs + unit)
        for ours, theirs, unit in ((latest.minutes, known.minutes, 0), (latest.toll, known.toll, 1))
    )


def _loads_are_chosen(scenario: Scenario) -> bool:
    modes = scenario.arrays.travelers.modes
    is_open = (modes.offset < NEVER) & modes.on_road[:, None]
    return any(len(np.unique(modes.load[own])) > 1 for own in is_open.T)


def _usable_start(scenario: Scenario, start: Flows | None) -> Flows | None:
    """The start that was given, unless the result could then depend on it."""
    travelers, road = scenario.arrays.travelers, scenario.road
    if not (
        start and start.travelers is travelers and isinstance(start.choices, AlternativeChoices)
    ):
        return None
    # Credit holders would stay on a tolled link whose time is flat, though it saves them nothing.
    is_flat = road.tolled & ((road.latencies.threshold > 0) | (road.latencies.rise == 0))
    vot = np.where(travelers.vot > 0, travelers.vot, travelers.vot.max(axis=0))
    vot_varies = (travelers.holds_credit & (np.ptp(vot, axis=0) > 0)).any()
    one_equilibrium = not (_loads_are_chosen(scenario) or vot_varies or scenario.arrays.market)
    return start if one_equilibrium and not is_flat.any() else None
