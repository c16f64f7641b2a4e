"""Lists the public interface. At a release: python -m tests.signatures > tests/released/ID.json"""

import argparse
import dataclasses
import importlib
import inspect
import json

PACKAGES = (
    "agents simulation analysis analysis.plots analysis.equilibrium analysis.calibration "
    "scenarios scenarios.cli"
)


def parameters(function):
    """Each one's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(cls):
    ours = [c for c in cls.__mro__ if c.__module__.partition(".")[0] in PACKAGES.split()]
    names = {name for c in ours for name in vars(c)}
    names |= {f.name for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    return sorted(name for name in names if not name.startswith("_"))


def names():
    found = {}
    for package in PACKAGES.split():
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{package}:{name}"] = parameters(thing) if callable(thing) else []
            for member in members(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member, None)
                found[f"{package}:{name}.{member}"] = parameters(value) if callable(value) else []
    return found


def flags(parser):
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {name}": [
            action.nargs,
            action.choices and list(action.choices),
            repr(action.default),
        ]
        for command, own in commands.choices.items()
        for action in own._actions
        for name in action.option_strings or [action.dest]
    }


def all_flags():
    from scenarios.cli import _COMMANDS, parser_for

    return {key: value for name in _COMMANDS for key, value in flags(parser_for(name)).items()}


def as_json(found):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    print(as_json(names() | all_flags()))
