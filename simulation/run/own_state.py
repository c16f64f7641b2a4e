"""The part of a checkpoint that holds what users' own classes keep, and what Mesa has recorded.

A user's model, rule or agent may keep any attributes of its own. They are found by looking through
the object, and are written as JSON, since a checkpoint holds no pickle. Numbers, text, arrays, and
lists, tuples, deques and dicts of those can be saved. Anything else is refused by name.

To resume, the model is first built anew as the user's code builds it, and these values are then
put back into it.
"""

import base64
import itertools
from collections import deque
from typing import Any, TypedDict

import numpy as np

from agents.individuals import EligibleTraveler, IneligibleTraveler, Traveler
from simulation.checks import InputError
from simulation.model import CreditModel

_AGENT_ATTRIBUTES = {"model", "unique_id", "_index"}  # Every traveler has these, and Mesa's `pos`.
_MESA_RECORDS = ("model_vars", "_agent_records", "_collection_steps", "tables")
_PLAIN_TYPES = (type(None), bool, int, float, str)

_Encoded = dict[str, object]  # values by name, each as `_encode` gives it


class OwnState(TypedDict):
    """What is saved. The keys are part of the checkpoint's format."""

    owners: list[_Encoded]  # the attributes of the model, and then of each rule
    travelers: list[int]  # each traveler's id, by their place in the arrays
    order: list[int]  # the ids of `model.agents`, in order
    agents: list[tuple[int, _Encoded]]  # the id and attributes of each agent that may have any
    records: _Encoded  # those of Mesa's data collector
    random: tuple[Any, ...]  # the state of `model.random`
    issued: int  # how many ids have been given out
    events: int  # how many are scheduled


def own_state(model: CreditModel, last_original_id: int) -> OwnState:
    """Gather what is to be saved. Agents up to `last_original_id` were made with the model."""
    model.roster.reconcile(model.agents)
    if model.datacollector.agenttype_reporters:
        raise InputError("checkpoint: cannot hold agenttype_reporters; use agent_reporters")
    for agent in model.agents:
        if not isinstance(agent, Traveler) and agent.unique_id > last_original_id:
            raise InputError(
                f"checkpoint: could not make this {type(agent).__name__} again; "
                "create it in the model's __init__"
            )

    # Shared values are numbered as they are met, so `restore_own` must decode in this same order.
    seen: dict[int, int] = {}
    owners = [_attributes(owner, built_in, seen) for owner, built_in in _owners(model)]
    agents = [
        (agent.unique_id, _attributes(agent, _AGENT_ATTRIBUTES, seen))
        for agent in model.agents
        if type(agent) not in (EligibleTraveler, IneligibleTraveler)
        or len(vars(agent)) > len(_AGENT_ATTRIBUTES) + 1  # The one more is `pos`.
        or agent.pos is not None
    ]
    records = {
        name: _encode(record, "the datacollector's records", seen)
        for name, record in vars(model.datacollector).items()
        if name in _MESA_RECORDS
    }
    return {
        "owners": owners,
        "travelers": [agent.unique_id for agent in model.engine.decisions.travelers],
        "order": [agent.unique_id for agent in model.agents],
        "agents": agents,
        "records": records,
        "random": model.random.getstate(),
        "issued": model.roster.issued,
        "events": _scheduled_events(model),
    }


def restore_own(model: CreditModel, saved: OwnState) -> None:
    """Put what `own_state` gathered back into a model whose arrays have been restored."""
    if saved["events"] != _scheduled_events(model):
        raise InputError("resume: events that were scheduled as the model ran are not saved")
    _restore_ids_and_order(model, saved)

    seen: list[object] = []
    for (owner, built_in), values in zip(_owners(model), saved["owners"], strict=True):
        _restore_attributes(owner, built_in, values, seen)
    by_id = {agent.unique_id: agent for agent in model.agents}
    for unique_id, values in saved["agents"]:
        _restore_attributes(by_id[unique_id], _AGENT_ATTRIBUTES, values, seen)
    _restore_records(model, saved["records"], seen)

    version, state, next_gauss = saved["random"]
    model.random.setstate((version, tuple(state), next_gauss))


def pass_time(model: CreditModel, steps: int) -> None:
    """Move Mesa's clock on, with no day driven.

    Mesa wraps a model's `step` in one that keeps the time, and holds the original as `_user_step`.
    """
    attributes = model.__dict__
    drive_a_day = attributes["_user_step"]
    attributes["_user_step"] = lambda: None
    for _ in range(steps):
        model.step()
    attributes["_user_step"] = drive_a_day


def rule_state(rule: object) -> object:
    """The class and the attributes of a user's rule, in a form that JSON can hold."""
    return [type(rule).__name__, _attributes(rule, set(), {})]


def _owners(model: CreditModel) -> list[tuple[object, set[str]]]:
    """The model and its rules, each with the names of the attributes that are not the user's."""
    rules = [(group.rule, set[str]()) for group in model.engine.groups]
    return [(model, model.roster.own_attributes), *rules]


def _scheduled_events(model: CreditModel) -> int:
    """How many events Mesa 3.5 has scheduled, besides the next step. Mesa 3.3 has none."""
    return len(getattr(model, "_event_list", [None])) - 1


