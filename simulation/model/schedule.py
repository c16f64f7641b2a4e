"""Which scenario is in force: shocks that were scheduled, and changes made as the model runs.

A scenario cannot be altered, so each change makes a new one. Every cycle's flows can then be held
against the equilibrium of the scenario under which they were driven.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.arrays import Floats
from simulation.checks import DoubtfulInput
from simulation.spec import Scenario

_SHOCKING_TURNOVER = 0.01  # Of demand. Fewer who come or go do not make everyone plan afresh.
_CYCLES_TO_SHARPEN = 40  # Until then the accelerated rule's answer is softer than half a minute.

Toll = float | Sequence[float]


class Schedule:
    """The scenarios of a run, cycle by cycle.

    Attributes
    ----------
    settings : dict of int to Scenario
        Each scenario that has been in force, by its first cycle.
    began : int
        The first cycle of the one now in force.
    table : Travelers
        The travelers of the first cycle.
    asked : dict
        The "toll" or "budget" that a user has set for the next cycle.
    afresh : bool
        Whether any such change was asked for as a shock.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.shocks = scenario.shocks
        cycles = sorted({1, *(shock.cycle for shock in scenario.shocks)})
        self._planned = {cycle: scenario.at_cycle(cycle) for cycle in cycles}
        self.settings = {1: self._planned[1]}
        self.began = 1
        self.table = self._planned[1].arrays.travelers
        self.asked: dict[str, Any] = {}
        self.afresh = False

    @property
    def in_force(self) -> Scenario:
        """The scenario of the latest cycle."""
        return self.settings[self.began]

    @property
    def last_shock(self) -> int:
        """The cycle of the last scheduled shock, or 1 if there is none."""
        return max(self._planned)

    @property
    def changing(self) -> bool:
        """Whether a user has asked for another scheme than the one in force."""
        policy = self.in_force.policy
        return any(getattr(policy, key) != value for key, value in self.asked.items())

    def ask(
        self, toll: Toll | None = None, budget: float | None = None, afresh: bool = True
    ) -> None:
        """Check a toll or a budget, and hold it for the next cycle."""
        policy = self.in_force.with_policy(toll=toll, budget=budget).policy
        if toll is not None:
            self.asked["toll"] = policy.toll
        if budget is not None:
            self.asked["budget"] = policy.budget
        self.afresh |= afresh and policy != self.in_force.policy

    def open(self, cycle: int, growth: Floats | None, since: int) -> tuple[Scenario, bool]:
        """The scenario of this cycle, and whether it is a shock after that of cycle `since`.

        If agents have come or gone, `growth` has each row's people over those that it began with.
        """
        is_scheduled = cycle > 1 and cycle in self._planned
        changes = self.changing or is_scheduled
        is_shock = (self.changing and self.afresh) or is_scheduled
        asked, self.asked, self.afresh = self.asked, {}, False
        if not changes and growth is None:
            return self.in_force, False

        toll, budget = self.in_force.policy.toll, self.in_force.policy.budget
        for shock in self.shocks:
            if is_scheduled and shock.cycle == cycle:
                toll = toll if shock.toll is None else shock.toll
                budget = budget if shock.budget is None else shock.budget
        factors = self.in_force.row_factors if growth is None else self._row_factors(growth)
        self.record(cycle, asked.get("toll", toll), asked.get("budget", budget), factors)

        before, now = self.settings[since].total_demand, self.in_force.total_demand
        return self.in_force, is_shock or abs(now - before) >= _SHOCKING_TURNOVER * before

    def warn_if_hurried(self, cycle: int, since: int) -> None:
        """Warn a user whose changes make accelerated travelers start again, time after time.

        Those travelers heed a toll less sharply in their first cycles, so a controller that reads
        their flows then would push it too far.
        """
        if since > 1 and cycle not in self._planned and cycle - since < _CYCLES_TO_SHARPEN:
            warnings.warn(
                "set_policy, or a change of 1% in demand, has made travelers plan afresh twice "
                f"within {_CYCLES_TO_SHARPEN} cycles, and under the accelerated rule they heed "
                "tolls less sharply for so long; give set_policy afresh=False, leave more cycles "
                'between changes, or use rule="responsive"',
                DoubtfulInput,
                stacklevel=2,
            )

    def _row_factors(self, growth: Floats) -> tuple[float, ...]:
        """The scenario's own factors times `growth`, which leaves out the rows that had nobody."""
        first = self._planned[1].row_factors
        factors = np.ones(len(growth)) if first is None else np.array(first)
        factors[factors > 0] *= growth
        return tuple(factors.tolist())

    def record(
        self, cycle: int, toll: Toll, budget: float, row_factors: Sequence[float] | None
    ) -> None:
        """From this cycle on, put in force the scheduled road with this scheme and these people."""
        base = self._planned[max(start for start in self._planned if start <= cycle)]
        latest = self.in_force
        if (latest.road, latest.demand_scale) == (base.road, base.demand_scale):
            base = latest  # Its arrays are already built.
        if row_factors != base.row_factors:
            base = replace(base, row_factors=row_factors)
        self.settings[cycle] = base.with_policy(toll=toll, budget=budget)
        self.began = cycle
