"""Units of length, speed and time, as people spell them."""

import re
from collections.abc import Mapping

from scenarios.tables.table import plain
from simulation.checks import InputError, show, suggest

MILE = 1609.344


def _spelled(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _spelled(
    {
        "mile miles mi": MILE,
        "km kilometer kilometers kilometre kilometres": 1000,
        "m meter meters metre metres": 1,
        "ft foot feet": 0.3048,
    }
)
METRES_A_MINUTE = _spelled(
    {
        "mph mi/h mi/hr mile/hour miles/hour milesperhour": MILE / 60,
        "km/h kph kmph km/hr km/hour kilometersperhour kilometresperhour": 1000 / 60,
        "m/s mps meterspersecond": 60,
        "ft/s fps": 0.3048 * 60,
        "ft/min": 0.3048,
    }
)
MINUTES = _spelled(
    {"minutes minute min mins": 1, "hours hour hr hrs h": 60, "seconds second sec s": 1 / 60}
)


def unit(key: str, name: object, sizes: Mapping[str, float]) -> float:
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
