"""The fast path for a corridor: a general lane beside an express lane, as in the paper.

Its two routes are known from the start, so there is nothing to search for. One dense array, of the
part of each row in the express lane on each day, then records every choice.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import AgentState, Options, Travelers, blocks, x_log_x
from simulation.alternatives.choices import Choices, GroupLoads, Saved
from simulation.alternatives.search import Best, Errors, RouteSearch, Views, least_in_all
from simulation.road import Layout, Routes

_GENERAL, _EXPRESS = 1, 2  # These are the numbers of the two routes, which come after home.


@dataclass(frozen=True, eq=False)
class LaneChoices(Choices):
    """`express` is the (T, R) part of each row in that lane. `lanes` are the two links' places."""

    travelers: Travelers
    lanes: tuple[int, int]
    express: Floats

    def load(self, people: Floats, weight: Floats | None = None) -> Floats:
        general, express = self.lanes
        flow = np.empty((len(self.express), 2))
        flow[:, express] = self.express @ people
        flow[:, general] = np.maximum(self.travelers.travels @ people - flow[:, express], 0)
        return flow if weight is None else flow * weight[1]

    def load_by_group(self) -> GroupLoads:
        travelers = self.travelers
        flow = np.zeros((len(travelers.names), 2, len(self.express)))
        parts = travelers.travels - self.express, self.express
        for link, part in zip(self.lanes, parts, strict=True):
            np.add.at(flow[:, link], travelers.group, (part * travelers.count).T)
        groups, links, days = np.nonzero(flow > 0)
        return GroupLoads(groups, links, days, flow[groups, links, days])

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        general, express = values[:, self.lanes[0]], values[:, self.lanes[1]]
        if weights is not None:
            return general @ weights + (express - general) @ (self.express * weights)
        total = (express - general) @ self.express
        return total + general @ self.travelers.travels if general.any() else total

    def tolled_total(self, values: Floats | None = None) -> Floats:
        daily = np.ones(len(self.express)) if values is None else values[:, self.lanes[1]]
        return daily @ self.express

    def tolled_by_day(self, people: Floats) -> Floats:
        return self.express @ people

    def share_log_share(self, weights: Floats) -> Floats:
        both = x_log_x(self.express) + x_log_x(self.travelers.travels - self.express)
        return np.asarray((both * weights).sum(axis=0))

    def demand_error(self) -> float:
        over = (self.express - self.travelers.travels).max(initial=0)
        return float(np.maximum(over, -self.express.min(initial=0)))

    def blend(self, later: Self, weight: float) -> Self:
        return replace(self, express=self.express + weight * (later.express - self.express))

    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        express = self.express[day, row]
        return sparse.csr_array(np.column_stack([0 * express, 1 - express, express]))

    def saved(self) -> Saved:
        return {"express": self.express}

    def restored(self, saved: Saved) -> Self:
        return replace(self, express=saved["express"])


class LaneSearch(RouteSearch):
    """Offers a corridor's general lane and its express lane, in that order, whichever is faster."""

    def __init__(self, layout: Layout) -> None:
        assert layout.lanes
        self._layout, self._lanes = layout, layout.lanes
        self._links = np.zeros((3, 2))
        self._links[[_GENERAL, _EXPRESS], self._lanes] = 1
        self._tolled = np.array([0.0, 0.0, 1.0])

    @property
    def routes(self) -> Routes:
        """The two lanes as routes, for the general search to build on."""
        return self._layout.lane_routes

    @property
    def incidence(self) -> sparse.csr_array:
        return sparse.csr_array(self._links)

    @property
    def tolled(self) -> Floats:
        return self._tolled

    def totals(self, values: Floats) -> Floats:
        return values @ self._links.T

    def link_flow(self, people: Floats) -> Floats:
        return people @ self._links

    def links_of(self, alternative: int) -> Ints:
        return np.flatnonzero(self._links[alternative])

    def choices(self, state: AgentState) -> LaneChoices:
        express = state.pooled_along(self.tolled)
        return LaneChoices(state.pool.travelers, self._lanes, np.minimum(express, 1))

    def all_alternatives(self) -> Ints:
        return np.array([[_GENERAL], [_EXPRESS]])

    def choices_of_shares(self, travelers: Travelers, listed: Ints, shares: Floats) -> LaneChoices:
        return LaneChoices(travelers, self._lanes, shares[1])

    def options(self, minutes: Floats, toll: Floats) -> Options:
        route = np.empty((2, len(minutes), 1), dtype=np.int32)
        route[0], route[1] = _GENERAL, _EXPRESS
        order = list(self._lanes)
        return Options(minutes.T[order, :, None], toll.T[order, :, None], route)

    def considered(self, minutes: Floats, toll: Floats, trips: Ints, slack: float) -> Options:
        return self.options(minutes, toll)

    def best(self, travelers: Travelers, minutes: Floats, toll: Floats, credit: Floats) -> Best:
        least = least_in_all(travelers, self.options(minutes, toll), credit)
        return Best(least, np.zeros(len(travelers)))  # The general lane is always free.

    def misjudged(
        self, minutes: Floats, toll: Floats, travelers: Travelers, rows: Ints, errors: Errors
    ) -> Views:
        true = self.options(minutes, toll)
        for block in blocks(len(rows), true):
            size = len(rows[block])
            seen = true.minutes + errors((2, len(minutes), size))
            yield block, Options(seen, true.toll.repeat(size, -1), true.route.repeat(size, -1))

    def ties(
        self, minutes: Floats, toll: Floats, trips: Ints, rates: Floats, slack: Floats, most: int
    ) -> tuple[Ints, Ints, Bools]:
        general, express = self._lanes
        apart = np.abs(minutes[general] - minutes[express] - rates * toll[express])
        tied = np.flatnonzero(apart <= slack)
        return tied.repeat(2), np.tile([_GENERAL, _EXPRESS], len(tied)), np.ones(len(trips), bool)

    def reassigned(self, choices: Choices, where: Ints, parts: sparse.csr_array) -> LaneChoices:
        assert isinstance(choices, LaneChoices)
        express = np.minimum(parts @ self.tolled, 1)[where]
        return replace(choices, express=np.where(where < 0, choices.express, express))
