"""The account of an import: what was read, defaulted and left out, and what is in doubt."""

import collections
import statistics
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from simulation.checks import Account, DoubtfulInput, Note, plural
from simulation.spec import Link

_LONG_LINK, _DAY = 120, 1440  # minutes
_FAST, _SLOW = 200, 2  # km/h, which few of a road's links pass


class Notes:
    def __init__(self, source: str) -> None:
        self.source, self.told, self.doubts = source, list[str](), list[Note]()
        self.counts = collections.defaultdict[str, collections.Counter[str]](collections.Counter)

    def count(self, heading: str, what: str) -> None:
        self.counts[heading][what] += 1

    def warn(self, text: str) -> None:
        self.doubts.append(Note.warning(text).about(self.source))

    def account(self, summary: str, **more: Any) -> Account:
        lines = [f"{self.source}: {summary}", *self.told]
        for heading, counts in self.counts.items():
            parts = [f"{what} ({n:,})" for what, n in counts.most_common()]
            lines.append(f"{heading}: {listed(parts, '; ')}.")
        for doubt in self.doubts:
            warnings.warn(doubt.text, DoubtfulInput, stacklevel=3)
        return Account((*map(Note, lines), *self.doubts), **more)


def listed(names: Iterable[str], mark: str = ", ", most: int = 12) -> str:
    # A file's own words must not break a line or fill the screen.
    names = [" ".join(name.split())[:100] for name in names]
    return mark.join(names[:most]) + f"{mark}and {len(names) - most} more" * (len(names) > most)


def doubt_times(notes: Notes, links: Sequence[Link], fix: str) -> None:
    """Warn of links that take hours, as when feet are read as miles or seconds as minutes."""
    minutes = [time for link in links if (time := link.latency.free_flow)]
    if minutes and (statistics.median(minutes) > _LONG_LINK or max(minutes) > _DAY):
        slow = [time for time in minutes if time > _LONG_LINK]
        notes.warn(
            f"{plural(len(slow), 'link')} would take hours when empty, and the longest "
            f"{max(slow) / 60:,.1f}. {fix}"
        )


def implausible_speed(speeds: Iterable[float]) -> float | None:
    """The usual speed in km/h, if no road has it."""
    moving = [speed for speed in speeds if speed]
    usual = statistics.median(moving) if moving else _SLOW
    return None if _SLOW <= usual <= _FAST else usual
