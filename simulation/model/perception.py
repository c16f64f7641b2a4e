"""What travelers take their options to be when they revise a plan.

Everyone chooses by the same bang per buck. They differ in the options that they apply it to:

- `Accurate` travelers see every alternative, at the minutes that their rule's belief implies.
  These are the paper's.
- `Misjudging` travelers see the same with random errors, from their rule or `[behavior] noise`.
- `Recalling` travelers follow the experience rule, and know only the trips that they have made.

Those who do not revise need no options, unless their wallet or the tolls have changed. They then
choose again among the `KeptOptions` that they last saw.

Shapes use T days, L links, A alternatives, K options and N agents, of whom n are asked about.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, AgentState, Costs, Options, blocks, extended, lower_hull, pick
from agents.learning import Experiential, Memory
from agents.tolerances import ROUNDING
from simulation.alternatives import Search
from simulation.model.groups import RuleGroup
from simulation.spec import Scenario

_MAP_ERROR = 0.5  # The spread of the logarithm of a link's minutes, as an explorer reads the map.

Views = Iterator[tuple[Ints, Options]]
"""Some agents at a time, so that arrays stay small, with their (K, T, n) options."""


@dataclass(eq=False)
class PostedRoad:
    """The road of the `setting` now in force, with the (T, L) `toll` that is now posted."""

    setting: Scenario
    toll: Floats
    search: Search
    tolls_move: bool = False  # Whether an operator sets each link's toll anew in each cycle.

    def minutes(self, flow: Floats) -> Floats:
        """Each link's minutes at these flows."""
        return self.setting.arrays.latencies.minutes(flow)

    def charges(self) -> Floats:
        """One person's (T, A) toll on each alternative, before any discount."""
        return self.search.charges(self.toll)

    def offered_at(self, flow: Floats) -> Options:
        """The alternatives on offer for each trip, at (T, L) flows."""
        return self.search.options(self.minutes(flow), self.toll)

    def offered_to(self, group: RuleGroup) -> Options:
        """Those at a group's belief, which are searched for once until it or a toll changes."""
        if group.offered is None:
            group.offered = self.offered_at(group.belief)
        return group.offered


def own_options(state: AgentState, agents: Ints, offered: Options) -> Views:
    """What the alternatives on offer for each trip come to for these agents."""
    costs = Costs.of(state.travelers)
    for block in blocks(len(agents), offered):
        some = agents[block]
        yield some, costs.options(offered, state.row[some])


