"""Modes and periods as users state them. `mode_table` turns them into arrays."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import PlainValidator

from simulation.checks import (
    Amount,
    Daily,
    Fraction,
    Id,
    Ids,
    Positive,
    amount,
    each,
    identifier,
    number,
    spec,
    whole,
)

_DAY = 24 * 60
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?")
CREDIT_USES = ("tolls", "fares")


def minute_of(value: object) -> int:
    """The minutes since midnight of "07:30", or of a TOML time."""
    text = value.isoformat() if isinstance(value, datetime.time) else value
    found = _TIME_OF_DAY.fullmatch(text.strip()) if isinstance(text, str) else None
    if not found:
        raise ValueError('must be a time of day on the 24-hour clock, such as "07:30"')
    return 60 * int(found[1]) + int(found[2])


def clock(minute: int) -> str:
    """The time of day, such as "07:30", so many minutes after midnight."""
    return "{:02}:{:02}".format(*divmod(minute % _DAY, 60))


def _occupancy(value: object) -> float:
    if isinstance(value, int | float) and value < 1:
        raise ValueError("must be 1 or more: it is the people in a vehicle, with the driver")
    return number(1)(value)


class _ByMode(dict[str, float]):
    """Minutes by mode. It can be hashed, as the rest of a scenario can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _by_mode(value: object) -> _ByMode:
    if not isinstance(value, Mapping):
        raise ValueError("must give minutes by mode, such as { two = 6 }")
    return _ByMode(
        zip(each(identifier)(list(value)), each(amount)(list(value.values())), strict=True)
    )


def _credit_use(value: object) -> str:
    if not isinstance(value, str) or value not in CREDIT_USES:
        raise ValueError('must be "tolls" or "fares"')
    return value


Clock = Annotated[str, PlainValidator(lambda value: clock(minute_of(value)))]
MinutesByMode = Annotated[Mapping[str, float], PlainValidator(_by_mode)]
CreditUses = Annotated[Sequence[str], PlainValidator(each(_credit_use))]


@spec
class Mode:
    """A means of travel, such as driving alone, a carpool, a bus or a train.

    A person in it loads each link by `pce` / `occupancy` cars, and pays that share of its toll.

    Parameters
    ----------
    name : str
        What results call it.
    occupancy : float
        The people in one vehicle, with the driver.
    pce : float
        The cars that one vehicle counts as.
    discount : float
        The part that is taken off the vehicle's tolls, from 0 to 1.
    extra_minutes : float
        What people dislike in it, in minutes a trip.
    cost : float
        Dollars a trip for each person that nobody collects, such as fuel.
    barred : sequence of str
        The ids of the links that it may not use.
    minutes : float, optional
        The time of a trip, for a mode that is off the road.
    fare : float
        Dollars a trip for each person that the agency collects.
    """

    name: Id
    occupancy: Annotated[float, PlainValidator(_occupancy)] = 1.0
    pce: Positive = 1.0
    discount: Fraction = 0.0
    extra_minutes: Amount = 0.0
    cost: Amount = 0.0
    barred: Ids = ()
    minutes: Amount | None = None
    fare: Amount = 0.0


@spec
class Periods:
    """A day in slices of equal length, each with its own traffic.

    Parameters
    ----------
    first : str
        When the first starts, such as "07:00".
    minutes : int
        The length of each.
    count : int
        How many there are.
    toll_factor : float or sequence of float
        What tolls are multiplied by, in all periods or in each.
    """

    first: Clock = "07:00"
    minutes: Annotated[int, PlainValidator(whole(1, _DAY))] = 60
    count: Annotated[int, PlainValidator(whole(1, _DAY))] = 1
    toll_factor: Daily = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        """Each period's start."""
        return tuple(clock(minute_of(self.first) + i * self.minutes) for i in range(self.count))


DRIVE_ALONE = Mode(name="drive")
