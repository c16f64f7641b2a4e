"""Who revises their plan, and what they think the road is like."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import AgentState, Options, best_cost, blocks
from agents.learning import Experience, Rule, greatest_chance
from simulation.checks import InputError
from simulation.road import Search
from simulation.spec import Rules, Scenario, as_rule, check_groups, label


@dataclass(eq=False)
class RuleGroup:
    """The agents who follow one rule, and so share a belief about the (T, L) flows."""

    rule: Rule
    members: Ints
    eligible: Bools
    belief: Floats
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


def group_by_rule(scenario: Scenario, rules: Rules, state: AgentState) -> list[RuleGroup]:
    distinct: list[Rule] = []
    index = []
    for rule in rules_by_group(scenario, rules):
        distinct += [rule] * (rule not in distinct)
        index.append(distinct.index(rule))
    follows = np.array(index)[state.travelers.group[state.row]]
    eligible, empty = state.travelers.eligible[state.row], np.zeros_like(scenario.link_tolls)
    return [
        RuleGroup(rule, np.flatnonzero(follows == i), eligible[follows == i], empty)
        for i, rule in enumerate(distinct)
    ]


@dataclass(eq=False)
class Planner:
    """Has agents plan. `decide` gives the (T, n) choices of some agents among their options."""

    scenario: Scenario  # as now in force
    state: AgentState
    search: Search
    groups: list[RuleGroup]
    rng: np.random.Generator
    decide: Callable[[Ints, Options], Floats]
    remembered: Options | None = None  # with rollover: what each agent saw when they last revised

    def options_at(self, flow: Floats) -> Options:
        return self.search.options(self._minutes(flow), self.scenario.link_tolls)

    def believed_options(self, group: RuleGroup) -> Options:
        group.options = group.options or self.options_at(group.belief)
        return group.options

    def open_cycle(self, cycle: int) -> None:
        """Everyone plans in the first cycle; after that their rule decides."""
        draw = self.rng.random(len(self.state))
        for group in self.groups:
            own = draw[group.members]
            revises = own < greatest_chance(group.rule, cycle)
            if cycle > 1:
                revises[revises] = own[revises] < self._chance(group, revises, cycle)
            group.revisers = group.members[revises]
            self._revise(group, group.belief)
            if self.remembered:  # the wallet is new, even where the beliefs are old
                holders = group.members[group.eligible & ~revises]
                for block in blocks(len(holders), self.remembered):
                    self._plan(holders[block], self.remembered.on_trips(holders[block]))

    def replan(self, yesterday: Floats) -> None:
        for group in self.groups:
            surprise = yesterday - group.belief[self.state.today - 1]
            self._revise(group, np.maximum(group.belief + surprise, 0))

    def learn(self, seen: Floats, cycle: int) -> None:
        for group in self.groups:
            belief = np.asarray(group.rule.believe(group.belief, seen, cycle), dtype=float)
            if belief.shape != seen.shape or not np.isfinite(belief).all():
                raise InputError(
                    f"{label(group.rule)}.believe must return finite flows like those seen"
                )
            group.belief, group.options = belief, None

    def _minutes(self, flow: Floats) -> Floats:
        return self.scenario.road.latencies.minutes(flow)

    def _chance(self, group: RuleGroup, asked: Bools, cycle: int) -> Floats:
        agents = group.members[asked]
        costs = functools.partial(self._costs, group, agents)
        experience = Experience(cycle, group.eligible[asked], costs)
        chance = np.asarray(group.rule.chance(experience), dtype=float)
        if chance.shape not in ((), agents.shape) or np.isnan(chance).any():
            raise InputError(
                f"{label(group.rule)}.chance must return a number, or one for each traveler"
            )
        return chance

    def _costs(self, group: RuleGroup, agents: Ints) -> tuple[Floats, Floats]:
        best = [
            best_cost(options, self.state.buyers(some))
            for some, options in self._seen(agents, self.believed_options(group))
        ]
        along = (self._minutes(group.belief), self.scenario.link_tolls)
        own = self.state.cost(agents, *map(self.search.totals, along))
        return own, np.concatenate([np.zeros(0), *best])

    def _seen(self, agents: Ints, options: Options) -> Iterator[tuple[Ints, Options]]:
        for block in blocks(len(agents), options):
            yield (
                agents[block],
                options.on_trips(self.state.travelers.trip[self.state.row[agents[block]]]),
            )

    def _revise(self, group: RuleGroup, flow: Floats) -> None:
        agents, noise = group.revisers, self.scenario.behavior.noise
        if noise or group.misjudges:

            def errors(shape: tuple[int, ...]) -> Floats:
                return group.rule.misjudge(self.rng, shape) + self.rng.normal(0, noise, shape)

            trips = self.state.travelers.trip[self.state.row[agents]]
            search = self.search.misjudged if group.misjudges else self.search.noisy
            found = search(self._minutes(flow), self.scenario.link_tolls, trips, errors)
            views: Iterator[tuple[Ints, Options]] = (
                (agents[some], options) for some, options in found
            )
        else:
            views = self._seen(
                agents,
                self.believed_options(group) if flow is group.belief else self.options_at(flow),
            )
        for some, options in views:
            self._plan(some, options)
            if self.scenario.policy.rollover:
                self._remember(some, options)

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
