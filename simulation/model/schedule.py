"""Which scenario is in force: shocks that were scheduled, and changes made as the model runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from agents.arrays import Floats
from simulation.spec import Scenario

_NEWS = 0.01  # of demand: fewer who come or go do not make everyone plan afresh


class Schedule:
    """`periods` has each scenario that has been in force, by its first cycle."""

    def __init__(self, scenario: Scenario) -> None:
        self.shocks = scenario.shocks
        cycles = sorted({1, *(shock.cycle for shock in scenario.shocks)})
        self._planned = {cycle: scenario.at_cycle(cycle) for cycle in cycles}
        self.periods, self.began = {1: self._planned[1]}, 1
        self.table = self._planned[1].arrays.travelers
        self.asked: dict[str, Any] = {}  # the toll or budget of the next cycle

    @property
    def last_shock(self) -> int:
        return max(self._planned)

    def ask(self, toll: Any, budget: Any) -> None:
        policy = self.periods[self.began].with_policy(toll=toll, budget=budget).policy
        given = {"toll": toll, "budget": budget}
        self.asked |= {key: getattr(policy, key) for key in given if given[key] is not None}

    @property
    def changing(self) -> bool:
        policy = self.periods[self.began].policy
        return any(getattr(policy, key) != value for key, value in self.asked.items())

    def open(self, cycle: int, growth: Floats | None, since: int) -> tuple[Scenario, bool]:
        """The scenario of this cycle, and whether it is news against that of cycle `since`.

        `growth` is each row's, if agents have come or gone.
        """
        now = self.periods[self.began]
        news = self.changing or (cycle > 1 and cycle in self._planned)
        asked, self.asked = self.asked, {}
        if not news and growth is None:
            return now, False
        scheme: dict[str, Any] = {"toll": now.policy.toll, "budget": now.policy.budget}
        for shock in self.shocks:
            if shock.cycle == cycle > 1:
                scheme |= {k: v for k in scheme if (v := getattr(shock, k)) is not None}
        factors = now.row_factors
        if growth is not None:
            first = self._planned[1].row_factors
            scaled = np.ones(len(growth)) if first is None else np.array(first)
            scaled[scaled > 0] *= growth
            factors = tuple(scaled.tolist())
        self.record(cycle, **scheme | asked, row_factors=factors)
        then, vehicles = self.periods[since].total_demand, self.periods[cycle].total_demand
        return self.periods[cycle], news or abs(vehicles - then) >= _NEWS * then

    def record(self, cycle: int, toll: Any, budget: float, row_factors: Any) -> None:
        base = self._planned[max(start for start in self._planned if start <= cycle)]
        latest = self.periods[self.began]
        if (latest.road, latest.demand_scale) == (base.road, base.demand_scale):
            base = latest  # whose arrays are built
        if row_factors != base.row_factors:
            base = replace(base, row_factors=row_factors)
        self.periods[cycle], self.began = base.with_policy(toll=toll, budget=budget), cycle
