"""The Mesa model. One step is one day."""

import itertools
from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from agents import EligibleTraveler, Experience, IneligibleTraveler, Options, Rule, Traveler
from agents._arrays import Floats, Ints
from agents._crowd import Crowd, affordable
from agents._response import best_response
from agents._rules import RULES
from agents._travelers import fewest_agents
from simulation import _values
from simulation._certificate import blocks, relative_gap
from simulation._errors import InputError, show, suggest
from simulation._flows import Flows
from simulation._limits import check_limit
from simulation._scenario import Scenario
from simulation._search import search_for

_REPORTERS = ("cycle", "day", "express_flow", "credit_left")


class CreditModel(mesa.Model):  # type: ignore[misc]
    """Travelers who plan each cycle, drive it day by day, and learn from what they saw.

    `agents` sets the resolution; by default there is one for each vehicle. `agent_types` maps
    "eligible", "ineligible" or a group's name to a subclass of `Traveler`. `agent_reporters`
    go to the `datacollector`, which records every day.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int = 0,
        rule: str | Rule = "inertial",
        agents: int | None = None,
        agent_types: Mapping[str, type[Traveler]] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(rng=_values.argument("seed", seed, _values.seed))
        self.setting = scenario  # Mesa 3.5 keeps the name `scenario` for itself
        self.rule = as_rule(rule)
        self.cycle = 0  # of the latest step, from 1
        self.day = 0
        self.flows: Flows | None = None  # of the latest whole cycle, as the rule reports them
        self.driven: Flows | None = None  # the same cycle, as driven
        self.relative_gap = float("nan")
        self.link_flow = np.zeros(len(scenario.road.links))  # on the latest day
        self._search = search_for(scenario)
        self._crowd = Crowd(scenario._world.travelers, checked_size(scenario, agents))
        self._tolls = scenario.link_tolls
        self._belief = np.zeros_like(self._tolls)  # at first, an empty road
        self._options = self._options_at(self._belief)
        self._ids = itertools.count(1)
        self._populate(agent_types or {})
        self.datacollector = mesa.DataCollector(
            model_reporters={name: name for name in _REPORTERS},
            agent_reporters=dict(agent_reporters or {}),
        )

    def step(self) -> None:
        self.day = self.day % self.setting.days + 1
        if self.day == 1:
            self.cycle += 1
            self._crowd.refill(self.setting.policy.budget)
            self._revise()
        self._drive()
        if self.day == self.setting.days:
            self._learn()
        for agent in self._steppers:
            agent.step()
        self.datacollector.collect(self)

    @property
    def express_flow(self) -> float:
        """Vehicles that used a tolled link on the latest day."""
        return self._express_flow

    @property
    def credit_left(self) -> float:
        """Dollars of credit in all wallets."""
        return float(self._crowd.credit @ self._crowd.weight)

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a table keyed by model, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = next(self._ids)

    def _populate(self, agent_types: Mapping[str, type[Traveler]]) -> None:
        travelers = self._crowd.travelers
        types = {"eligible": EligibleTraveler, "ineligible": IneligibleTraveler} | dict(agent_types)
        known = ["eligible", "ineligible", *travelers.names]
        for key, cls in agent_types.items():
            if key not in known:
                raise InputError(
                    f"agent_types: no group is called {show(key)}; {suggest(key, known)}"
                )
            if not (isinstance(cls, type) and issubclass(cls, Traveler)):
                raise InputError(f"agent_types[{key!r}]: must be a subclass of agents.Traveler")
        by_row = [
            agent_types.get(travelers.names[group]) or types["eligible" if held else "ineligible"]
            for group, held in zip(
                travelers.group.tolist(), travelers.eligible.tolist(), strict=True
            )
        ]
        row = self._crowd.row
        self._express_flow = 0.0
        self._travelers = [by_row[r](self, index) for index, r in enumerate(row.tolist())]
        self._decides = np.array([cls.decide is not Traveler.decide for cls in by_row], bool)[row]
        steps = np.array([cls.step is not Traveler.step for cls in by_row], bool)[row]
        self._steppers = [self._travelers[index] for index in np.flatnonzero(steps)]

    def _revise(self) -> None:
        crowd = self._crowd
        chance = self.rule.chance(Experience(self.cycle)) if self.cycle > 1 else 1
        revisers = np.flatnonzero(self.rng.random(len(crowd)) < chance)
        for block in blocks(len(revisers), self._options):
            agents = revisers[block]
            options = self._options._for(crowd.travelers.trip[crowd.row[agents]])
            crowd.adopt(agents, options, self._decide(agents, options))

    def _decide(self, agents: Ints, options: Options) -> Floats:
        buyers = self._crowd.buyers(agents)
        choice = best_response(options, buyers)
        own = np.flatnonzero(self._decides[agents])
        for place in own.tolist():
            choice[:, place] = _ask(self._travelers[agents[place]], options._one(place))
        if own.size:
            choice[:, own] = affordable(options, buyers, choice)[:, own]
        return choice

    def _options_at(self, flow: Floats) -> Options:
        return self._search.options(self.setting.road._latencies.minutes(flow), self._tolls)

    def _drive(self) -> None:
        today, tolled = self.day - 1, self._search.tolled
        self._crowd.pay(today, self._search.totals(self._tolls[today : today + 1])[0])
        route_flow = self._crowd.load(today, len(tolled))
        self.link_flow = self._search.link_flow(route_flow)
        self._express_flow = float(route_flow @ tolled)

    def _learn(self) -> None:
        crowd, travelers = self._crowd, self._crowd.travelers
        cash = np.bincount(crowd.row, crowd.weight * crowd.cash, len(travelers)) / travelers.count
        flows = self.driven = Flows(self.setting, travelers, self._search.choices(crowd), cash)
        self._belief = self.rule.believe(self._belief, flows.flow, self.cycle)
        options = self._options = self._options_at(self._belief)
        if self.rule.reports_mean and self.flows is not None:
            flows = _blend(self.flows, flows, 1 / self.cycle)
        if flows.flow is not self._belief:
            options = self._options_at(flows.flow)
        self.flows, self.relative_gap = flows, relative_gap(flows, options)


def as_rule(rule: str | Rule) -> Rule:
    if isinstance(rule, Rule):
        return rule
    if not isinstance(rule, str) or rule not in RULES:
        raise InputError(f"rule = {show(rule)}: unknown rule; {suggest(rule, RULES)}")
    return RULES[rule]()


def checked_size(scenario: Scenario, agents: int | None) -> int | None:
    if agents is None:
        size, cause = scenario.total_demand, "one agent for each vehicle (set --agents)"
    else:
        agents = _values.argument("agents", agents, _values.whole(1, 10**18))
        size, cause = agents, "--agents"
        if agents < (fewest := fewest_agents(scenario._world.travelers)):
            raise InputError(
                f"agents = {agents}: each group needs one on each of its trips; "
                f"use at least {fewest}"
            )
    check_limit("agents", size, cause)
    check_limit("agents x days", size * scenario.days, cause)
    return agents


def _ask(agent: Traveler, options: Options) -> Floats:
    last, days = options.toll.shape[0] - 1, options.toll.shape[1]
    answer = agent.decide(options)
    choice = np.asarray(answer, dtype=float)
    if choice.shape != (days,) or not (choice.min() >= 0 and choice.max() <= last):
        raise InputError(
            f"{type(agent).__name__}.decide returned {show(answer)}; "
            f"return {days} numbers from 0 to {last}, one for each day"
        )
    return choice


def _blend(mean: Flows, latest: Flows, weight: float) -> Flows:
    cash = mean.cash + weight * (latest.cash - mean.cash)
    choices = mean._choices.blend(latest._choices, weight)
    return Flows(latest.scenario, latest.travelers, choices, cash)
