"""The Mesa model. One step is one day."""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import mesa
import numpy as np

from agents.arrays import Floats
from agents.individuals import Operator, Traveler
from simulation.checks import InputError, argument, random_seed
from simulation.flows import Flows
from simulation.model.engine import Engine
from simulation.model.roster import Roster, collector
from simulation.spec import Rules, Scenario, as_scenario, label

_REPORTERS = ("cycle", "day", "express_flow", "credit_left", "seed")
_NOT_GIVEN: Any = ...
_CHANGE = "use set_policy, add_travelers or agent.remove, or make a new model"
_Value = TypeVar("_Value")


class _Shown(Generic[_Value]):
    """The engine's attribute of the same name."""

    def __init__(self, about: str) -> None:
        self.__doc__ = about

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: "CreditModel | None", owner: type) -> _Value:
        return getattr(model.engine, self._name) if model else self  # type: ignore[return-value]

    def __set__(self, model: "CreditModel", value: Any) -> None:
        raise InputError(f"model.{self._name}: follows from the days driven; {_CHANGE}")


class _Scheme(_Shown[Any]):
    """The policy's value, unless a subclass keeps an attribute of that name."""

    def __get__(self, model: "CreditModel | None", owner: type) -> Any:
        if model is None or self._name in vars(model):
            return vars(model)[self._name] if model else self
        return getattr(model.setting.policy, self._name)

    def __set__(self, model: "CreditModel", value: Any) -> None:
        if type(model) is CreditModel:
            raise InputError(f"model.{self._name}: use model.set_policy({self._name}=...)")
        model.__dict__[self._name] = value


