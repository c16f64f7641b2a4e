"""Money and schemes in words, for the terminal and for pages."""

import re
from collections.abc import Sequence

import numpy as np

from simulation.flows import Flows
from simulation.spec import Periods, Scenario

# An amount below one of these is printed as 0, so a sentence does not mention it.
HALF_A_CENT = 0.005
HALF_A_DOLLAR = 0.5
HALF_A_PERSON = 0.5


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


def programme_name(flows: Flows) -> str:
    """What helps groups with the price: "credit", "discount", "programme" for both, or ""."""
    table = flows.travelers
    credit, discount = table.budget(flows.scenario.policy.budget).any(), (table.price < 1).any()
    if credit and discount:
        return "programme"
    return "credit" if credit else "discount" if discount else ""


def scheme_words(flows: Flows) -> str:
    """The toll, the credit and any discounts, in a sentence each."""
    return " ".join(filter(None, [_toll_sentence(flows), _credit(flows), _discounts(flows)]))


def _toll_sentence(flows: Flows) -> str:
    scenario = flows.scenario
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
    return f"{told}."


def _credit(flows: Flows) -> str:
    scenario, travelers = flows.scenario, flows.travelers
    tolled = flows.toll.any() or scenario.arrays.market
    given = travelers.budget(scenario.policy.budget) > 0
    if not tolled:  # Credit is then worth telling of only if it pays for fares.
        given &= travelers.credit_pays[1]
    if not (holders := float(travelers.count @ given)):
        return "Nobody gets credit." if tolled else ""
    every = "day" if scenario.days == 1 else f"{scenario.days} days"
    amount = budget_words(scenario) + " of credit" * (not scenario.policy.tradable)
    share = holders / travelers.count.sum()
    return f"The {holders:,.0f} eligible travelers ({share:.0%}) get {amount} every {every}."


def _discounts(flows: Flows) -> str:
    travelers = flows.travelers
    helped = travelers.price < 1
    if not (helped.any() and flows.toll.any()):
        return ""
    off = 1 - travelers.price[helped]
    amount = " to ".join(dict.fromkeys(f"{part:.0%}" for part in (off.min(), off.max())))
    people = float(travelers.count @ helped)
    share = people / travelers.count.sum()
    return f"A discount takes {amount} off for {people:,.0f} travelers ({share:.0%})."


def group_words(name: str, scenario: Scenario) -> str:
    """A population's "eligible-1.20" is "eligible, $1.20 an hour". Users' own names stay."""
    found = re.fullmatch(r"((?:in)?eligible)-([\d.]+)((?:\+.*)?)", name, re.DOTALL)
    if not found or any(group.name == name for group in scenario.travelers):
        return name
    return f"{found[1]}, ${found[2]} an hour{found[3].replace('+', ', ')}"
