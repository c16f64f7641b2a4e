"""A cycle's flows and gap. On a large network they cost more than the cycle, so they wait."""

import copy

import numpy as np

from agents.arrays import Floats
from agents.choice import AgentState
from simulation.alternatives import GraphSearch, Search
from simulation.flows import Flows, relative_gap
from simulation.spec import Scenario


def as_driven(
    setting: Scenario, state: AgentState, search: Search, exact: bool, prices: Floats | None
) -> Flows:
    """`exact` is whether these travelers should end at the exact equilibrium."""
    noise = None if exact else np.zeros_like(setting.link_tolls)
    fares = state.pooled(state.fares) if state.travelers.ways else None
    own = setting, state.pool.travelers, search.choices(state), state.pooled(state.cash), noise
    return Flows(*own, recorded_fares=fares, prices=prices)


class Outcome:
    """Of the latest whole cycle."""

    def __init__(self) -> None:
        self._driven: Flows | None = None
        self._reported: Flows | None = None
        self.known_gap = float("nan")
        self._held: tuple[Scenario, AgentState, GraphSearch, bool] | None = None
        self._plans: tuple[np.ndarray, ...] = ()  # room that is used again

    def keep(self, driven: Flows | None, reported: Flows | None, gap: float) -> None:
        self._driven, self._reported, self.known_gap, self._held = driven, reported, gap, None

    def defer(self, setting: Scenario, state: AgentState, search: GraphSearch, exact: bool) -> None:
        """Set the plans aside, since the next cycle changes them."""
        self.keep(None, None, float("nan"))
        if not self._plans or self._plans[0].shape != state.route.shape:
            self._plans = np.empty_like(state.route), np.empty_like(state.share)
        state.pool  # noqa: B018 - the copy is to have today's
        frozen = copy.copy(state)
        frozen.route, frozen.share = self._plans
        frozen.route[:], frozen.share[:] = state.route, state.share
        self._held = setting, frozen, GraphSearch(search.routes), exact

    @property
    def driven(self) -> Flows | None:
        if self._held:
            self.keep(flows := as_driven(*self._held, None), flows, self.known_gap)
        return self._driven

    @property
    def reported(self) -> Flows | None:
        return self.driven and self._reported

    @property
    def gap(self) -> float:
        if np.isnan(self.known_gap) and (flows := self.reported):
            self.known_gap = relative_gap(flows.steady)
        return self.known_gap