class CreditModel(mesa.Model):  # type: ignore[misc]
    """Travelers who plan each cycle, drive it day by day, and learn from what they saw.

    `toll` and `budget` replace the scenario's. `rng` is another name for `seed`; None draws a fresh
    one, which `model.seed` records. `agents` sets the resolution; by default there is one for each
    vehicle. `agent_types` maps "eligible", "ineligible" or a group's name to a subclass of
    `Traveler`, and "operator" to one of `Operator`; `rule` may map groups too. The reporters go to
    the `datacollector`, which records once before the first day, and then after each.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int | None = 0,
        rule: Rules = None,
        agents: int | None = None,
        agent_types: Mapping[str, type[Traveler | Operator]] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        toll: float | Sequence[float] | None = None,
        budget: float | None = None,
        rng: Any = _NOT_GIVEN,
    ) -> None:
        theirs = set(vars(self))
        scenario = as_scenario(scenario).with_policy(toll=toll, budget=budget)
        if rng is not _NOT_GIVEN and seed and rng not in (None, seed):
            raise InputError("seed and rng: are two names for one thing; give one of them")
        self.seed = seed_from(seed if seed or rng is _NOT_GIVEN else rng)
        super().__init__(rng=self.seed)
        self.engine = Engine(scenario, rule, agents, self.rng)
        self.roster = Roster(self.engine, agent_types or {})
        self.datacollector = collector(_REPORTERS, model_reporters, agent_reporters)
        self.roster.own_attributes = set(vars(self)) - theirs - {"running"}
        self.roster.populate(self, np.arange(len(self.engine.state)))
        if scenario.arrays.market:
            self.engine.pricing.operator = self.roster.operator_type(self)
        if type(self) is CreditModel:
            self.datacollector.collect(self)

    def __init_subclass__(cls, **options: Any) -> None:
        """The first record waits for the subclass's `__init__`, which its reporters may need."""
        super().__init_subclass__(**options)
        init = cls.__init__

        @functools.wraps(init)
        def initialised(self: CreditModel, *arguments: Any, **named: Any) -> None:
            init(self, *arguments, **named)
            if type(self) is cls and not any(self.datacollector.model_vars.values()):
                self.datacollector.collect(self)

        cls.__init__ = initialised  # type: ignore[method-assign]

    def step(self) -> None:
        self.roster.reconcile(self.agents)
        self.engine.step(self.rng)
        self.roster.step()
        self.datacollector.collect(self)

    def set_policy(
        self, *, toll: float | Sequence[float] | None = None, budget: float | None = None
    ) -> None:
        """Change the scheme as the next cycle starts. It is a shock: everyone plans afresh."""
        self.engine.schedule.ask(toll, budget)
        if not self.cycle:
            self.engine.enter(self.engine.schedule.open(1, None, 1)[0])

    def add_travelers(self, group: str, count: int) -> mesa.agent.AgentSet:
        """Add agents of one vehicle each, spread as the group is, from the next cycle on."""
        new = self.roster.populate(self, self.engine.add(self.roster.rows_for(group, count)))
        return mesa.agent.AgentSet(new, random=self.random)

    def way_of(self, route: int) -> tuple[str | None, str | None, tuple[str, ...]]:
        """The mode, the period and the link ids of an option's `route`."""
        return *self.engine.mode_and_period(int(route)), self.engine.link_ids(int(route))

    @property
    def setting(self) -> Scenario:  # Mesa 3.5 keeps the name `scenario` for itself
        """The scenario now in force. Assigning one with another toll or budget is `set_policy`."""
        return self.engine.setting

    @setting.setter
    def setting(self, scenario: Scenario) -> None:
        policy, now = as_scenario(scenario, "model.setting").policy, self.setting
        same = now.with_policy(toll=policy.toll, budget=policy.budget)
        keys = [field.name for field in dataclasses.fields(now) if field.name != "name"]
        if other := [key for key in keys if getattr(scenario, key) != getattr(same, key)]:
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

    toll = _Scheme("The policy's, as now in force.")
    budget = _Scheme("The policy's, as now in force.")
    cycle = _Shown[int]("Of the latest step, from 1.")
    day = _Shown[int]("Of the latest step, from 1.")
    flows = _Shown[Flows | None]("Of the latest whole cycle, as the rule reports them.")
    driven = _Shown[Flows | None]("The same cycle, as driven.")
    relative_gap = _Shown[float]("Of `flows`.")
    link_flow = _Shown[Floats]("Vehicles on each link on the latest day.")
    express_flow = _Shown[float]("Vehicles that used a tolled link on the latest day.")
    reports_mean = _Shown[bool]("Whether `flows` is a mean, since single cycles need not settle.")
    departures = _Shown[tuple[str, ...]]("The ways in which these travelers are not the paper's.")

    @property
    def rule(self) -> str:
        """The name of the learning rule, or of each one in use."""
        return " + ".join(label(group.rule) for group in self.engine.groups)

    @property
    def credit_left(self) -> float:
        """Dollars of credit in all wallets."""
        return float(self.engine.state.credit @ self.engine.state.weight)

    def register_agent(self, agent: Any) -> None:
        if agent not in self.agents:
            number = self.roster.admit(agent)
            super().register_agent(agent)
            # Mesa 3.3 counts ids in a table keyed by model, which would keep every model alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
            agent.unique_id = number

    def deregister_agent(self, agent: Any) -> None:
        self.roster.dismiss(agent, self.agents)
        super().deregister_agent(agent)

    def reset_rng(self, rng: Any = None) -> None:
        """The draws that follow come from `rng`, those of `model.random` too."""
        super().reset_rng(rng)
        self.random.seed(int(copy.deepcopy(self.rng).integers(2**63)))

    def run_model(self) -> None:
        """Step while `running`, which a subclass or an agent must turn off."""
        alone = len(getattr(self, "_event_list", ())) <= 1 and not self.roster.steppers
        if self.running and alone and type(self).step is CreditModel.step:
            raise InputError(
                "run_model: would never end, as nothing here sets model.running = False; "
                "use simulation.simulate, or call model.step in a loop"
            )
        super().run_model()


def seed_from(value: Any) -> int:
    """A seed, from what Mesa takes for one."""
    if value is None or isinstance(value, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(value).integers(2**53))  # which JSON keeps whole
    return int(argument("seed", value, random_seed))
