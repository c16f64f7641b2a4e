"""Units of length, speed and time, as people spell them.

Each table maps a unit's spellings to its size. Messages list the spellings in this order.
"""

import re
from collections.abc import Mapping

from scenarios.tables.table import plain
from simulation.checks import InputError, show, suggest

MILE, _FOOT = 1609.344, 0.3048  # These are in metres.


def _spelled(size: float, *names: str) -> dict[str, float]:
    return dict.fromkeys(names, size)


METRES = {
    **_spelled(MILE, "mile", "miles", "mi"),
    **_spelled(1000, "km", "kilometer", "kilometers", "kilometre", "kilometres"),
    **_spelled(1, "m", "meter", "meters", "metre", "metres"),
    **_spelled(_FOOT, "ft", "foot", "feet"),
}
METRES_A_MINUTE = {
    **_spelled(MILE / 60, "mph", "mi/h", "mi/hr", "mile/hour", "miles/hour", "milesperhour"),
    **_spelled(1000 / 60, "km/h", "kph", "kmph", "km/hr", "km/hour"),
    **_spelled(1000 / 60, "kilometersperhour", "kilometresperhour"),
    **_spelled(60, "m/s", "mps", "meterspersecond"),
    **_spelled(_FOOT * 60, "ft/s", "fps"),
    **_spelled(_FOOT, "ft/min"),
}
MINUTES = {
    **_spelled(1, "minutes", "minute", "min", "mins"),
    **_spelled(60, "hours", "hour", "hr", "hrs", "h"),
    **_spelled(1 / 60, "seconds", "second", "sec", "s"),
}


def unit(key: str, name: object, sizes: Mapping[str, float]) -> float:
    """The size of the unit that the user gave for `key`."""
    for known, size in sizes.items():
        if plain(known) == plain(str(name)):
            return size
    raise InputError(f"{key} = {show(name)}: unknown unit; {suggest(name, sizes)}")


def named_units(stem: str, sizes: Mapping[str, float]) -> tuple[str, ...]:
    """A column's names, with no unit and with each: `length`, `length_km`, "Length (in km)"."""
    return (stem, *(f"{stem}{word}{name}" for name in sizes for word in ("", "in")))


def unit_in(header: str, sizes: Mapping[str, float]) -> str | None:
    """The unit that a header ends with."""
    words, known = re.findall("[a-z]+", header.lower()), {plain(name): name for name in sizes}
    endings = ("".join(words[start:]) for start in range(len(words)))
    return next((known[ending] for ending in endings if ending in known), None)
