"""Looking into the tables of a scenario that may not have passed their own checks."""

from collections.abc import Callable, Iterator
from typing import Any

from simulation.checks.errors import show
from simulation.checks.schema import field_of
from simulation.checks.values import identifier, is_list

Parts = list[tuple[str, Any]]


def parts_of(key: str, values: Any) -> Parts:
    return [(f"{key}[{i}]", part) for i, part in enumerate(values, 1)] if is_list(values) else []


def if_valid(check: Callable[[Any], Any], value: Any) -> Any:
    try:
        return check(value)
    except ValueError:
        return None


def id_of(part: Any, key: str) -> str | None:
    return if_valid(identifier, field_of(part, key))  # type: ignore[no-any-return]


def duplicates(parts: Parts, key: str) -> Iterator[str]:
    first: dict[str, str] = {}
    for where, part in parts:
        name = id_of(part, key)
        if name is not None and first.setdefault(name, where) != where:
            yield f"{where}.{key} = {show(name)}: {first[name]} has it too; give each its own"
