"""The Mesa agents of a model: making them, and keeping the engine in step with them.

The engine knows travelers only as columns of arrays, while Mesa lets a user add and remove agents
in many ways. The roster turns each of those into a change to the arrays, or into a clear error.
"""

import gc
from collections.abc import Mapping

import mesa
import numpy as np

from agents.arrays import Ints
from agents.choice import GOLDEN
from agents.individuals import EligibleTraveler, IneligibleTraveler, Operator, Traveler
from simulation.checks import InputError, argument, check_limit, identifier, show, suggest, whole
from simulation.model.decisions import overriding
from simulation.model.engine import Engine
from simulation.model.pricing import NO_LIMIT
from simulation.spec import Scenario, check_groups

_ADD = "use model.add_travelers(group, count), and agent_types to choose their class"


class Roster:
    """Makes agents of the classes in `agent_types`, and follows their coming and going.

    Attributes
    ----------
    types : dict
        The classes that the user gave, by group.
    operator_type : type
        The class of the operator, where the scenario has one.
    issued : int
        The ids that have been given to agents of any kind.
    steppers : dict of int to Traveler
        The travelers whose class overrides `step`, by their place in the arrays.
    own_attributes : set of str
        The attributes that belong to `CreditModel` itself. A checkpoint saves any others.
    """

    def __init__(
        self, engine: Engine, agent_types: Mapping[str, type[Traveler | Operator]]
    ) -> None:
        self.engine, self.types = engine, dict(agent_types)
        self.operator_type, self._traveler_types = checked_types(engine.setting, agent_types)

        self.steppers: dict[int, Traveler] = {}
        self.own_attributes: set[str] = set()
        self.issued = 0
        self._registered = 0  # The agents of any kind that Mesa should be listing.
        self._expected = 0  # The travelers that `populate` is making, who alone may join.

    def populate(self, model: mesa.Model, places: Ints) -> list[Traveler]:
        """Make the agents for these places in the state's arrays."""
        table, given = self.engine.state.travelers, self._traveler_types
        holder = given.get("eligible", EligibleTraveler)
        payer = given.get("ineligible", IneligibleTraveler)
        by_row = [
            given.get(table.names[group], holder if eligible else payer)
            for group, eligible in zip(table.group.tolist(), table.eligible.tolist(), strict=True)
        ]
        rows = self.engine.state.row[places].tolist()
        self._expected = len(places)
        collecting = gc.isenabled()
        gc.disable()  # It would pass over all the agents made so far, again and again.
        try:
            new = [by_row[row](model, at) for row, at in zip(rows, places.tolist(), strict=True)]
        finally:
            if collecting:
                gc.enable()
        self.engine.decisions.enrol(new)
        for at in np.flatnonzero(overriding(new, "step")).tolist():
            self.steppers[int(places[at])] = new[at]
        return new

    def rows_for(self, group: str, count: int) -> Ints:
        """The rows of so many more of a group, in proportion to those that it began with."""
        state, table = self.engine.state, self.engine.state.travelers
        count = argument("count", count, whole(0, 10**18))
        check_limit("agents", len(state) + count, "count")
        check_limit("agents x days", (len(state) + count) * len(table.vot), "count")
        name = argument("group", group, identifier)
        if name not in table.names:
            raise InputError(f"group = {show(group)}: no such group; {suggest(name, table.names)}")
        rows = np.flatnonzero(table.group == table.names.index(name))
        if not len(rows):
            raise InputError(f"group = {show(group)}: has nobody to copy; give it a count above 0")
        # Each call goes on where the last left off, so that travelers added singly spread too.
        spots = (np.arange(count) + (len(state) * GOLDEN) % 1) / max(count, 1)
        vehicles = np.cumsum(table.count[rows])
        return np.asarray(rows[np.searchsorted(vehicles / vehicles[-1], spots, side="right")])

    def admit(self, agent: mesa.Agent) -> int:
        """Let an agent of any kind join the model, and return its id."""
        if isinstance(agent, Traveler):
            if not self._expected:
                raise InputError(f"{type(agent).__name__}: cannot join on its own; {_ADD}")
            self._expected -= 1
        self.issued += 1
        self._registered += 1
        return self.issued

    def dismiss(self, agent: mesa.Agent, listed: mesa.agent.AgentSet) -> None:
        """Let an agent of any kind leave the model, whose agents are those `listed`."""
        if isinstance(agent, Traveler):
            place, travelers = _place_of(agent), self.engine.decisions.travelers
            if place >= len(travelers) or travelers[place] is not agent:
                raise InputError("agent: is not one of this model's yet; use its own remove, later")
            if self.engine.state.gone[place]:
                return
            self.engine.remove(place)
            self.steppers.pop(place, None)
            listed.add(agent)  # Mesa expects to find it there, even if a user discarded it.
        elif agent is self.engine.pricing.operator:  # Prices then stay as they are.
            self.engine.pricing.operator = None
        if agent in listed:
            self._registered -= 1

    def reconcile(self, listed: mesa.agent.AgentSet) -> None:
        """Remove any traveler whom a user has simply taken out of `model.agents`."""
        if len(listed) == self._registered:
            return
        travelers = self.engine.decisions.travelers
        here = dict.fromkeys(travelers[place] for place in np.flatnonzero(~self.engine.state.gone))
        if any(isinstance(agent, Traveler) and agent not in here for agent in listed):
            raise InputError(f"model.agents: has a traveler who is not on the road; {_ADD}")
        for agent in [agent for agent in here if agent not in listed]:
            agent.remove()
        self._registered = len(listed)

    def step(self) -> None:
        """Call the `step` of the travelers who override it and are on the road."""
        state = self.engine.state
        for place, agent in list(self.steppers.items()):
            if state.days[place] and not state.gone[place]:
                agent.step()


def checked_types(
    scenario: Scenario, agent_types: Mapping[str, type[Traveler | Operator]]
) -> tuple[type[Operator], dict[str, type[Traveler]]]:
    """The class of the operator, and those of travelers by group. Anything else is refused."""
    given, operator_type = dict(agent_types), Operator
    operator = given.get("operator")
    if isinstance(operator, type) and issubclass(operator, Operator):
        if not scenario.arrays.market and operator.adjust is Operator.adjust:
            raise InputError(f"agent_types['operator'] = {operator.__name__}: {NO_LIMIT}")
        if not scenario.arrays.market and not scenario.arrays.tolled.any():
            raise InputError("agent_types['operator']: no link is tolled; give one a toll_factor")
        operator_type = operator
        del given["operator"]

    check_groups("agent_types", given, scenario.arrays.travelers.names)
    of_travelers = {}
    for key, cls in given.items():
        if not (isinstance(cls, type) and issubclass(cls, Traveler)):
            raise InputError(f"agent_types[{key!r}]: must be a subclass of agents.Traveler")
        of_travelers[key] = cls
    return operator_type, of_travelers


def any_decide(agent_types: Mapping[str, object]) -> bool:
    """Whether any of these classes plans trips, or sets prices, in a way of its own."""
    methods = [(Traveler, "decide"), (Traveler, "choose"), (Operator, "adjust")]
    return any(
        getattr(cls, method) is not getattr(base, method)
        for cls in agent_types.values()
        for base, method in methods
        if isinstance(cls, type) and issubclass(cls, base)
    )


def _place_of(agent: Traveler) -> int:
    return agent._index  # noqa: SLF001 - A public name could clash with a subclass's own.
