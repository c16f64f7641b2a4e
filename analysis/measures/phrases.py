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
    if (target := (policy := scenario.policy).target_flow) is not None:
        ends = f"from {dollars(policy.min_toll)}"
        ends += " up" if policy.max_toll is None else f" to {dollars(policy.max_toll)}"
        return f"{ends}, to hold {target:,g} cars an hour"
    if policy.tradable:
        return f"{_stated(toll, factor).replace('$', '')} in tradable credits"
    return _stated(toll, factor)


def budget_words(scenario: Scenario) -> str:
    budget, travelers = scenario.policy.budget, scenario.arrays.travelers
    given = np.unique(travelers.budget(budget)[travelers.eligible]).tolist() or [budget]
    words = dollars(given[0]) + f" to {dollars(given[-1])}" * (len(given) > 1)
    return f"{words.replace('$', '')} credits" if scenario.policy.tradable else words


def _stated(toll: float | Sequence[float], factor: float | Sequence[float]) -> str:
    if np.all(np.equal(factor, 1)):
        return dollars(toll)
    if np.ndim(toll):
        return f"{dollars(toll)} by day, times each period's factor"
    return dollars(np.multiply(toll, factor).tolist()) + " by period" * np.ndim(factor)
