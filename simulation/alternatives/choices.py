"""Who takes which alternative on each day: the record from which all flows and costs follow.

`Choices` says what can be asked of such a record. `SparseChoices` keeps one as a sparse matrix,
which suits any road, since each traveler takes few of the alternatives that there are.

Shapes use T days, L links, R rows of travelers, A alternatives, and M entries of `Modes`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.choice import HOME, AgentState, Travelers, x_log_x
from simulation.road import row_of_entries

Saved = Mapping[str, np.ndarray]
"""Arrays by name, as a checkpoint holds them."""


class Entries(NamedTuple):
    """On each `day`, this `part` of a `row` of travelers has `taken` something."""

    day: Ints
    row: Ints
    taken: Ints
    part: Floats


class GroupLoads(NamedTuple):
    """The cars of each group on each link and day, where there are any."""

    group: Ints
    link: Ints
    day: Ints
    flow: Floats


class Choices(ABC):
    """The part of each row of `travelers` that takes each alternative, day by day."""

    travelers: Travelers

    @abstractmethod
    def load(self, people: Floats, weight: Floats | None = None) -> Floats:
        """The (T, L) cars on each link, if each row had so many people.

        With an (M,) `weight`, each person counts for that much, in place of their load in cars.
        """

    @abstractmethod
    def load_by_group(self) -> GroupLoads:
        """The cars of each group on each link."""

    @abstractmethod
    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each row's sum of (T, L) values over its trips, each day times any (T, R) weights.

        The weights must be 0 on days without a trip.
        """

    @abstractmethod
    def tolled_total(self, values: Floats | None = None) -> Floats:
        """Each row's trips that use a tolled link, or the sum of (T, L) values over those."""

    @abstractmethod
    def tolled_by_day(self, people: Floats) -> Floats:
        """Each day's trips that use a tolled link, if each row had so many people."""

    @abstractmethod
    def share_log_share(self, weights: Floats) -> Floats:
        """Each row's sum of share x ln share, each day times its (T, R) weight."""

    @abstractmethod
    def demand_error(self) -> float:
        """The largest part of a row's trip that is missing, extra, or on no proper alternative."""

    @abstractmethod
    def blend(self, later: Self, weight: float) -> Self:
        """These choices, moved `weight` of the way to later ones."""

    @abstractmethod
    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        """The (n, A) part on each alternative, for n pairs of a day and a row with a trip."""

    @abstractmethod
    def saved(self) -> Saved:
        """The arrays that a checkpoint needs to make these choices again."""

    @abstractmethod
    def restored(self, saved: Saved) -> Self:
        """The choices that were `saved`, by the same travelers among the same alternatives."""

    def of(self, travelers: Travelers) -> Self:
        """The same choices, made by other travelers who have the same rows."""
        return replace(self, travelers=travelers)  # type: ignore[type-var]

    def charged(self, toll: Floats, weights: Floats | None = None) -> Floats:
        """Each row's part of the (T, L) tolls before its discount, with `weights` as in `total`."""
        return self.total(toll, weights)

    @cached_property
    def mode_entries(self) -> Entries:
        """Who has taken which entry of the table of modes. Without a choice, all take entry 1."""
        day, row = np.nonzero(self.travelers.vot)
        return Entries(day, row, np.ones_like(row), np.ones(len(row)))

    def mode_total(self, values: Floats, at_vot: bool = False) -> Floats:
        """Each row's sum over its trips of (M,) values, or of (M, group) ones.

        With `at_vot` the values are minutes, and the sum is what they are worth in dollars.
        """
        travelers = self.travelers
        if not values[1:].any():
            return np.zeros(len(travelers))
        day, row, entry, part = self.mode_entries
        own = values[entry] if values.ndim == 1 else values[entry, travelers.group[row]]
        if at_vot:
            own = own * (travelers.vot[day, row] / 60)
        return np.bincount(row, own * part, len(travelers)).astype(float)

    def trips_by_mode(self) -> Floats:
        """The (mode, R) trips that one traveler makes in a cycle."""
        mode, rows = self.travelers.modes.mode, len(self.travelers)
        if (modes := int(mode.max()) + 1) == 1:
            return self.travelers.trips[None]
        _, row, entry, part = self.mode_entries
        trips = np.bincount(mode[entry] * rows + row, part, modes * rows)
        return trips.reshape(modes, rows).astype(float)


class Table(Protocol):
    """A numbered list of alternatives, with the links of each."""

    def __len__(self) -> int: ...

    @property
    def incidence(self) -> sparse.csr_array:
        """(A, L): 1 where an alternative uses a link."""

    @property
    def tolled(self) -> Floats:
        """(A,): 1 where an alternative uses a tolled link."""

    def totals(self, values: Floats) -> Floats:
        """The (T, A) sums of (T, L) values."""


Listed = TypeVar("Listed", bound=Table)


