"""The account that a reader keeps of an import: what it read, assumed and left out, and its doubts.

A file in the wrong unit reads without an error, and gives results that are wrong. So the readers
say what they did, and warn of travel times and speeds that no real road has.
"""

import collections
import statistics
import warnings
from collections.abc import Iterable, Mapping, Sequence

from simulation.checks import Account, DoubtfulInput, Note, plural
from simulation.spec import Link

DEFAULTED = "Links with a default"
"""The heading under which the readers count the values that they had to assume."""

KPH = 0.06
"""The km/h in one metre a minute."""

_LONG_LINK, _DAY = 120, 1440  # These are minutes.
_SLOW, _FAST = 2, 200  # Few of a road's links have a speed outside these km/h.


class Notes:
    """What there is to say of one file, gathered while it is read. `source` is the file's name."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.remarks: list[str] = []
        self.doubts: list[Note] = []
        self.counts = collections.defaultdict[str, collections.Counter[str]](collections.Counter)

    def tell(self, text: str) -> None:
        self.remarks.append(text)

    def tell_unread(self, names: Sequence[str]) -> None:
        """Name the columns, matrices or files that were passed over, if there are any."""
        if names:
            self.tell(f"Not read: {listed(names)}.")

    def count(self, heading: str, what: str) -> None:
        """Count one more case. Each heading becomes one line, which lists its cases."""
        self.counts[heading][what] += 1

    def warn(self, text: str) -> None:
        self.doubts.append(Note.warning(text).about(self.source))

    def account(
        self,
        summary: str,
        *,
        zones: Mapping[str, Sequence[str]] | None = None,
        shapes: Mapping[str, str] | None = None,
        crs: str = "",
    ) -> Account:
        """The finished account. Each doubt is also given as a Python warning."""
        lines = [f"{self.source}: {summary}", *self.remarks]
        for heading, counts in self.counts.items():
            cases = [f"{what} ({count:,})" for what, count in counts.most_common()]
            lines.append(f"{heading}: {listed(cases, '; ')}.")
        for doubt in self.doubts:
            warnings.warn(doubt.text, DoubtfulInput, stacklevel=3)
        return Account((*map(Note, lines), *self.doubts), zones or {}, shapes or {}, crs)


def listed(names: Iterable[str], mark: str = ", ", most: int = 12) -> str:
    """Names from a file, cut short so that they neither break a line nor fill the screen."""
    names = [" ".join(name.split())[:100] for name in names]
    if len(names) > most:
        names = [*names[:most], f"and {len(names) - most} more"]
    return mark.join(names)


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
    """The median of these speeds in km/h, if it is one that no road has."""
    moving = [speed for speed in speeds if speed]
    usual = statistics.median(moving) if moving else _SLOW
    return None if _SLOW <= usual <= _FAST else usual
