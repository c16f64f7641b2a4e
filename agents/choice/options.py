"""What a traveler chooses among."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints

HOME = 0  # the route of a day without a trip: no links, no time, no toll
_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class Options:
    """The routes worth considering on each day, cheapest first.

    Arrays are (option, day) for one traveler, with a last axis where there are many; the
    options of one morning, in `Traveler.choose`, have no day.
    On a corridor, option 0 is the general lane and option 1 the express lane. On a network
    they are the corners of the lower convex hull of (toll, minutes), the last one repeated
    to fill the array. Tolls are as posted, before any discount.

    With modes or periods an option is a way to travel. `toll` is then what the traveler would be
    charged, and `minutes` is all else that they would bear, as time.
    """

    minutes: Floats
    toll: Floats
    route: Ints

    def on_trips(self, trips: Ints) -> "Options":
        """The options of travelers on these trips. A lone trip broadcasts instead."""
        if self.toll.shape[-1] == 1:
            return self
        return self.of_some(trips)

    def of_some(self, columns: Ints) -> "Options":
        return Options(*(values[..., columns] for values in vars(self).values()))

    def widened(self, options: int) -> "Options":
        """The same, with the last option repeated until there are this many."""
        at = np.minimum(np.arange(options), len(self.toll) - 1)
        return Options(self.minutes[at], self.toll[at], self.route[at])

    def of_one(self, traveler: int) -> "Options":
        column = min(traveler, self.toll.shape[-1] - 1)
        return Options(self.minutes[..., column], self.toll[..., column], self.route[..., column])


def pick(values: np.ndarray, option: Ints) -> np.ndarray:
    """From (K, T, n or 1) values, each traveler's (T, n) value at the given option."""
    return np.take_along_axis(values, option[None], axis=0)[0]  # type: ignore[no-any-return]


def blocks(travelers: int, options: Options) -> list[slice]:
    """Travelers in blocks of so many (option, day, traveler) cells, to bound memory."""
    step = max(1, _BLOCK // (options.toll.shape[0] * options.toll.shape[1]))
    return [slice(start, start + step) for start in range(0, travelers, step)]


def lower_hull(routes: Options) -> Options:
    """Of (K, T, n) routes in any order, those that some price of a toll dollar makes the best."""
    minutes, toll = routes.minutes, routes.toll
    corners = [np.where(toll <= toll.min(axis=0) * (1 + 1e-12), minutes, np.inf).argmin(axis=0)]
    while True:
        saved, extra = pick(minutes, corners[-1]) - minutes, toll - pick(toll, corners[-1])
        rate = np.divide(saved, extra, out=np.zeros_like(saved), where=extra > 1e-12 * toll)
        if not (better := rate.max(axis=0) > 0).any():
            at = np.array(corners)
            return Options(*(np.take_along_axis(a, at, axis=0) for a in vars(routes).values()))
        corners.append(np.where(better, rate.argmax(axis=0), corners[-1]))
