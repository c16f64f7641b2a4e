"""A tariff: the cash that one person pays for the tolls that they run up in a cycle.

In each band of a tariff, a further dollar of toll costs a fixed rate. That is just how a budget of
credit works too. Credit with top-up is a first band that is free and a second at the full price,
and the shadow price of a budget is the rate at which its holder stops buying.

What is new is a band that gets cheaper, since a traveler's cost then has more than one dip. So a
tariff is cut into **stretches**, within each of which the rate never falls. In one stretch a
traveler decides as a credit holder does, and they then take the stretch that costs them least.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.tolerances import AT_A_THRESHOLD, ROUNDING


class Line(NamedTuple):
    """One band: from `start` to `end` dollars of tolls, the cash is `fee` + `rate` x tolls."""

    start: float
    end: float
    fee: float
    rate: float

    def at(self, tolls: float) -> float:
        """The cash on this line, even outside the band."""
        return self.fee + self.rate * tolls


class Threshold(NamedTuple):
    """Each dollar by which tolls are beyond `at` costs `rise` more.

    Beyond is above if `side` is 1, and below if it is -1. An infinite rise cannot be passed.
    """

    at: float
    rise: float
    side: int = 1


class Stretch(NamedTuple):
    """Bands whose rates never fall: the cash is `fee` + `rate` x tolls, plus each threshold's."""

    fee: float
    rate: float
    thresholds: tuple[Threshold, ...]

    @property
    def bounds(self) -> tuple[float, float]:
        """The fewest and the most dollars of tolls that can be run up in it."""
        hard = {each.side: each.at for each in self.thresholds if math.isinf(each.rise)}
        return hard.get(-1, 0.0), hard.get(1, math.inf)


@dataclass(frozen=True)
class Tariff:
    """The `lines` of a tariff's bands, of which the first starts at $0."""

    lines: tuple[Line, ...]

    @classmethod
    def of(cls, bands: Iterable[tuple[float, float, bool]]) -> "Tariff":
        """The tariff of bands as a scenario states them: above, pays and retroactive."""
        lines = [Line(0.0, math.inf, 0.0, 1.0)]
        for above, pays, retroactive in bands:
            fee = 0.0 if retroactive else lines[-1].at(above) - pays * above
            lines[-1] = lines[-1]._replace(end=above)
            lines.append(Line(above, math.inf, fee, pays))
        return cls(tuple(line for line in lines if line.end > 0))

    def cash(self, tolls: Floats) -> Floats:
        """The dollars paid for so many dollars of tolls.

        Where the cash jumps, someone who stands exactly at the threshold pays the lower amount.
        """
        cash = np.full(np.shape(tolls), np.inf)
        for start, end, fee, rate in self.lines:
            inside = (tolls >= start - AT_A_THRESHOLD) & (tolls <= end + AT_A_THRESHOLD)
            cash = np.where(inside, np.minimum(cash, np.maximum(fee + rate * tolls, 0)), cash)
        return cash

    def band(self, tolls: Floats) -> Ints:
        """The place among `lines` of the band in which so many dollars of tolls end.

        A band begins only past its threshold, by a cent, unless reaching it lowers the cash.
        """
        band = np.zeros(np.shape(tolls), dtype=int)
        for before, line in itertools.pairwise(self.lines):
            jump = _jump(before, line)
            margin = math.copysign(AT_A_THRESHOLD, jump) if jump else _HALF_A_CENT
            band += tolls > line.start + margin
        return band

    @cached_property
    def stretches(self) -> tuple[Stretch, ...]:
        """The stretches, of which the least gives the tariff's cash at any tolls."""
        return tuple(map(self._as_stretch, self._runs))

    def stretch(self, tolls: Floats) -> Ints:
        """The place among `stretches` of the one in which so many dollars of tolls end."""
        of_band = np.repeat(np.arange(len(self._runs)), list(map(len, self._runs)))
        return of_band[self.band(tolls)]

    @property
    def jumps(self) -> bool:
        """Whether the cash jumps at any threshold, as it does where a band is retroactive."""
        return any(_jump(*pair) for pair in itertools.pairwise(self.lines))

    @property
    def rewards_spending(self) -> bool:
        """Whether someone could pay less cash by running up more tolls."""
        return any(_jump(*pair) < 0 for pair in itertools.pairwise(self.lines))

    @cached_property
    def _runs(self) -> list[list[Line]]:
        """The bands of each stretch."""
        runs = [[self.lines[0]]]
        for before, line in itertools.pairwise(self.lines):
            if line.rate >= before.rate and not _jump(before, line):
                runs[-1].append(line)
            else:
                runs.append([line])
        return runs

    def _as_stretch(self, run: list[Line]) -> Stretch:
        first, last = run[0], run[-1]
        rises = [Threshold(b.start, b.rate - a.rate) for a, b in itertools.pairwise(run)]
        thresholds = [each for each in rises if each.rise > 0]
        # A stretch needs no bound where going on along it would cost more than the tariff does.
        if any(_undercuts(first, line) for line in self.lines if line.end <= first.start):
            thresholds.append(Threshold(first.start, math.inf, side=-1))
        if any(_undercuts(last, line) for line in self.lines if line.start >= last.end):
            thresholds.append(Threshold(last.end, math.inf))
        return Stretch(first.fee, first.rate, tuple(thresholds))


_HALF_A_CENT = 0.005


def _jump(before: Line, line: Line) -> float:
    """The dollars by which the cash jumps where one band gives way to the next."""
    jump = line.at(line.start) - before.at(line.start)
    return jump if abs(jump) > ROUNDING * max(line.start, 1) else 0.0


def _undercuts(own: Line, other: Line) -> bool:
    """Whether a line, carried on into another band, is below that band's anywhere."""
    if math.isinf(other.end) and own.rate < other.rate:
        return True
    ends = [end for end in (other.start, other.end) if math.isfinite(end)]
    return any(own.at(end) < other.at(end) - ROUNDING * max(end, 1) for end in ends)


OnTariffs = list[tuple[Tariff, Ints]]
"""Each tariff that any of some travelers are on, with the places of those travelers among them."""


def after_tariffs(cash: Floats, on_tariffs: OnTariffs, run_up: Floats | None = None) -> Floats:
    """What is paid in place of (n,) dollars of tolls, by those who have already `run_up` some."""
    if not on_tariffs:
        return cash
    cash = cash.copy()
    for tariff, who in on_tariffs:
        before = np.zeros(len(who)) if run_up is None else run_up[who]
        cash[who] = tariff.cash(before + cash[who]) - tariff.cash(before)
    return cash


def bands_of(on_tariffs: OnTariffs, tolls: Floats) -> Ints:
    """The band in which (n,) dollars of tolls leave each traveler, or -1 without a tariff."""
    band = np.full(len(tolls), -1)
    for tariff, who in on_tariffs:
        band[who] = tariff.band(tolls[who])
    return band
