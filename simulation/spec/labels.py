"""The words that a scenario gives for its readers: its name, what it covers, and its days' names.

None of them changes a result.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import PlainValidator

from simulation.checks import is_list, show

LABELS = ("name", "covers", "day_names")
"""The keys of a scenario that are only words."""


class AcceptedNames(tuple[str, ...]):
    """The day names of a scenario that was made already.

    A copy of that scenario with another number of days drops them, since they were not given for
    it. Names of the wrong number that are given afresh are a mistake.
    """


def _day_names(value: Any) -> tuple[str, ...]:
    if isinstance(value, AcceptedNames):
        return value
    if not is_list(value) or not all(isinstance(name, str) and name.strip() for name in value):
        raise ValueError('must be a list of names in quotes, none blank, such as ["Mon", "Tue"]')
    return tuple(map(str, value))


DayNames = Annotated[Sequence[str], PlainValidator(_day_names)]


def miscounted_names(names: Any, days: int) -> Iterator[str]:
    """The mistake, if there is not one name for each day."""
    if is_list(names) and not isinstance(names, AcceptedNames) and len(names) not in (0, days):
        yield (
            f"day_names = {show(list(names))}: has {len(names)} where days = {days}; "
            "give one name for each day"
        )
