"""The steps of a round, over `parts[commodity, route]`."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.choice import HOME, Buyers, Costs
from analysis.commodities import Commodities, alike
from analysis.equilibrium.network.entries import along, route_flow
from analysis.equilibrium.network.paired_segments import settle
from simulation.alternatives import GraphSearch, RouteChoices
from simulation.flows import Flows
from simulation.road import Routes, row_of_entries
from simulation.spec import Scenario

_IN_USE = 0.7  # of the routes, under which the rest are dropped


class Rounds:
    """What each round needs. Arrays are by kind of day."""

    def __init__(self, scenario: Scenario, merged: Commodities) -> None:
        table, self.scenario, self.merged = scenario.arrays.travelers, scenario, merged
        self.toll, self.repeats = (
            scenario.link_tolls[merged.first_day],
            np.bincount(merged.kind).astype(float),
        )
        # One row of travelers answers for all that are in its commodities.
        asks = np.bincount(merged.row, minlength=len(table)) > 0
        self.rows, self.asker = np.flatnonzero(asks), (np.cumsum(asks) - 1)[merged.row]
        credit = table.budget(scenario.policy.budget)[self.rows]
        self.buyers = Costs.of(table).buyers(self.rows, credit)
        self.buyers = replace(self.buyers, vot=self.buyers.vot[merged.first_day])
        self.trips, self.cell = table.trip[self.rows], merged.day * len(self.rows) + self.asker
        # In the gap it counts for as many as have the same VoT together.
        travels, vot = merged.of >= 0, self.buyers.vot.take(self.cell)
        together = np.bincount(
            merged.of[travels], (table.vot[merged.first_day] * table.count)[travels]
        )
        self.size = np.zeros(len(self.rows))
        self.size[self.asker] = together / vot
        self.hourly = self.size[self.asker] * vot / 60
        self._tolls = np.zeros((len(self.toll), 0))
        self.search = GraphSearch(Routes.none(scenario.arrays.layout.graph, scenario.road.tolled))

    def start(self, start: Flows | None) -> sparse.csr_array:
        """Everyone's answer to an empty road, or as near to `start` as their budget allows."""
        table, road, merged = self.scenario.arrays.travelers, self.scenario.road, self.merged
        known = start.choices if start and start.travelers is table else None
        # A tolled link whose time is flat would keep its travelers, though it saves nothing.
        flat = road.tolled & ((road.latencies.threshold > 0) | (road.latencies.rise == 0))
        if flat.any() or not (start and isinstance(known, RouteChoices)):
            return self._answers(road.latencies.minutes(0 * self.toll), self.buyers)[1]
        self.search = GraphSearch(known.table)
        broke = replace(self.buyers, credit=0 * self.buyers.credit)
        cheapest = self._answers(start.minutes[merged.first_day], broke)[1]
        parts = known.parts[merged.first_day[merged.day] * len(table) + merged.row]
        parts = _widened(parts, cheapest.shape[1])

        def spending(plan: sparse.csr_array) -> Floats:
            dollars = along(plan, merged.day, self.tolls()) * merged.count * merged.repeats
            return np.bincount(merged.owner, dollars, len(merged.funds)).astype(float)

        least = spending(cheapest)
        extra, spare = spending(parts) - least, np.maximum(merged.funds - least, 0)
        over = (extra > spare) & np.isinf(merged.cap)
        kept = np.divide(spare, extra, out=np.ones_like(extra), where=over)[merged.owner]
        return sparse.diags_array(kept) @ parts + sparse.diags_array(1 - kept) @ cheapest

    def pruned(self, parts: sparse.csr_array) -> sparse.csr_array:
        """Forget the routes that have gone out of use, once they are many."""
        used = np.zeros(parts.shape[1], dtype=bool)
        used[parts.indices] = used[HOME] = True
        if used.mean() > _IN_USE:
            return parts
        self._tolls = self.tolls().compress(used, axis=1)
        routes, number = self.search.routes.only(used)
        self.search, shape = GraphSearch(routes), (parts.shape[0], len(routes))
        return sparse.csr_array((parts.data, number[parts.indices], parts.indptr), shape)

    def tolls(self) -> Floats:
        """Of each route."""
        if (known := self._tolls.shape[1]) < len(routes := self.search.routes):
            self._tolls = np.hstack([self._tolls, routes.since(known).totals(self.toll)])
        return self._tolls

    def link_flow(self, parts: sparse.csr_array) -> Floats:
        flow = route_flow(parts, self.merged.day, self.merged.count, len(self.toll))
        return self.search.routes.link_flow(flow)

    def respond(self, parts: sparse.csr_array, minutes: Floats) -> tuple[float, sparse.csr_array]:
        """The gap, and next to nothing on each route of a best response."""
        merged, buyers = self.merged, self.buyers
        borne = (self.hourly * merged.repeats) @ along(
            parts, merged.day, self.search.routes.totals(minutes)
        )
        if self.toll.any():
            paid = along(parts, merged.day, self.tolls()) * merged.repeats
            paid = np.bincount(self.asker, paid, len(self.rows)) * buyers.price
            borne += self.size @ np.maximum(paid - buyers.credit, 0)
        costs, responses = self._answers(minutes, buyers)
        responses.data[:] = 1e-300
        return float(1 - self.size @ costs / borne) if borne else 0.0, responses

    def improved(
        self, parts: sparse.csr_array, responses: sparse.csr_array, flow: Floats, effort: int
    ) -> sparse.csr_array:
        parts = _widened(parts, responses.shape[1]) + responses
        parts.data[parts.data < 1e-200] = 0
        terms = np.column_stack(list(vars(self.scenario.arrays.latencies).values()))
        settle(self.merged, self.search.routes, parts, self.tolls(), terms, flow, effort)
        parts.eliminate_zeros()
        return parts

    def _answers(self, minutes: Floats, buyers: Buyers) -> tuple[Floats, sparse.csr_array]:
        found = self.search.respond(minutes, self.toll, self.trips, buyers, self.repeats)
        shape = len(self.cell), len(self.search.routes)
        mixes = (found.day[self.asker] == self.merged.day).nonzero()[0]
        who, share = self.asker[mixes], np.ones(shape[0])
        share[mixes] -= found.part[who]
        each = share, found.route.take(self.cell), np.arange(shape[0] + 1, dtype=np.int32)
        dearer = found.part[who], (mixes.astype(np.int32), found.dearer[who])
        parts = sparse.csr_array(each, shape)
        return found.cost, parts + sparse.csr_array(dearer, shape) if len(mixes) else parts

    def flows(self, routes: Routes, parts: sparse.csr_array) -> Flows:
        parts = _pooled(self.merged, routes, self.toll, _widened(parts, len(routes)))
        starts = np.append(parts.indptr, parts.nnz)  # one more row, empty, for days without a trip
        padded = sparse.csr_array(
            (parts.data, parts.indices, starts), (len(starts) - 1, len(routes))
        )
        table, where = self.scenario.arrays.travelers, self.merged.of[self.merged.kind].ravel()
        return Flows(self.scenario, table, RouteChoices(table, routes, padded[where]))


def _widened(parts: sparse.csr_array, routes: int) -> sparse.csr_array:
    return sparse.csr_array((parts.data, parts.indices, parts.indptr), (parts.shape[0], routes))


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
    price = routes.totals(toll)[day, route].round(12)
    first, pool = alike([price], routes.trip[route] * len(toll) + day)
    vehicles = parts.data * merged.count[k]
    mix = vehicles / np.bincount(pool, vehicles)[pool]
    into = sparse.csr_array((parts.data, (k, pool)), shape=(len(merged.day), len(first)))
    return into @ sparse.csr_array((mix, (pool, route)), shape=(len(first), len(routes)))
