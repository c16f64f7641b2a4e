"""Identical travelers who part ways under a tariff.

Where a tariff gets cheaper with use, some of a row of travelers may buy few trips at the full price
while the others buy many and reach the cheaper band. The row's mean tolls then say nothing of what
it pays. So a solver's flows keep the choices of each part, and the tariff is applied to each.

Shapes use S stretches of a tariff, T days, L links and R rows of travelers.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats
from simulation.alternatives import Choices


@dataclass(frozen=True, eq=False)
class Split:
    """The (S, R) `part` of each row that makes each of S `choices`."""

    part: Floats
    choices: tuple[Choices, ...]

    def charged(self, toll: Floats) -> Floats:
        """The (S, R) dollars that one traveler of each part runs up at (T, L) tolls."""
        return np.array([own.charged(toll) * own.travelers.price for own in self.choices])

    def error(self, whole: Choices) -> float:
        """The largest part of a trip by which these fail to be the `whole` rows' choices."""
        day, row = np.nonzero(whole.travelers.vot)
        missing = whole.parts_of(day, row)
        for part, own in zip(self.part, self.choices, strict=True):
            missing = missing - own.parts_of(day, row) * part[row, None]
        errors = [own.demand_error() for own in self.choices]
        return float(max(*errors, np.abs(missing.data).max(initial=0), -self.part.min(initial=0)))
