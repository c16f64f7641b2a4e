"""Checks that public docstrings name every parameter. Run: python -m tests.docstrings

A name is public if one of the `PACKAGES` lists it in `__all__`, and so are the members of such a
class that do not start with an underscore. A class's parameters are those of its constructor, which
for a dataclass are its fields. What a class inherits from another library is not ours to document.
"""

import dataclasses
import importlib
import inspect
import sys
from functools import cached_property

from numpydoc.docscrape import NumpyDocString, ParseError

PACKAGES = ("agents", "simulation", "analysis", "analysis.plots", "scenarios")


def is_ours(thing):
    return thing.__module__.partition(".")[0] in PACKAGES


def parameters_of(thing):
    """The names that a caller can pass."""
    if dataclasses.is_dataclass(thing):
        # Its signature may show a field by the key that a scenario's file has for it.
        fields = dataclasses.fields(thing)
        return [each.name for each in fields if each.init and not each.name.startswith("_")]
    if inspect.isclass(thing):
        constructors = (thing.__init__, thing.__new__)
        if not any(inspect.isfunction(each) for each in constructors):
            return []  # Python's own constructors, such as an exception's, have no signature.
        if getattr(thing, "_is_protocol", False):
            return []
    elif not callable(thing):
        return []
    names = inspect.signature(thing).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def faults_of(thing):
    """What is wrong with the docstring of a function, class, method or property."""
    text = inspect.getdoc(thing)
    # A dataclass or named tuple without a docstring is given its signature for one.
    if not text or (inspect.isclass(thing) and text.startswith(f"{thing.__name__}(")):
        return ["has no docstring"]
    try:
        sections = NumpyDocString(text)
    except (ParseError, ValueError) as error:
        return [f"cannot be read as numpydoc: {error}"]
    entries = sections["Parameters"] + sections["Other Parameters"]
    named = [name.strip(" *\\") for entry in entries for name in entry.name.split(",")]
    taken = parameters_of(thing)

    faults = []
    if missing := [name for name in taken if name not in named]:
        faults.append(f"does not name {', '.join(missing)}")
    # Where a function takes any keywords, its docstring may list some that it passes on.
    if (unknown := [name for name in named if name not in taken]) and not takes_keywords(thing):
        faults.append(f"names {', '.join(unknown)}, which it does not take")
    return faults


def takes_keywords(thing):
    if not parameters_of(thing):
        return False
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(thing).parameters.values())


def members_of(cls):
    """The public methods and properties that this project wrote for a class, by name."""
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    for name in sorted(names):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        if name.startswith("_") or not is_ours(owner):
            continue
        member = getattr(cls, name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        is_field = name in getattr(cls, "__dataclass_fields__", ())
        if (is_method or isinstance(member, property | cached_property)) and not is_field:
            yield f"{owner.__module__}.{owner.__name__}.{name}", member


def public_things():
    """Every public function, class, method and property, by where it is defined."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) or inspect.isroutine(thing):
                found[f"{thing.__module__}.{name}"] = thing
            if inspect.isclass(thing):
                found.update(members_of(thing))
    return found


def main():
    things = public_things()
    faults = [f"{name} {fault}" for name in sorted(things) for fault in faults_of(things[name])]
    print(*faults, f"Checked {len(things)} public docstrings: {len(faults)} faults.", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
