"""Who travels: a table with one row for each set of identical travelers.

The solver works on these rows directly. A run splits them into agents, by default one for each
traveler, and the functions at the end of this module do that.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from agents.arrays import Bools, Floats, Ints, ReadOnlyArrays, cached_read_only
from agents.choice.modes import DrivingAlone, Modes
from agents.choice.tariffs import OnTariffs, Tariff

GOLDEN = 0.6180339887498949
"""The golden ratio less 1. Any run of its multiples fills the unit interval evenly."""


@dataclass(frozen=True, eq=False)
class Travelers(ReadOnlyArrays):
    """R rows of identical travelers, in order of group. Every array's last axis is the row.

    Parameters
    ----------
    names : tuple of str
        The names of the groups.
    group : (R,) int
        Each row's place in `names`.
    trip : (R,) int
        The number of each row's pair of origin and destination.
    count : (R,) float
        The people in each row. Without modes, each drives a vehicle.
    vot : (T, R) float
        The value of time on each day, in dollars an hour, or 0 on a day without a trip.
    income : (R,) float
        The usual value of time, which ranks travelers into income deciles.
    eligible : (R,) bool
        Who the programme is meant for. They pay tolls from credit, if they `holds_credit`.
    own_budget : (R,) float
        Dollars of credit for a cycle, or NaN where the policy's budget applies.
    price : (R,) float
        The part of a posted toll that is left after the group's discount.
    top_up : (R,) bool
        Which of the eligible may pay cash once their credit has run out.
    ways : Modes, optional
        The table of modes and periods, if there is more to choose than a route. Read it through
        `modes`, which is never None.
    unenrolled : (R,) bool, optional
        Which of the eligible have not enrolled, if any have not. Read it through `enrolled`.
    tariff : (R,) int, optional
        Each row's place among `tariffs`, or -1 without one. It is None if nobody has one.
    tariffs : tuple of Tariff
        The tariffs that differ.
    """

    names: tuple[str, ...]
    group: Ints
    trip: Ints
    count: Floats
    vot: Floats
    income: Floats
    eligible: Bools
    own_budget: Floats
    price: Floats
    top_up: Bools
    ways: Modes | None = None
    unenrolled: Bools | None = None
    tariff: Ints | None = None
    tariffs: tuple[Tariff, ...] = ()

    def __post_init__(self) -> None:
        # Scenarios that differ only in policy share one table, so nobody may change it.
        for array in self._arrays().values():
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.count)

    @cached_read_only
    def modes(self) -> Modes:
        """Internal: the modes and periods on offer, of which there may be just one of each."""
        return self.ways or DrivingAlone.for_groups(len(self.names))

    @cached_read_only
    def travels(self) -> Floats:
        """(T, R): 1 on the days with a trip, and 0 on the others."""
        return (self.vot > 0).astype(float)

    @cached_read_only
    def trips(self) -> Floats:
        """(R,): the trips that one traveler makes in a cycle."""
        return np.asarray(self.travels.sum(axis=0))

    @cached_read_only
    def class_counts(self) -> Floats:
        """(2, R): the counts of the eligible rows, and then those of the ineligible."""
        return np.array([self.count * self.eligible, self.count * ~self.eligible])

    @cached_read_only
    def enrolled(self) -> Bools:
        """(R,): the eligible who have enrolled, and so get their credit, discount or tariff."""
        return self.eligible if self.unenrolled is None else self.eligible & ~self.unenrolled

    @cached_read_only
    def has_tariff(self) -> Bools:
        """(R,): who is on a tariff."""
        return np.zeros(len(self), dtype=bool) if self.tariff is None else self.tariff >= 0

    @cached_read_only
    def holds_credit(self) -> Bools:
        """(R,): who pays from a budget of credit, which may be $0. All others pay cash."""
        return self.enrolled & ~self.has_tariff

    @cached_read_only
    def credit_pays(self) -> Bools:
        """(2, R): whether each row's credit may pay for tolls, and for fares."""
        pays = np.array([self.modes.pays_tolls, self.modes.pays_fares])
        return pays[:, self.group] & self.holds_credit

    def budget(self, policy_budget: float) -> Floats:
        """Give each row its credit for one cycle.

        Parameters
        ----------
        policy_budget : float
            The dollars for those who have no budget of their own.

        Returns
        -------
        (R,) float
            Dollars a traveler, which are 0 for those who hold no credit.
        """
        return np.where(np.isnan(self.own_budget), policy_budget, self.own_budget)

    def on_tariffs(self, rows: Ints | slice = slice(None)) -> OnTariffs:
        """Internal: sort some rows by the tariff that they are on.

        Parameters
        ----------
        rows : (n,) int or slice
            Their places in this table.

        Returns
        -------
        list of (Tariff, int array)
            Each tariff that any are on, with the places of those among `rows`.
        """
        if self.tariff is None:
            return []
        own = self.tariff[rows]
        places = [np.flatnonzero(own == number) for number in range(len(self.tariffs))]
        return [pair for pair in zip(self.tariffs, places, strict=True) if len(pair[1])]

    @property
    def most_stretches(self) -> int:
        """Internal: the most stretches of any tariff. It is 1 if none gets cheaper or jumps."""
        return max((len(tariff.stretches) for tariff in self.tariffs), default=1)

    def take(self, rows: Ints) -> "Travelers":
        """Select some rows.

        Parameters
        ----------
        rows : (n,) int
            Their places in this table.

        Returns
        -------
        Travelers
            A table of n rows, with the same groups.
        """
        taken = {name: array.take(rows, axis=-1) for name, array in self._arrays().items()}
        return Travelers(self.names, **taken, ways=self.ways, tariffs=self.tariffs)

    def _arrays(self) -> dict[str, np.ndarray]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def fewest_agents(travelers: Travelers) -> int:
    """The number of cohorts. With fewer agents than this, they stand for a sample of the trips."""
    return len(np.unique(cohorts(travelers)[0]))