@dataclass(frozen=True, eq=False)
class SparseChoices(Choices, Generic[Listed]):
    """`parts[t * R + r, a]` is the part of row r that takes alternative a of `table` on day t."""

    travelers: Travelers
    table: Listed
    parts: sparse.csr_array

    @classmethod
    def of_agents(cls, state: AgentState, table: Listed) -> Self:
        """The agents' plans, pooled by row."""
        return cls(state.pool.travelers, table, _pooled_parts(state, len(table)))

    @classmethod
    def of_shares(cls, travelers: Travelers, table: Listed, listed: Ints, shares: Floats) -> Self:
        """The record of (K, T, R) shares of the (K, trip) alternatives that are `listed`."""
        by_cell = np.moveaxis(shares, 0, -1).reshape(-1, len(listed))
        taken = np.tile(listed[:, travelers.trip].T, (shares.shape[1], 1))
        used = by_cell > 0
        arrays = by_cell[used], taken[used], np.r_[0, np.cumsum(used.sum(axis=1))]
        return cls(travelers, table, sparse.csr_array(arrays, shape=(len(by_cell), len(table))))

    @cached_property
    def entries(self) -> Entries:
        """Who has taken which alternative."""
        day, row = np.divmod(row_of_entries(self.parts), len(self.travelers) or 1)
        return Entries(day, row, self.parts.indices, self.parts.data)

    def people_on_each(self, people: Floats) -> Floats:
        """The (T, A) people on each alternative, if each row had so many."""
        day, row, taken, part = self.entries
        days, size = len(self.travelers.vot), len(self.table)
        flow = np.bincount(day * size + taken, part * people[row], days * size)
        return flow.reshape(days, size).astype(float, copy=False)

    def load_by_group(self) -> GroupLoads:
        travelers, days = self.travelers, len(self.travelers.vot)
        if len(travelers.names) == 1:  # This spares a region its matrix of routes and links.
            load = self.load(travelers.count).T
            used = np.nonzero(load)
            return GroupLoads(0 * used[0], used[0], used[1], load[used])
        day, row, taken, part = self.entries
        cars = part * travelers.modes.load[travelers.modes.mode_period(taken)]
        cells = travelers.group[row] * days + day, taken
        shape = len(travelers.names) * days, len(self.table)
        on_each = sparse.csr_array((cars * travelers.count[row], cells), shape=shape)
        flow = (on_each @ self.table.incidence).tocoo()
        group, day = np.divmod(flow.row, days)
        order = np.lexsort((day, flow.col, group))
        return GroupLoads(group[order], flow.col[order], day[order], flow.data[order])

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        day, row, taken, _ = self.entries
        each = self.table.totals(values)[day, taken]
        return self.by_row(each if weights is None else each * weights[day, row])

    def tolled_total(self, values: Floats | None = None) -> Floats:
        day, _, taken, _ = self.entries
        each = 1 if values is None else self.table.totals(values)[day, taken]
        return self.by_row(each * self.table.tolled[taken])

    def tolled_by_day(self, people: Floats) -> Floats:
        parts = (self.parts @ self.table.tolled).reshape(self.travelers.vot.shape)
        return np.asarray(parts @ people)

    def share_log_share(self, weights: Floats) -> Floats:
        day, row, _, part = self.entries
        each = x_log_x(part) * weights[day, row]
        return np.bincount(row, each, len(self.travelers)).astype(float)

    def blend(self, later: Self, weight: float) -> Self:
        mine = self.parts.copy()
        mine.resize(later.parts.shape)  # More alternatives may have been found since.
        return replace(self, table=later.table, parts=mine * (1 - weight) + later.parts * weight)

    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        return self.parts[day * len(self.travelers) + row]

    def saved(self) -> Saved:
        return {"data": self.parts.data, "indices": self.parts.indices, "indptr": self.parts.indptr}

    def restored(self, saved: Saved) -> Self:
        arrays = saved["data"], saved["indices"], saved["indptr"]
        return replace(self, parts=sparse.csr_array(arrays, shape=self.parts.shape))

    def by_row(self, values: Floats) -> Floats:
        """Each row's sum of a value for each of the `entries`, weighted by its part."""
        _, row, _, part = self.entries
        return np.bincount(row, values * part, len(self.travelers)).astype(float)

    def _error_given(self, improper: Floats) -> float:
        """The demand error, given the parts that are on alternatives not open to their rows."""
        missing = np.abs(self.parts.sum(axis=1) - self.travelers.travels.ravel())
        return float(np.concatenate([missing, np.abs(improper), -self.parts.data]).max(initial=0))


def _pooled_parts(state: AgentState, alternatives: int) -> sparse.csr_array:
    """The agents' plans, as the `parts` of `SparseChoices`."""
    travelers = state.pool.travelers
    plans, row, part_of_row = state.plans.merged(state.pool.row, state.pool.part)
    days, rows = travelers.vot.shape
    if rows * alternatives < len(plans):  # With many agents to a row, counting beats sorting.
        sums = np.zeros((days, rows * alternatives))
        for day in range(days):
            for taken, part in zip(*plans.entries(day), strict=True):
                cell = row * alternatives + taken
                sums[day] += np.bincount(cell, part * part_of_row, rows * alternatives)
        sums[:, HOME::alternatives] = 0
        return sparse.csr_array(sums.reshape(days * rows, alternatives))
    taken, part = plans.entries()
    part = part * part_of_row
    used = (part > 0) & (taken != HOME)
    day_and_row = np.broadcast_to(np.arange(days)[:, None] * rows + row, part.shape)
    entries = part[used], (day_and_row[used], taken[used])
    return sparse.csr_array(entries, shape=(days * rows, alternatives))
