"""The Mesa model. One step is one day."""

import itertools
from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from agents import EligibleTraveler, IneligibleTraveler, Options, Traveler
from agents._arrays import Floats, Ints
from agents._crowd import Crowd, affordable
from agents._response import best_response
from agents._travelers import fewest_agents
from simulation import _values
from simulation._certificate import relative_gap
from simulation._errors import InputError, show
from simulation._flows import Flows, blend
from simulation._limits import check_limit
from simulation._planning import Planner, form_schools
from simulation._rule_names import Rules, check_groups, label
from simulation._scenario import Scenario
from simulation._search import search_for

_REPORTERS = ("cycle", "day", "express_flow", "credit_left")
JOINING = 60  # cycles over which travelers join, with stagger: a sixtieth at most are in step


class CreditModel(mesa.Model):  # type: ignore[misc]
    """Travelers who plan each cycle, drive it day by day, and learn from what they saw.

    `agents` sets the resolution; by default there is one for each vehicle. `agent_types` maps
    "eligible", "ineligible" or a group's name to a subclass of `Traveler`, and `rule` may be such
    a mapping too. `agent_reporters` go to the `datacollector`, which records every day.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int = 0,
        rule: Rules = None,
        agents: int | None = None,
        agent_types: Mapping[str, type[Traveler]] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(rng=_values.argument("seed", seed, _values.seed))
        cycles = sorted({1, *(shock.cycle for shock in scenario.shocks)})
        self._periods = {cycle: scenario.at_cycle(cycle) for cycle in cycles}
        self._since = 1  # the first cycle of the present period
        self.setting = scenario = self._periods[1]  # Mesa 3.5 keeps the name `scenario` for itself
        self.cycle = 0  # of the latest step, from 1
        self.day = 0
        self.flows: Flows | None = None  # of the latest whole cycle, as the rule reports them
        self.driven: Flows | None = None  # the same cycle, as driven
        self.relative_gap = float("nan")
        self.link_flow = np.zeros(len(scenario.road.links))  # on the latest day
        self._search = search_for(scenario)
        whole = scenario.policy.spending == "whole"
        self._crowd = Crowd(scenario._world.travelers, checked_size(scenario, agents), whole)
        schools = form_schools(scenario, rule, self._crowd)
        self._planner = Planner(
            scenario, self._crowd, self._search, schools, self.rng, self._decide
        )
        self._ids = itertools.count(1)
        self._populate(agent_types or {})
        self.datacollector = mesa.DataCollector(
            model_reporters={name: name for name in _REPORTERS},
            agent_reporters=dict(agent_reporters or {}),
        )

    def step(self) -> None:
        self.day = self.day % self.setting.days + 1
        self._crowd.today = self.day - 1
        if self.day == 1:
            self._open_cycle()
        elif self.setting.behavior.replan:
            self._planner.replan(self.link_flow)
        self._drive()
        if self.day == self.setting.days:
            self._learn()
        for agent in self._steppers:
            agent.step()
        self.datacollector.collect(self)

    @property
    def rule(self) -> str:
        """The name of the learning rule, or of each one in use."""
        return " + ".join(label(school.rule) for school in self._planner.schools)

    @property
    def reports_mean(self) -> bool:
        """Whether `flows` is a mean of cycles, because single cycles need not settle."""
        schools = self._planner.schools
        return self.setting.policy.rollover or any(s.rule.reports_mean for s in schools)

    @property
    def departures(self) -> tuple[str, ...]:
        """The ways in which these travelers are not the paper's."""
        misjudged = any(school.misjudges for school in self._planner.schools)
        return departures(self.setting, misjudged)

    @property
    def express_flow(self) -> float:
        """Vehicles that used a tolled link on the latest day."""
        return self._express_flow

    @property
    def credit_left(self) -> float:
        """Dollars of credit in all wallets."""
        return float(self._crowd.credit @ self._crowd.weight)

    @property
    def _are_the_papers(self) -> bool:
        """Whether these travelers should end at the exact equilibrium."""
        return not (self.departures or self._decides.any())

    @property
    def _counts_from(self) -> int:
        """The first cycle of a mean: the latest shock's, once everyone has joined."""
        return max(self._since, JOINING * self.setting.policy.stagger)

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a table keyed by model, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = next(self._ids)

    def _populate(self, agent_types: Mapping[str, type[Traveler]]) -> None:
        travelers = self._crowd.travelers
        types = {"eligible": EligibleTraveler, "ineligible": IneligibleTraveler} | dict(agent_types)
        check_groups("agent_types", agent_types, travelers.names)
        for key, cls in agent_types.items():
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

    def _open_cycle(self) -> None:
        self.cycle += 1
        if self.cycle > 1 and self.cycle in self._periods:
            self._enter_period(self.cycle)
        policy = self.setting.policy
        cap = np.inf if policy.rollover_cap is None else policy.rollover_cap
        joined = self.cycle / JOINING if policy.stagger else 1
        self._crowd.refill(policy.budget, cap if policy.rollover else 0, joined)
        self._planner.open_cycle(self.cycle - self._since + 1)

    def _enter_period(self, cycle: int) -> None:
        """A shock is news: everyone plans afresh, and the rules count cycles from it."""
        self._since = cycle
        self.setting = self._planner.scenario = self._periods[cycle]
        self._crowd.scale(self.setting.demand_scale / self._periods[1].demand_scale)
        for school in self._planner.schools:
            school.options = None

    def _decide(self, agents: Ints, options: Options) -> Floats:
        buyers = self._crowd.buyers(agents)
        choice = best_response(options, buyers)
        own = np.flatnonzero(self._decides[agents])
        for place in own.tolist():
            choice[:, place] = _ask(self._travelers[agents[place]], options._one(place))
        if own.size:
            choice[:, own] = affordable(options, buyers, choice)[:, own]
        return choice

    def _drive(self) -> None:
        today, tolled = self.day - 1, self._search.tolled
        self._crowd.pay(today, self._search.totals(self.setting.link_tolls[today : today + 1])[0])
        route_flow = self._crowd.load(today, len(tolled))
        self.link_flow = self._search.link_flow(route_flow)
        self._express_flow = float(route_flow @ tolled)

    def _driven(self) -> Flows:
        crowd, travelers = self._crowd, self._crowd.travelers
        cash = np.bincount(crowd.row, crowd.weight * crowd.cash, len(travelers)) / travelers.count
        noise = None if self._are_the_papers else np.zeros_like(self.setting.link_tolls)
        return Flows(self.setting, travelers, self._search.choices(crowd), cash, noise)

    def _learn(self) -> None:
        planner = self._planner
        flows = self.driven = self._driven()
        planner.learn(flows.flow, self.cycle - self._since + 1)
        if self.reports_mean and self.flows and self.cycle > self._counts_from:
            flows = blend(self.flows, flows, self.cycle - self._counts_from + 1)
        alike = [school for school in planner.schools if school.belief is flows.flow]
        options = planner.believed_options(alike[0]) if alike else planner.options_at(flows.flow)
        self.flows, self.relative_gap = flows, relative_gap(flows._steady, options)


def departures(scenario: Scenario, misjudged: bool = False) -> tuple[str, ...]:
    found = {
        "whole trips": scenario.policy.spending == "whole",
        "rollover": scenario.policy.rollover,
        "stagger": scenario.policy.stagger,
        "misjudged travel times": misjudged or scenario.behavior.noise > 0,
        "replanning": scenario.behavior.replan,
    }
    return tuple(name for name, present in found.items() if present)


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
