"""The Mesa model, which is what a user steps, watches and subclasses. One step is one day.

It is a face on the `Engine`, which does the work in arrays. To see what happens in a day, go on
from `CreditModel.step` to `Engine.step`.
"""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import mesa
import numpy as np

from agents.arrays import Floats, protected
from agents.individuals import Operator, Traveler
from simulation.checks import InputError, argument, flag, random_seed
from simulation.flows import Flows, as_flows
from simulation.model.batches import SignatureForBatches
from simulation.model.engine import Engine
from simulation.model.reporters import Reporter, check_reporters, collector
from simulation.model.roster import Roster, any_decide, checked_types
from simulation.spec import LABELS, Rules, Scenario, as_scenario, label

_REPORTERS = ("cycle", "day", "express_flow", "credit_left", "seed")
_NOT_GIVEN = ...  # None is a value that Mesa gives for `rng`.
_CHANGE = "use set_policy, add_travelers or agent.remove, or make a new model"
_Value = TypeVar("_Value")


class _Default(int):
    """A default that can be told from the same number given."""


_USUAL_SEED = _Default(0)


class _FromEngine(Generic[_Value]):
    """An attribute of the model that shows the engine's of the same name, and cannot be set."""

    def __init__(self, about: str) -> None:
        self.__doc__ = about

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: "CreditModel | None", owner: type) -> _Value:
        if model is None:
            return self  # type: ignore[return-value]
        value: _Value = getattr(model.engine, self._name)
        return protected(value)

    def __set__(self, model: "CreditModel", value: object) -> None:
        raise InputError(f"model.{self._name}: follows from the days driven; {_CHANGE}")


class _FromPolicy(_FromEngine[Any]):
    """Shows the policy's value instead, unless a subclass keeps an attribute of that name."""

    def __get__(self, model: "CreditModel | None", owner: type) -> Any:
        if model is None:
            return self
        if self._name in model.__dict__:
            return model.__dict__[self._name]
        return getattr(model.setting.policy, self._name)

    def __set__(self, model: "CreditModel", value: object) -> None:
        if type(model) is CreditModel:
            raise InputError(f"model.{self._name}: use model.set_policy({self._name}=...)")
        model.__dict__[self._name] = value


