"""Looking into the tables of a scenario that may not have passed their own checks.

Mistakes that span keys are looked for even when single keys are wrong, so that all are told at
once. These functions therefore take any value, and pass over what they cannot judge.
"""

from collections.abc import Callable, Iterator
from typing import Any

from simulation.checks.errors import show
from simulation.checks.schema import field_of
from simulation.checks.values import identifier, is_list

Parts = list[tuple[str, Any]]
"""Tables that may be unchecked, each after its key, such as `travelers[2]`."""


def parts_of(key: str, values: Any) -> Parts:
    """The tables of a list, or none if it is not a list."""
    return [(f"{key}[{i}]", part) for i, part in enumerate(values, 1)] if is_list(values) else []


def if_valid(check: Callable[[Any], object], value: object) -> Any:
    """The checked value, or None if it fails the check."""
    try:
        return check(value)
    except ValueError:
        return None


def id_of(part: object, key: str) -> str | None:
    """The id under a part's key, or None if it has no valid one."""
    name: str | None = if_valid(identifier, field_of(part, key))
    return name


def duplicates(parts: Parts, key: str) -> Iterator[str]:
    """A problem for each part whose id an earlier part has too."""
    first: dict[str, str] = {}
    for where, part in parts:
        name = id_of(part, key)
        if name is not None and first.setdefault(name, where) != where:
            yield f"{where}.{key} = {show(name)}: {first[name]} has it too; give each its own"
