"""Who revises their plan, how they choose a new one, and what they learn.

As a cycle opens, each learning rule gives its followers a chance of revising. Those who do look at
their options, as `perception` describes, and take the best response by bang per buck. The others
drive the same plan again. As the cycle ends, each rule forms a new belief from the flows seen.

Shapes use T days, L links and N agents, of whom n are asked about.
"""

import functools
from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from agents.arrays import Bools, Floats, Ints, read_only
from agents.choice import (
    AgentState,
    Options,
    best_cost,
    best_response,
    blocks,
    places_in_rows,
    stretch_at,
)
from agents.learning import Experience, Memory, greatest_chance
from agents.tolerances import ROUNDING
from simulation.checks import InputError
from simulation.flows import Flows
from simulation.model.decisions import Decisions
from simulation.model.groups import RuleGroup
from simulation.model.kept_plans import adopt_pairs, cut_back
from simulation.model.perception import (
    KeptOptions,
    Perception,
    PostedRoad,
    blank_memory,
    extend_memory,
    own_options,
    perception_of,
)
from simulation.model.start import split_of
from simulation.spec import label


class Planner:
    """Makes and revises the plans of all agents.

    Attributes
    ----------
    memory : Memory or None
        Each agent's own past trips, if any follow the experience rule.
    kept : KeptOptions or None
        The options that each agent last saw, if wallets or tolls differ from cycle to cycle.
    worth_of_choice : (N,) float or None
        The dollars that having a choice was worth in this cycle, if trips are drawn from shares.
    """

    memory: Memory | None = None
    kept: KeptOptions | None = None
    worth_of_choice: Floats | None = None

    def __init__(
        self, road: PostedRoad, state: AgentState, groups: list[RuleGroup], decisions: Decisions
    ) -> None:
        self.road, self.state, self.groups, self.decisions = road, state, groups, decisions
        self._set_up_perceptions()
        self.count_members()

    def _set_up_perceptions(self) -> None:
        road, state, groups = self.road, self.state, self.groups
        self.memory = blank_memory(road.setting, state, groups)
        self.kept = KeptOptions.if_needed(road, state)
        self._perceptions = {
            group: perception_of(group, road, state, self.memory, self.kept) for group in groups
        }

    # Planning.

    def prepare(self, cycle: int) -> None:
        """Get ready for a cycle, before anything else in it. Only a fast path needs to."""

    def plan_cycle(self, cycle: int, newcomers: Bools | None, rng: Generator) -> None:
        """Have some agents plan anew. `cycle` counts from the start or from the latest shock."""
        draw = rng.random(len(self.state))
        for group in self.groups:
            self._plan_group(group, draw, cycle, newcomers, rng)

    def _plan_group(
        self, group: RuleGroup, draw: Floats, cycle: int, newcomers: Bools | None, rng: Generator
    ) -> None:
        perception = self._perceptions[group]
        revises = self._who_revises(group, draw[group.members], cycle)
        if newcomers is not None:
            revises |= newcomers[group.members]
        perception.add_explorers(revises, cycle, rng)
        group.revisers = group.members[revises]
        self._revise(group.revisers, perception, group.belief, rng)
        if self.kept:
            self._fit_to_wallets(group, group.members[group.eligible & ~revises], rng)

    def replan(self, yesterday: Floats, rng: Generator) -> None:
        """Have this cycle's revisers plan again, expecting yesterday's (L,) surprise to last."""
        for group, perception in self._perceptions.items():
            surprise = yesterday - group.belief[self.state.today - 1]
            expected = np.maximum(group.belief + surprise, 0)
            self._revise(group.revisers, perception, expected, rng)

    def _revise(
        self, agents: Ints, perception: Perception | KeptOptions, flow: Floats, rng: Generator
    ) -> None:
        """Give these agents their best response to the road, as they perceive it at (T, L) flows.

        This is where every traveler decides, whether they hold credit or pay cash.
        """
        for some, options in perception.options(agents, flow, rng):
            buyers = self.state.buyers(some)
            choice = best_response(options, buyers)  # By bang per buck.
            self.decisions.overrule(choice, some, options, buyers)  # By a user's own `decide`.
            self.state.adopt(some, options, choice)

    def _fit_to_wallets(self, group: RuleGroup, holders: Ints, rng: Generator) -> None:
        """Have holders who did not revise spend a new wallet on the options that they last saw."""
        assert self.kept
        self._revise(holders, self.kept, group.belief, rng)
        if not self.kept.tolls_move:
            return
        # Tolls may have risen past what their credit covers on any alternative that they know.
        short = self._short_of_credit(holders)
        if len(short):
            group.revisers = np.union1d(group.revisers, short)
            self._revise(short, self._perceptions[group], group.belief, rng)

    def _short_of_credit(self, holders: Ints) -> Ints:
        """Those who may not top up, and whose plans cost more than their credit."""
        state, table = self.state, self.state.travelers
        bound = holders[~table.top_up[state.row[holders]]]
        due = state.plans.total(self.road.charges(), bound) * state.price[bound]
        credit = state.wallets.credit[bound] * table.credit_pays[0, state.row[bound]]
        return np.asarray(bound[due > credit + ROUNDING])

    def settle_today(self, rng: Generator) -> None:
        """Let the agents whose class has its own `choose` think again about today's trip."""
        if not self.decisions.any_chooses:
            return
        today = self.state.today
        for group in self.groups:
            agents = group.members[self.decisions.chooses[group.members]]
            if not len(agents):
                continue
            offered = self.road.offered_to(group)
            (minutes,) = self.road.search.totals(self.road.minutes(group.belief[today])[None])
            (toll,) = self.road.search.tolls(self.road.toll[today][None])
            for block in blocks(len(agents), offered):
                self.decisions.morning(agents[block], offered, minutes, toll)

    # Who revises.

    def _who_revises(self, group: RuleGroup, draw: Floats, cycle: int) -> Bools:
        """Whether each member's uniform draw is below their chance. In cycle 1 all revise."""
        # A chance may take a search of the road, so only those whom it could move are asked.
        revises = draw < greatest_chance(group.rule, cycle)
        if cycle > 1:
            revises[revises] = draw[revises] < self._chance(group, revises, cycle)
        return revises

    def _chance(self, group: RuleGroup, asked: Bools, cycle: int) -> Floats:
        """The rule's chance of revising, for the members who are `asked`."""
        experience = self._experience(group, asked, cycle)
        chance = np.asarray(group.rule.chance(experience), dtype=float)
        if chance.shape not in ((), experience.agents.shape) or np.isnan(chance).any():
            raise InputError(
                f"{label(group.rule)}.chance must return a number, or one for each traveler"
            )
        return chance

    def _experience(self, group: RuleGroup, asked: Bools, cycle: int) -> Experience:
        agents = read_only(group.members[asked])
        costs = functools.partial(self._own_and_least_costs, group, agents)
        return Experience(cycle, read_only(group.eligible[asked]), costs, agents)

    def _own_and_least_costs(self, group: RuleGroup, agents: Ints) -> tuple[Floats, Floats]:
        """The dollars that their plans would cost at the belief, and that their best would."""
        least = self._least_costs(group, agents)
        minutes = self.road.search.totals(self.road.minutes(group.belief))
        return self.state.cost(agents, minutes, self.road.charges()), least

    def _least_costs(self, group: RuleGroup, agents: Ints) -> Floats:
        costs = [np.zeros(0)]
        for some, options in own_options(self.state, agents, self.road.offered_to(group)):
            costs.append(best_cost(options, self.state.buyers(some)))
        return np.concatenate(costs)

    # Learning.

    def learn(self, seen: Floats, cycle: int) -> None:
        """Have each rule form its next belief, from the (T, L) flows `seen` in this cycle."""
        shown = read_only(seen)
        for group, perception in self._perceptions.items():
            # A rule may well update its belief in place, but what was seen belongs to the results.
            believed = group.rule.believe(group.belief.copy(), shown, cycle)
            belief = seen if believed is shown else np.array(believed, dtype=float)
            if belief.shape != seen.shape or not np.isfinite(belief).all():
                raise InputError(
                    f"{label(group.rule)}.believe must return finite flows like those seen"
                )
            group.belief, group.offered = belief, None
            perception.note_trips(seen)

    def options_on(self, flows: Flows) -> Options | None:
        """The alternatives on offer at these flows. A group that expects them shares the search."""
        for group in self.groups:
            if group.belief is flows.flow:
                return self.road.offered_to(group)
        return self.road.search.options(flows.steady.weighed_minutes, flows.toll)

    # Keeping up with changes.

    def post(self, toll: Floats) -> None:
        """Show new (T, L) tolls to everyone, even those who keep old beliefs about the minutes."""
        if self.kept:
            self.kept.reprice(self.road.toll, toll)
        self.road.toll = toll
        for group in self.groups:
            group.offered = None

    def cut_to_wallets(self, rng: Generator) -> None:
        """Cut back the plans that outlived a change, where credit no longer covers them."""
        for group, perception in self._perceptions.items():
            short = self._short_of_credit(group.members[group.eligible])
            if self.state.whole:  # A whole trip must go, and they are the best judges of which.
                self._revise(short, perception, group.belief, rng)
            else:
                cut_back(self.state, short, self.road, self.road.offered_to(group))

    def take_up(self, start: Flows, rng: Generator) -> None:
        """Begin with the plans in these flows, and with the belief that they will come again."""
        self._take_up_plans(start, rng)
        for group, perception in self._perceptions.items():
            group.belief, group.offered = start.flow, None
            perception.note_trips(start.flow)
            if self.kept:
                for _ in perception.options(group.members, group.belief, rng):
                    pass  # Looking at their options is what keeps them.

    def _take_up_plans(self, start: Flows, rng: Generator) -> None:
        state, split = self.state, split_of(start, self.state.travelers)
        stretch = stretch_at(split.part[:, state.row], places_in_rows(state.row, state.weight))
        for rank, choices in enumerate(split.choices):
            adopt_pairs(state, stretch == rank, choices, self.road.charges(), rng)

    def count_members(self) -> None:
        """Catch up with the agents who have come or gone."""
        state, table = self.state, self.state.travelers
        for group in self.groups:
            follows = np.isin(table.group, group.followers)[state.row]
            group.members = np.flatnonzero(follows & (state.days > 0) & ~state.gone)
            group.eligible = table.holds_credit[state.row[group.members]]
            group.revisers = group.revisers[~state.gone[group.revisers]]

    def make_room(self, agents: int) -> None:
        """Give blank memories to so many agents who have just been added."""
        if self.kept:
            self.kept.add(agents)
        if self.memory:
            extend_memory(self.memory, agents)

    def saved(self) -> dict[str, np.ndarray]:
        """Any further arrays that a checkpoint needs, besides `memory` and `kept`."""
        return {}

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Take up the arrays that were `saved`."""
