"""Who revises their plan, and what they think the road is like."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from agents import Experience, Options, Rule
from agents._arrays import Bools, Floats, Ints
from agents._crowd import Crowd
from agents._options import blocks
from agents._response import best_cost
from agents._rules import greatest_chance
from simulation._errors import InputError
from simulation._rule_names import Rules, as_rule, check_groups, label
from simulation._scenario import Scenario
from simulation._search import RoadSearch


@dataclass(eq=False)
class School:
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


def default_rule(scenario: Scenario) -> str:
    """Those who misjudge travel times cannot know their regret."""
    return "inertial" if scenario.behavior.noise else "responsive"


def rules_by_group(scenario: Scenario, rules: Rules, default: str | None = None) -> list[Rule]:
    """A rule given for a group or class by name, else the group's own, else the run's."""
    travelers = scenario._world.travelers
    given = dict(rules) if isinstance(rules, Mapping) else {}
    check_groups("rule", given, travelers.names)
    default = default or default_rule(scenario)
    usual = default if rules is None or isinstance(rules, Mapping) else rules
    eligible = np.bincount(travelers.group, travelers.eligible, len(travelers.names)) > 0
    chosen = [
        given.get(name) or given.get("eligible" if held else "ineligible") or own or usual
        for name, held, own in zip(travelers.names, eligible, scenario._world.rules, strict=True)
    ]
    made = {
        id(rule): as_rule(rule)
        for rule in {id(r): r for r in (usual, *given.values(), *chosen)}.values()
    }
    return [made[id(rule)] for rule in chosen]


def form_schools(scenario: Scenario, rules: Rules, crowd: Crowd) -> list[School]:
    distinct: list[Rule] = []
    index = []
    for rule in rules_by_group(scenario, rules):
        distinct += [rule] * (rule not in distinct)
        index.append(distinct.index(rule))
    follows = np.array(index)[crowd.travelers.group[crowd.row]]
    eligible, empty = crowd.travelers.eligible[crowd.row], np.zeros_like(scenario.link_tolls)
    return [
        School(rule, np.flatnonzero(follows == i), eligible[follows == i], empty)
        for i, rule in enumerate(distinct)
    ]


@dataclass(eq=False)
class Planner:
    """Has agents plan. `decide` gives the (T, n) choices of some agents among their options."""

    scenario: Scenario  # as now in force
    crowd: Crowd
    search: RoadSearch
    schools: list[School]
    rng: np.random.Generator
    decide: Callable[[Ints, Options], Floats]
    remembered: Options | None = None  # with rollover: what each agent saw when they last revised

    def options_at(self, flow: Floats) -> Options:
        return self.search.options(self._minutes(flow), self.scenario.link_tolls)

    def believed_options(self, school: School) -> Options:
        school.options = school.options or self.options_at(school.belief)
        return school.options

    def open_cycle(self, cycle: int) -> None:
        """Everyone plans in the first cycle; after that their rule decides."""
        draw = self.rng.random(len(self.crowd))
        for school in self.schools:
            own = draw[school.members]
            revises = own < greatest_chance(school.rule, cycle)
            if cycle > 1:
                revises[revises] = own[revises] < self._chance(school, revises, cycle)
            school.revisers = school.members[revises]
            self._revise(school, school.belief)
            if self.remembered:  # the wallet is new, even where the beliefs are old
                holders = school.members[school.eligible & ~revises]
                for block in blocks(len(holders), self.remembered):
                    self._plan(holders[block], self.remembered._for(holders[block]))

    def replan(self, yesterday: Floats) -> None:
        for school in self.schools:
            surprise = yesterday - school.belief[self.crowd.today - 1]
            self._revise(school, np.maximum(school.belief + surprise, 0))

    def learn(self, seen: Floats, cycle: int) -> None:
        for school in self.schools:
            belief = np.asarray(school.rule.believe(school.belief, seen, cycle), dtype=float)
            if belief.shape != seen.shape or not np.isfinite(belief).all():
                raise InputError(
                    f"{label(school.rule)}.believe must return finite flows like those seen"
                )
            school.belief, school.options = belief, None

    def _minutes(self, flow: Floats) -> Floats:
        return self.scenario.road._latencies.minutes(flow)

    def _chance(self, school: School, asked: Bools, cycle: int) -> Floats:
        agents = school.members[asked]
        costs = functools.partial(self._costs, school, agents)
        experience = Experience(cycle, school.eligible[asked], costs)
        chance = np.asarray(school.rule.chance(experience), dtype=float)
        if chance.shape not in ((), agents.shape) or np.isnan(chance).any():
            raise InputError(
                f"{label(school.rule)}.chance must return a number, or one for each traveler"
            )
        return chance

    def _costs(self, school: School, agents: Ints) -> tuple[Floats, Floats]:
        best = [
            best_cost(options, self.crowd.buyers(some))
            for some, options in self._seen(agents, self.believed_options(school))
        ]
        along = (self._minutes(school.belief), self.scenario.link_tolls)
        own = self.crowd.cost(agents, *map(self.search.totals, along))
        return own, np.concatenate([np.zeros(0), *best])

    def _seen(self, agents: Ints, options: Options) -> Iterator[tuple[Ints, Options]]:
        for block in blocks(len(agents), options):
            yield (
                agents[block],
                options._for(self.crowd.travelers.trip[self.crowd.row[agents[block]]]),
            )

    def _revise(self, school: School, flow: Floats) -> None:
        agents, noise = school.revisers, self.scenario.behavior.noise
        if noise or school.misjudges:

            def errors(shape: tuple[int, ...]) -> Floats:
                return school.rule.misjudge(self.rng, shape) + self.rng.normal(0, noise, shape)

            trips = self.crowd.travelers.trip[self.crowd.row[agents]]
            search = self.search.misjudged if school.misjudges else self.search.noisy
            found = search(self._minutes(flow), self.scenario.link_tolls, trips, errors)
            views: Iterator[tuple[Ints, Options]] = (
                (agents[some], options) for some, options in found
            )
        else:
            views = self._seen(
                agents,
                self.believed_options(school) if flow is school.belief else self.options_at(flow),
            )
        for some, options in views:
            self._plan(some, options)
            if self.scenario.policy.rollover:
                self._remember(some, options)

    def _plan(self, agents: Ints, options: Options) -> None:
        self.crowd.adopt(agents, options, self.decide(agents, options))

    def _remember(self, agents: Ints, options: Options) -> None:
        if self.remembered is None:
            shape = (1, *self.crowd.share.shape)
            self.remembered = Options(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int32))
        if len(options.toll) > len(self.remembered.toll):
            self.remembered = self.remembered._widened(len(options.toll))
        for name, values in vars(options._widened(len(self.remembered.toll))).items():
            getattr(self.remembered, name)[..., agents] = values
