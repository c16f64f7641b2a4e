"""Who takes which route: the raw material of flows."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.choice import Travelers


class Choices(Protocol):
    """The part of each row of travelers on each route, day by day."""

    def load(self, vehicles: Floats) -> Floats:
        """(T, L) link flows, if each row had this many vehicles."""

    def load_by_group(self) -> tuple[np.ndarray, ...]:
        """The flows that are not zero, as columns: group, link, day, flow."""

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each row's sum of (T, L) values over its trips, each day times (T, R) weights.

        Weights are 0 on days without a trip.
        """

    def charged(self, toll: Floats) -> Floats:
        """Each row's part of the (T, L) tolls on its trips, before its group's discount."""

    def tolled_total(self, values: Floats | None = None) -> Floats:
        """Each row's trips that use a tolled link, or the sum of (T, L) values over those."""

    def tolled_by_day(self, vehicles: Floats) -> Floats:
        """Each day's trips that use a tolled link, if each row had this many vehicles."""

    def demand_error(self) -> float:
        """The largest part of a row's trip that is missing, extra, or on no proper route."""

    def blend(self, other: Self, weight: float) -> Self:
        """These choices moved `weight` of the way to the other's."""

    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        """(n, P): the part on each route, for these pairs of a day and a row with a trip."""


@dataclass(frozen=True, eq=False)
class LaneChoices:
    """On a corridor one dense array says it all."""

    travelers: Travelers
    lanes: tuple[int, int]
    express: Floats  # (T, R)

    def load(self, vehicles: Floats) -> Floats:
        general, express = self.lanes
        flow = np.empty((len(self.express), 2))
        flow[:, express] = self.express @ vehicles
        flow[:, general] = np.maximum(self.travelers.travels @ vehicles - flow[:, express], 0)
        return flow

    def load_by_group(self) -> tuple[np.ndarray, ...]:
        travelers = self.travelers
        flow = np.zeros((len(travelers.names), 2, len(self.express)))
        for link, part in zip(
            self.lanes, (travelers.travels - self.express, self.express), strict=True
        ):
            np.add.at(flow[:, link], travelers.group, (part * travelers.count).T)
        used = np.nonzero(flow > 0)
        return (*used, flow[used])

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        general, express = values[:, self.lanes[0]], values[:, self.lanes[1]]
        if weights is not None:
            return general @ weights + (express - general) @ (self.express * weights)
        total = (express - general) @ self.express
        return total + general @ self.travelers.travels if general.any() else total

    def charged(self, toll: Floats) -> Floats:
        return self.total(toll)

    def tolled_total(self, values: Floats | None = None) -> Floats:
        daily = np.ones(len(self.express)) if values is None else values[:, self.lanes[1]]
        return daily @ self.express

    def tolled_by_day(self, vehicles: Floats) -> Floats:
        return self.express @ vehicles

    def demand_error(self) -> float:
        over = (self.express - self.travelers.travels).max(initial=0)
        return float(np.maximum(over, -self.express.min(initial=0)))

    def blend(self, other: "LaneChoices", weight: float) -> "LaneChoices":
        mixed = self.express + weight * (other.express - self.express)
        return LaneChoices(self.travelers, self.lanes, mixed)

    def parts_of(self, day: Ints, row: Ints) -> sparse.csr_array:
        express = self.express[day, row]
        return sparse.csr_array(np.column_stack([0 * express, 1 - express, express]))
