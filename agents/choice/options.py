"""The options that a traveler weighs: the alternatives that could be their best.

Each alternative has minutes and a price. One that is both slower and dearer than a mixture of two
others is never chosen, whatever a dollar is worth. What is left is the lower convex hull of price
and minutes, along which each step up in price saves fewer minutes for the dollar than the last.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from agents.arrays import Floats, Ints
from agents.choice.modes import NEVER
from agents.tolerances import SAME_SUM

HOME = 0
"""The alternative of a day without a trip, which has no links, no minutes and no price."""

_CELLS_AT_ONCE = 2**21  # This many floats take 16 MB, which bounds each step's memory.

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Options:
    """The alternatives worth considering on each day, cheapest first.

    On a corridor, option 0 is the general lane and option 1 the express lane. On a network they
    are the corners of the lower convex hull of toll and minutes, and the last is repeated to fill
    the array. Arrays are (option, day) for one traveler, with a last axis where there are many.
    The options of one morning, in `Traveler.choose`, have no day.

    Parameters
    ----------
    minutes : numpy.ndarray
        The minutes of each option. With modes or periods they include, as time, all that the
        traveler bears besides the price.
    toll : numpy.ndarray
        The dollars posted, before any discount. With modes or periods they are what the traveler
        would be charged.
    route : numpy.ndarray
        The number of each option's alternative, which `CreditModel.way_of` spells out.
    """

    minutes: Floats
    toll: Floats
    route: Ints

    def on_trips(self, trips: Ints) -> "Options":
        """Select the options of some trips. Where there is only one trip, it broadcasts instead.

        Parameters
        ----------
        trips : (n,) int
            Places along the last axis.

        Returns
        -------
        Options
            With n columns, or the one that all share.
        """
        return self if self.toll.shape[-1] == 1 else self.of_some(trips)

    def of_some(self, columns: Ints) -> "Options":
        """Select some columns.

        Parameters
        ----------
        columns : (n,) int
            Places along the last axis.

        Returns
        -------
        Options
            With n columns.
        """
        return Options(
            self.minutes[..., columns], self.toll[..., columns], self.route[..., columns]
        )

    def of_one(self, traveler: int) -> "Options":
        """Select one traveler's options.

        Parameters
        ----------
        traveler : int
            A place along the last axis.

        Returns
        -------
        Options
            Without that axis.
        """
        column = min(traveler, self.toll.shape[-1] - 1)
        return Options(self.minutes[..., column], self.toll[..., column], self.route[..., column])

    def widened(self, options: int) -> "Options":
        """Repeat the last option, which changes no choice.

        Parameters
        ----------
        options : int
            How many there are to be.

        Returns
        -------
        Options
            With that length on the first axis.
        """
        at = np.minimum(np.arange(options), len(self.toll) - 1)
        return Options(self.minutes[at], self.toll[at], self.route[at])


def pick(values: NDArray[Value], option: Ints) -> NDArray[Value]:
    """From (K, T, n or 1) values, each traveler's (T, n) value at the given option."""
    return np.asarray(np.take_along_axis(values, option[None], axis=0)[0])


def blocks(travelers: int, options: Options) -> list[slice]:
    """Cut so many travelers into blocks whose (option, day, traveler) arrays stay small."""
    step = max(1, _CELLS_AT_ONCE // (options.toll.shape[0] * options.toll.shape[1]))
    return [slice(start, start + step) for start in range(0, travelers, step)]


def lower_hull(alternatives: Options, to_dearest: bool = False) -> Options:
    """Of (K, T, n) alternatives in any order, keep those that some worth of a dollar makes best.

    It starts from the cheapest, and steps each time to the dearer alternative that saves the most
    minutes for the dollar, until none saves any. With `to_dearest` it goes on through those that
    lose the fewest, which someone may take in order to reach a rebate.
    """
    minutes, toll = alternatives.minutes, alternatives.toll
    is_cheapest = toll <= toll.min(axis=0) * (1 + SAME_SUM)
    corners = [np.where(is_cheapest, minutes, np.inf).argmin(axis=0)]
    while True:
        saved, extra = pick(minutes, corners[-1]) - minutes, toll - pick(toll, corners[-1])
        rate = np.divide(saved, extra, out=np.zeros_like(saved), where=extra > SAME_SUM * toll)
        if to_dearest:
            rate[(extra <= SAME_SUM * toll) | (toll >= NEVER) | (minutes >= NEVER)] = -np.inf
        can_step = rate.max(axis=0) > (-np.inf if to_dearest else 0)
        if not can_step.any():
            break
        corners.append(np.where(can_step, rate.argmax(axis=0), corners[-1]))
    at = np.array(corners)
    return Options(
        np.take_along_axis(minutes, at, axis=0),
        np.take_along_axis(toll, at, axis=0),
        np.take_along_axis(alternatives.route, at, axis=0),
    )