class CreditModel(mesa.Model):  # type: ignore[misc]
    """Travelers who plan each cycle, drive it day by day, and learn from what they saw.

    A cycle is the days that one budget of credit must last. A traveler who revises their plan
    takes the cheapest one at the minutes that they expect:

        minimise    the sum over days of  value of time x hours on the road + cash paid
        subject to  the sum over days of  credit spent <= budget

    That is each user's problem in section 3.2 of Jalota, Lazarus, Bayen and Pavone (2022). Where
    nobody would change their plan, the flows are the equilibrium of its section 3.3. The model is
    never shown that equilibrium. `simulation.simulate` steps it until it has converged.

    Parameters
    ----------
    scenario : Scenario
        The road, the travelers and the policy.
    seed : int or None
        The seed of all random draws. None draws a fresh one, which `model.seed` records.
    rule : str, Rule or mapping, optional
        The learning rule, or rules by "eligible", "ineligible" or a group's name. By default each
        group follows its own, or else the scenario's default.
    agents : int, optional
        How many agents stand for the travelers. By default there is one for each.
    agent_types : mapping of str to type, optional
        Subclasses of `Traveler` by "eligible", "ineligible" or a group's name, and a subclass of
        `Operator` for "operator".
    agent_reporters : mapping, optional
        What the `datacollector` records of each agent, as Mesa takes it.
    model_reporters : mapping, optional
        Likewise of the model. Records are made once before the first day, and then after each.
    toll : float or sequence of float, optional
        Dollars, for all days or for each, in place of the scenario's.
    budget : float, optional
        Dollars of credit for a cycle, in place of the scenario's.
    rng : int, numpy.random.Generator or None, optional
        Mesa's name for `seed`. Give only one of them.
    start : Flows, or a result that has them, optional
        The plans and times with which travelers begin, in place of an empty road.

    Examples
    --------
    >>> import scenarios
    >>> from simulation import CreditModel
    >>> model = CreditModel(scenarios.load("tiny"), seed=1)
    >>> for _ in range(3 * model.setting.days):
    ...     model.step()
    >>> model.cycle
    3
    >>> model.flows.flow.shape == (model.setting.days, 2)
    True
    """

    __signature__ = SignatureForBatches()

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int | None = _USUAL_SEED,
        rule: Rules = None,
        agents: int | None = None,
        agent_types: Mapping[str, type[Traveler | Operator]] | None = None,
        agent_reporters: Mapping[str, Reporter] | None = None,
        model_reporters: Mapping[str, Reporter] | None = None,
        toll: float | Sequence[float] | None = None,
        budget: float | None = None,
        rng: object = _NOT_GIVEN,
        start: Flows | None = None,
    ) -> None:
        of_subclass = set(self.__dict__)  # It may have set some before calling this.
        scenario = as_scenario(scenario).with_policy(toll=toll, budget=budget)
        if rng is not _NOT_GIVEN and seed and rng not in (None, seed):
            raise InputError("seed and rng: are two names for one thing; give one of them")
        if rng is None and seed is not _USUAL_SEED:  # Mesa's batch_run adds this to a given seed.
            rng = _NOT_GIVEN
        self.seed = seed_from(seed if seed or rng is _NOT_GIVEN else rng)
        super().__init__(rng=self.seed)

        start = None if start is None else as_flows(start, "start").steady
        operator_type, _ = checked_types(scenario, agent_types or {})
        own_tolls = operator_type is not Operator and not scenario.arrays.market
        self.engine = Engine(
            scenario, rule, agents, any_decide(agent_types or {}), start, own_tolls
        )
        self.roster = Roster(self.engine, agent_types or {})
        self.datacollector = collector(_REPORTERS, model_reporters, agent_reporters)
        self.roster.own_attributes = set(self.__dict__) - of_subclass - {"running"}

        self.roster.populate(self, np.arange(len(self.engine.state)))
        if self.engine.pricing.market:
            self.engine.pricing.operator = self.roster.operator_type(self)
        if type(self) is CreditModel:
            self._first_record()

    def __init_subclass__(cls, **options: object) -> None:
        """The first record waits for the subclass's `__init__`, which its reporters may need."""
        super().__init_subclass__(**options)
        init = cls.__init__

        @functools.wraps(init)
        def initialised(self: CreditModel, *arguments: Any, **named: Any) -> None:
            init(self, *arguments, **named)
            if type(self) is cls and not any(self.datacollector.model_vars.values()):
                self._first_record()

        cls.__init__ = initialised  # type: ignore[method-assign]

    def _first_record(self) -> None:
        check_reporters(self, self.roster.types.values())
        self.datacollector.collect(self)

    def _do_step(self) -> None:
        """Mesa 3.5 schedules a step only as the one before it ends, so an error would end all."""
        try:
            super()._do_step()
        except BaseException:
            self._default_schedule._schedule_next(self.time + 1)  # noqa: SLF001
            raise

    def step(self) -> None:
        """Run one day: travelers plan, drive and pay, and after a cycle's last day they learn."""
        self.roster.reconcile(self.agents)
        self.engine.step(self.rng)  # The day itself, for all travelers at once.
        self.roster.step()  # Then the `step` of any agents who have their own.
        self.datacollector.collect(self)

    def set_policy(
        self,
        *,
        toll: float | Sequence[float] | None = None,
        budget: float | None = None,
        afresh: bool = True,
    ) -> None:
        """Change the scheme as the next cycle starts.

        Parameters
        ----------
        toll : float or sequence of float, optional
            The new toll in dollars, for all days or for each.
        budget : float, optional
            The new dollars of credit for a cycle.
        afresh : bool
            Whether it is a shock, at which everyone plans afresh and the rules count cycles from 1
            again. Otherwise plans, beliefs and that count are kept, which suits a small change. A
            plan is then cut back where a wallet no longer covers it.
        """
        schedule = self.engine.schedule
        schedule.ask(toll, budget, argument("afresh", afresh, flag))
        if not self.cycle:  # Nothing has been driven, so it is simply the first scheme.
            setting, _ = schedule.open(1, growth=None, since=1)
            self.engine.enter(setting)

    def add_travelers(self, group: str, count: int) -> mesa.agent.AgentSet:
        """Add agents who travel from the next cycle on.

        Parameters
        ----------
        group : str
            The name of their group, over whose trips and values of time they are spread.
        count : int
            How many to add. Each stands for one traveler.

        Returns
        -------
        mesa.agent.AgentSet
            The new agents.
        """
        places = self.engine.add(self.roster.rows_for(group, count))
        return mesa.agent.AgentSet(self.roster.populate(self, places), random=self.random)

    def way_of(self, route: int) -> tuple[str | None, str | None, tuple[str, ...]]:
        """Spell out the alternative that an option stands for.

        Parameters
        ----------
        route : int
            A number from `Options.route`.

        Returns
        -------
        mode : str or None
            The name of its mode, or None for a day without a trip.
        period : str or None
            The start of its period, such as "07:30", or None without periods or off the road.
        links : tuple of str
            The ids of its links, from the origin on.
        """
        mode, period = self.engine.mode_and_period(int(route))
        return mode, period, self.engine.link_ids(int(route))

    @property
    def setting(self) -> Scenario:  # Mesa 3.5 keeps the name `scenario` for itself.
        """The scenario now in force. Assigning one with another toll or budget is `set_policy`."""
        return self.engine.setting

    @setting.setter
    def setting(self, scenario: Scenario) -> None:
        policy, now = as_scenario(scenario, "model.setting").policy, self.setting
        same = now.with_policy(toll=policy.toll, budget=policy.budget)
        keys = [field.name for field in dataclasses.fields(now) if field.name not in LABELS]
        other = [key for key in keys if getattr(scenario, key) != getattr(same, key)]
        if other:
            raise InputError(
                f"model.setting: only the toll and the budget can change as it runs, and this also "
                f"changes {', '.join(other)}; {_CHANGE}"
            )
        self.set_policy(toll=policy.toll, budget=policy.budget)

    @functools.cached_property
    def operator(self) -> Operator | None:
        """Who sets the prices, where they are not fixed."""
        self.roster.own_attributes.add("operator")
        return self.engine.pricing.operator

    toll = _FromPolicy("The policy's toll now in force, in dollars, for all days or for each.")
    budget = _FromPolicy("The policy's budget now in force, in dollars of credit for a cycle.")
    cycle = _FromEngine[int]("The cycle of the latest step, from 1.")
    day = _FromEngine[int]("The day of that cycle, from 1.")
    flows = _FromEngine[Flows | None]("The latest whole cycle, as the rule reports it.")
    driven = _FromEngine[Flows | None]("The latest whole cycle, as driven.")
    relative_gap = _FromEngine[float]("The relative gap of `flows`, which is 0 at an equilibrium.")
    link_flow = _FromEngine[Floats]("(L,): the vehicles on each link on the latest day.")
    express_flow = _FromEngine[float]("The vehicles that used a tolled link on the latest day.")
    reports_mean = _FromEngine[bool]("Whether `flows` is a mean, as single cycles need not settle.")
    departures = _FromEngine[tuple[str, ...]]("How these travelers differ from the paper's.")

    @property
    def rule(self) -> str:
        """The name of the learning rule, or of each one in use."""
        return " + ".join(label(group.rule) for group in self.engine.groups)

    @property
    def credit_left(self) -> float:
        """The dollars of credit in all wallets."""
        state = self.engine.state
        return float(state.wallets.credit @ state.weight)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Take in a new agent. Mesa calls this as each is made.

        Parameters
        ----------
        agent : mesa.Agent
            Any agent, but a traveler may come only from `add_travelers`.
        """
        if agent not in self.agents:
            number = self.roster.admit(agent)
            super().register_agent(agent)
            # Mesa 3.3 counts ids in a table keyed by model, which would keep every model alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
            agent.unique_id = number

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Let an agent go. Mesa calls this from `agent.remove`.

        Parameters
        ----------
        agent : mesa.Agent
            Any agent. A traveler makes no trips from the next day on.
        """
        self.roster.dismiss(agent, self.agents)
        super().deregister_agent(agent)

    def reset_rng(self, rng: object = None) -> None:
        """Take the draws that follow from another source, those of `model.random` too.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            A seed or a generator, as Mesa takes it.
        """
        super().reset_rng(rng)
        self.random.seed(int(copy.deepcopy(self.rng).integers(2**63)))

    def run_model(self) -> None:
        """Step while `running`, which a subclass or an agent must turn off."""
        has_events = len(getattr(self, "_event_list", ())) > 1  # One is the next step itself.
        could_stop = has_events or self.roster.steppers or type(self).step is not CreditModel.step
        if self.running and not could_stop:
            raise InputError(
                "run_model: would never end, as nothing here sets model.running = False; "
                "use simulation.simulate, or call model.step in a loop"
            )
        super().run_model()


def seed_from(value: object) -> int:
    """A seed, from what Mesa takes for one."""
    if value is None or isinstance(value, np.random.Generator | np.random.SeedSequence):
        return int(
            np.random.default_rng(value).integers(2**53)
        )  # JSON keeps numbers up to this exact.
    return int(argument("seed", value, random_seed))
