"""Who revises their plan, and what they think the road is like."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import (
    HOME,
    AgentState,
    Costs,
    Options,
    best_cost,
    blocks,
    extended,
    lower_hull,
    pick,
)
from agents.learning import Experience, Experiential, Memory, Rule, greatest_chance
from agents.tolerances import ROUNDING
from simulation.alternatives import GraphSearch, Search
from simulation.checks import InputError
from simulation.spec import Behavior, Rules, Scenario, as_rule, check_groups, label

_MISREAD = 0.5  # the spread of the logarithm of a link's minutes


@dataclass(eq=False)
class RuleGroup:
    """The agents who follow one rule, and so share a belief about the (T, L) flows."""

    rule: Rule
    followers: list[int]  # groups of travelers
    belief: Floats
    members: Ints = field(init=False)  # the agents who are here
    eligible: Bools = field(init=False)
    options: Options | None = None  # at the belief, once searched
    revisers: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))  # in this cycle

    @property
    def misjudges(self) -> bool:
        return type(self.rule).misjudge is not Rule.misjudge


def rules_by_group(scenario: Scenario, rules: Rules, default: str | None = None) -> list[Rule]:
    """A rule given for a group or class by name, else the group's own, else the run's."""
    travelers = scenario.arrays.travelers
    given = dict(rules) if isinstance(rules, Mapping) else {}
    check_groups("rule", given, travelers.names)
    default = default or scenario.default_rule
    usual = default if rules is None or isinstance(rules, Mapping) else rules
    eligible = np.bincount(travelers.group, travelers.eligible, len(travelers.names)) > 0
    chosen = [
        given.get(name) or given.get("eligible" if held else "ineligible") or own or usual
        for name, held, own in zip(travelers.names, eligible, scenario.arrays.rules, strict=True)
    ]
    made = {
        id(rule): as_rule(rule)
        for rule in {id(r): r for r in (usual, *given.values(), *chosen)}.values()
    }
    return [made[id(rule)] for rule in chosen]


def group_by_rule(scenario: Scenario, rules: Rules) -> list[RuleGroup]:
    groups: list[RuleGroup] = []
    for index, rule in enumerate(rules_by_group(scenario, rules)):
        if rule not in [group.rule for group in groups]:
            groups.append(RuleGroup(rule, [], np.zeros_like(scenario.link_tolls)))
        groups[[group.rule for group in groups].index(rule)].followers.append(index)
        if isinstance(rule, Experiential) and scenario.behavior != Behavior():
            raise InputError(
                "rule = 'experience': its travelers go by their own trips, so [behavior] noise "
                "and replan do not apply; remove them, or choose another rule"
            )
    return groups


@dataclass(eq=False)
class Planner:
    """Has agents plan. `decide` gives the (T, n) choices of some agents among their options."""

    scenario: Scenario  # as now in force
    toll: Floats  # (T, L), as now posted
    state: AgentState
    search: Search
    groups: list[RuleGroup]
    rng: np.random.Generator
    decide: Callable[[Ints, Options], Floats]
    # Where wallets or tolls change from cycle to cycle: what each saw when they last revised.
    remembered: Options | None = None
    memory: Memory | None = None  # where any follow the experience rule
    direct: bool = False  # whether a search may answer for agents, with no table of options
    _answered: tuple[Ints, Ints, Any] | None = None  # agents, their columns, and their answers

    def __post_init__(self) -> None:
        if any(isinstance(group.rule, Experiential) for group in self.groups):
            slots = ways.size - 1 if (ways := self.state.travelers.ways) else 1
            links = len(self.scenario.road.links)
            self.memory = Memory.blank(*self.state.share.shape, links * slots)
        self.count_members()

    def count_members(self) -> None:
        """Catch up with the agents who have come or gone."""
        state, table = self.state, self.state.travelers
        for group in self.groups:
            follows = np.isin(table.group, group.followers)[state.row]
            group.members = np.flatnonzero(follows & (state.days > 0) & ~state.gone)
            group.eligible = table.eligible[state.row[group.members]]
            group.revisers = group.revisers[~state.gone[group.revisers]]

    def make_room(self) -> None:
        """Give blank memories to the agents who have just been added."""
        for kept in filter(None, (self.remembered, self.memory)):
            grown = {k: extended(a, len(self.state) - a.shape[-1]) for k, a in vars(kept).items()}
            vars(kept).update(grown)

    def options_at(self, flow: Floats) -> Options:
        return self.search.options(self._minutes(flow), self.toll)

    def believed_options(self, group: RuleGroup) -> Options:
        group.options = group.options or self.options_at(group.belief)
        return group.options

    def open_cycle(self, cycle: int, new: Bools | None) -> None:
        """Everyone plans in the first cycle, as do the `new`; after that their rule decides."""
        draw = self.rng.random(len(self.state))
        for group in self.groups:
            self._answered = None
            own = draw[group.members]
            revises = own < greatest_chance(group.rule, cycle)
            if cycle > 1:
                revises[revises] = own[revises] < self._chance(group, revises, cycle)
            if new is not None:
                revises |= new[group.members]
            if self.memory and isinstance(group.rule, Experiential):
                explores = self.rng.random(len(own)) < group.rule.exploration / cycle
                explores |= (self.memory.route[0][:, group.members] == HOME).all(axis=0)
                revises |= explores | self.memory.exploring[group.members]
                self.memory.exploring[group.members] = explores
            group.revisers = group.members[revises]
            self._revise(group, group.belief, group.revisers)
            if self.remembered:  # the wallet is new, even where the beliefs are old
                holders = group.members[group.eligible & ~revises]
                for block in blocks(len(holders), self.remembered):
                    seen = self.remembered.on_trips(holders[block])
                    self._plan(holders[block], lower_hull(seen) if self._floats else seen)
                if self._floats and len(short := self._short_of_credit(holders)):
                    group.revisers = np.union1d(group.revisers, short)
                    self._revise(group, group.belief, short)

    def post(self, toll: Floats) -> None:
        """Everyone sees new tolls, even those who keep their old beliefs about the times."""
        if self.remembered and self._floats:
            state, days = self.state, np.arange(len(toll))[:, None]
            held = np.flatnonzero(state.travelers.credit_pays[0, state.row])
            more = self.search.charges(toll - self.toll)[days, self.remembered.route[..., held]]
            due = self.remembered.toll[..., held] + more * state.price[held]
            self.remembered.toll[..., held] = due * (due > ROUNDING)
        self.toll = toll
        for group in self.groups:
            group.options = None

    @property
    def _floats(self) -> bool:
        return self.scenario.policy.target_flow is not None

    def _short_of_credit(self, agents: Ints) -> Ints:
        """Those who may not top up, and know of no way that their credit now covers."""
        state, table = self.state, self.state.travelers
        agents = agents[~table.top_up[state.row[agents]]]
        due = state.total(self.search.charges(self.toll), agents) * state.price[agents]
        credit = state.credit[agents] * table.credit_pays[0, state.row[agents]]
        return np.asarray(agents[due > credit + ROUNDING])

    def replan(self, yesterday: Floats) -> None:
        for group in self.groups:
            surprise = yesterday - group.belief[self.state.today - 1]
            self._revise(group, np.maximum(group.belief + surprise, 0), group.revisers)

    def learn(self, seen: Floats, cycle: int) -> None:
        for group in self.groups:
            belief = np.asarray(group.rule.believe(group.belief, seen, cycle), dtype=float)
            if belief.shape != seen.shape or not np.isfinite(belief).all():
                raise InputError(
                    f"{label(group.rule)}.believe must return finite flows like those seen"
                )
            group.belief, group.options = belief, None
            if self.memory and isinstance(group.rule, Experiential):
                self.memory.note(self.state, group.members, self.search.totals(self._minutes(seen)))

    def _minutes(self, flow: Floats) -> Floats:
        return self.scenario.arrays.latencies.minutes(flow)

    def _chance(self, group: RuleGroup, asked: Bools, cycle: int) -> Floats:
        agents = group.members[asked]
        costs = functools.partial(self._costs, group, agents)
        experience = Experience(cycle, group.eligible[asked], costs, agents)
        chance = np.asarray(group.rule.chance(experience), dtype=float)
        if chance.shape not in ((), agents.shape) or np.isnan(chance).any():
            raise InputError(
                f"{label(group.rule)}.chance must return a number, or one for each traveler"
            )
        return chance

    def _costs(self, group: RuleGroup, agents: Ints) -> tuple[Floats, Floats]:
        state = self.state
        if self.direct:
            self._answered = agents, *self._answers(agents, group.belief)
            best = [self._answered[2].cost[self._answered[1]]]
        else:
            seen = self._seen(agents, self.believed_options(group))
            best = [best_cost(options, state.buyers(some)) for some, options in seen]
        minutes = self.search.totals(self._minutes(group.belief))
        own = state.cost(agents, minutes, self.search.charges(self.toll))
        return own, np.concatenate([np.zeros(0), *best])

    def _answers(self, agents: Ints, flow: Floats) -> tuple[Ints, Any]:
        """Each agent's column, and the best responses. Those who are alike share one."""
        state, column = self.state, np.arange(len(agents))
        assert isinstance(self.search, GraphSearch)
        if not (state.today or self.scenario.policy.rollover):
            leader = np.full(len(state.travelers), -1)
            leader[state.row[agents]] = agents
            agents, column = leader[leader >= 0], (np.cumsum(leader >= 0) - 1)[state.row[agents]]
        whose = state.travelers.trip[state.row[agents]], state.buyers(agents)
        return column, self.search.respond(
            self._minutes(flow), self.toll, *whose, np.ones(len(flow))
        )

    def _adopt_answers(self, agents: Ints, flow: Floats) -> None:
        found: Any
        asked, column, found = self._answered or (agents[:0], agents[:0], None)
        place = np.searchsorted(asked, agents)
        known = len(asked) and np.array_equal(asked.take(place, mode="clip"), agents)
        column, found = (column[place], found) if known else self._answers(agents, flow)
        state, self._answered = self.state, None
        for day in range(state.today, len(flow)):
            route, mixes = found.route[day].take(column), np.flatnonzero(found.day[column] == day)
            state.route[0, day, agents], state.share[day, agents] = route, 0
            route[mixes] = found.dearer[column[mixes]]
            state.route[1, day, agents] = route
            state.share[day, agents[mixes]] = found.part[column[mixes]]

    def _seen(self, agents: Ints, offered: Options) -> Iterator[tuple[Ints, Options]]:
        for block in blocks(len(agents), offered):
            some = agents[block]
            yield some, Costs.of(self.state.travelers).options(offered, self.state.row[some])

    def _revise(self, group: RuleGroup, flow: Floats, agents: Ints) -> None:
        noise = self.scenario.behavior.noise
        views: Iterator[tuple[Ints, Options]]
        if self.memory and isinstance(group.rule, Experiential):
            views = self._recalled(group, self.memory, agents)
        elif noise or group.misjudges:

            def errors(shape: tuple[int, ...]) -> Floats:
                return group.rule.misjudge(self.rng, shape) + self.rng.normal(0, noise, shape)

            whose = self.state.travelers, self.state.row[agents]
            search = self.search.misjudged if group.misjudges else self.search.noisy
            found = search(self._minutes(flow), self.toll, *whose, errors)
            views = ((agents[some], options) for some, options in found)
        elif self.direct and not self.scenario.policy.rollover:
            self._adopt_answers(agents, flow)
            return
        else:
            views = self._seen(
                agents,
                self.believed_options(group) if flow is group.belief else self.options_at(flow),
            )
        for some, options in views:
            self._plan(some, options)
            if self.scenario.policy.rollover or self._floats:
                self._remember(some, options)

    def _recalled(
        self, group: RuleGroup, memory: Memory, revisers: Ints
    ) -> Iterator[tuple[Ints, Options]]:
        """What the revisers remember. Tips come from a map that is read a little wrong."""
        empty, toll = self._minutes(0 * group.belief), self.toll
        on_map = self.search.options(empty * self.rng.lognormal(0, _MISREAD, empty.shape), toll)
        believed, table = self.believed_options(group), self.state.travelers
        along = self.search.totals(empty), self.search.totals(toll)
        for agents, options in self._seen(revisers, on_map):
            routes = np.broadcast_to(options.route, (*options.route.shape[:2], len(agents)))
            tip = pick(routes, self.rng.integers(len(routes), size=routes.shape[1:]))
            rows = self.state.row[agents]
            own = np.broadcast_to(Costs.of(table).options(believed, rows).route[0], tip.shape)
            known = memory.options(agents, own, tip, *along, self.rng.random(tip.shape))
            yield agents, Costs.of(table).worth_considering(known, rows)

    def _plan(self, agents: Ints, options: Options) -> None:
        self.state.adopt(agents, options, self.decide(agents, options))

    def _remember(self, agents: Ints, options: Options) -> None:
        if self.remembered is None:
            shape = (1, *self.state.share.shape)
            self.remembered = Options(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int32))
        if len(options.toll) > len(self.remembered.toll):
            self.remembered = self.remembered.widened(len(options.toll))
        for name, values in vars(options.widened(len(self.remembered.toll))).items():
            getattr(self.remembered, name)[..., agents] = values
