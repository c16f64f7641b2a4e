"""The period in which each trip of a list departs.

One model counts hours, another minutes, and a third half hours from three in the morning. The
numbers do not say which, so the user must. Only a time on a clock, such as 07:30, needs no unit.
"""

import math
import re

from scenarios.networks.notes import Notes
from scenarios.tables import MINUTES, unit
from simulation.checks import argument, positive
from simulation.spec import Periods, minute_of

_DAY = 24 * 60
_LATEST = 30 * 60  # A model's day may run on past midnight, but not past six in the morning.
_MOST_SLICES = 48  # Times that never pass this look like hours or half hours.
_CLOCK = re.compile(r"(?:[\d/.-]{8,10}[ T])?(\d\d?):([0-5]\d)(?::[0-5]\d(?:\.\d+)?)? ?(?:([AP])M)?")


class Timetable:
    """Finds the periods of times, and remembers enough of them to doubt their unit."""

    def __init__(self, periods: Periods, time_unit: str | float | None, time_zero: str) -> None:
        self.periods, self._first = periods, minute_of(periods.first)
        self._zero = argument("time_zero", time_zero, minute_of)
        self._step: float | None = None
        if isinstance(time_unit, str):
            self._step = unit("time_unit", time_unit, MINUTES)
        elif time_unit is not None:
            self._step = argument("time_unit", time_unit, positive)
        self._largest, self._all_whole = 0.0, True

    def period_of(self, time: str | float) -> int | None:
        """The period's place, or None for a time outside them all. A bad time is a `ValueError`."""
        if self._step is None:
            minute = _on_the_clock(str(time))
        else:
            time = float(time)
            self._largest = max(self._largest, time)
            self._all_whole &= time.is_integer()
            minute = time * self._step
        if not 0 <= minute <= _LATEST:
            raise ValueError("is not a time of day; check time_unit")
        # Rounding keeps a time such as 7.1 hours on the right side of a period's start.
        since_first = round(minute + self._zero * bool(self._step) - self._first, 6) % _DAY
        place = math.floor(since_first / self.periods.minutes)
        return place if place < self.periods.count else None

    def tell(self, notes: Notes) -> None:
        """Say how the times were read, and warn if they do not suit their unit or the periods."""
        if self._step is None:
            return
        zero = "{:02}:{:02}".format(*divmod(self._zero, 60))
        notes.tell(f"Times count steps of {self._step:g} min from {zero}.")
        if self._step < 15 and self._largest <= _MOST_SLICES:
            notes.warn(f"its latest time is {self._largest:g}, which is early. Check time_unit.")
        cut = self.periods.minutes % self._step or (self._first - self._zero) % self._step
        if self._step > 1 and self._all_whole and cut:
            notes.warn(
                f"its times are whole steps of {self._step:g} minutes, which the periods cut "
                "through, so some periods get too many trips. Make the periods whole steps."
            )


def _on_the_clock(text: str) -> float:
    found = _CLOCK.fullmatch(text.upper())
    if not found:
        raise ValueError(
            'is not a time such as 07:30; set time_unit to "hours", "minutes" or "seconds", or to '
            "the minutes in one step"
        )
    hour = int(found[1])
    if found[3]:
        hour = hour % 12 + 12 * (found[3] == "P")
    return 60 * hour + int(found[2])
