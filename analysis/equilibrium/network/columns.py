"""The equilibrium of a network, by column generation.

Each round finds every class's best response, which gives both the gap and the routes to add,
and then moves flow among the routes in hand. `parts[commodity, route]` is the state.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.choice import Buyers, Options, best_response, blocks, pick
from analysis.commodities import Commodities, alike, merge
from analysis.equilibrium.network.shifts import RouteFlows, equilibrate
from simulation.flows import Flows, relative_gap
from simulation.road import GraphSearch, RouteChoices, Routes, row_of_entries
from simulation.spec import Scenario

_ROUNDS = 2000
_PATIENCE = 60  # rounds in which the gap must fall by a tenth


def network_candidates(
    scenario: Scenario, gap: float, start: Flows | None
) -> Iterator[tuple[Flows, bool]]:
    """Yield flows that seem to meet the gap, and in the end the best that were reached.

    With each comes whether any figure depends on routes, and not on link flows alone.
    """
    merged, toll = merge(scenario), scenario.link_tolls
    # Groups that are shares of one demand are mixed alike on every trip.
    apart = any(part.count for part in (*scenario.travelers, scenario.population) if part)
    apart |= bool(scenario.demand and scenario.demand.group)
    tied = bool(scenario.road.tolled.any()) or (apart and len(scenario.arrays.travelers.names) > 1)
    search, parts = _start(scenario, merged, start)
    best, lowest, mark, waited = parts, np.inf, np.inf, 0
    for _ in range(_ROUNDS):
        flows = _flows(scenario, merged, search.routes, parts)
        options = search.options(flows.minutes, toll)
        reached = relative_gap(flows, options)
        if reached <= gap:
            pooled = _pooled(merged, search.routes, toll, parts)
            yield _flows(scenario, merged, search.routes, pooled), tied
        if reached < lowest:
            best, lowest = parts, reached
        mark, waited = (reached, 0) if reached < 0.9 * mark else (mark, waited + 1)
        if waited > _PATIENCE:
            break
        parts = _improved(
            flows,
            merged,
            search.routes,
            _with_responses(flows, merged, options, parts),
            waited,
        )
    yield (
        _flows(scenario, merged, search.routes, _pooled(merged, search.routes, toll, best)),
        tied,
    )


def _start(
    scenario: Scenario, merged: Commodities, start: Flows | None
) -> tuple[GraphSearch, sparse.csr_array]:
    """Everyone on their cheapest route, or as near to `start` as their budget allows."""
    arrays, road = scenario.arrays, scenario.road
    known = start.choices if start and start.travelers is arrays.travelers else None
    # A tolled link whose time is flat would keep the start's travelers, though it saves nothing.
    flat = road.tolled & ((road.latencies.threshold > 0) | (road.latencies.rise == 0))
    if flat.any() or not (start and isinstance(known, RouteChoices)):
        known = None
    search = arrays.layout.search(known)
    assert isinstance(search, GraphSearch)
    toll, day = scenario.link_tolls, merged.first_day[merged.day]
    flow = start.flow if start and known else np.zeros_like(toll)
    options = search.options(road.latencies.minutes(flow), toll)
    trip, shape = arrays.travelers.trip[merged.row], (len(day), len(search.routes))
    ones = (np.ones(len(day)), options.route[0, day, trip], np.arange(len(day) + 1))
    cheapest = sparse.csr_array(ones, shape=shape)
    if not known:
        return search, cheapest
    parts = known.parts[day * len(arrays.travelers) + merged.row]
    parts.resize(shape)
    tolls = search.totals(toll[merged.first_day])

    def spending(plan: sparse.csr_array) -> Floats:
        k = row_of_entries(plan)
        dollars = (
            plan.data * tolls[merged.day[k], plan.indices] * (merged.count * merged.repeats)[k]
        )
        return np.bincount(merged.owner[k], dollars, len(merged.funds)).astype(float)

    least = spending(cheapest)
    extra, spare = spending(parts) - least, np.maximum(merged.funds - least, 0)
    over = (extra > spare) & np.isinf(merged.cap)
    kept = np.divide(spare, extra, out=np.ones_like(extra), where=over)[merged.owner]
    return search, sparse.diags_array(kept) @ parts + sparse.diags_array(1 - kept) @ cheapest


def _with_responses(
    flows: Flows, merged: Commodities, options: Options, parts: sparse.csr_array
) -> sparse.csr_array:
    """The parts, with an empty entry for each route of a best response that is not in use."""
    travelers = flows.travelers
    routes = np.empty((2, *travelers.vot.shape), dtype=np.int32)
    for rows in blocks(len(travelers), options):
        own = options.on_trips(travelers.trip[rows])
        choice = best_response(own, Buyers.of(travelers, rows, flows.budget[rows]))
        routes[0, :, rows] = pick(own.route, np.ceil(choice).astype(int))
        routes[1, :, rows] = pick(own.route, np.floor(choice).astype(int))
    # Among days that are alike, a best response upgrades the earliest first.
    dear = routes[0, merged.first_day[merged.day], merged.row]
    cheap = routes[1, merged.last_day[merged.day], merged.row]
    index, differs = np.arange(len(dear)), dear != cheap
    k = np.concatenate([row_of_entries(parts), index, index[differs]])
    route = np.concatenate([parts.indices, dear, cheap[differs]])
    part = np.pad(parts.data, (0, len(k) - parts.nnz))
    return sparse.csr_array((part, (k, route)))


def _improved(
    flows: Flows, merged: Commodities, routes: Routes, parts: sparse.csr_array, waited: int
) -> sparse.csr_array:
    k, route = row_of_entries(parts), parts.indices
    plans = RouteFlows(
        starts=np.searchsorted(merged.owner, np.arange(len(merged.funds) + 1)),
        funds=merged.funds,
        cap=merged.cap,
        entries_at=parts.indptr.astype(np.int64),
        day=merged.day,
        repeats=merged.repeats,
        worth=merged.worth,
        first=routes.start[route],
        stop=routes.start[route + 1],
        toll=routes.totals(flows.toll[merged.first_day])[merged.day[k], route],
        flow=parts.data * merged.count[k],
        links=routes.links,
    )
    terms = np.column_stack(list(vars(flows.scenario.road.latencies).values()))
    sweeps = int(np.clip(1e5 / (parts.nnz - parts.shape[0] + 1), 20, 1000)) * (1 + min(waited, 9))
    equilibrate(plans, terms, flows.flow[merged.first_day], sweeps, 0.03 / (1 + waited) ** 2)
    parts.data = plans.flow / np.bincount(k, plans.flow)[k]
    parts.eliminate_zeros()
    return parts


def _pooled(
    merged: Commodities, routes: Routes, toll: Floats, parts: sparse.csr_array
) -> sparse.csr_array:
    """Share the routes of one trip, day and price among classes, in proportion to their size.

    It is the part of the most likely split that a network of any size can afford.
    """
    if len(merged.day) <= len(routes.graph.origin):
        return parts
    k, route = row_of_entries(parts), parts.indices
    day = merged.day[k]
    price = routes.totals(toll[merged.first_day])[day, route].round(12)
    first, pool = alike(np.array([price, routes.trip[route], day]))
    vehicles = parts.data * merged.count[k]
    mix = vehicles / np.bincount(pool, vehicles)[pool]
    into = sparse.csr_array((parts.data, (k, pool)), shape=(len(merged.day), len(first)))
    return into @ sparse.csr_array((mix, (pool, route)), shape=(len(first), len(routes)))


def _flows(
    scenario: Scenario, merged: Commodities, routes: Routes, parts: sparse.csr_array
) -> Flows:
    starts = np.append(parts.indptr, parts.nnz)  # one more row, empty, for days without a trip
    padded = sparse.csr_array((parts.data, parts.indices, starts), (len(starts) - 1, len(routes)))
    travelers = scenario.arrays.travelers
    choices = RouteChoices(travelers, routes, padded[merged.of[merged.kind].ravel()])
    return Flows(scenario, travelers, choices)