def _attributes(owner: object, built_in: set[str], seen: dict[int, int]) -> _Encoded:
    """Encode the attributes of a model, a rule or an agent, other than those that are built in."""
    names = list(vars(owner))
    for cls in type(owner).__mro__:
        declared = vars(cls).get("__slots__", ())
        names += [name for name in declared if not name.startswith("__") and hasattr(owner, name)]
    encoded = {}
    for name in names:
        if name in built_in:
            continue
        value = getattr(owner, name)
        if name != "pos" or value is not None:
            encoded[name] = _encode(value, f"{type(owner).__name__}.{name}", seen)
    return encoded


def _restore_attributes(
    owner: object, built_in: set[str], values: _Encoded, seen: list[object]
) -> None:
    """Give an object its saved attributes, and take away those that the saved one had deleted."""
    for name in vars(owner).keys() - built_in - values.keys() - {"pos"}:
        del vars(owner)[name]
    for name, value in values.items():
        object.__setattr__(owner, name, _decode(value, seen))  # A rule may be a frozen dataclass.


def _restore_ids_and_order(model: CreditModel, saved: OwnState) -> None:
    """Give travelers their ids, remove the agents that had left, and put the rest in order."""
    for agent, unique_id in zip(model.engine.decisions.travelers, saved["travelers"], strict=True):
        agent.unique_id = unique_id
    model.roster.issued = saved["issued"]
    place = {unique_id: at for at, unique_id in enumerate(saved["order"])}
    for agent in list(model.agents):
        if agent.unique_id not in place:
            agent.remove()
    model.agents.sort(lambda agent: place[agent.unique_id], ascending=True, inplace=True)


def _restore_records(model: CreditModel, saved: _Encoded, seen: list[object]) -> None:
    """Refill Mesa's data collector, which may be of another version than the one that was saved."""
    collector = vars(model.datacollector)
    records = {name: _decode(value, seen) for name, value in saved.items()}
    same_of_model = records["model_vars"].keys() == collector["model_vars"].keys()
    same_of_agents = bool(records["_agent_records"]) == bool(collector["agent_reporters"])
    if not (same_of_model and same_of_agents):
        raise InputError("resume: the checkpoint was made with other reporters; give the same")
    if "_collection_steps" in collector:  # Mesa 3.3 does not keep these.
        records.setdefault("_collection_steps", list(range(model.steps + 1)))
    collector.update((name, value) for name, value in records.items() if name in collector)


def _encode(value: Any, where: str, seen: dict[int, int]) -> object:
    """Write a user's value as JSON: a plain one as it is, and any other as [kind, ...].

    A list, dict, deque or array that two objects share must stay shared. So `seen` numbers each one
    by its `id`, and one that is met again is written as ["same", number].
    """
    kind = type(value)
    if kind in _PLAIN_TYPES:
        return value
    if kind in (list, dict, deque, np.ndarray):
        if id(value) in seen:
            return ["same", seen[id(value)]]
        seen[id(value)] = len(seen)

    is_numpy = kind is np.ndarray or isinstance(value, np.generic)
    if is_numpy and value.dtype.kind in "biufcUS":  # These are the dtypes of numbers and text.
        data = base64.b64encode(value.tobytes()).decode()
        return ["array" if kind is np.ndarray else "scalar", value.dtype.str, value.shape, data]
    if kind not in (list, tuple, dict, deque):
        raise InputError(
            f"{where}: cannot be saved, as it holds a value of type {kind.__name__}; "
            "a checkpoint holds only numbers, text, arrays, and lists and dicts of those"
        )

    # A dict's keys need not be text, so its keys and values are listed by turns.
    items = itertools.chain(*value.items()) if kind is dict else value
    parts = [_encode(item, where, seen) for item in items]
    if kind is deque:
        return ["deque", parts, value.maxlen]
    return [kind.__name__, parts]


def _decode(value: object, seen: list[object]) -> Any:
    """Undo `_encode`. A container is numbered in `seen` before it is filled, as it was there."""
    if not isinstance(value, list):
        return value
    match value:
        case ["same", number]:
            return seen[number]
        case ["scalar", dtype, shape, data]:
            return _decode_array(dtype, shape, data)[()]
        case ["array", dtype, shape, data]:
            array = _decode_array(dtype, shape, data)
            seen.append(array)
            return array
        case ["tuple", parts]:
            return tuple(_decode(part, seen) for part in parts)
        case ["list", parts]:
            items: list[object] = []
            seen.append(items)
            items.extend([_decode(part, seen) for part in parts])
            return items
        case ["deque", parts, maxlen]:
            queue: deque[object] = deque(maxlen=maxlen)
            seen.append(queue)
            queue.extend([_decode(part, seen) for part in parts])
            return queue
        case ["dict", parts]:
            table: dict[object, object] = {}
            seen.append(table)
            by_turns = [_decode(part, seen) for part in parts]
            table.update(zip(by_turns[::2], by_turns[1::2], strict=True))
            return table
    raise KeyError(value[0])


def _decode_array(dtype: str, shape: list[int], data: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
