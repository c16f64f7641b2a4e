"""The one exception for bad input, and the wording that its messages share.

A user should learn of all their mistakes at once, so an error holds a list of problems. Each reads
"where: what is wrong; how to fix it". As an error passes outwards, each caller adds what it knows
of the place, such as the file and the line.
"""

import contextlib
import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Self, TypeVar

import numpy as np

_MOST_PROBLEMS_SHOWN = 40
_MOST_NAMES_SHOWN = 15
_Made = TypeVar("_Made")
_Part = TypeVar("_Part")


class Problem(str):
    """One mistake in the input, as a line of text with a `code` that says what kind it is.

    Most have no code. Those that the program acts on are "no-route", for a trip that no links
    serve, and "no-link", for a link or a node that is asked for and that the road lacks.
    """

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        problem = super().__new__(cls, text)
        problem.code = code or getattr(text, "code", "")
        return problem

    @property
    def key(self) -> str:
        """The key that the problem is about, up to any index: `road.links` of `road.links[2]`."""
        return re.split(r"[\[ :]", self, maxsplit=1)[0]

    def at(self, place: str) -> Self:
        """The same problem, opening with where it is."""
        return type(self)(place + self, self.code)


class InputError(ValueError):
    """A scenario, file or argument cannot be used.

    Parameters
    ----------
    *problems : str
        A line for each mistake, which names its cause and its fix. They are kept as `problems`.
    code : str
        What kind of mistake these are, for code that must tell one from another. Most have none.
        Without it, each problem keeps the code that it came with.

    Attributes
    ----------
    problems : tuple of str
        The mistakes, each with its own `code`.
    code : str
        The first code that any of them has, or "".
    """

    def __init__(self, *problems: str, code: str = "") -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(problem, code) for problem in problems)
        self.code = next((problem.code for problem in self.problems if problem.code), code)

    def __str__(self) -> str:
        lines: list[str] = list(self.problems[:_MOST_PROBLEMS_SHOWN])
        if len(self.problems) > len(lines):
            lines.append(f"... and {len(self.problems) - len(lines)} more")
        return "\n".join(lines)


class DoubtfulInput(UserWarning):
    """A file could be read in another way, or gives figures that are hard to believe."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The fix for an unknown name."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower()[:100], names, n=1)
    if close:
        return f"did you mean {names[close[0]]}?"
    listed = list(names.values())
    if len(listed) > _MOST_NAMES_SHOWN:
        listed = [*listed[:_MOST_NAMES_SHOWN], "..."]
    return f"use one of {', '.join(listed)}"


def show(value: object) -> str:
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
        raise InputError(*(problem.at(place) for problem in error.problems)) from None


def collected(make: Callable[[_Part], _Made], parts: Iterable[tuple[str, _Part]]) -> list[_Made]:
    """Make something of each part, and tell the mistakes of all, each after its part's prefix."""
    made = []
    problems: list[Problem] = []
    for place, part in parts:
        try:
            made.append(make(part))
        except InputError as error:
            problems += [problem.at(place) for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return made


def numbered(key: str, parts: Iterable[_Part]) -> list[tuple[str, _Part]]:
    """The tables of a list, each with the prefix of its keys."""
    return [(f"{key}[{place}].", part) for place, part in enumerate(parts, 1)]


def meant(name: str, value: object, kind: type[_Made], fix: str, *through: str) -> _Made:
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
    """A count with its noun, as in "1 link" and "2,400 links"."""
    ending = "" if round(number) == 1 else "s"
    return f"{number:,.0f} {noun}{ending}"
