"""The steps of one round of column generation: load the links, respond, improve and prune.

They all work on `parts`, the sparse (K, P) part of each commodity that takes each known route.
Shapes use D kinds of day, K commodities, P routes and L links.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.choice import HOME, Buyers, Costs
from agents.tolerances import BELOW_ANY_SHARE, PLACEHOLDER_SHARE, SAME_DIGITS
from analysis.commodities import Commodities, alike
from analysis.equilibrium.network.entries import mean_over_routes, route_flow
from analysis.equilibrium.network.paired_segments import settle
from simulation.alternatives import GraphSearch, RouteChoices
from simulation.flows import Flows
from simulation.road import Routes, row_of_entries
from simulation.spec import Scenario

_IN_USE = 0.7  # Unused routes are dropped once no more than this part of all routes is in use.


class Rounds:
    """What the rounds on one scenario share, including the `search` that knows the routes.

    One row of travelers, a buyer, stands for all the rows in its commodities. Only the buyers' best
    responses are searched for.
    """

    def __init__(self, scenario: Scenario, merged: Commodities) -> None:
        travelers = scenario.arrays.travelers
        self.scenario, self.merged = scenario, merged
        self.search = GraphSearch(Routes.none(scenario.arrays.layout.graph, scenario.road.tolled))
        self._link_tolls = scenario.link_tolls[merged.first_day]
        self._repeats = np.bincount(merged.kind).astype(float)
        self._known_tolls = np.zeros((len(merged.first_day), 0))

        is_buyer = np.bincount(merged.row, minlength=len(travelers)) > 0
        rows = np.flatnonzero(is_buyer)
        buyers = Costs.of(travelers).buyers(rows, travelers.budget(scenario.policy.budget)[rows])
        self._buyers = replace(buyers, vot=buyers.vot[merged.first_day])
        self._trips = travelers.trip[rows]
        # These are each commodity's buyer, and its flat place in an array by (D, buyer).
        self._buyer = (np.cumsum(is_buyer) - 1)[merged.row]
        self._cell = merged.day * len(rows) + self._buyer

        # The rows that a buyer stands for may have other values of time. In the gap, it weighs as
        # many travelers like itself as would have the same value of time in total.
        travels, vot = merged.of >= 0, self._buyers.vot.take(self._cell)
        vot_of_rows = travelers.vot[merged.first_day] * travelers.count
        total_vot = np.bincount(merged.of[travels], vot_of_rows[travels])
        self._weight = np.zeros(len(rows))
        self._weight[self._buyer] = total_vot / vot
        self._dollars_a_minute = self._weight[self._buyer] * vot / 60

    def start(self, start: Flows | None) -> sparse.csr_array:
        """Everyone's answer to an empty road, or as near to `start` as their budget allows."""
        travelers, road, merged = self.scenario.arrays.travelers, self.scenario.road, self.merged
        known = start.choices if start and start.travelers is travelers else None
        # On a tolled link whose time does not rise with its flow, credit holders from `start` would
        # stay even where it saves them nothing. The result would then depend on the start.
        flat = road.tolled & ((road.latencies.threshold > 0) | (road.latencies.rise == 0))
        if flat.any() or not (start and isinstance(known, RouteChoices)):
            empty_road = self.scenario.arrays.latencies.minutes(0 * self._link_tolls)
            return self._best_responses(empty_road, self._buyers)[1]

        self.search = GraphSearch(known.table)
        without_credit = replace(self._buyers, credit=0 * self._buyers.credit)
        _, cheapest = self._best_responses(start.weighed_minutes[merged.first_day], without_credit)
        parts = known.parts[merged.first_day[merged.day] * len(travelers) + merged.row]
        parts = _widened(parts, cheapest.shape[1])

        # A class that cannot afford its old routes mixes them with the cheapest ones.
        least = self._spending(cheapest)
        extra, spare = self._spending(parts) - least, np.maximum(merged.funds - least, 0)
        over = (extra > spare) & np.isinf(merged.cap)
        kept = np.divide(spare, extra, out=np.ones_like(extra), where=over)[merged.owner]
        return sparse.diags_array(kept) @ parts + sparse.diags_array(1 - kept) @ cheapest

    def link_flow(self, parts: sparse.csr_array) -> Floats:
        """The (D, L) vehicles on each link."""
        flow = route_flow(parts, self.merged.day, self.merged.count, len(self._link_tolls))
        return self.search.routes.link_flow(flow)

    def respond(self, parts: sparse.csr_array, flow: Floats) -> tuple[float, sparse.csr_array]:
        """The relative gap at these link flows, and a (K, P) placeholder for each best route."""
        merged, buyers = self.merged, self._buyers
        minutes = self.scenario.arrays.latencies.minutes(flow)
        trip_minutes = mean_over_routes(parts, merged.day, self.search.routes.totals(minutes))
        borne = (self._dollars_a_minute * merged.repeats) @ trip_minutes
        if self._link_tolls.any():
            tolls = mean_over_routes(parts, merged.day, self._route_tolls()) * merged.repeats
            charged = np.bincount(self._buyer, tolls, len(self._trips)) * buyers.price
            borne += self._weight @ np.maximum(charged - buyers.credit, 0)
        least, responses = self._best_responses(minutes, buyers)
        responses.data[:] = PLACEHOLDER_SHARE
        gap = float(1 - self._weight @ least / borne) if borne else 0.0
        return gap, responses

    def improved(
        self, parts: sparse.csr_array, responses: sparse.csr_array, flow: Floats, effort: int
    ) -> sparse.csr_array:
        """Add the routes of the best responses, and move flow toward equilibrium among them all."""
        parts = _widened(parts, responses.shape[1]) + responses
        parts.data[parts.data < BELOW_ANY_SHARE] = 0
        terms = np.column_stack(self.scenario.arrays.latencies.terms)
        settle(self.merged, self.search.routes, parts, self._route_tolls(), terms, flow, effort)
        parts.eliminate_zeros()
        return parts

    def pruned(self, parts: sparse.csr_array) -> sparse.csr_array:
        """Forget the routes that have gone out of use, once they are many."""
        used = np.zeros(parts.shape[1], dtype=bool)
        used[parts.indices] = True
        used[HOME] = True
        if used.mean() > _IN_USE:
            return parts
        self._known_tolls = self._route_tolls().compress(used, axis=1)
        routes, new_number = self.search.routes.only(used)
        self.search = GraphSearch(routes)
        shape = parts.shape[0], len(routes)
        return sparse.csr_array((parts.data, new_number[parts.indices], parts.indptr), shape)

    def flows(self, routes: Routes, parts: sparse.csr_array) -> Flows:
        """Give every row of travelers, on every day, the routes of its commodity."""
        parts = _pooled(self.merged, routes, self._link_tolls, _widened(parts, len(routes)))
        # A day without a trip has the commodity -1, so an empty row is added at the end.
        starts = np.append(parts.indptr, parts.nnz)
        shape = len(starts) - 1, len(routes)
        padded = sparse.csr_array((parts.data, parts.indices, starts), shape)
        travelers = self.scenario.arrays.travelers
        commodity = self.merged.of[self.merged.kind].ravel()
        return Flows(self.scenario, travelers, RouteChoices(travelers, routes, padded[commodity]))

    def _route_tolls(self) -> Floats:
        """The (D, P) posted tolls. Only the routes found since the last call are summed."""
        routes, known = self.search.routes, self._known_tolls.shape[1]
        if known < len(routes):
            new = routes.since(known).totals(self._link_tolls)
            self._known_tolls = np.hstack([self._known_tolls, new])
        return self._known_tolls

    def _spending(self, parts: sparse.csr_array) -> Floats:
        """The posted dollars that each class spends over the cycle."""
        merged = self.merged
        tolls = mean_over_routes(parts, merged.day, self._route_tolls())
        dollars = tolls * merged.count * merged.repeats
        return np.bincount(merged.owner, dollars, len(merged.funds)).astype(float)

    def _best_responses(self, minutes: Floats, buyers: Buyers) -> tuple[Floats, sparse.csr_array]:
        """The least dollars that each buyer can bear, and the (K, P) parts that achieve it."""
        best = self.search.respond(minutes, self._link_tolls, self._trips, buyers, self._repeats)
        commodities = len(self._cell)
        shape = commodities, len(self.search.routes)

        # A commodity has one route, except on the day when its credit runs out and it mixes two.
        mixing = np.flatnonzero(best.day[self._buyer] == self.merged.day)
        mixer = self._buyer[mixing]
        share = np.ones(commodities)
        share[mixing] -= best.part[mixer]
        one_each = np.arange(commodities + 1, dtype=np.int32)
        parts = sparse.csr_array((share, best.route.take(self._cell), one_each), shape)
        if len(mixing):
            dearer = mixing.astype(np.int32), best.dearer[mixer]
            parts = parts + sparse.csr_array((best.part[mixer], dearer), shape)
        return best.cost, parts


def _widened(parts: sparse.csr_array, routes: int) -> sparse.csr_array:
    """The same parts, with empty columns for the routes that have been found since."""
    return sparse.csr_array((parts.data, parts.indices, parts.indptr), (parts.shape[0], routes))


def _pooled(
    merged: Commodities, routes: Routes, toll: Floats, parts: sparse.csr_array
) -> sparse.csr_array:
    """Share the routes of one trip, day and price among classes, in proportion to their size.

    That changes no link's flow and nobody's spending. It is a first step toward the split of
    maximum entropy, and one that is quick on a network of any size.
    """
    if len(merged.day) <= len(routes.graph.origin):
        return parts
    commodity, route = row_of_entries(parts), parts.indices
    day = merged.day[commodity]
    price = routes.totals(toll)[day, route].round(SAME_DIGITS)
    first, pool = alike([price], routes.trip[route] * len(toll) + day)
    vehicles = parts.data * merged.count[commodity]
    part_of_pool = vehicles / np.bincount(pool, vehicles)[pool]
    into_pools = sparse.csr_array((parts.data, (commodity, pool)), (len(merged.day), len(first)))
    onto_routes = sparse.csr_array((part_of_pool, (pool, route)), (len(first), len(routes)))
    return into_pools @ onto_routes
