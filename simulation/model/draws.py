"""Whole trips under plans of shares: each morning, a traveler draws the day's trip from their plan.

Shapes use T days, K alternatives of a trip, R rows, and n agents who travel today.
"""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from agents.arrays import Bools, Floats, Ints
from agents.choice import AgentState, Costs, SharePlans, extended, x_log_x
from agents.tolerances import PLACEHOLDER_SHARE, ROUNDING
from simulation.flows import Flows
from simulation.model.decisions import Decisions
from simulation.model.groups import RuleGroup
from simulation.model.perception import PostedRoad
from simulation.model.shares import SharePlanner


class DrawingPlanner(SharePlanner):
    """Draws each day's whole trip from the shares, among the alternatives that a wallet covers.

    The trip that is drawn takes the place of that day's shares until the cycle ends.
    """

    def __init__(
        self, road: PostedRoad, state: AgentState, groups: list[RuleGroup], decisions: Decisions
    ) -> None:
        super().__init__(road, state, groups, decisions)
        assert isinstance(state.plans, SharePlans)
        self.plans = state.plans
        self._intended = self.plans.shares.copy()
        self.worth_of_choice = np.zeros(len(state))
        self._tolls = np.zeros(0)

    def plan_cycle(self, cycle: int, newcomers: Bools | None, rng: Generator) -> None:
        for group in self.groups:
            self.plans.shares[..., group.members] = self._intended[..., group.members]
        self.worth_of_choice = np.zeros(len(self.state))
        self._tolls = self._tolls_charged()
        super().plan_cycle(cycle, newcomers, rng)

    def take_up(self, start: Flows, rng: Generator) -> None:
        super().take_up(start, rng)
        self._intended = self.plans.shares.copy()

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
        own = {"intended": self._intended, "worth_of_choice": self.worth_of_choice}
        return super().saved() | own

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        super().restore(saved)
        self._intended, self.worth_of_choice = saved["intended"], saved["worth_of_choice"]
