"""The one exception for bad input."""

import contextlib
import difflib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

_SHOWN = 40
_Made = TypeVar("_Made")


class InputError(ValueError):
    """A scenario, file or argument cannot be used.

    Parameters
    ----------
    *problems : str
        A line for each mistake, which names its cause and its fix. They are kept as `problems`.
    code : str
        What kind of mistake it is, for code that must tell one from another. Most have none.
    """

    def __init__(self, *problems: str, code: str = "") -> None:
        super().__init__(*problems)
        self.problems, self.code = problems, code

    def __str__(self) -> str:
        more = len(self.problems) - _SHOWN
        return "\n".join([*self.problems[:_SHOWN], *([f"... and {more} more"] * (more > 0))])


class DoubtfulInput(UserWarning):
    """A file could be read in another way, or gives figures that are hard to believe."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The fix for an unknown name."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower()[:100], names, n=1)
    if close:
        return f"did you mean {names[close[0]]}?"
    listed = list(names.values())
    return f"use one of {', '.join(listed[:15])}{', ...' * (len(listed) > 15)}"


def show(value: Any) -> str:
    """A user's value, short enough for a message."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


@contextlib.contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Say where the block's mistakes are."""
    try:
        yield
    except InputError as error:
        placed = (place + problem for problem in error.problems)
        raise InputError(*placed, code=error.code) from None


def collected(make: Callable[[Any], _Made], parts: Iterable[tuple[str, Any]]) -> list[_Made]:
    """Make something of each part, and tell the mistakes of all, each after its part's prefix."""
    made, problems = [], list[str]()
    for place, part in parts:
        try:
            made.append(make(part))
        except InputError as error:
            problems += [place + problem for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return made


def numbered(key: str, parts: Iterable[Any]) -> list[tuple[str, Any]]:
    """The tables of a list, each with the prefix of its keys."""
    return [(f"{key}[{place}].", part) for place, part in enumerate(parts, 1)]


def meant(name: str, value: Any, kind: type[_Made], fix: str, *through: str) -> _Made:
    """The argument if it is of this kind, or else what it holds `through` these attributes."""
    found = value
    for attribute in through:
        if not isinstance(found, kind):
            found = getattr(found, attribute, found)
    if not isinstance(found, kind):
        given = "None" if found is None else f"a value of type {type(value).__name__}"
        raise InputError(f"{name}: needs a {kind.__name__}, and was given {given}; {fix}")
    return found


def plural(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * (round(number) != 1)}"
