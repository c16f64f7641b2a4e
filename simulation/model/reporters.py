"""Mesa's collector of data, with the reporters that a user asked for.

Mesa records None for an attribute that an agent lacks, since agents may be of many classes. So a
misspelt name would give a column of None, and is refused here before the first record.
"""

import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from agents.individuals import Operator, Traveler
from simulation.checks import InputError, show, suggest

Reporter = str | Callable[..., object] | list[Any]
"""What Mesa records: an attribute's name, a function, or a function and a list of its arguments."""


def collector(
    ours: Sequence[str],
    of_model: Mapping[str, Reporter] | None,
    of_agents: Mapping[str, Reporter] | None,
) -> mesa.DataCollector:
    """A collector of the model's attributes that are named in `ours`, and of a user's reporters."""
    of_model, of_agents = dict(of_model or {}), dict(of_agents or {})
    for name, reporter in of_model.items():
        if name in ours and reporter != name:
            raise InputError(f"model_reporters: {show(name)} is recorded already; rename yours")
    # Mesa's own wrappers of agent reporters could not be pickled, and these can.
    wrapped = {name: functools.partial(_report, reporter) for name, reporter in of_agents.items()}
    return mesa.DataCollector({name: name for name in ours} | of_model, wrapped)


def check_reporters(model: mesa.Model, agent_types: Iterable[type]) -> None:
    """Refuse a reporter that names an attribute which the model, or every agent, lacks."""
    for key, name in model.datacollector.model_reporters.items():
        if isinstance(name, str) and not hasattr(model, name):
            raise _unknown(f"model_reporters[{key!r}]", name, "the model has no", dir(model))

    for key, wrapped in model.datacollector.agent_reporters.items():
        name = wrapped.args[0] if getattr(wrapped, "func", None) is _report else None
        if not isinstance(name, str) or any(hasattr(agent, name) for agent in model.agents):
            continue
        examples = {type(agent): agent for agent in model.agents}
        classes = {Traveler, *agent_types, *examples}
        known = {each for thing in (*classes, *examples.values()) for each in dir(thing)}
        if name not in known and name not in _names_used({type(model), *classes}):
            raise _unknown(f"agent_reporters[{key!r}]", name, "no agent has an", known)


def _names_used(classes: Iterable[type]) -> set[str]:
    """The names in the methods of a user's classes, which include attributes that are set later."""
    bases = {base for cls in classes for base in cls.__mro__}
    own = [base for base in bases if not base.__module__.startswith(_LIBRARIES)]
    methods = [each for base in own for each in vars(base).values() if inspect.isfunction(each)]
    return {name for method in methods for name in inspect.unwrap(method).__code__.co_names}


_LIBRARIES = ("mesa.", "agents.individuals.", "simulation.model.")


def _unknown(where: str, name: str, lacking: str, known: Iterable[str]) -> InputError:
    public = sorted(each for each in known if not each.startswith("_"))
    return InputError(
        f"{where}: {lacking} attribute {name!r}, and one that is set later needs a first value in "
        f"its class; {suggest(name, public)}"
    )


def _report(reporter: Reporter, agent: mesa.Agent) -> object:
    if isinstance(reporter, str):
        value = getattr(agent, reporter, None)
    elif isinstance(agent, Operator):
        return None  # A user's function is written for travelers.
    elif isinstance(reporter, list):
        value = reporter[0](agent, *reporter[1])
    else:
        value = reporter(agent)
    # A record of the agent's own list would change with it.
    return copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
