"""The equilibrium of a network, by column generation.

Each round finds every class's best response, which gives both the gap and the routes to add,
and then moves flow among the routes in hand. `parts[commodity, route]` is the state.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from analysis.commodities import merge
from analysis.equilibrium.network.rounds import Rounds
from simulation.flows import Flows
from simulation.road import alike_days
from simulation.spec import Scenario

_ROUNDS = 2000
_MANY_COMMODITIES, _FIRST_ROUNDS = 50_000, 10  # commodities, and the most rounds on a usual day
_PATIENCE = 60  # rounds in which the gap must fall by a tenth


def network_candidates(
    scenario: Scenario, gap: float, start: Flows | None, watch: Callable[[float], object]
) -> Iterator[tuple[Flows, bool]]:
    """Yield flows that seem to meet the gap, and in the end the best that were reached.

    With each comes whether any figure depends on routes, and not on link flows alone. `watch` is
    told each round's gap, and ends the search by returning true.
    """
    merged, arrays = merge(scenario), scenario.arrays
    # Groups that are shares of one demand are mixed alike on every trip.
    apart = any(part and part.count for part in (*scenario.travelers, scenario.population))
    apart |= bool(scenario.demand and scenario.demand.group)
    tied = bool(scenario.road.tolled.any()) or (apart and len(arrays.travelers.names) > 1)
    rounds = Rounds(scenario, merged)
    parts = rounds.start(start) if start else _from_a_usual_day(rounds, watch)
    best, lowest, mark, waited = (rounds.search.routes, parts), np.inf, np.inf, 0
    for _ in range(_ROUNDS):
        parts = rounds.pruned(parts)
        routes, flow = rounds.search.routes, rounds.link_flow(parts)
        reached, responses = rounds.respond(parts, arrays.latencies.minutes(flow))
        if reached < lowest:
            best, lowest = (routes, parts), reached
        stop = watch(reached)
        if reached <= gap:
            yield rounds.flows(routes, parts), tied
        mark, waited = (reached, 0) if reached < 0.9 * mark else (mark, waited + 1)
        if stop or waited > _PATIENCE:
            break
        parts = rounds.improved(parts, responses, flow, 1 + waited)
    yield rounds.flows(*best), tied


def _from_a_usual_day(rounds: Rounds, watch: Callable[[float], object]) -> sparse.csr_array:
    """The first rounds are the dearest, so days that differ only in toll take them as one.

    The same routes on every day cost as much at the mean toll, so budgets still hold.
    """
    scenario, merged = rounds.scenario, rounds.merged
    alike = len(alike_days(scenario.arrays.toll_factors, scenario.arrays.travelers.vot)[0]) == 1
    if not (alike and len(merged.first_day) > 1 and len(merged.day) > _MANY_COMMODITIES):
        return rounds.start(None)
    usual = scenario.with_policy(toll=float(np.mean(scenario.policy.toll)))
    one = Rounds(usual, merge(usual))
    parts = one.start(None)
    for _ in range(_FIRST_ROUNDS):
        flow = one.link_flow(parts)
        reached, responses = one.respond(parts, usual.arrays.latencies.minutes(flow))
        parts = one.pruned(one.improved(parts, responses, flow, 1))
        if watch(reached) or reached < 0.01:
            break
    rounds.search = one.search
    return parts[one.merged.of[0, merged.row]]
