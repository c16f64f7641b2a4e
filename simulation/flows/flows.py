"""Flows: the one result type of the agents and the solvers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from agents.arrays import Floats
from agents.choice import ROUNDING, Travelers
from agents.lazy import pd
from simulation.checks import meant
from simulation.flows.display import Summarized
from simulation.road import Choices
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Flows(Summarized):
    """One cycle's traffic. Link arrays are (day, link); traveler arrays follow `travelers`."""

    scenario: Scenario
    travelers: Travelers
    choices: Choices
    recorded_cash: Floats | None = None  # where wallets recorded it
    # How far each link's minutes may be from their final value, where that can be told.
    noise: Floats | None = None

    @cached_property
    def flow(self) -> Floats:
        """Vehicles on each link."""
        return self.choices.load(self.travelers.count)

    @cached_property
    def minutes(self) -> Floats:
        """Travel time of each link."""
        return self.scenario.road.latencies.minutes(self.flow)

    @cached_property
    def toll(self) -> Floats:
        """Posted price of each link."""
        return self.scenario.link_tolls

    @cached_property
    def budget(self) -> Floats:
        """Credit that each traveler is given."""
        return self.travelers.budget(self.scenario.policy.budget)

    @cached_property
    def charged(self) -> Floats:
        """Tolls that each traveler is charged, to credit and to cash."""
        return self.choices.total(self.toll) * self.travelers.price

    @cached_property
    def cash(self) -> Floats:
        """Cash that each traveler pays."""
        if self.recorded_cash is not None:
            return self.recorded_cash
        over = self.charged - self.budget
        return np.where(over > ROUNDING * np.minimum(self.budget, 1), over, 0)

    @cached_property
    def cost(self) -> Floats:
        """What each traveler bears, in dollars: time and cash, but not credit."""
        return self.choices.total(self.minutes / 60, self.travelers.vot) + self.cash

    @cached_property
    def trip_minutes(self) -> Floats:
        """Each traveler's minutes over the cycle."""
        return self.choices.total(self.minutes)

    @cached_property
    def tolled_sums(self) -> Floats:
        """The trips that use a tolled link, and all their minutes."""
        totals = self.choices.tolled_total(), self.choices.tolled_total(self.minutes)
        return np.asarray(totals @ self.travelers.count)

    @cached_property
    def total_minutes(self) -> float:
        return float(np.vdot(self.flow, self.minutes))

    @cached_property
    def peaks(self) -> Floats:
        """The most flow, and the most minutes, on any tolled link and day."""
        tolled = self.scenario.road.tolled
        return np.array([values[:, tolled].max(initial=0) for values in (self.flow, self.minutes)])

    @cached_property
    def class_flow(self) -> Floats:
        """(2, T, L): the eligible vehicles on each link, then the ineligible."""
        eligible = self.choices.load(self.travelers.class_counts[0])
        return np.array([eligible, self.flow - eligible])

    @property
    def steady(self) -> Flows:
        """The same flows, if they were driven in every cycle."""
        return self

    def by_link(self) -> pd.DataFrame:
        """The table of flows.csv: link, day, flow, minutes, toll."""
        days, links = self.flow.shape
        columns = {
            "link": np.repeat(self._link_ids(), days),
            "day": np.tile(np.arange(1, days + 1), links),
        }
        values = {"flow": self.flow, "minutes": self.minutes, "toll": self.toll}
        return pd.DataFrame(columns | {name: a.T.ravel() for name, a in values.items()})

    def by_group(self) -> pd.DataFrame:
        """The table of groups.csv: group, link, day, flow, without the rows of no flow."""
        group, link, day, flow = self.choices.load_by_group()
        names = np.array(self.travelers.names, dtype=object)
        return pd.DataFrame(
            {"group": names[group], "link": self._link_ids()[link], "day": day + 1, "flow": flow}
        )

    def _figures(self) -> dict[str, object]:
        return {
            "scenario": self.scenario.name,
            "days": self.scenario.days,
            "links": len(self.scenario.road.links),
            "vehicles": float(self.travelers.count.sum()),
            "revenue": float(self.travelers.count @ self.cash),
            "total_hours": float(self.total_minutes / 60),
        }

    def _table(self) -> pd.DataFrame:
        return self.by_link()

    def _link_ids(self) -> np.ndarray:
        return np.array([link.id for link in self.scenario.road.links], dtype=object)


def as_flows(value: Any, name: str = "flows") -> Flows:
    """Flows, or those of a result that has them."""
    fix = "give what solve or simulate returns, or a model that has finished a cycle"
    return meant(name, value, Flows, fix, "run", "equilibrium", "flows")


# What is not linear in the flows, and so has to be averaged as it was driven.
AVERAGED = ("minutes", "cost", "trip_minutes", "tolled_sums", "total_minutes", "peaks")
# The first cycles' wild swings cancel in the flows, but would add to those means for long.
_WARM_UP = 100


@dataclass(frozen=True, eq=False, repr=False)
class MeanFlows(Flows):
    """A mean of cycles. Its minutes and costs are means too, not those of the mean flows."""

    _means: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(self._means)

    @cached_property
    def steady(self) -> Flows:
        return Flows(self.scenario, self.travelers, self.choices, self.recorded_cash, self.noise)


def blend(mean: Flows, latest: Flows, cycles: int) -> MeanFlows:
    """The mean of so many cycles, from that of all but the latest."""

    def moved(name: str, cycles: int) -> Any:
        return getattr(mean, name) + 1 / cycles * (getattr(latest, name) - getattr(mean, name))

    choices = mean.choices.blend(latest.choices, 1 / cycles)
    means = {name: moved(name, cycles - _WARM_UP * (cycles > _WARM_UP)) for name in AVERAGED}
    return MeanFlows(
        latest.scenario, latest.travelers, choices, moved("cash", cycles), latest.noise, means
    )
