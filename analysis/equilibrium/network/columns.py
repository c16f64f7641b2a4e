"""The equilibrium of a network, by column generation.

A network has too many routes to list, so the solver keeps only those that have been someone's best
response. Each round finds every class's best response to the present travel times, which gives both
the relative gap and the routes to add. It then moves flow among the routes that are known.

The state is `parts`, a sparse (commodity, route) array of the part of each commodity on each route.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from agents.tolerances import USUAL_DAY_GAP
from analysis.commodities import merge
from analysis.equilibrium.network.rounds import Rounds
from simulation.flows import Flows
from simulation.road import alike_days
from simulation.spec import Scenario

_MOST_ROUNDS = 2000
_PATIENCE = 60  # The search gives up after this many rounds without progress.
_PROGRESS = 0.9  # Progress is a gap below this part of what it was at the last progress.
_MANY_COMMODITIES = 50_000  # A problem with more starts from a usual day.
_USUAL_DAY_ROUNDS = 10


def network_candidates(
    scenario: Scenario, gap: float, start: Flows | None, watch: Callable[[float], object]
) -> Iterator[tuple[Flows, bool]]:
    """Yield flows that seem to meet the gap, and in the end the best that were reached.

    With each comes whether it may have ties to split. `watch` is told each round's gap, and ends
    the search by returning true.
    """
    ties_matter = _routes_matter(scenario)
    rounds = Rounds(scenario, merge(scenario))
    parts = rounds.start(start) if start else _from_a_usual_day(rounds, watch)
    best, best_gap = (rounds.search.routes, parts), np.inf
    gap_at_progress, stalled = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        parts = rounds.pruned(parts)
        routes, flow = rounds.search.routes, rounds.link_flow(parts)
        reached, responses = rounds.respond(parts, flow)
        if reached < best_gap:
            best, best_gap = (routes, parts), reached
        told_to_stop = watch(reached)
        if reached <= gap:
            yield rounds.flows(routes, parts), ties_matter
        if reached < _PROGRESS * gap_at_progress:
            gap_at_progress, stalled = reached, 0
        else:
            stalled += 1
        if told_to_stop or stalled > _PATIENCE:
            break
        parts = rounds.improved(parts, responses, flow, effort=1 + stalled)
    yield rounds.flows(*best), ties_matter


def _routes_matter(scenario: Scenario) -> bool:
    """Whether any result depends on who takes which route, and not on link flows alone."""
    if scenario.road.tolled.any():
        return True
    # Groups that are shares of one demand are mixed alike on every trip, and so on every link.
    counted = any(part and part.count for part in (*scenario.travelers, scenario.population))
    demand_by_group = bool(scenario.demand and scenario.demand.group)
    return (counted or demand_by_group) and len(scenario.arrays.travelers.names) > 1


def _from_a_usual_day(rounds: Rounds, watch: Callable[[float], object]) -> sparse.csr_array:
    """A start for a large network whose days differ only in toll, from one day at the mean toll.

    The first rounds take the longest, and this does them once for all days. The same routes on
    every day cost as much as at the mean toll, so budgets still hold. Any other scenario starts
    from the empty road.
    """
    scenario, merged = rounds.scenario, rounds.merged
    unlike_days, _ = alike_days(scenario.arrays.toll_factors, scenario.arrays.travelers.vot)
    only_tolls_differ = len(unlike_days) == 1 and len(merged.first_day) > 1
    if not (only_tolls_differ and len(merged.day) > _MANY_COMMODITIES):
        return rounds.start(None)
    at_mean_toll = scenario.with_policy(toll=float(np.mean(scenario.policy.toll)))
    usual = Rounds(at_mean_toll, merge(at_mean_toll))
    parts = usual.start(None)
    for _ in range(_USUAL_DAY_ROUNDS):
        flow = usual.link_flow(parts)
        reached, responses = usual.respond(parts, flow)
        parts = usual.pruned(usual.improved(parts, responses, flow, effort=1))
        if watch(reached) or reached < USUAL_DAY_GAP:
            break
    rounds.search = usual.search
    return parts[usual.merged.of[0, merged.row]]
