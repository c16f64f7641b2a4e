"""Who travels: a table with one row for each set of identical travelers."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice.ways import Ways

GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly, in any stretch


@dataclass(frozen=True, eq=False)
class Travelers:
    """Rows of identical travelers, in order of group. Every array's last axis is the row."""

    names: tuple[str, ...]  # of the groups
    group: Ints
    trip: Ints  # which origin-destination pair
    count: Floats  # people, who without modes each drive a vehicle
    vot: Floats  # (T, R) dollars an hour; 0 on a day without a trip
    income: Floats  # what ranks travelers into deciles: their usual VoT
    eligible: Bools
    own_budget: Floats  # NaN where the policy's budget applies
    price: Floats  # the part of a posted toll that the traveler is charged
    top_up: Bools
    ways: Ways | None = None  # where there is more to choose than a route

    def __post_init__(self) -> None:
        # Scenarios that differ only in policy share one table.
        for array in self._arrays().values():
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.count)

    @cached_property
    def travels(self) -> Floats:
        """(T, R): 1 on the days with a trip, else 0."""
        return (self.vot > 0).astype(float)

    @cached_property
    def trips(self) -> Floats:
        """Trips that one traveler makes in a cycle."""
        return np.asarray(self.travels.sum(axis=0))

    @cached_property
    def class_counts(self) -> Floats:
        """(2, R): the counts of the eligible rows, then those of the ineligible."""
        return np.array([self.count * self.eligible, self.count * ~self.eligible])

    def budget(self, policy_budget: float) -> Floats:
        """Credit for one cycle, in dollars a traveler."""
        return np.where(np.isnan(self.own_budget), policy_budget, self.own_budget)

    @cached_property
    def credit_pays(self) -> Bools:
        """(2, R): whether credit pays for tolls, and for fares."""
        if self.ways is None:
            return np.array([self.eligible, np.zeros_like(self.eligible)])
        pays = np.array([self.ways.pays_tolls, self.ways.pays_fares])
        return pays[:, self.group] & self.eligible

    def take(self, rows: Ints) -> "Travelers":
        taken = {name: array.take(rows, axis=-1) for name, array in self._arrays().items()}
        return Travelers(self.names, **taken, ways=self.ways)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}


def fewest_agents(travelers: Travelers) -> int:
    """With fewer than one on each group's trips and sets of days, agents take a sample of those."""
    return len(np.unique(cohorts(travelers)[0]))


def split_into_agents(travelers: Travelers, agents: int | None) -> tuple[Travelers, Ints, Floats]:
    """Return the rows that agents stand for, each agent's row, and its weight in vehicles.

    With fewer agents than rows, evenly spaced rows stand for the rest of their group.
    """
    if agents is None:
        each = np.maximum(1, np.rint(travelers.count)).astype(int)
    else:
        if agents < len(travelers):
            travelers = (_sample if agents < fewest_agents(travelers) else _thin)(travelers, agents)
        each = _apportion(travelers.count, agents)
    row = np.repeat(np.arange(len(travelers)), each)
    return travelers, row, (travelers.count / each)[row]


def cohorts(*tables: Travelers) -> list[Ints]:
    """A number for each row's group, trip and days, the same in all the tables."""
    trips = max(int(table.trip.max(initial=0)) for table in tables) + 1
    days = len(tables[0].vot) + 1
    return [(t.group * trips + t.trip) * days + t.trips.astype(int) for t in tables]


def _apportion(sizes: Floats, seats: int) -> Ints:
    """Seats in proportion to size, and at least one each."""
    if not len(sizes):
        return np.zeros(0, dtype=int)
    claim = np.maximum(sizes * (seats / sizes.sum()) - 1, 0)
    total = np.cumsum(claim)
    bounds = np.rint(total * ((seats - len(sizes)) / (total[-1] or 1)))
    return np.array(1 + np.diff(bounds, prepend=0), dtype=int)


def _thin(travelers: Travelers, rows: int) -> Travelers:
    (keys,) = cohorts(travelers)
    order = np.lexsort((travelers.vot.sum(axis=0), keys))
    _, first, size = np.unique(keys[order], return_index=True, return_counts=True)
    vehicles = np.add.reduceat(travelers.count[order], first)
    each = _apportion(vehicles, rows)
    cohort = np.repeat(np.arange(len(each)), each)
    rank = np.arange(rows) - (np.cumsum(each) - each)[cohort]
    picked = first[cohort] + ((rank + 0.5) * (size / each)[cohort]).astype(int)
    return replace(travelers.take(order[picked]), count=(vehicles / each)[cohort])


def _sample(travelers: Travelers, agents: int) -> Travelers:
    """Rows at even steps through each group's vehicles, so that each keeps its size."""
    _, first = np.unique(travelers.group, return_index=True)
    vehicles = np.add.reduceat(travelers.count, first)
    each = _apportion(vehicles, agents)
    step, rank = (
        (vehicles / each).repeat(each),
        np.arange(agents) - (each.cumsum() - each).repeat(each),
    )
    # Groups that share a demand would otherwise all take the same trips.
    offset = ((0.5 + np.arange(len(each)) * GOLDEN) % 1).repeat(each)
    spots = (vehicles.cumsum() - vehicles).repeat(each) + (rank + offset) * step
    rows, own = np.unique(np.searchsorted(travelers.count.cumsum(), spots), return_inverse=True)
    return replace(travelers.take(rows), count=np.bincount(own, step).astype(float))