def split_into_agents(travelers: Travelers, agents: int | None) -> tuple[Travelers, Ints, Floats]:
    """Return the rows that agents stand for, each agent's row, and its weight in travelers.

    With fewer agents than rows, evenly spaced rows stand for the rest of their group.
    """
    if agents is None:
        agents_of_row = np.maximum(1, np.rint(travelers.count)).astype(int)
    else:
        if agents < fewest_agents(travelers):
            travelers = _sample(travelers, agents)
        elif agents < len(travelers):
            travelers = _thin(travelers, agents)
        agents_of_row = _apportion(travelers.count, agents)
    row = np.repeat(np.arange(len(travelers)), agents_of_row)
    return travelers, row, (travelers.count / agents_of_row)[row]


def cohorts(*tables: Travelers) -> list[Ints]:
    """Number each row's cohort, in the same way for all the tables.

    A cohort is the rows of one group that make the same trip on as many days, and that have all
    enrolled or all not.
    """
    trips = max(int(table.trip.max(initial=0)) for table in tables) + 1
    days = len(tables[0].vot) + 1
    by_trip = [(t.group * trips + t.trip) * days + t.trips.astype(int) for t in tables]
    return [2 * key + (t.eligible & ~t.enrolled) for key, t in zip(by_trip, tables, strict=True)]


def _apportion(sizes: Floats, seats: int) -> Ints:
    """Share out seats in proportion to size, with at least one for each."""
    if not len(sizes):
        return np.zeros(0, dtype=int)
    claim = np.maximum(sizes * (seats / sizes.sum()) - 1, 0)
    total = np.cumsum(claim)
    bounds = np.rint(total * ((seats - len(sizes)) / (total[-1] or 1)))
    return np.array(1 + np.diff(bounds, prepend=0), dtype=int)


def _thin(travelers: Travelers, rows: int) -> Travelers:
    """Keep so many rows, evenly spaced by value of time, so that each cohort keeps its size."""
    (keys,) = cohorts(travelers)
    order = np.lexsort((travelers.vot.sum(axis=0), keys))
    _, first, size = np.unique(keys[order], return_index=True, return_counts=True)
    people = np.add.reduceat(travelers.count[order], first)
    kept = _apportion(people, rows)
    cohort = np.repeat(np.arange(len(kept)), kept)
    rank = np.arange(rows) - (np.cumsum(kept) - kept)[cohort]
    picked = first[cohort] + ((rank + 0.5) * (size / kept)[cohort]).astype(int)
    return replace(travelers.take(order[picked]), count=(people / kept)[cohort])


def _sample(travelers: Travelers, agents: int) -> Travelers:
    """Keep rows at even steps through each group's people, so that each group keeps its size."""
    _, first = np.unique(travelers.group, return_index=True)
    people = np.add.reduceat(travelers.count, first)
    kept = _apportion(people, agents)
    step = (people / kept).repeat(kept)
    rank = np.arange(agents) - (kept.cumsum() - kept).repeat(kept)

    # Groups that share a demand would otherwise all take the same trips.
    offset = ((0.5 + np.arange(len(kept)) * GOLDEN) % 1).repeat(kept)
    spots = (people.cumsum() - people).repeat(kept) + (rank + offset) * step
    rows, own = np.unique(np.searchsorted(travelers.count.cumsum(), spots), return_inverse=True)
    return replace(travelers.take(rows), count=np.bincount(own, step).astype(float))
