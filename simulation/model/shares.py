"""Planning under logit choice, in which a plan gives a share to every alternative.

Who revises, and what they believe, is just as in `planning`. What differs is that a reviser looks
at all the alternatives of their trip, and answers with the logit response in place of bang per
buck. With whole trips, each morning's trip is then drawn from the shares of the plan.

Shapes use T days, L links, K alternatives of a trip, R rows and N agents, n at a time.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from agents.arrays import Floats, Ints
from agents.choice import (
    NEVER,
    AgentState,
    Costs,
    LogitResponse,
    Options,
    SharePlans,
    blocks,
    extended,
    logit_response,
    x_log_x,
)
from agents.learning import Experiential
from agents.tolerances import PLACEHOLDER_SHARE, ROUNDING
from simulation.alternatives import Listing
from simulation.checks import InputError, check_limit
from simulation.flows import Flows
from simulation.model.decisions import Decisions
from simulation.model.groups import RuleGroup
from simulation.model.perception import KeptOptions, Perception, PostedRoad, Views
from simulation.model.planning import Planner


@dataclass(eq=False)
class _Listed(Perception):
    """Every alternative in the listing, with any errors that the rule or `[behavior]` adds."""

    listing: Listing

    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        road, noise = self.road, self.road.setting.behavior.noise
        offered = self.listing.offered(road.minutes(flow), road.toll)
        for some, own in _of_agents(self.state, agents, offered):
            if not (self.group.misjudges or noise):
                yield some, own
                continue
            shape = (*own.minutes.shape[:2], len(some))
            errors = self.group.rule.misjudge(rng, shape) + rng.normal(0, noise, shape)
            yield some, replace(own, minutes=own.minutes + errors * (own.minutes < NEVER))


class _KeptMinutes(KeptOptions):
    """The minutes that each agent saw when they last revised, with the tolls now posted."""

    def options(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        if self.seen is None:
            return
        tolls, days = self.road.search.totals(self.road.toll), np.arange(len(flow))[:, None]
        for block in blocks(len(agents), self.seen):
            seen = self.seen.of_some(agents[block])
            yield agents[block], replace(seen, toll=tolls[days, seen.route])

    def reprice(self, rise: Floats) -> None:
        """There is nothing to add, since tolls are looked up afresh."""


class SharePlanner(Planner):
    """Makes plans of shares, and gives the state such plans to hold."""

    def __init__(
        self, road: PostedRoad, state: AgentState, groups: list[RuleGroup], decisions: Decisions
    ) -> None:
        self.listing = Listing.of(road.search)
        size = len(self.listing.alternatives), state.cycle_days, len(state)
        cause = "choice.logit_scale, with every alternative for each agent and day (set --agents)"
        check_limit("shares in plans", float(np.prod(size)), cause)
        state.plans = self.plans = SharePlans.at_home(*size)
        super().__init__(road, state, groups, decisions)

    def _set_up_perceptions(self) -> None:
        road, state = self.road, self.state
        self.kept = _KeptMinutes.if_needed(road, state)
        self._perceptions = {
            group: _Listed(group, road, state, self.kept, self.listing) for group in self.groups
        }

    def _revise(
        self, agents: Ints, perception: Perception | KeptOptions, flow: Floats, rng: Generator
    ) -> None:
        for some, offered in perception.options(agents, flow, rng):
            shares = self._respond(some, offered).shares
            self.plans.adopt(some, offered.route[:, 0], shares, self.state.today)

    def _respond(self, agents: Ints, offered: Options) -> LogitResponse:
        state, scale = self.state, self.road.setting.choice.logit_scale
        rows, credit = state.row[agents], state.wallets.credit[agents]
        return logit_response(offered, state.travelers, rows, credit, scale, state.today)

    def _own_and_least_costs(self, group: RuleGroup, agents: Ints) -> tuple[Floats, Floats]:
        own, least = [np.zeros(0)], [np.zeros(0)]
        believed = self.listing.offered(self.road.minutes(group.belief), self.road.toll)
        for some, offered in _of_agents(self.state, agents, believed):
            response, shares = self._respond(some, offered), self.plans.shares[..., some]
            # A logsum may be 0 or less, so regret is taken as a part of the time and cash alone.
            worth = response.worth_of_choice(shares)
            own.append(response.cost(shares) + worth)
            least.append(response.cost() + worth)
        return np.concatenate(own), np.concatenate(least)

    def learn(self, seen: Floats, cycle: int) -> None:
        super().learn(seen, cycle)
        for group in self.groups:
            if isinstance(group.rule, Experiential):  # They have just driven every alternative.
                group.belief = seen

    def options_on(self, flows: Flows) -> None:
        """None, since a logit gap lists the alternatives for itself."""


class DrawingPlanner(SharePlanner):
    """Draws each day's whole trip from the shares, among the alternatives that a wallet covers.

    The trip that is drawn takes the place of that day's shares until the cycle ends.
    """

    def __init__(
        self, road: PostedRoad, state: AgentState, groups: list[RuleGroup], decisions: Decisions
    ) -> None:
        if any(isinstance(group.rule, Experiential) for group in groups):
            raise InputError(
                "rule = 'experience': with whole trips its travelers know only some alternatives, "
                "and choice.logit_scale gives a share to all; choose another rule"
            )
        super().__init__(road, state, groups, decisions)
        self._intended = self.plans.shares.copy()
        self.worth_of_choice = np.zeros(len(state))
        self._tolls = np.zeros(0)

    def plan_cycle(self, cycle: int, newcomers: np.ndarray | None, rng: Generator) -> None:
        for group in self.groups:
            self.plans.shares[..., group.members] = self._intended[..., group.members]
        self.worth_of_choice = np.zeros(len(self.state))
        self._tolls = self._tolls_charged()
        super().plan_cycle(cycle, newcomers, rng)

    def settle_today(self, rng: Generator) -> None:
        state, today, draw = self.state, self.state.today, rng.random(len(self.state))
        self._intended[:, today] = self.plans.shares[:, today]
        agents = np.flatnonzero(self.plans.travels(today))
        odds = self._within_credit(agents)
        reached = odds.cumsum(axis=0)
        taken = (reached <= draw[agents] * reached[-1]).sum(axis=0)
        self.plans.shares[:, today, agents] = np.arange(len(odds))[:, None] == taken

        # A trip shows nothing of the tastes behind it, so their worth is noted from the odds.
        minutes = -self.road.setting.choice.logit_scale * x_log_x(odds / reached[-1]).sum(axis=0)
        assert self.worth_of_choice is not None
        self.worth_of_choice[agents] += minutes * state.travelers.vot[today, state.row[agents]] / 60

    def _tolls_charged(self) -> Floats:
        """The (K, T, R) toll that each row would be charged, or NEVER on a closed alternative."""
        table = self.state.travelers
        offered = self.listing.offered(0 * self.road.toll, self.road.toll).on_trips(table.trip)
        return Costs.of(table).charged(offered, np.arange(len(table))).toll * table.travels

    def _within_credit(self, agents: Ints) -> Floats:
        """Today's (K, n) shares, less those that a holder without top-up cannot pay for."""
        state, table, today = self.state, self.state.travelers, self.state.today
        odds, rows = self.plans.shares[:, today, agents], state.row[agents]
        bound = table.eligible[rows] & ~table.top_up[rows]
        agents, rows = agents[bound], rows[bound]

        # A wallet must keep enough for the tolls that no alternative avoids, today and later.
        least = self._tolls[:, today:].min(axis=0)
        credit = state.wallets.credit[agents] * table.credit_pays[0, rows]
        spare = np.maximum(credit - least.sum(axis=0)[rows], 0)
        covered = self._tolls[:, today, rows] - least[0, rows] <= spare + ROUNDING
        odds[:, bound] = (odds[:, bound] + PLACEHOLDER_SHARE) * covered
        return odds

    def make_room(self, agents: int) -> None:
        super().make_room(agents)
        assert self.worth_of_choice is not None
        self._intended = extended(self._intended, agents)
        self.worth_of_choice = extended(self.worth_of_choice, agents)

    def saved(self) -> dict[str, np.ndarray]:
        assert self.worth_of_choice is not None
        return {"intended": self._intended, "worth_of_choice": self.worth_of_choice}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        self._intended, self.worth_of_choice = saved["intended"], saved["worth_of_choice"]


def _of_agents(state: AgentState, agents: Ints, offered: Options) -> Views:
    """The alternatives on these agents' trips, some agents at a time."""
    for block in blocks(len(agents), offered):
        some = agents[block]
        yield some, offered.on_trips(state.travelers.trip[state.row[some]])
