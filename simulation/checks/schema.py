"""Frozen dataclasses that check their fields, for files and for Python alike.

Pydantic does the checking. This file rewords its errors so that each names the key as a user would
write it, and turns a checked part back into the table that a file would hold.
"""

import dataclasses
import functools
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, dataclass_transform

import pydantic
from pydantic_core import ErrorDetails

from agents.learning import Rule
from simulation.checks.errors import InputError, show, suggest

T = TypeVar("T")

_FILE_KEYS = {"from_node": "from", "to_node": "to"}  # Python reserves the word `from`.
_CONFIG = pydantic.ConfigDict(
    extra="forbid",
    validate_by_name=True,
    alias_generator=pydantic.AliasGenerator(validation_alias=lambda f: _FILE_KEYS.get(f, f)),
)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def spec(cls: type[T]) -> type[T]:
    """Make a frozen dataclass whose constructor raises `InputError` with all its mistakes.

    A class may add mistakes that span fields with `conflicts(fields)`.
    """
    made: Any = pydantic.dataclasses.dataclass(frozen=True, kw_only=True, config=_CONFIG)(cls)
    validate = made.__init__

    @functools.wraps(validate)
    def checked(self: Any, /, **fields: Any) -> None:
        problems: list[str] = []
        try:
            validate(self, **fields)
            fields = vars(self)
        except pydantic.ValidationError as error:
            problems = [_explain(made, detail) for detail in error.errors()]
        if hasattr(made, "conflicts"):
            problems += made.conflicts(fields)
        if problems:
            raise InputError(*dict.fromkeys(problems))

    made.__init__ = checked
    return made  # type: ignore[no-any-return]


def is_table(part: object) -> bool:
    """Whether a value has keys, as a table from a file or a checked part does."""
    return isinstance(part, Mapping) or dataclasses.is_dataclass(part)


def field_of(part: object, key: str) -> Any:
    """A field of a part that may be checked already, or still a table, or neither."""
    if isinstance(part, Mapping):
        return part.get(_FILE_KEYS.get(key, key), part.get(key))
    return getattr(part, key, None) if dataclasses.is_dataclass(part) else None


_fields: Any = functools.cache(dataclasses.fields)


def _no_file_holds(rule: Rule) -> object:
    raise InputError(
        f"rule = {type(rule).__name__}(...): a file can hold only the name of a built-in rule; "
        "take it out of the group or segment, and give it as simulate(rule={group: rule})"
    )


def to_table(part: Any, of_rule: Callable[[Rule], object] = _no_file_holds) -> Any:
    """The part as a scenario file states it, without the keys left at their defaults.

    A user's rule is code, so it is refused unless `of_rule` gives something to stand for it.
    """
    if isinstance(part, str | float):  # Most values are, so they are let through first.
        return part
    if isinstance(part, Rule):
        return of_rule(part)
    if dataclasses.is_dataclass(part):
        table = {}
        for field in _fields(type(part)):
            value = getattr(part, field.name)
            # A latency's kind has a default in Python, but a file must state it.
            if field.compare and (value != field.default or field.name == "kind"):
                table[_FILE_KEYS.get(field.name, field.name)] = to_table(value, of_rule)
        return table
    if isinstance(part, dict):
        return dict(part)
    if isinstance(part, tuple):
        nested = part and dataclasses.is_dataclass(part[0])
        return [to_table(item, of_rule) for item in part] if nested else list(part)
    return part


def _explain(cls: type, detail: ErrorDetails) -> str:
    """One of pydantic's errors, as a line that names the key and the fix."""
    kind, value = detail["type"], detail["input"]
    key, owner = _locate(cls, detail["loc"])
    if kind in ("unexpected_keyword_argument", "extra_forbidden"):
        known = [
            _FILE_KEYS.get(field.name, field.name)
            for field in dataclasses.fields(owner)
            if field.compare
        ]
        known += getattr(owner, "file_only", ())
        return f"{key}: unknown key; {suggest(detail['loc'][-1], known)}"
    if kind in ("missing", "missing_argument"):
        return f"{key}: is missing; add it"
    if kind == "union_tag_not_found":
        return f'{key}.kind: is missing; add one, such as kind = "bpr" or kind = "piecewise"'
    if kind == "union_tag_invalid":
        return f"{key}.kind = {show(detail['ctx']['tag'])}: use {detail['ctx']['expected_tags']}"
    if kind == "literal_error":
        return f"{key} = {show(value)}: use {detail['ctx']['expected']}"
    if kind in ("dataclass_type", "model_attributes_type"):
        return f"{key} = {show(value)}: must be a table of keys and values"
    if kind == "tuple_type":
        return f"{key} = {show(value)}: must be a list of tables; head each with [[{key}]]"
    return f"{key} = {show(value)}: {detail['msg'].removeprefix('Value error, ')}"


def _locate(cls: type, location: Sequence[str | int]) -> tuple[str, Any]:
    """The key as a user would write it (lists count from 1), and the class that owns it."""
    key, owner = "", cls
    candidates: list[Any] = [cls]
    for step in location:
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif len(candidates) > 1:  # Here pydantic names the member of a union, which is no key.
            candidates = [member for member in candidates if member.kind == step]
        else:
            key += f".{step}" if key else step
            owner = candidates[0] if candidates else owner
            hints = {field.name: field.type for field in dataclasses.fields(owner)}
            candidates = list(_specs_in(hints.get(step)))
    return key, owner


def _specs_in(hint: object) -> Iterator[type]:
    """The dataclasses that a type hint mentions."""
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        yield hint
    for inner in typing.get_args(hint):
        yield from _specs_in(inner)
