"""The days and cycles of all travelers, in arrays. The Mesa model is a face on this."""

from collections.abc import Callable

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import AgentState, Options, fewest_agents
from simulation.checks import InputError, argument, check_limit, whole
from simulation.flows import Flows, blend, relative_gap
from simulation.run.planning import Planner, group_by_rule
from simulation.spec import MISJUDGED, Rules, Scenario

JOINING = 60  # cycles over which travelers join, with stagger: a sixtieth at most are in step


class Engine:
    """`decide` gives the (T, n) choices of some agents among their options."""

    def __init__(
        self,
        scenario: Scenario,
        rule: Rules,
        agents: int | None,
        rng: np.random.Generator,
        decide: Callable[[Ints, Options], Floats],
    ) -> None:
        cycles = sorted({1, *(shock.cycle for shock in scenario.shocks)})
        self.periods = {cycle: scenario.at_cycle(cycle) for cycle in cycles}  # by first cycle
        self.since = 1  # the first cycle of the present period
        self.setting = scenario = self.periods[1]
        self.cycle = self.day = 0  # of the latest step, from 1
        self.flows: Flows | None = None  # of the latest whole cycle, as the rule reports them
        self.driven: Flows | None = None  # the same cycle, as driven
        self.relative_gap = float("nan")
        self.link_flow, self.express_flow = np.zeros(len(scenario.road.links)), 0.0  # that day
        self.own_way = False  # whether any agent makes its own decisions
        self.search = scenario.arrays.layout.search()
        whole = scenario.policy.spending == "whole"
        self.state = AgentState(scenario.arrays.travelers, checked_size(scenario, agents), whole)
        self.groups = group_by_rule(scenario, rule, self.state)
        self.planner = Planner(scenario, self.state, self.search, self.groups, rng, decide)

    def step(self) -> None:
        self.day = self.day % self.setting.days + 1
        self.state.today = self.day - 1
        if self.day == 1:
            self._open_cycle()
        elif self.setting.behavior.replan:
            self.planner.replan(self.link_flow)
        self._drive()
        if self.day == self.setting.days:
            self._learn()

    @property
    def tolled_routes(self) -> Floats:
        return self.search.tolled

    @property
    def reports_mean(self) -> bool:
        return self.setting.policy.rollover or any(g.rule.reports_mean for g in self.groups)

    @property
    def departures(self) -> tuple[str, ...]:
        misjudged = [MISJUDGED for group in self.groups if group.misjudges]
        return tuple(dict.fromkeys([*self.setting.departures, *misjudged]))

    @property
    def are_the_papers(self) -> bool:
        """Whether these travelers should end at the exact equilibrium."""
        return not (self.departures or self.own_way)

    @property
    def counts_from(self) -> int:
        """The first cycle of a mean: the latest shock's, once everyone has joined."""
        return max(self.since, JOINING * self.setting.policy.stagger)

    def enter_period(self, cycle: int) -> None:
        """A shock is news: everyone plans afresh, and the rules count cycles from it."""
        self.since = cycle
        self.setting = self.planner.scenario = self.periods[cycle]
        self.state.scale(self.setting.demand_scale / self.periods[1].demand_scale)
        for group in self.groups:
            group.options = None

    def as_driven(self) -> Flows:
        state, travelers = self.state, self.state.travelers
        cash = np.bincount(state.row, state.weight * state.cash, len(travelers)) / travelers.count
        noise = None if self.are_the_papers else np.zeros_like(self.setting.link_tolls)
        return Flows(self.setting, travelers, self.search.choices(state), cash, noise)

    def _open_cycle(self) -> None:
        self.cycle += 1
        if self.cycle > 1 and self.cycle in self.periods:
            self.enter_period(self.cycle)
        policy = self.setting.policy
        cap = np.inf if policy.rollover_cap is None else policy.rollover_cap
        joined = self.cycle / JOINING if policy.stagger else 1
        self.state.refill(policy.budget, cap if policy.rollover else 0, joined)
        self.planner.open_cycle(self.cycle - self.since + 1)

    def _drive(self) -> None:
        today, tolled = self.day - 1, self.search.tolled
        self.state.pay(today, self.search.totals(self.setting.link_tolls[today : today + 1])[0])
        route_flow = self.state.load(today, len(tolled))
        self.link_flow = self.search.link_flow(route_flow)
        self.express_flow = float(route_flow @ tolled)

    def _learn(self) -> None:
        planner = self.planner
        flows = self.driven = self.as_driven()
        planner.learn(flows.flow, self.cycle - self.since + 1)
        if self.reports_mean and self.flows and self.cycle > self.counts_from:
            flows = blend(self.flows, flows, self.cycle - self.counts_from + 1)
        alike = [group for group in self.groups if group.belief is flows.flow]
        options = planner.believed_options(alike[0]) if alike else planner.options_at(flows.flow)
        self.flows, self.relative_gap = flows, relative_gap(flows.steady, options)


def checked_size(scenario: Scenario, agents: int | None) -> int | None:
    if agents is None:
        size, cause = scenario.total_demand, "one agent for each vehicle (set --agents)"
    else:
        agents = argument("agents", agents, whole(1, 10**18))
        size, cause = agents, "--agents"
        if agents < (fewest := fewest_agents(scenario.arrays.travelers)):
            raise InputError(
                f"agents = {agents}: each group needs one on each of its trips; "
                f"use at least {fewest}"
            )
    check_limit("agents", size, cause)
    check_limit("agents x days", size * scenario.days, cause)
    return agents
