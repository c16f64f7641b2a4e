"""Each method of solving, from the flows that it proposes to the answer that it gives.

A fast path proposes better and better flows, until the certificate accepts some. The general method
proposes one solution for each equilibrium that it finds. In both cases `split_ties` then picks the
most likely equilibrium with those travel times. Where that fails, the flows stand as proposed.
"""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from agents.arrays import Ints
from agents.choice import per_dollar
from agents.tolerances import CORRIDOR_GAP, PATH_END
from analysis.equilibrium.candidates import Answer, Candidate, Request
from analysis.equilibrium.corridor import (
    as_own_flows,
    corridor_candidates,
    next_positions,
    with_stand_ins,
)
from analysis.equilibrium.general import Solution, solutions
from analysis.equilibrium.logit import logit_equilibria
from analysis.equilibrium.maximum_entropy import split_ties
from analysis.equilibrium.tied_alternatives import tied_alternatives, without_idle_spending
from analysis.equilibrium.tied_routes import tie_margin, tied_routes
from analysis.equilibrium.ties import Ties, TooManyTies
from simulation.alternatives import AlternativeSearch
from simulation.flows import Flows
from simulation.spec import Scenario

_SPLITS = 3  # So many candidates may fail to be split before a fast path gives that up.
_GUESSES = 12  # So many sets of stand-ins are tried before the general method takes over.
_FEW_CELLS, _FEW_ROWS = 1500, 20_000  # The general method takes minutes on anything larger.
_NARROWING = 30  # Each failure divides the margin for a tie by this.


# The fast paths, where a route is all there is to choose.


def solve_corridor(request: Request) -> list[Answer]:
    """The equilibrium of two lanes, to nearly all its digits whatever gap is asked for."""
    proposals = corridor_candidates(request.scenario)
    return [_first_certified(proposals, min(request.gap, CORRIDOR_GAP), request.gap)]


def solve_by_stand_ins(request: Request) -> list[Answer]:
    """The equilibrium of a corridor with tariffs, by stand-ins or else by the general method."""
    scenario, tried = request.scenario, set[bytes]()
    position: Ints = np.zeros(len(scenario.arrays.travelers), dtype=int)
    while len(tried) < _GUESSES and position.tobytes() not in tried:
        tried.add(position.tobytes())
        stand_ins = with_stand_ins(scenario, position)
        # The first proposal is enough to judge a guess by, and spares the splitting of its ties.
        moved = next_positions(scenario, position, next(corridor_candidates(stand_ins))[0])
        if np.array_equal(moved, position):
            ((found, most_likely),) = solve_corridor(replace(request, scenario=stand_ins))
            candidate = Candidate(as_own_flows(scenario, found.flows))
            if candidate.certificate.holds(min(request.gap, PATH_END)):
                return [Answer(candidate, most_likely)]
            moved = next_positions(scenario, position, found.flows)
        position = moved
    return solve_general(request)


def all_ties_of_stand_ins(candidate: Candidate, gap: float) -> Ties | None:
    """The ties that span all equilibria, which only the general method knows under tariffs."""
    if not candidate.solution:
        request = Request(candidate.flows.scenario, max(gap, PATH_END), None, None)
        candidate = solve_general(request)[0].candidate
    return all_alternative_ties(candidate, gap)


def compile_for_networks() -> float:
    """Load or compile the loops of both fast paths for networks, and give the seconds it took."""
    from analysis.equilibrium.network import get_ready  # This loads Numba.

    began = time.perf_counter()
    get_ready()
    return time.perf_counter() - began


def solve_network(request: Request) -> list[Answer]:
    """The equilibrium of a network, whose routes are found as they are needed."""
    from analysis.equilibrium.network import network_candidates  # This loads Numba.

    proposals = network_candidates(request.scenario, request.gap, request.start, request.watch)
    return [_first_certified(proposals, request.gap, request.gap)]


def _first_certified(proposals: Iterator[tuple[Flows, bool]], aim: float, gap: float) -> Answer:
    """The first proposal that reaches the `aim` and is within `gap` once split, or else the best.

    With each proposal comes whether it may have ties that matter.
    """
    best: Answer | None = None
    failures = 0
    for flows, may_tie in proposals:
        candidate = Candidate(flows)
        if best is None or candidate.is_as_good_as(best.candidate):
            best = Answer(candidate, most_likely=not may_tie)
        if not candidate.certificate.holds(aim):
            continue
        margin = tie_margin(candidate.certificate.relative_gap) / _NARROWING**failures
        try:
            answer = split_ties(candidate, tied_routes(flows, margin) if may_tie else None, gap)
        except TooManyTies:
            break
        if answer:
            return answer
        failures += 1
        if failures == _SPLITS:
            break
    assert best
    return best


def all_route_ties(candidate: Candidate, gap: float) -> Ties | None:
    """The ties that span all equilibria, from a fast path's flows and the gap that they reached."""
    return tied_routes(candidate.flows, tie_margin(gap), apart=True)


