"""The Mesa model. One step is one day."""

import itertools
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import mesa
import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Options, affordable, best_response
from agents.individuals import EligibleTraveler, IneligibleTraveler, Traveler
from simulation.checks import InputError, argument, random_seed, show
from simulation.flows import Flows
from simulation.run.engine import Engine
from simulation.spec import Rules, Scenario, check_groups, label

_REPORTERS = ("cycle", "day", "express_flow", "credit_left")
_Value = TypeVar("_Value")


class _Shown(Generic[_Value]):
    """The engine's attribute of the same name."""

    def __init__(self, about: str) -> None:
        self.__doc__ = about

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: "CreditModel | None", owner: type) -> _Value:
        return getattr(model.engine, self._name) if model else self  # type: ignore[return-value]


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
        super().__init__(rng=argument("seed", seed, random_seed))
        self.engine = Engine(scenario, rule, agents, self.rng, self._decide)  # internal
        self._ids = itertools.count(1)
        self._populate(agent_types or {})
        self.datacollector = mesa.DataCollector(
            model_reporters={name: name for name in _REPORTERS},
            agent_reporters=dict(agent_reporters or {}),
        )

    def step(self) -> None:
        self.engine.step()
        for agent in self._steppers:
            agent.step()
        self.datacollector.collect(self)

    # Mesa 3.5 keeps the name `scenario` for itself.
    setting = _Shown[Scenario]("The scenario now in force.")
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
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a table keyed by model, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = next(self._ids)

    def _populate(self, agent_types: Mapping[str, type[Traveler]]) -> None:
        travelers = self.engine.state.travelers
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
        row = self.engine.state.row
        self._travelers = [by_row[r](self, index) for index, r in enumerate(row.tolist())]
        self._decides = np.array([cls.decide is not Traveler.decide for cls in by_row], bool)[row]
        self.engine.own_way = bool(self._decides.any())
        steps = np.array([cls.step is not Traveler.step for cls in by_row], bool)[row]
        self._steppers = [self._travelers[index] for index in np.flatnonzero(steps)]

    def _decide(self, agents: Ints, options: Options) -> Floats:
        buyers = self.engine.state.buyers(agents)
        choice = best_response(options, buyers)
        own = np.flatnonzero(self._decides[agents])
        for place in own.tolist():
            choice[:, place] = _ask(self._travelers[agents[place]], options.of_one(place))
        if own.size:
            choice[:, own] = affordable(options, buyers, choice)[:, own]
        return choice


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
