"""The model's day and cycle, for all travelers at once: plan, drive, pay, learn.

A cycle is the days that one budget of credit must last. As it opens, wallets are refilled and some
travelers plan the whole of it anew. On each day everyone drives their plan and pays for it. After
the last day they learn from the flows that they saw. `Engine.step` is that, in order.

All of this works on arrays, and the Mesa model in `credit_model` is a face on it.

Shapes use T days, L links and A alternatives.
"""

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import HOME, AgentState, fewest_agents
from agents.individuals import LatestTrip
from agents.learning import RESTART
from simulation.checks import InputError, argument, check_limit, whole
from simulation.flows import Flows
from simulation.model import large
from simulation.model.decisions import Decisions
from simulation.model.draws import DrawingPlanner
from simulation.model.groups import group_by_rule, reports_mean, why_shares
from simulation.model.outcome import DrivenCycle
from simulation.model.perception import PostedRoad
from simulation.model.planning import Planner
from simulation.model.pricing import OWN_OPERATOR, Pricing
from simulation.model.schedule import Schedule
from simulation.model.shares import SharePlanner
from simulation.model.start import check_start, head_start
from simulation.model.trips import TripLog
from simulation.spec import DRIVE_ALONE, MISJUDGED, Rules, Scenario

# With `stagger`, travelers get their first credit over this many cycles, so few are ever in step.
_JOINING = 60


