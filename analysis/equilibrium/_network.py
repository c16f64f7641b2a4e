"""The equilibrium of a network, by column generation.

Each round finds every class's best response, which gives both the gap and the routes to add,
and then moves flow among the routes in hand. `parts[cell, route]` is the state.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from agents._arrays import Floats
from agents._options import Options, blocks, pick
from agents._response import Buyers, best_response
from analysis.equilibrium._cells import Cells, merge
from analysis.equilibrium._classes import alike
from analysis.equilibrium._shifts import Plans, equilibrate
from simulation import Flows, Scenario
from simulation._certificate import relative_gap
from simulation._routes import RouteChoices, Routes, cell_of_entries
from simulation._search import GraphSearch

_ROUNDS = 2000
_PATIENCE = 60  # rounds in which the gap must fall by a tenth


def candidates(scenario: Scenario, gap: float, start: Flows | None) -> Iterator[tuple[Flows, bool]]:
    """Yield flows that seem to meet the gap, and in the end the best that were reached.

    With each comes whether any figure depends on routes, and not on link flows alone.
    """
    cells, toll = merge(scenario), scenario.link_tolls
    # Groups that are shares of one demand are mixed alike on every trip.
    apart = any(part.count for part in (*scenario.travelers, scenario.population) if part)
    tied = bool(scenario.road._tolled.any()) or (apart and len(scenario._world.travelers.names) > 1)
    search, parts = _start(scenario, cells, start)
    best, lowest, mark, waited = parts, np.inf, np.inf, 0
    for _ in range(_ROUNDS):
        flows = _flows(scenario, cells, search.routes, parts)
        options = search.options(flows.minutes, toll)
        reached = relative_gap(flows, options)
        if reached <= gap:
            pooled = _pooled(cells, search.routes, toll, parts)
            yield _flows(scenario, cells, search.routes, pooled), tied
        if reached < lowest:
            best, lowest = parts, reached
        mark, waited = (reached, 0) if reached < 0.9 * mark else (mark, waited + 1)
        if waited > _PATIENCE:
            break
        parts = _improved(
            flows, cells, search.routes, _with_responses(flows, cells, options, parts), waited
        )
    yield _flows(scenario, cells, search.routes, _pooled(cells, search.routes, toll, best)), tied


def _start(
    scenario: Scenario, cells: Cells, start: Flows | None
) -> tuple[GraphSearch, sparse.csr_array]:
    """Everyone on their cheapest route, or as near to `start` as their budget allows."""
    world, road = scenario._world, scenario.road
    known = start._choices if start and start.travelers is world.travelers else None
    # A tolled link whose time is flat would keep the start's travelers, though it saves nothing.
    flat = road._tolled & ((road._latencies.threshold > 0) | (road._latencies.rise == 0))
    if flat.any() or not (start and isinstance(known, RouteChoices)):
        known = None
    search = GraphSearch(known.routes if known else Routes.none(world.graph, road._tolled))
    toll, day = scenario.link_tolls, cells.first_day[cells.day]
    flow = start.flow if start and known else np.zeros_like(toll)
    options = search.options(road._latencies.minutes(flow), toll)
    trip, shape = world.travelers.trip[cells.row], (len(day), len(search.routes))
    ones = (np.ones(len(day)), options._route[0, day, trip], np.arange(len(day) + 1))
    cheapest = sparse.csr_array(ones, shape=shape)
    if not known:
        return search, cheapest
    parts = known.parts[day * len(world.travelers) + cells.row]
    parts.resize(shape)
    tolls = search.totals(toll[cells.first_day])

    def spending(plan: sparse.csr_array) -> Floats:
        cell = cell_of_entries(plan)
        dollars = (
            plan.data * tolls[cells.day[cell], plan.indices] * (cells.count * cells.repeats)[cell]
        )
        return np.bincount(cells.owner[cell], dollars, len(cells.funds)).astype(float)

    least = spending(cheapest)
    extra, spare = spending(parts) - least, np.maximum(cells.funds - least, 0)
    over = (extra > spare) & np.isinf(cells.cap)
    kept = np.divide(spare, extra, out=np.ones_like(extra), where=over)[cells.owner]
    return search, sparse.diags_array(kept) @ parts + sparse.diags_array(1 - kept) @ cheapest


def _with_responses(
    flows: Flows, cells: Cells, options: Options, parts: sparse.csr_array
) -> sparse.csr_array:
    """The parts, with an empty entry for each route of a best response that is not in use."""
    travelers = flows.travelers
    routes = np.empty((2, *travelers.vot.shape), dtype=np.int32)
    for rows in blocks(len(travelers), options):
        own = options._for(travelers.trip[rows])
        choice = best_response(own, Buyers.of(travelers, rows, flows.budget[rows]))
        routes[0, :, rows] = pick(own._route, np.ceil(choice).astype(int))
        routes[1, :, rows] = pick(own._route, np.floor(choice).astype(int))
    # Among days that are alike, a best response upgrades the earliest first.
    dear = routes[0, cells.first_day[cells.day], cells.row]
    cheap = routes[1, cells.last_day[cells.day], cells.row]
    index, differs = np.arange(len(dear)), dear != cheap
    cell = np.concatenate([cell_of_entries(parts), index, index[differs]])
    route = np.concatenate([parts.indices, dear, cheap[differs]])
    part = np.pad(parts.data, (0, len(cell) - parts.nnz))
    return sparse.csr_array((part, (cell, route)))


def _improved(
    flows: Flows, cells: Cells, routes: Routes, parts: sparse.csr_array, waited: int
) -> sparse.csr_array:
    cell, route = cell_of_entries(parts), parts.indices
    plans = Plans(
        cells_at=np.searchsorted(cells.owner, np.arange(len(cells.funds) + 1)),
        funds=cells.funds,
        cap=cells.cap,
        entries_at=parts.indptr.astype(np.int64),
        day=cells.day,
        repeats=cells.repeats,
        worth=cells.worth,
        first=routes.start[route],
        stop=routes.start[route + 1],
        toll=routes.totals(flows.toll[cells.first_day])[cells.day[cell], route],
        flow=parts.data * cells.count[cell],
        links=routes.links,
    )
    terms = np.column_stack(list(vars(flows.scenario.road._latencies).values()))
    sweeps = int(np.clip(1e5 / (parts.nnz - parts.shape[0] + 1), 20, 1000)) * (1 + min(waited, 9))
    equilibrate(plans, terms, flows.flow[cells.first_day], sweeps, 0.03 / (1 + waited) ** 2)
    parts.data = plans.flow / np.bincount(cell, plans.flow)[cell]
    parts.eliminate_zeros()
    return parts


def _pooled(
    cells: Cells, routes: Routes, toll: Floats, parts: sparse.csr_array
) -> sparse.csr_array:
    """Share the routes of one trip, day and price among classes, in proportion to their size.

    It is the part of the most likely split that a network of any size can afford.
    """
    if len(cells.day) <= len(routes.graph.origin):
        return parts
    cell, route = cell_of_entries(parts), parts.indices
    day = cells.day[cell]
    price = routes.totals(toll[cells.first_day])[day, route].round(12)
    first, pool = alike(np.array([price, routes.trip[route], day]))
    vehicles = parts.data * cells.count[cell]
    mix = vehicles / np.bincount(pool, vehicles)[pool]
    into = sparse.csr_array((parts.data, (cell, pool)), shape=(len(cells.day), len(first)))
    return into @ sparse.csr_array((mix, (pool, route)), shape=(len(first), len(routes)))


def _flows(scenario: Scenario, cells: Cells, routes: Routes, parts: sparse.csr_array) -> Flows:
    starts = np.append(parts.indptr, parts.nnz)  # one more row, empty, for days without a trip
    padded = sparse.csr_array((parts.data, parts.indices, starts), (len(starts) - 1, len(routes)))
    travelers = scenario._world.travelers
    choices = RouteChoices(travelers, routes, padded[cells.of[cells.kind].ravel()])
    return Flows(scenario, travelers, choices)
