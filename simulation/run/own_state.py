"""What users' own models, rules and agents keep, and what Mesa has recorded, as JSON."""

import base64
import itertools
from collections import deque
from typing import Any

import numpy as np

from agents.individuals import EligibleTraveler, IneligibleTraveler, Traveler
from simulation.checks import InputError
from simulation.model import CreditModel

_AGENTS_OWN = {"model", "unique_id", "_index"}
_RECORDS = ("model_vars", "_agent_records", "_collection_steps", "tables")
_PLAIN = (type(None), bool, int, float, str)
_KEEPS = "a checkpoint holds only numbers, text, arrays, and lists and dicts of those"


def own_state(model: CreditModel, first_ids: int) -> dict[str, Any]:
    """Agents that are no travelers can be saved only if made with the model, by `first_ids`."""
    model.roster.reconcile(model.agents)
    if model.datacollector.agenttype_reporters:
        raise InputError("checkpoint: cannot hold agenttype_reporters; use agent_reporters")
    seen: dict[int, int] = {}
    owners = _owners(model)
    for agent in model.agents:
        if not isinstance(agent, Traveler) and agent.unique_id > first_ids:
            raise InputError(
                f"checkpoint: could not make this {type(agent).__name__} again; "
                "create it in the model's __init__"
            )

    def attributes(owner: Any, ours: set[str]) -> dict[str, Any]:
        slots = [name for cls in type(owner).__mro__ for name in vars(cls).get("__slots__", ())]
        names = [*vars(owner), *(n for n in slots if n[:2] != "__" and hasattr(owner, n))]
        return {
            name: _encoded(getattr(owner, name), f"{type(owner).__name__}.{name}", seen)
            for name in names
            if name not in ours and not (name == "pos" and owner.pos is None)
        }

    plain = {EligibleTraveler, IneligibleTraveler}
    records = {k: v for k, v in vars(model.datacollector).items() if k in _RECORDS}
    return {
        "owners": [attributes(*owner) for owner in owners],
        "travelers": [agent.unique_id for agent in model.engine.decisions.travelers],
        "order": [agent.unique_id for agent in model.agents],
        "agents": [
            [agent.unique_id, attributes(agent, _AGENTS_OWN)]
            for agent in model.agents
            if type(agent) not in plain
            or len(vars(agent)) > len(_AGENTS_OWN) + 1
            or agent.pos is not None
        ],
        "records": {
            k: _encoded(v, "the datacollector's records", seen) for k, v in records.items()
        },
        "random": model.random.getstate(),
        "issued": model.roster.issued,
        "events": _events(model),
    }


def restore_own(model: CreditModel, saved: dict[str, Any]) -> None:
    if saved["events"] != _events(model):
        raise InputError("resume: events that were scheduled as the model ran are not saved")
    for agent, number in zip(model.engine.decisions.travelers, saved["travelers"], strict=True):
        agent.unique_id = number
    model.roster.issued, order = saved["issued"], {n: i for i, n in enumerate(saved["order"])}
    for agent in [agent for agent in model.agents if agent.unique_id not in order]:
        agent.remove()
    model.agents.sort(lambda agent: order[agent.unique_id], ascending=True, inplace=True)
    by_id, seen = {agent.unique_id: agent for agent in model.agents}, list[Any]()
    agents = [((by_id[number], _AGENTS_OWN), values) for number, values in saved["agents"]]
    for (owner, ours), values in [*zip(_owners(model), saved["owners"], strict=True), *agents]:
        for name in vars(owner).keys() - ours - values.keys() - {"pos"}:
            del vars(owner)[name]
        for name, value in values.items():
            object.__setattr__(owner, name, _decoded(value, seen))  # a rule may be frozen
    collector = vars(model.datacollector)
    records = {name: _decoded(value, seen) for name, value in saved["records"].items()}
    if records["model_vars"].keys() != collector["model_vars"].keys() or (
        bool(records["_agent_records"]) != bool(collector["agent_reporters"])
    ):
        raise InputError("resume: the checkpoint was made with other reporters; give the same")
    if "_collection_steps" in collector:  # which Mesa 3.3 does not keep
        records.setdefault("_collection_steps", list(range(model.steps + 1)))
    collector.update((name, value) for name, value in records.items() if name in collector)
    version, state, spare = saved["random"]
    model.random.setstate((version, tuple(state), spare))


def pass_time(model: CreditModel, steps: int) -> None:
    """Move Mesa's clock on, with no day driven."""
    own = model.__dict__
    step, own["_user_step"] = own["_user_step"], lambda: None
    for _ in range(steps):
        model.step()
    own["_user_step"] = step


def _owners(model: CreditModel) -> list[tuple[Any, set[str]]]:
    """The model and its rules, each with the attributes that are not the user's."""
    rules = [(group.rule, set[str]()) for group in model.engine.groups]
    return [(model, model.roster.own_attributes), *rules]


def _events(model: CreditModel) -> int:
    """Those that Mesa 3.5 has scheduled, besides the next step."""
    return len(getattr(model, "_event_list", [None])) - 1


def _encoded(value: Any, where: str, seen: dict[int, int]) -> Any:
    """Plain values as they are, and others as [kind, ...]. What two share stays shared."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind in (list, dict, deque, np.ndarray):
        if id(value) in seen:
            return ["same", seen[id(value)]]
        seen[id(value)] = len(seen)
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcUS":
        data = base64.b64encode(value.tobytes()).decode()
        return ["array" if kind is np.ndarray else "scalar", value.dtype.str, value.shape, data]
    if kind not in (list, tuple, dict, deque):
        raise InputError(
            f"{where}: cannot be saved, as it holds a value of type {kind.__name__}; {_KEEPS}"
        )
    items = itertools.chain(*value.items()) if kind is dict else value
    parts = [_encoded(item, where, seen) for item in items]
    return [kind.__name__, parts, *([value.maxlen] if kind is deque else [])]


def _decoded(value: Any, seen: list[Any]) -> Any:
    if not isinstance(value, list):
        return value
    kind, first, *rest = value
    if kind == "same":
        return seen[first]
    if kind == "tuple":
        return tuple(_decoded(item, seen) for item in first)
    if kind in ("array", "scalar"):
        array = np.frombuffer(base64.b64decode(rest[1]), first).reshape(rest[0]).copy()
        seen += [array] * (kind == "array")
        return array if kind == "array" else array[()]
    made: Any = deque(maxlen=rest[0]) if kind == "deque" else {"list": list, "dict": dict}[kind]()
    seen.append(made)
    items = [_decoded(item, seen) for item in first]
    made.update(zip(items[::2], items[1::2], strict=True)) if kind == "dict" else made.extend(items)
    return made
