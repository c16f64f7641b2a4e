"""Money and schemes in words, for the terminal and for pages."""

import re
from collections.abc import Sequence

import numpy as np

from simulation.flows import Flows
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


def large_dollars(value: float) -> str:
    """To three figures, which is more than any input has."""
    rounded = abs(float(f"{value:.3g}"))
    size, unit = (
        (1e9, " billion") if rounded >= 1e9 else (1e6, " million") if rounded >= 1e6 else (1, "")
    )
    digits = (
        f"{rounded / size:#.3g}".rstrip(".")
        if unit and rounded < 1e12
        else f"{rounded / size:,.0f}"
    )
    return f"{'-' * bool(value <= -0.5)}${digits}{unit}"


def scheme_words(flows: Flows) -> str:
    """The toll and the credit, in two sentences."""
    scenario, travelers = flows.scenario, flows.travelers
    policy, factors = scenario.policy, scenario.arrays.toll_factors
    if not (flows.toll.any() or scenario.arrays.market):
        return "There is no toll."
    told = f"The toll is {toll_words(scenario)}"
    if policy.target_flow:
        told = f"The toll moves {toll_words(scenario)}, and averages ${flows.mean_toll:,.2f}"
    elif policy.tradable:
        told += f", which sell for ${flows.credit_price:,.2f} each"
    elif np.ndim(policy.toll) and not scenario.periods:
        told += " by day"
    if not (policy.target_flow or np.isin(scenario.road.toll_factors(scenario.days), (0, 1)).all()):
        low, high = (float(end(flows.toll[factors > 0])) for end in (np.min, np.max))
        told += f", times each link's factor: {dollars(low)} to {dollars(high)} a link"
    holders = float(
        travelers.count @ (flows.budget > 0)
        if not policy.tradable
        else travelers.class_counts[0].sum()
    )
    if not holders:
        return f"{told}. Nobody gets credit."
    every = "day" if scenario.days == 1 else f"{scenario.days} days"
    given = budget_words(scenario) + " of credit" * (not policy.tradable)
    share = holders / travelers.count.sum()
    return f"{told}. The {holders:,.0f} eligible travelers ({share:.0%}) get {given} every {every}."


def group_words(name: str, scenario: Scenario) -> str:
    """A population's "eligible-1.20" is "eligible, $1.20 an hour". Users' own names stay."""
    found = re.fullmatch(r"((?:in)?eligible)-([\d.]+)((?:\+.*)?)", name, re.DOTALL)
    if not found or any(group.name == name for group in scenario.travelers):
        return name
    return f"{found[1]}, ${found[2]} an hour{found[3].replace('+', ', ')}"
