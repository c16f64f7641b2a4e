"""From one start or two to a region's equilibria.

Where people can choose their load on the road, as by sharing a car, there may be several
equilibria. A second start then has as few cars as can be, and is given up once it nears the first
result. Elsewhere one start is enough, and a neighbouring scheme's flows may serve as it.
"""

from collections.abc import Iterator

import numpy as np

from agents.choice import NEVER
from agents.tolerances import SAME_REGION
from analysis.equilibrium.candidates import Candidate, Request
from analysis.equilibrium.general import check_met
from analysis.equilibrium.region.columns import Round, rounds
from simulation.alternatives import AlternativeChoices
from simulation.flows import Flows
from simulation.spec import Scenario

_ROOTS_OF_GAP = 3  # Minutes are about as sure as the root of the gap, and are allowed this many.


def region_equilibria(request: Request) -> list[Candidate]:
    """Those that meet the gap and differ in travel times or tolls, or else the nearest reached."""
    scenario, gap = request.scenario, request.gap
    ended = _follow(request, rounds(scenario, gap, _usable_start(request)))
    assert ended
    first, reached = ended
    check_met(first.flows)
    if request.stopped or not (_loads_are_chosen(scenario) and first.certificate.holds(gap)):
        return [first]
    other = _follow(request, rounds(scenario, gap, few_cars=True), known=reached)
    return [first, other[0]] if other and other[0].certificate.holds(gap) else [first]


def _follow(
    request: Request, path: Iterator[Round], known: Round | None = None
) -> tuple[Candidate, Round] | None:
    """The first round that is certified, or else the best. It is None once one nears `known`."""
    best = None
    for latest in path:
        if known and _are_one(latest, known, request.gap):
            return None
        if best is None or latest.miss < best.miss:
            best = latest
        told_to_stop = request.watch(latest.miss)
        if latest.miss <= request.gap:
            candidate = Candidate(latest.flows)
            if candidate.certificate.holds(request.gap):
                return candidate, latest
        if told_to_stop:
            break
    assert best
    return Candidate(best.flows), best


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


def _usable_start(request: Request) -> Flows | None:
    """The start that was given, unless the result could then depend on it."""
    scenario, start = request.scenario, request.start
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