class Engine:
    """Runs a scenario day by day, with these learning rules and so many agents.

    Attributes
    ----------
    setting : Scenario
        The scenario now in force, after any shocks and changes of policy.
    cycle, day : int
        Those of the latest step, from 1.
    since : int
        The cycle of the start or of the latest shock, from which the rules count cycles.
    head_start : int
        The cycles that the rules count as already past, after a start from other flows or a shock.
    link_flow : (L,) float
        The cars on each link on the latest day.
    express_flow : float
        The trips that used a tolled link on that day.
    charges : (A,) float
        One person's toll on each alternative on that day, before any discount.
    turnover : bool
        Whether agents have come or gone since this cycle began.
    """

    def __init__(
        self,
        scenario: Scenario,
        rule: Rules,
        agents: int | None,
        own_agents: bool = False,
        start: Flows | None = None,
        own_tolls: bool = False,
    ) -> None:
        self.groups = group_by_rule(scenario, rule, own_agents)
        self.schedule = Schedule(scenario)
        self.setting = scenario = self.schedule.settings[1]
        self.pricing = Pricing(scenario, own_tolls)

        travelers, whole_trips = scenario.arrays.travelers, scenario.policy.spending == "whole"
        self.state = AgentState(travelers, checked_size(scenario, agents), whole_trips)
        self._is_sample = agents is not None and agents < fewest_agents(travelers)
        self.decisions = Decisions(self.state)

        self._start, self.head_start = start, 0
        if start:
            check_start(start, scenario, self.state.travelers)
            self.pricing.take_up(start)
            self.head_start = head_start(start, scenario, self.state.travelers, self.pricing.prices)
        self.search = scenario.arrays.search(start.choices if start else None)

        tolls_move = own_tolls or scenario.policy.target_flow is not None
        self.road = PostedRoad(scenario, self.pricing.toll, self.search, tolls_move)
        self.planner = self._kind_of_planner()(self.road, self.state, self.groups, self.decisions)
        self.outcome = large.outcome_for(self.search, self.state, self.reports_mean)
        self.log = TripLog(self.state, self.search, scenario)

        self.cycle = self.day = 0
        self.since = 1
        self.link_flow = np.zeros(len(scenario.arrays.tolled))
        self.express_flow = 0.0
        self.charges = np.zeros(0)
        self.turnover = False
        self._leaving = False  # Whether some who were removed still have trips planned.
        self._newcomers: Bools | None = None  # Who has joined in this cycle, if anyone has.
        self._stages_done = (
            0  # Those of today, which is not 0 only during a step or after an error.
        )

    def _kind_of_planner(self) -> type[Planner]:
        if why_shares(self.setting, self.groups):
            return DrawingPlanner if self.state.whole else SharePlanner
        return large.DirectPlanner if large.supports(self.search, self.state) else Planner

    # The day and the cycle.

    def step(self, rng: np.random.Generator) -> None:
        """Run one day, with any random draws from `rng`.

        A user's own code may raise an error midway. The next call then takes up the same day at
        that stage, so that no day goes undriven.
        """
        stages = (
            self._start_day,
            self._set_prices,
            lambda: self._open_cycle(rng),
            lambda: self._plan(rng),
            lambda: self.planner.settle_today(rng),
            lambda: self.drive(self.state.today),
            self._pay,
            self._learn,
        )
        for stage in stages[self._stages_done :]:
            stage()
            self._stages_done += 1
        self._stages_done = 0

    def _start_day(self) -> None:
        self.day = self.day % self.setting.days + 1
        self.state.today = self.day - 1
        if self.day == 1:
            self.cycle += 1
            self.planner.prepare(self.cycle)
            self.log.open_cycle(self.setting)
            self.decisions.put_plans_back()
        elif self._leaving:
            self._leaving = False
            self.state.send_home()
            self.planner.count_members()

    def _set_prices(self) -> None:
        if self.day == 1 and self.pricing.operator and self.driven:
            self.pricing.adjust(self.driven, self._counted_cycle - 1)
            self.post()

    def _open_cycle(self, rng: np.random.Generator) -> None:
        """On its first day, settle the cycle's travelers, scenario and credit."""
        if self.day > 1:
            return

        self._newcomers = growth = None
        if self.turnover:
            self.turnover = self._leaving = False
            self._newcomers = self.state.admit()
            growth = self.state.growth(self.schedule.table)
            self.planner.count_members()

        setting, is_shock = self.schedule.open(self.cycle, growth, self.since)
        has_changed = setting.policy != self.setting.policy
        if setting is not self.setting:
            self.enter(setting, afresh=is_shock)
        if is_shock:  # Everyone plans afresh, as in the first cycle.
            if any(group.acceleration for group in self.groups):
                self.schedule.warn_if_hurried(self.cycle, self.since)
            self.since = self.cycle
            self.head_start = RESTART if all(group.acceleration for group in self.groups) else 0

        self._refill_wallets()
        if self._start and self.cycle == 1:
            self.planner.take_up(self._start, rng)
            has_changed = True
        if has_changed and not is_shock:
            self.planner.cut_to_wallets(rng)

    def _plan(self, rng: np.random.Generator) -> None:
        """Travelers decide by bang per buck, in `Planner._revise`."""
        if self.day == 1:
            self.planner.plan_cycle(self._counted_cycle, self._newcomers, rng)
        elif self.setting.behavior.replan:
            self.planner.replan(self.link_flow, rng)

    def _refill_wallets(self) -> None:
        policy, most_carried = self.setting.policy, 0.0
        if policy.rollover:
            most_carried = np.inf if policy.rollover_cap is None else policy.rollover_cap
        joined = self.cycle / _JOINING if policy.stagger else 1
        self.state.refill(policy.budget, most_carried, joined, self.pricing.credit_value)

    def drive(self, day: int) -> None:
        """Load the road with everyone's plans for a day of the cycle, counted from 0."""
        tolled = self.search.tolled
        people = self.state.plans.load(day, self.state.weight, len(tolled))
        self.link_flow = self.search.link_flow(people)
        self.express_flow = float(people @ tolled)
        self.log.note_day(self.link_flow)

    def _pay(self) -> None:
        """Charge today's tolls and fares. As a cycle ends, tradable credits that are left sell."""
        state, toll, modes = self.state, self.road.toll, self.state.travelers.modes
        tradable = self.setting.policy.tradable
        self.charges = self.search.charges(toll[state.today : state.today + 1])[0]
        state.pay_tolls(self.charges, tradable)
        if modes.fare.any():
            fares = modes.by_alternative(modes.fare, len(self.charges))
            state.pay_fares(fares, self.search.charges(toll))
        if tradable and self.day == self.setting.days:
            state.wallets.trade(state.weight, state.gone)

    def _learn(self) -> None:
        """After a cycle's last day, let each rule form its belief, and then report the cycle."""
        if self.day < self.setting.days:
            return
        seen = self.outcome.observe(self.driven_cycle(), self.log.flow)
        self.planner.learn(seen, self._counted_cycle)
        self.outcome.report(self._cycles_in_mean(), self.planner.options_on)

    @property
    def _counted_cycle(self) -> int:
        """This cycle as the rules count it: from 1 at the start, and again at each shock."""
        return self.head_start + self.cycle - self.since + 1

    def _cycles_in_mean(self) -> int:
        # A cycle in which some left has other rows of travelers, so it starts a new mean.
        if not self.reports_mean or (self.state.days % self.setting.days).any():
            return 1
        return max(self.cycle - self.counts_from + 1, 1)

    def driven_cycle(self) -> DrivenCycle:
        """The cycle that the plans and wallets now record."""
        return DrivenCycle(
            self.setting,
            self.state,
            self.search,
            is_exact=self.follows_the_paper,
            prices=self.pricing.prices,
            worth_of_choice=self.planner.worth_of_choice,
        )

    # Changes to the scheme and to who travels.

    def enter(self, setting: Scenario, afresh: bool = True) -> None:
        """Put a scenario in force."""
        self.setting = self.road.setting = self.log.setting = setting
        self.state.weigh(setting.demand_scale / self.settings[1].demand_scale)
        self.pricing.enter(setting, afresh)
        self.post()

    def post(self) -> None:
        """Show travelers the tolls."""
        self.log.toll = self.pricing.toll
        self.planner.post(self.log.toll)

    def add(self, rows: Ints) -> Ints:
        """Add an agent to each of these rows from the next cycle on, and return their places."""
        self.turnover = True
        places = self.state.add(rows)
        self.planner.make_room(len(rows))
        return places

    def remove(self, agent: int) -> None:
        """Take an agent off the road from the next day on."""
        self.state.gone[agent] = True
        self.turnover = self._leaving = True

    # What Mesa agents may ask. `agents.individuals.protocol` describes these.

    @property
    def tolled_routes(self) -> Floats:
        return self.search.tolled

    def latest_trip(self, agent: int) -> LatestTrip:
        return self.log.latest(agent)

    def plausible_prices(self, wanted: Floats) -> Floats:
        return self.pricing.plausible(wanted, self.driven) if self.driven else wanted

    def link_ids(self, route: int) -> tuple[str, ...]:
        return tuple(self.setting.road.links[link].id for link in self.search.links_of(route))

    def mode_and_period(self, route: int) -> tuple[str | None, str | None]:
        if route == HOME:
            return None, None
        modes, periods = self.state.travelers.modes, self.setting.periods
        entry = modes.mode_period(np.asarray(route))
        mode = (self.setting.modes or [DRIVE_ALONE])[int(modes.mode[entry])]
        if periods and modes.on_road[entry]:
            return mode.name, periods.names[int(modes.period[entry])]
        return mode.name, None

    # What is reported.

    @property
    def settings(self) -> dict[int, Scenario]:
        """Each scenario that has been in force, by its first cycle."""
        return self.schedule.settings

    @property
    def flows(self) -> Flows | None:
        """The latest whole cycle, or the mean of cycles where that is what is reported."""
        return self.outcome.reported

    @property
    def driven(self) -> Flows | None:
        """The latest whole cycle, as driven."""
        return self.outcome.driven

    @property
    def relative_gap(self) -> float:
        """The relative gap of `flows`."""
        return self.outcome.gap

    @property
    def reports_mean(self) -> bool:
        """Whether `flows` is a mean of cycles."""
        return reports_mean(self.setting, self.groups)

    @property
    def counts_from(self) -> int:
        """The first cycle of a mean: that of the latest change, once everyone has joined."""
        all_joined = _JOINING if self.setting.policy.stagger else 1
        return max(self.schedule.began, all_joined)

    @property
    def departures(self) -> tuple[str, ...]:
        """The respects in which these travelers are not the paper's."""
        departures = list(self.setting.departures)
        if any(group.misjudges for group in self.groups):
            departures.append(MISJUDGED)
        if self.pricing.has_own_operator:
            departures.append(OWN_OPERATOR)
        if self._is_sample:
            departures.append("a sample of the trips")
        return tuple(dict.fromkeys(departures))

    @property
    def is_smooth(self) -> bool:
        """Whether all follow the accelerated rule to the equilibrium, with no chance in it."""
        return self.follows_the_paper and all(group.acceleration for group in self.groups)

    @property
    def follows_the_paper(self) -> bool:
        """Whether these travelers should end at the exact equilibrium."""
        return not (self.departures or self.decisions.any_overrides)


def checked_size(scenario: Scenario, agents: int | None) -> int | None:
    """Return `agents`, or raise InputError if there would be too few or too many."""
    if agents is None:
        size, cause = scenario.total_demand, "one agent for each vehicle (set --agents)"
    else:
        agents = argument("agents", agents, whole(1, 10**18))
        size, cause = agents, "--agents"
        groups = len(np.unique(scenario.arrays.travelers.group))
        if agents < groups:
            raise InputError(f"agents = {agents}: each group needs one; use at least {groups}")
    check_limit("agents", size, cause)
    check_limit("agents x days", size * scenario.days, cause)
    return agents
