"""Money and schemes in words, for the terminal and for pages."""

from collections.abc import Sequence

import numpy as np

from simulation.spec import Scenario
from simulation.ways import Periods


def dollars(value: float | Sequence[float]) -> str:
    if not isinstance(value, Sequence):
        return f"${value:,.2f}".removesuffix(".00")
    if len(value) > 7:
        return f"{dollars(min(value))} to {dollars(max(value))}"
    return ", ".join(map(dollars, value))


def toll_words(scenario: Scenario) -> str:
    toll, factor = scenario.policy.toll, (scenario.periods or Periods()).toll_factor
    if np.all(np.equal(factor, 1)):
        return dollars(toll)
    if np.ndim(toll):
        return f"{dollars(toll)} by day, times each period's factor"
    return dollars(np.multiply(toll, factor).tolist()) + " by period" * np.ndim(factor)
