"""The days and cycles of all travelers, in arrays. The Mesa model is a face on this."""

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import HOME, AgentState, blocks, fewest_agents
from agents.individuals import LatestTrip
from simulation.alternatives import AlternativeSearch, GraphSearch
from simulation.checks import InputError, argument, check_limit, whole
from simulation.flows import Flows, blend, relative_gap
from simulation.model.decisions import Decisions
from simulation.model.outcome import Outcome, as_driven
from simulation.model.planning import Planner, group_by_rule
from simulation.model.pricing import OWN_OPERATOR, Pricing
from simulation.model.schedule import Schedule
from simulation.model.trips import TripLog
from simulation.spec import DRIVE_ALONE, MISJUDGED, Rules, Scenario

JOINING = 60  # cycles over which travelers join, with stagger: a sixtieth at most are in step
_LARGE = 50_000  # rows of travelers x days, on a network
_FORGET = 12  # cycles


class Engine:
    def __init__(
        self, scenario: Scenario, rule: Rules, agents: int | None, rng: np.random.Generator
    ) -> None:
        self.schedule = Schedule(scenario)
        self.setting = scenario = self.schedule.periods[1]
        self.since = 1  # the first cycle that the rules count
        self.cycle = self.day = 0  # of the latest step, from 1
        self.outcome = Outcome()
        self.link_flow, self.express_flow = np.zeros(len(scenario.arrays.tolled)), 0.0  # that day
        self.charges = np.zeros(0)  # of each route, that day
        self.turnover = False  # whether agents have come or gone since this cycle began
        self._leaving = False
        self.search = scenario.arrays.search()
        whole = scenario.policy.spending == "whole"
        self.state = AgentState(scenario.arrays.travelers, checked_size(scenario, agents), whole)
        table = self.state.travelers
        self.is_large = isinstance(self.search, GraphSearch) and table.vot.size >= _LARGE
        self._sampled = agents is not None and agents < fewest_agents(scenario.arrays.travelers)
        self.groups = group_by_rule(scenario, rule)
        self.decisions, self.log = Decisions(self.state), TripLog(self.state, self.search, scenario)
        self.pricing = Pricing(scenario)
        self.planner = Planner(
            scenario,
            self.pricing.toll,
            self.state,
            self.search,
            self.groups,
            rng,
            self.decisions.plan,
        )

    def step(self, rng: np.random.Generator) -> None:
        self.planner.rng = rng
        self.day = self.day % self.setting.days + 1
        self.state.today = self.day - 1
        if self.day == 1:
            self._open_cycle()
        else:
            if self._leaving:
                self._leaving = False
                self.state.send_home(self.day - 1)
                self.planner.count_members()
            if self.setting.behavior.replan:
                self.planner.replan(self.link_flow)
        if self.decisions.aside_share.size:
            self._choose()
        self._drive()
        if self.day == self.setting.days:
            self._learn()

    def remove(self, agent: int) -> None:
        self.state.gone[agent] = self.turnover = self._leaving = True

    def add(self, rows: Ints) -> Ints:
        self.turnover = True
        new = self.state.add(rows)
        self.planner.make_room()
        return new

    def plausible_prices(self, wanted: Floats) -> Floats:
        return self.pricing.plausible(wanted, self.driven) if self.driven else wanted

    def latest_trip(self, agent: int) -> LatestTrip:
        return self.log.latest(agent)

    def link_ids(self, route: int) -> tuple[str, ...]:
        return tuple(self.setting.road.links[link].id for link in self.search.links_of(route))

    def mode_and_period(self, route: int) -> tuple[str | None, str | None]:
        if route == HOME:
            return None, None
        scenario, ways = self.setting, self.state.travelers.ways
        if not ways:
            return DRIVE_ALONE.name, None
        mode, period = (int(a[route % ways.size]) for a in (ways.mode, ways.period))
        when = scenario.periods.names[period] if scenario.periods and period >= 0 else None
        return (scenario.modes or [DRIVE_ALONE])[mode].name, when

    @property
    def periods(self) -> dict[int, Scenario]:
        return self.schedule.periods

    @property
    def flows(self) -> Flows | None:
        """Of the latest whole cycle, as the rule reports them."""
        return self.outcome.reported

    @property
    def driven(self) -> Flows | None:
        return self.outcome.driven

    @property
    def relative_gap(self) -> float:
        return self.outcome.gap

    @property
    def defers(self) -> bool:
        """Whether a cycle's flows are put together only if they are asked for."""
        return self.is_large and not self.reports_mean

    @property
    def tolled_routes(self) -> Floats:
        return self.search.tolled

    @property
    def reports_mean(self) -> bool:
        return self.setting.policy.rollover or any(g.rule.reports_mean for g in self.groups)

    @property
    def departures(self) -> tuple[str, ...]:
        misjudged = [MISJUDGED for group in self.groups if group.misjudges]
        own = [OWN_OPERATOR] * self.pricing.is_own + ["a sample of the trips"] * self._sampled
        return tuple(dict.fromkeys([*self.setting.departures, *misjudged, *own]))

    @property
    def are_the_papers(self) -> bool:
        """Whether these travelers should end at the exact equilibrium."""
        return not (self.departures or self.decisions.own_way)

    @property
    def counts_from(self) -> int:
        """The first cycle of a mean: that of the latest change, once everyone has joined."""
        return max(self.schedule.began, JOINING * self.setting.policy.stagger)

    def enter(self, setting: Scenario) -> None:
        self.setting = self.planner.scenario = self.log.setting = setting
        self.state.weigh(setting.demand_scale / self.periods[1].demand_scale)
        self.pricing.enter(setting)
        self.post()

    def post(self) -> None:
        """Show travelers the tolls."""
        self.log.toll = self.pricing.toll
        self.planner.post(self.log.toll)

    def as_driven(self) -> Flows:
        exact, prices = self.are_the_papers, self.pricing.prices
        return as_driven(self.setting, self.state, self.search, exact, prices)

    def _open_cycle(self) -> None:
        self.cycle += 1
        planner = self.planner
        planner.direct = self.is_large and not (self.state.whole or self.decisions.own_way)
        alone = self.defers and planner.direct and not planner.memory  # in holding routes
        if alone and (self.cycle in (3, 6) or self.cycle % _FORGET == 0):
            self._forget_routes()
        self.log.open_cycle(self.setting)
        self.decisions.put_plans_back()
        if self.pricing.operator and self.driven:
            self.pricing.adjust(self.driven, self.cycle - self.since)
            self.post()
        growth = new = None
        if self.turnover:
            self.turnover = self._leaving = False
            new, growth = self.state.admit(), self.state.growth(self.schedule.table)
            self.planner.count_members()
        setting, news = self.schedule.open(self.cycle, growth, self.since)
        if setting is not self.setting:
            self.enter(setting)
        if news:  # everyone plans afresh, and the rules count cycles from here
            self.since = self.cycle
        policy = self.setting.policy
        cap = np.inf if policy.rollover_cap is None else policy.rollover_cap
        joined = self.cycle / JOINING if policy.stagger else 1
        self.state.refill(
            policy.budget, cap if policy.rollover else 0, joined, self.pricing.credit_value
        )
        self.planner.open_cycle(self.cycle - self.since + 1, new)

    def _choose(self) -> None:
        for group in self.groups:
            if len(agents := group.members[self.decisions.chooses[group.members]]):
                options, today = self.planner.believed_options(group), self.day - 1
                minutes = self.setting.arrays.latencies.minutes(group.belief[today])
                along = self.search.totals(np.array([minutes, self.planner.toll[today]]))
                for block in blocks(len(agents), options):
                    self.decisions.morning(agents[block], options, *along)

    def _drive(self) -> None:
        today, tolled = self.day - 1, self.search.tolled
        toll = self.planner.toll
        if isinstance(self.search, AlternativeSearch):
            fares = self.search.modes.by_alternative(self.search.modes.fare, len(tolled))
            self.charges = (charges := self.search.charges(toll))[today]
            self.state.pay_ways(today, charges, fares, self.setting.policy.tradable)
        else:
            self.charges = self.search.charges(toll[today : today + 1])[0]
            self.state.pay(today, self.charges)
        route_flow = self.state.load(today, len(tolled))
        self.link_flow = self.search.link_flow(route_flow)
        self.express_flow = float(route_flow @ tolled)
        self.log.note_day(self.link_flow)

    def _learn(self) -> None:
        planner = self.planner
        if self.setting.policy.tradable:
            self.state.trade()
        if self.defers:
            assert isinstance(self.search, GraphSearch)
            self.outcome.defer(self.setting, self.state, self.search, self.are_the_papers)
            planner.learn(self.log.flow, self.cycle - self.since + 1)
            return
        flows = driven = self.as_driven()
        planner.learn(flows.flow, self.cycle - self.since + 1)
        # A cycle in which some left stands alone, and the next starts a new mean.
        whole = self.reports_mean and not (self.state.days % self.setting.days).any()
        if whole and self.flows and self.cycle > self.counts_from:
            flows = blend(self.flows, flows, self.cycle - self.counts_from + 1)
        alike = [group for group in self.groups if group.belief is flows.flow]
        if self.is_large:
            gap = float("nan")
        elif alike:
            gap = relative_gap(flows.steady, planner.believed_options(alike[0]))
        else:
            gap = relative_gap(flows.steady, self.search.options(flows.steady.minutes, flows.toll))
        self.outcome.keep(driven, flows, gap)

    def _forget_routes(self) -> None:
        """Those that nobody plans to take, or they would pile up."""
        assert isinstance(self.search, GraphSearch)
        used = np.zeros(len(self.search.routes), dtype=bool)
        used[self.state.route] = used[HOME] = True
        self.search.routes, number = self.search.routes.only(used)
        for plans in self.state.route.reshape(-1, len(self.state)):
            plans[:] = number.take(plans)


def checked_size(scenario: Scenario, agents: int | None) -> int | None:
    if agents is None:
        size, cause = scenario.total_demand, "one agent for each vehicle (set --agents)"
    else:
        agents = argument("agents", agents, whole(1, 10**18))
        size, cause = agents, "--agents"
        if agents < (fewest := len(np.unique(scenario.arrays.travelers.group))):
            raise InputError(f"agents = {agents}: each group needs one; use at least {fewest}")
    check_limit("agents", size, cause)
    check_limit("agents x days", size * scenario.days, cause)
    return agents
