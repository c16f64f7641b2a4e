"""The Mesa agents of a model: making them, and keeping the engine in step with them."""

import copy
import functools
import gc
from collections.abc import Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from agents.arrays import Ints
from agents.choice import GOLDEN
from agents.individuals import EligibleTraveler, IneligibleTraveler, Operator, Traveler
from simulation.checks import InputError, argument, check_limit, identifier, show, suggest, whole
from simulation.model.decisions import overriding
from simulation.model.engine import Engine
from simulation.spec import check_groups

_ADD = "use model.add_travelers(group, count), and agent_types to choose their class"


class Roster:
    def __init__(self, engine: Engine, agent_types: Mapping[str, type[Any]]) -> None:
        self.engine, self.types, agent_types = engine, dict(agent_types), dict(agent_types)
        self.operator_type = Operator
        if isinstance(own := agent_types.get("operator"), type) and issubclass(own, Operator):
            if not engine.setting.arrays.market:
                raise InputError(
                    "agent_types['operator']: the tolls are fixed; set the policy's target_flow or "
                    "tradable, or use model.set_policy"
                )
            self.operator_type = agent_types.pop("operator")
        self._travelers = agent_types
        check_groups("agent_types", agent_types, engine.state.travelers.names)
        for key, cls in agent_types.items():
            if not (isinstance(cls, type) and issubclass(cls, Traveler)):
                raise InputError(f"agent_types[{key!r}]: must be a subclass of agents.Traveler")
        self.steppers: dict[int, Traveler] = {}
        self.issued = self.registered = 0  # ids, and agents of any kind
        self.own_attributes: set[str] = set()  # of the model, as against a subclass's
        self._expected = 0  # travelers that are being made

    def populate(self, model: Any, places: Ints) -> list[Traveler]:
        """Make the agents for these places in the state's arrays."""
        table = self.engine.state.travelers
        types = {"eligible": EligibleTraveler, "ineligible": IneligibleTraveler} | self._travelers
        by_row = [
            self._travelers.get(table.names[group]) or types["eligible" if held else "ineligible"]
            for group, held in zip(table.group.tolist(), table.eligible.tolist(), strict=True)
        ]
        self._expected, rows = len(places), self.engine.state.row[places].tolist()
        collecting = gc.isenabled()
        gc.disable()  # which would pass over all the agents made so far, again and again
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
        if (name := argument("group", group, identifier)) not in table.names:
            raise InputError(f"group = {show(group)}: no such group; {suggest(name, table.names)}")
        rows = np.flatnonzero(table.group == table.names.index(name))
        if not len(rows):
            raise InputError(f"group = {show(group)}: has nobody to copy; give it a count above 0")
        # Each call goes on where the last left off, so that travelers added singly spread too.
        spots = (np.arange(count) + (len(state) * GOLDEN) % 1) / max(count, 1)
        vehicles = np.cumsum(table.count[rows])
        return np.asarray(rows[np.searchsorted(vehicles / vehicles[-1], spots, side="right")])

    def admit(self, agent: Any) -> int:
        """Returns the agent's id."""
        if isinstance(agent, Traveler):
            if not self._expected:
                raise InputError(f"{type(agent).__name__}: cannot join on its own; {_ADD}")
            self._expected -= 1
        self.issued += 1
        self.registered += 1
        return self.issued

    def dismiss(self, agent: Any, listed: Any) -> None:
        if isinstance(agent, Traveler):
            place, travelers = place_of(agent), self.engine.decisions.travelers
            if place >= len(travelers) or travelers[place] is not agent:
                raise InputError("agent: is not one of this model's yet; use its own remove, later")
            if self.engine.state.gone[place]:
                return
            self.engine.remove(place)
            self.steppers.pop(place, None)
            listed.add(agent)  # which Mesa expects, should it have been discarded
        elif agent is self.engine.pricing.operator:  # prices then stay as they are
            self.engine.pricing.operator = None
        self.registered -= agent in listed

    def reconcile(self, listed: Any) -> None:
        """A traveler who was taken out of `model.agents` has been removed."""
        if len(listed) == self.registered:
            return
        travelers = self.engine.decisions.travelers
        here = {travelers[place]: None for place in np.flatnonzero(~self.engine.state.gone)}
        if any(isinstance(agent, Traveler) and agent not in here for agent in listed):
            raise InputError(f"model.agents: has a traveler who is not on the road; {_ADD}")
        for agent in [agent for agent in here if agent not in listed]:
            agent.remove()
        self.registered = len(listed)

    def step(self) -> None:
        state = self.engine.state
        for place, agent in list(self.steppers.items()):
            if state.days[place] and not state.gone[place]:
                agent.step()


def place_of(agent: Traveler) -> int:
    return agent._index  # noqa: SLF001 - a public name could clash with a subclass's own


def collector(
    ours: Sequence[str], of_model: Mapping[str, Any] | None, of_agents: Mapping[str, Any] | None
) -> Any:
    """Mesa's own wrappers of agent reporters could not be pickled."""
    if clash := [k for k, v in (of_model or {}).items() if k in ours and v != k]:
        raise InputError(f"model_reporters: {show(clash[0])} is recorded already; rename yours")
    return mesa.DataCollector(
        model_reporters={name: name for name in ours} | dict(of_model or {}),
        agent_reporters={k: functools.partial(_report, v) for k, v in (of_agents or {}).items()},
    )


def _report(reporter: Any, agent: Any) -> Any:
    if isinstance(agent, Operator) and not isinstance(reporter, str):
        return None  # a function is written for travelers
    if isinstance(reporter, str):
        value = getattr(agent, reporter, None)
    else:
        value = reporter[0](agent, *reporter[1]) if isinstance(reporter, list) else reporter(agent)
    # A record of the agent's own list would change with it.
    return copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