def tolls_in_minutes(candidate: Candidate) -> float:
    """The tolls that are paid in cash, each over its payer's VoT."""
    flows, travelers = candidate.flows, candidate.flows.travelers
    tolls = flows.choices.charged(flows.toll, per_dollar(travelers.vot)) * travelers.price
    in_cash = np.divide(flows.cash, flows.charged, out=np.zeros_like(tolls), where=flows.cash > 0)
    return float(travelers.count @ (tolls * in_cash))


# The fast path for a large network with modes, periods or a market.


def supports_region(scenario: Scenario) -> bool:
    """Whether the road is large, and the compiled search knows the travelers' terms."""
    search, travelers = scenario.arrays.search(), scenario.arrays.travelers
    return (
        isinstance(search, AlternativeSearch) and search.can_respond(travelers) and bool(travelers)
    )


def solve_region(request: Request) -> list[Answer]:
    """A region's equilibria. If none is reached, the general method tries where it can."""
    from analysis.equilibrium.region import region_equilibria  # This loads Numba.

    asked = request.scenario, request.gap, request.start, request.watch, request.others
    found = [Candidate.certified(*each) for each in region_equilibria(*asked)]
    arrays = request.scenario.arrays
    is_small = arrays.toll_factors.size <= _FEW_CELLS and len(arrays.travelers) <= _FEW_ROWS
    if is_small and not (request.stopped or found[0].certificate.holds(request.gap)):
        answers = solve_general(request)
        if answers[0].candidate.is_as_good_as(found[0]):
            return answers
    return [Answer(candidate, most_likely=False) for candidate in found]


def no_ties_known(candidate: Candidate, gap: float) -> Ties | None:
    """A region has too many routes for its ties among modes and periods to be listed."""
    raise TooManyTies


# The general method.


def solve_general(request: Request) -> list[Answer]:
    """Every equilibrium that the interior-point method finds from its several starts."""
    found = solutions(request.scenario, request.gap, request.watch, request.others)
    return [_finished(solution, request.gap) for solution in found]


def _finished(solution: Solution, gap: float) -> Answer:
    """The solution with its ties split, if all of them are known and the split keeps the gap."""
    if answer := _split(solution, gap):
        return answer
    candidate = Candidate.of(solution)
    if not candidate.certificate.holds(gap) and len(solution.share):
        # A solution drops the tiny shares that the barrier leaves. On a very steep link even those
        # change the minutes, so the shares with which the path ended may have the smaller gap.
        unrounded = Candidate.of(solution.unrounded)
        if unrounded.is_as_good_as(candidate):
            return _split(solution.unrounded, gap) or Answer(unrounded, most_likely=False)
    return Answer(candidate, most_likely=False)


def _split(solution: Solution, gap: float) -> Answer | None:
    if solution.whole:
        with contextlib.suppress(TooManyTies):
            thrifty = without_idle_spending(solution)
            return split_ties(Candidate.of(thrifty), tied_alternatives(thrifty), gap)
    return None


def all_alternative_ties(candidate: Candidate, gap: float) -> Ties | None:
    """The ties that span all equilibria, from a solution that has every route."""
    assert candidate.solution
    if not candidate.solution.whole:
        raise TooManyTies
    return tied_alternatives(candidate.solution, apart=True)


def costs_in_minutes(candidate: Candidate) -> float:
    """All that travelers bear besides time on the road, with cash over its payer's VoT."""
    assert candidate.solution
    return candidate.solution.program.besides_links(candidate.solution.share)


# Logit choice.


def solve_logit(request: Request) -> list[Answer]:
    """The equilibrium of logit shares, and any others that further starts reach."""
    first, *others = map(Candidate, logit_equilibria(request.scenario, request.watch))
    reached = [each for each in (first, *others) if each.certificate.holds(request.gap)]
    return [Answer(candidate, most_likely=True) for candidate in reached or [first]]


def flows_costs_in_minutes(candidate: Candidate) -> float:
    """All that travelers bear besides time on the road, with any entropy term of their shares."""
    flows = candidate.flows
    scenario, travelers, modes = flows.scenario, flows.travelers, flows.travelers.modes
    if scenario.arrays.market or not np.isin(modes.load, (0, 1)).all():
        return float("nan")
    day, row, entry, part = flows.choices.mode_entries
    in_cash = np.divide(flows.fare_cash, flows.fares, out=0 * flows.fares, where=flows.fares > 0)
    dollars = modes.cost[entry] + modes.fare[entry] * in_cash[row]
    minutes = modes.offset[entry, travelers.group[row]]
    minutes = minutes + dollars * per_dollar(travelers.vot[day, row])
    entropy = scenario.choice.logit_scale * flows.choices.share_log_share(travelers.travels)
    off_the_road = float((part * travelers.count[row]) @ minutes)
    return tolls_in_minutes(candidate) + off_the_road + float(travelers.count @ entropy)
