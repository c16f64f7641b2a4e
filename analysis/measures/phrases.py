"""Money and schemes in words.

The terminal, the pages and the dashboard all describe a scheme with these, so that they agree.
"""

import re
from collections.abc import Sequence

import numpy as np

from analysis.measures.tastes import taste_words
from simulation.flows import Flows
from simulation.spec import Periods, Scenario

# An amount below one of these is printed as 0, so a sentence does not mention it.
HALF_A_CENT = 0.005
HALF_A_DOLLAR = 0.5
HALF_A_PERSON = 0.5

_MOST_LISTED = 7


def dollars(value: float | Sequence[float]) -> str:
    """An amount, with cents only if it has any. A long list of amounts is given as its range."""
    if not isinstance(value, Sequence):
        return f"${value:,.2f}".removesuffix(".00")
    if len(value) > _MOST_LISTED:
        return f"{dollars(min(value))} to {dollars(max(value))}"
    return ", ".join(map(dollars, value))


def large_dollars(value: float) -> str:
    """An amount to three figures, which is more than any input has, such as "$1.20 million"."""
    sign = "-" if value <= -HALF_A_DOLLAR else ""
    rounded = abs(float(f"{value:.3g}"))
    for size, unit in ((10**9, "billion"), (10**6, "million")):
        if rounded >= 1000 * size:
            return f"{sign}${rounded / size:,.0f} {unit}"
        if rounded >= size:
            digits = f"{rounded / size:#.3g}".rstrip(".")
            return f"{sign}${digits} {unit}"
    return f"{sign}${rounded:,.0f}"


def toll_words(scenario: Scenario) -> str:
    """The toll as a scenario states it, or the bounds within which it holds a target."""
    policy = scenario.policy
    if policy.target_flow is not None:
        top = "up" if policy.max_toll is None else f"to {dollars(policy.max_toll)}"
        return (
            f"from {dollars(policy.min_toll)} {top}, to hold {policy.target_flow:,g} cars an hour"
        )
    stated = _stated_toll(policy.toll, (scenario.periods or Periods()).toll_factor)
    return f"{stated.replace('$', '')} in tradable credits" if policy.tradable else stated


def _stated_toll(toll: float | Sequence[float], period_factor: float | Sequence[float]) -> str:
    if np.all(np.equal(period_factor, 1)):
        return dollars(toll)
    if np.ndim(toll):
        return f"{dollars(toll)} by day, times each period's factor"
    words = dollars(np.multiply(toll, period_factor).tolist())
    return f"{words} by period" if np.ndim(period_factor) else words


def budget_words(scenario: Scenario) -> str:
    """The budget of an eligible traveler, or its range if groups have their own."""
    budget, travelers = scenario.policy.budget, scenario.arrays.travelers
    given = np.unique(travelers.budget(budget)[travelers.eligible]).tolist() or [budget]
    words = dollars(given[0])
    if len(given) > 1:
        words += f" to {dollars(given[-1])}"
    return f"{words.replace('$', '')} credits" if scenario.policy.tradable else words


def programme_name(flows: Flows) -> str:
    """What helps groups with the price: "credit", "discount", "programme" for both, or ""."""
    travelers = flows.travelers
    has_credit = travelers.budget(flows.scenario.policy.budget).any()
    if (travelers.price < 1).any():
        return "programme" if has_credit else "discount"
    return "credit" if has_credit else ""


def is_tolled(flows: Flows) -> bool:
    """Whether there is a toll. One that a market has set to 0 still counts."""
    return bool(flows.toll.any() or flows.scenario.arrays.market)


def scheme_words(flows: Flows) -> str:
    """The toll, the credit, any discounts and any tastes, in a sentence each."""
    sentences = _toll_sentence(flows), _credit_sentence(flows), _discount_sentence(flows)
    return " ".join(sentence for sentence in (*sentences, taste_words(flows.scenario)) if sentence)


def _toll_sentence(flows: Flows) -> str:
    scenario, policy = flows.scenario, flows.scenario.policy
    if not is_tolled(flows):
        return "There is no toll."
    if policy.target_flow:
        return f"The toll moves {toll_words(scenario)}, and averages ${flows.mean_toll:,.2f}."
    if flows.prices is not None and not policy.tradable:
        return f"An operator of their own sets the toll, which averages ${flows.mean_toll:,.2f}."
    words = f"The toll is {toll_words(scenario)}"
    if policy.tradable:
        words += f", which sell for ${flows.credit_price:,.2f} each"
    elif np.ndim(policy.toll) and not scenario.periods:
        words += " by day"
    if not np.isin(scenario.road.toll_factors(scenario.days), (0, 1)).all():
        posted = flows.toll[scenario.arrays.toll_factors > 0]
        low, high = dollars(float(posted.min())), dollars(float(posted.max()))
        words += f", times each link's factor: {low} to {high} a link"
    return f"{words}."


def _credit_sentence(flows: Flows) -> str:
    scenario, travelers = flows.scenario, flows.travelers
    has_credit = travelers.budget(scenario.policy.budget) > 0
    if not is_tolled(flows):  # Credit is then worth telling of only if it pays for fares.
        has_credit &= travelers.credit_pays[1]
    holders = float(travelers.count @ has_credit)
    if not holders:
        return "Nobody gets credit." if is_tolled(flows) else ""
    amount = budget_words(scenario)
    if not scenario.policy.tradable:
        amount += " of credit"
    every = "day" if scenario.days == 1 else f"{scenario.days} days"
    share = holders / travelers.count.sum()
    return f"The {holders:,.0f} eligible travelers ({share:.0%}) get {amount} every {every}."


def _discount_sentence(flows: Flows) -> str:
    travelers = flows.travelers
    helped = travelers.price < 1
    if not (helped.any() and flows.toll.any()):
        return ""
    off = 1 - travelers.price[helped]
    least, most = f"{off.min():.0%}", f"{off.max():.0%}"
    amount = least if least == most else f"{least} to {most}"
    people = float(travelers.count @ helped)
    share = people / travelers.count.sum()
    return f"A discount takes {amount} off for {people:,.0f} travelers ({share:.0%})."


def group_words(name: str, scenario: Scenario) -> str:
    """A population's "eligible-1.20" is "eligible, $1.20 an hour". Users' own names stay."""
    found = re.fullmatch(r"((?:in)?eligible)-([\d.]+)((?:\+.*)?)", name, re.DOTALL)
    if not found or any(group.name == name for group in scenario.travelers):
        return name
    kind, vot, segments = found.groups()
    return f"{kind}, ${vot} an hour{segments.replace('+', ', ')}"
