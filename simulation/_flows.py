"""Flows: the one result type of the agents and the solvers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from agents._arrays import Floats
from agents._response import ROUNDING
from agents._travelers import Travelers
from simulation._choices import Choices
from simulation._scenario import Scenario


@dataclass(frozen=True, eq=False)
class Flows:
    """One cycle's traffic. Link arrays are (day, link); traveler arrays follow `travelers`."""

    scenario: Scenario = field(repr=False)
    travelers: Travelers = field(repr=False)
    _choices: Choices = field(repr=False)
    _cash: Floats | None = field(default=None, repr=False)  # where wallets recorded it

    @cached_property
    def flow(self) -> Floats:
        """Vehicles on each link."""
        return self._choices.load(self.travelers.count)

    @cached_property
    def minutes(self) -> Floats:
        """Travel time of each link."""
        return self.scenario.road._latencies.minutes(self.flow)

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
        return self._choices.total(self.toll) * self.travelers.price

    @cached_property
    def cash(self) -> Floats:
        """Cash that each traveler pays."""
        if self._cash is not None:
            return self._cash
        over = self.charged - self.budget
        return np.where(over > ROUNDING * np.minimum(self.budget, 1), over, 0)

    @cached_property
    def cost(self) -> Floats:
        """What each traveler bears, in dollars: time and cash, but not credit."""
        return self._choices.total(self.minutes / 60, self.travelers.vot) + self.cash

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
        group, link, day, flow = self._choices.load_by_group()
        names = np.array(self.travelers.names, dtype=object)
        return pd.DataFrame(
            {"group": names[group], "link": self._link_ids()[link], "day": day + 1, "flow": flow}
        )

    def _link_ids(self) -> np.ndarray:
        return np.array([link.id for link in self.scenario.road.links], dtype=object)
