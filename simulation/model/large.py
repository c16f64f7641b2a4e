"""The fast path for a large network, on which tables of options and results cost more than driving.

It saves work in three places, and changes nothing that a traveler does:

- The compiled search gives each reviser's best response directly, with no table of options.
- Routes that nobody plans to take are forgotten from time to time, or they would pile up.
- A cycle's gap, and if possible its `Flows`, are worked out only when someone asks for them.

`tests/simulation/test_large.py` holds all this against the usual path.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.arrays import Floats, Ints
from agents.choice import AgentState, PairedPlans
from simulation.alternatives import AlternativeSearch, GraphSearch, Search
from simulation.flows import Flows
from simulation.model.groups import RuleGroup, reports_mean
from simulation.model.outcome import DrivenCycle, OptionsOn, Outcome
from simulation.model.perception import Accurate, KeptOptions, Perception
from simulation.model.planning import Planner

if TYPE_CHECKING:
    from simulation.search import Answers

_LARGE = 50_000  # Rows of travelers, times days.
_FORGET_EVERY = 12  # Cycles.
_FORGET_EARLY = (3, 6)  # The first cycles swing the most, and so leave the most routes behind.


def supports(search: Search, state: AgentState) -> bool:
    """Whether this is a large network of perfect judges, whose terms the search knows."""
    is_known = isinstance(search, GraphSearch) or (
        isinstance(search, AlternativeSearch) and search.can_respond(state.travelers)
    )
    is_large = state.travelers.vot.size >= _LARGE
    return is_known and is_large and isinstance(state.plans, PairedPlans)


def outcome_for(search: Search, state: AgentState, is_mean: bool) -> Outcome:
    """The fast path's record of each cycle if it supports this run. A mean needs every cycle."""
    if not supports(search, state):
        return Outcome()
    return _OutcomeWithLateGap() if is_mean else _OutcomeWithLateFlows()


class _Responses(NamedTuple):
    """The best responses of `agents` to `flow`. Each agent's is in its `column` of `answers`."""

    agents: Ints
    flow: Floats
    column: Ints
    answers: "Answers"

    def of_some(self, agents: Ints, flow: Floats) -> "_Responses | None":
        """Those of fewer agents, if all of them have been answered here at the same flows."""
        if flow is not self.flow or not len(self.agents):
            return None
        place = np.searchsorted(self.agents, agents)
        if not np.array_equal(self.agents.take(place, mode="clip"), agents):
            return None
        return self._replace(agents=agents, column=self.column[place])


class DirectPlanner(Planner):
    """Asks the search for best responses, wherever nothing else needs the table of options."""

    _is_direct = False
    _latest: _Responses | None = None  # Those that gave regrets, which then serve the revisers.

    @property
    def _search(self) -> GraphSearch | AlternativeSearch:
        assert isinstance(self.road.search, GraphSearch | AlternativeSearch)
        return self.road.search

    def prepare(self, cycle: int) -> None:
        # The search knows nothing of whole trips, and users' own agents must be shown options.
        self._is_direct = not (self.state.whole or self.decisions.any_overrides)
        self._latest = None
        # A memory or a mean of cycles refers to routes by number, and so needs them all kept.
        only_plans_hold_routes = not (self.memory or reports_mean(self.road.setting, self.groups))
        is_due = cycle in _FORGET_EARLY or cycle % _FORGET_EVERY == 0
        if self._is_direct and only_plans_hold_routes and is_due:
            search, plans = self._search, self.state.pairs
            plans.renumber(search.keep_only(plans.in_use(len(search.tolled))))

    def _least_costs(self, group: RuleGroup, agents: Ints) -> Floats:
        if not self._is_direct:
            return super()._least_costs(group, agents)
        self._latest = self._respond(agents, group.belief)
        return self._latest.answers.cost[self._latest.column]

    def _revise(
        self, agents: Ints, perception: Perception | KeptOptions, flow: Floats, rng: Generator
    ) -> None:
        if not self._is_direct or not isinstance(perception, Accurate) or self.kept:
            super()._revise(agents, perception, flow, rng)
            return
        known = self._latest.of_some(agents, flow) if self._latest else None
        self._latest = None
        self._adopt(known or self._respond(agents, flow))

    def _respond(self, agents: Ints, flow: Floats) -> _Responses:
        state = self.state
        asked, column = agents, np.arange(len(agents))
        if state.today == 0 and not self.road.setting.policy.rollover:
            # All in a row have the same wallet, so one agent can stand for them.
            of_row = np.full(len(state.travelers), -1)
            of_row[state.row[agents]] = agents
            asked = of_row[of_row >= 0]
            column = (np.cumsum(of_row >= 0) - 1)[state.row[agents]]
        road, rows = (self.road.minutes(flow), self.road.toll), state.row[asked]
        answers = self._search.respond_as(*road, state.travelers, rows, state.buyers(asked))
        return _Responses(agents, flow, column, answers)

    def _adopt(self, responses: _Responses) -> None:
        """Make these their plans from today on. Each mixes two routes on one day at most."""
        agents, flow, column, answers = responses
        mixed_day = answers.day[column]
        for day in range(self.state.today, len(flow)):
            cheaper, mixes = answers.route[day].take(column), np.flatnonzero(mixed_day == day)
            dearer, share = cheaper.copy(), np.zeros(len(agents))
            dearer[mixes] = answers.dearer[column[mixes]]
            share[mixes] = answers.part[column[mixes]]
            self.state.pairs.set_pair(day, agents, cheaper, dearer, share)


class _OutcomeWithLateGap(Outcome):
    """Leaves the gap, which takes a search for every traveler, until it is asked for."""

    measured_every = 10

    def _gap_at_once(self, flows: Flows, options_on: OptionsOn) -> float:
        return float("nan")


class _OutcomeWithLateFlows(_OutcomeWithLateGap):
    """Sets a copy of the cycle aside, and pools it into `Flows` only if those are asked for."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting: DrivenCycle | None = None
        self._link_flow = np.zeros(0)
        self._room = PairedPlans.at_home(0, 0)  # Each cycle's copy uses the same memory.

    def observe(self, cycle: DrivenCycle, link_flow: Floats) -> Floats:
        self.keep(None, None, float("nan"))
        state = cycle.state
        if len(self._room) != len(state):
            self._room = PairedPlans.at_home(state.cycle_days, len(state))
        assert isinstance(cycle.search, GraphSearch | AlternativeSearch)
        search = cycle.search.copy()  # This one will not forget or renumber its routes.
        self._waiting = replace(cycle, state=state.frozen(self._room), search=search)
        self._link_flow = link_flow
        return link_flow

    def report(self, cycles: int, options_on: OptionsOn) -> None:
        """There is no mean to take, and all else waits."""

    def keep(self, driven: Flows | None, reported: Flows | None, gap: float) -> None:
        super().keep(driven, reported, gap)
        self._waiting = None

    @property
    def driven(self) -> Flows | None:
        if self._waiting:
            flows = self._waiting.flows()
            self.keep(flows, flows, self.known_gap)
        return self._driven

    def link_flows(self) -> tuple[Floats, Floats]:
        return self._link_flow, self._link_flow
