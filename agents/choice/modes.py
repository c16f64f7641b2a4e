"""The modes and periods that travelers choose among, as a table.

An alternative is a route, taken by one mode in one period. The route decides its minutes on the
road and its posted toll. Everything else about it depends only on the mode and the period, and
stands in this table. A scenario that states neither has one mode and one period.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints

NEVER = 1e30
"""The minutes of what cannot be chosen. It is finite, so that 0 times it is 0."""


@dataclass(frozen=True, eq=False)
class Modes:
    """An entry for each of M pairs of a mode and a period, for G groups and L links.

    Entry 0 is a day without a trip. A mode that is off the road, such as a train, has one entry,
    and takes the route that has no links. Alternative a is route `a // M` with entry `a % M`.

    Attributes
    ----------
    mode, period : (M,) int
        Each entry's place among the scenario's modes and periods. The period is -1 off the road.
    load, vehicles : (M,) float
        The cars, and the vehicles of any size, that one person puts on each link of their route.
    toll_share : (M,) float
        The part of a posted toll that one person is charged.
    cost, fare : (M,) float
        Dollars a trip that nobody collects, such as fuel, and dollars that the agency does.
    minutes : (M,) float
        The minutes of a trip that is off the road.
    shift : (M, G) float
        The minutes by which the period is later than the one that each group prefers.
    offset : (M, G) float
        All the minutes that each group bears besides those on the road, or NEVER if it cannot
        choose the entry.
    arrives : (G,) int
        The period that each group prefers.
    pays_tolls, pays_fares : (G,) bool
        Whether each group's credit may pay for tolls, and for fares.
    barred : (M, L) bool
        The links that each entry may not use.
    """

    mode: Ints
    period: Ints
    load: Floats
    vehicles: Floats
    toll_share: Floats
    cost: Floats
    fare: Floats
    minutes: Floats
    shift: Floats
    offset: Floats
    arrives: Ints
    pays_tolls: Bools
    pays_fares: Bools
    barred: Bools

    @property
    def size(self) -> int:
        """The number of entries, M."""
        return len(self.mode)

    @property
    def on_road(self) -> Bools:
        """Whether each entry uses the road."""
        return self.period >= 0

    def mode_period(self, alternative: Ints) -> Ints:
        """The entry of this table that each alternative takes."""
        return np.asarray(alternative % self.size)

    def route(self, alternative: Ints) -> Ints:
        """The route that each alternative takes."""
        return np.asarray(alternative // self.size)

    def by_alternative(self, values: Floats, alternatives: int) -> Floats:
        """Spread (M,) values over the first so many alternatives."""
        if not values.any():
            return np.zeros(alternatives)
        return np.tile(values, -(-alternatives // self.size))[:alternatives]


class DrivingAlone(Modes):
    """One mode in one period, so that an alternative can simply be the number of its route."""

    @classmethod
    def for_groups(cls, groups: int) -> "DrivingAlone":
        """The table for so many groups, whose credit pays for tolls."""
        trip, nothing, by_group = np.array([0.0, 1.0]), np.zeros(2), np.zeros((2, groups))
        return cls(
            mode=np.array([-1, 0]),
            period=np.array([-1, 0]),
            load=trip,
            vehicles=trip,
            toll_share=trip,
            cost=nothing,
            fare=nothing,
            minutes=nothing,
            shift=by_group,
            offset=by_group,
            arrives=np.zeros(groups, dtype=int),
            pays_tolls=np.ones(groups, dtype=bool),
            pays_fares=np.zeros(groups, dtype=bool),
            barred=np.zeros((2, 0), dtype=bool),
        )

    def mode_period(self, alternative: Ints) -> Ints:
        """Entry 1 for any route, and entry 0 for a day without a trip."""
        return np.asarray(np.minimum(alternative, 1))

    def by_alternative(self, values: Floats, alternatives: int) -> Floats:
        """The first value for home, and the second for every route."""
        return values[self.mode_period(np.arange(alternatives))]

    def route(self, alternative: Ints) -> Ints:
        """The alternative itself."""
        return np.asarray(alternative)