@dataclass(eq=False)
class Perception(ABC):
    """How the members of one group see their options."""

    group: RuleGroup
    road: PostedRoad
    state: AgentState
    kept: "KeptOptions | None"

    def options(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        """The options of these agents, if they expect (T, L) flows."""
        for some, options in self._look(agents, flow, rng):
            yield some, options
            if self.kept:
                self.kept.keep(some, options)

    @abstractmethod
    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views: ...

    def add_explorers(self, revises: Bools, cycle: int, rng: Generator) -> None:  # noqa: B027
        """Mark the members who revise in order to try something new. As a rule there are none."""

    def note_trips(self, seen: Floats) -> None:  # noqa: B027
        """Remember the trips made at these (T, L) flows. As a rule the belief is all they need."""


class Accurate(Perception):
    """Every alternative, at the minutes that the expected flows would give it."""

    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        if flow is self.group.belief:
            return own_options(self.state, agents, self.road.offered_to(self.group))
        return own_options(self.state, agents, self.road.offered_at(flow))


class Misjudging(Perception):
    """Every alternative, with a random error in its minutes."""

    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        road, rule, noise = self.road, self.group.rule, self.road.setting.behavior.noise

        def errors(shape: tuple[int, ...]) -> Floats:
            return rule.misjudge(rng, shape) + rng.normal(0, noise, shape)

        search = road.search.misjudged if self.group.misjudges else road.search.noisy
        table, rows = self.state.travelers, self.state.row[agents]
        for places, options in search(road.minutes(flow), road.toll, table, rows, errors):
            yield agents[places], options


@dataclass(eq=False)
class Recalling(Perception):
    """The alternatives that one has driven, the cheapest, and an explorer's tip from the map."""

    memory: Memory
    rule: Experiential

    def add_explorers(self, revises: Bools, cycle: int, rng: Generator) -> None:
        members, memory = self.group.members, self.memory
        explores = rng.random(len(members)) < self.rule.exploration / cycle
        has_never_driven = (memory.route[0][:, members] == HOME).all(axis=0)
        explores |= has_never_driven
        # Those who explored in the last cycle now decide whether to keep what they found.
        revises |= explores | memory.exploring[members]
        memory.exploring[members] = explores

    def note_trips(self, seen: Floats) -> None:
        minutes = self.road.search.totals(self.road.minutes(seen))
        self.memory.note(self.state, self.group.members, minutes)

    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        road, search, costs = self.road, self.road.search, Costs.of(self.state.travelers)
        # Tips come from a map of the empty road that is read a little wrong, so that they vary.
        empty = road.minutes(np.zeros_like(flow))
        on_map = search.options(empty * rng.lognormal(0, _MAP_ERROR, empty.shape), road.toll)
        offered = road.offered_to(self.group)
        empty_minutes, tolls = search.totals(empty), search.tolls(road.toll)
        for some, mapped in own_options(self.state, agents, on_map):
            rows, shape = self.state.row[some], (len(flow), len(some))
            tip = pick(mapped.route, rng.integers(len(mapped.route), size=shape))
            cheapest = np.broadcast_to(costs.options(offered, rows).route[0], shape)
            hope = rng.random(shape)
            known = self.memory.options(some, cheapest, tip, empty_minutes, tolls, hope)
            yield some, costs.worth_considering(known, rows)


def perception_of(
    group: RuleGroup,
    road: PostedRoad,
    state: AgentState,
    memory: Memory | None,
    kept: "KeptOptions | None",
) -> Perception:
    """How a group sees its options, given its rule and the scenario's behavior."""
    if memory and isinstance(group.rule, Experiential):
        return Recalling(group, road, state, kept, memory, group.rule)
    if group.misjudges or road.setting.behavior.noise:
        return Misjudging(group, road, state, kept)
    return Accurate(group, road, state, kept)


def blank_memory(
    scenario: Scenario, state: AgentState, groups: Sequence[RuleGroup]
) -> Memory | None:
    """A memory for every agent, if any group follows the experience rule."""
    if not any(isinstance(group.rule, Experiential) for group in groups):
        return None
    modes_and_periods = state.travelers.modes.size - 1  # One entry is for a day without a trip.
    return Memory.blank(state.cycle_days, len(state), len(scenario.road.links) * modes_and_periods)


def extend_memory(memory: Memory, agents: int) -> None:
    """Give blank memories to so many more agents."""
    memory.route = extended(memory.route, agents, HOME)
    memory.minutes = extended(memory.minutes, agents)
    memory.exploring = extended(memory.exploring, agents)


@dataclass(eq=False)
class KeptOptions:
    """The (K, T, N) options that each agent saw when they last revised, in `seen`.

    With rollover a wallet differs from cycle to cycle, and with an operator the tolls do. An old
    plan may then no longer fit the wallet, so its holder chooses again from these.
    """

    road: PostedRoad
    state: AgentState
    tolls_move: bool
    seen: Options | None = None

    @classmethod
    def if_needed(cls, road: PostedRoad, state: AgentState) -> Self | None:
        """None where an old plan always fits a new wallet."""
        policy, tolls_move = road.setting.policy, road.tolls_move
        return cls(road, state, tolls_move) if policy.rollover or tolls_move else None

    def options(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        """The options that these agents last saw, whatever flows their rule now expects."""
        if self.seen is None:
            return
        for block in blocks(len(agents), self.seen):
            options = self.seen.on_trips(agents[block])
            # New tolls may have changed which are worth considering, and their order.
            yield agents[block], lower_hull(options) if self.tolls_move else options

    def keep(self, agents: Ints, options: Options) -> None:
        """Remember what these agents have just seen."""
        if self.seen is None:
            shape = (1, self.state.cycle_days, len(self.state))
            self.seen = Options(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int32))
        if len(options.toll) > len(self.seen.toll):
            self.seen = self.seen.widened(len(options.toll))
        options = options.widened(len(self.seen.toll))
        self.seen.minutes[..., agents] = options.minutes
        self.seen.toll[..., agents] = options.toll
        self.seen.route[..., agents] = options.route

    def reprice(self, old: Floats, new: Floats) -> None:
        """Add a change in the (T, L) posted tolls to the options of those whose credit pays."""
        if self.seen is None or np.array_equal(old, new):
            return
        state, days, charges = self.state, np.arange(len(new))[:, None], self.road.search.charges
        # Only a cap keeps a route's toll from being the sum of its links'.
        is_capped = self.road.setting.policy.trip_cap is not None
        rise = charges(new) - charges(old) if is_capped else charges(new - old)
        holders = np.flatnonzero(state.travelers.credit_pays[0, state.row])
        more = rise[days, self.seen.route[..., holders]]
        is_posted = Costs.of(state.travelers).still_to_discount(state.row[holders]) != 1
        toll = self.seen.toll[..., holders] + more * np.where(is_posted, 1, state.price[holders])
        self.seen.toll[..., holders] = toll * (toll > ROUNDING)

    def add(self, agents: int) -> None:
        """Make room for so many more agents."""
        if self.seen is not None:
            self.seen = Options(
                extended(self.seen.minutes, agents),
                extended(self.seen.toll, agents),
                extended(self.seen.route, agents, HOME),
            )
