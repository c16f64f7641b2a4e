"""Money and schemes in words.

The terminal, the pages and the dashboard all describe a scheme with these, so that they agree.
"""

import re
from collections.abc import Sequence

import numpy as np

from agents.choice import Tariff
from analysis.measures.programmes import has_no_wallets
from analysis.measures.tastes import taste_words
from simulation.checks import plural
from simulation.flows import Flows
from simulation.spec import Periods, Scenario

# An amount below one of these is printed as 0, so a sentence does not mention it.
HALF_A_CENT = 0.005
HALF_A_DOLLAR = 0.5
HALF_A_PERSON = 0.5

_MOST_LISTED = 7
_MOST_TARIFFS = 3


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


def covers_words(scenario: Scenario) -> str:
    """The travel that its totals are for, in the scenario's own words if it has any."""
    people = f"this scenario's {scenario.total_demand:,.0f} {scenario.counted} alone"
    return scenario.covers.strip().removesuffix(".") or f"{people}, at most one trip each a day"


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
    """The budget of someone who holds credit, or its range if groups have their own."""
    budget, travelers = scenario.policy.budget, scenario.arrays.travelers
    given = np.unique(travelers.budget(budget)[travelers.holds_credit]).tolist()
    given = given or [0 if has_no_wallets(scenario) else budget]
    words = dollars(given[0])
    if len(given) > 1:
        words += f" to {dollars(given[-1])}"
    return f"{words.replace('$', '')} credits" if scenario.policy.tradable else words


def terms_words(scenario: Scenario) -> str:
    """The scheme in a few words, such as "toll $4, budget $15, take-up 5%"."""
    policy, travelers = scenario.policy, scenario.arrays.travelers
    terms = [f"toll {toll_words(scenario)}"]
    if policy.trip_cap is not None:
        terms.append(f"at most {dollars(policy.trip_cap)} a trip")
    if not has_no_wallets(scenario):
        terms.append(f"budget {budget_words(scenario)}")
    if tariffs := len(travelers.on_tariffs()):
        terms.append("a tariff" if tariffs == 1 else f"{tariffs} tariffs")
    if travelers.unenrolled is not None:
        terms.append(f"take-up {_percent(policy.take_up)}")
    return ", ".join(terms)


def tariff_words(tariff: Tariff) -> str:
    """What is paid, such as "20% of the first $13 of tolls, and 100% of each dollar past $13"."""
    first, *later = tariff.lines
    if not later:
        return f"{_percent(first.rate)} of their tolls"
    parts = [f"{_percent(first.rate)} of the first {dollars(first.end)} of tolls"]
    for line in later:
        start = dollars(line.start)
        of = (
            f"each dollar past {start}" if line.fee else f"all their tolls once those reach {start}"
        )
        parts.append(f"{_percent(line.rate)} of {of}")
    return f"{', '.join(parts[:-1])}, and {parts[-1]}"


def _percent(part: float) -> str:
    return f"{100 * part:,.4g}%"


def programme_name(flows: Flows) -> str:
    """What helps groups: "credit", "discount", "tariff", "programme" for several, or ""."""
    travelers = flows.travelers
    helps = {
        "credit": travelers.budget(flows.scenario.policy.budget),
        "discount": travelers.price < 1,
        "tariff": travelers.has_tariff,
    }
    names = [name for name, rows in helps.items() if rows.any()]
    return "programme" if len(names) > 1 else "".join(names)


def is_tolled(flows: Flows) -> bool:
    """Whether there is a toll. One that a market has set to 0 still counts."""
    return bool(flows.toll.any() or flows.scenario.arrays.market)


def scheme_words(flows: Flows) -> str:
    """The toll, each part of the programme and any tastes, in a sentence each."""
    sentences = (
        _toll_sentence(flows),
        _cap_sentence(flows),
        _take_up_sentence(flows),
        _credit_sentence(flows),
        _discount_sentence(flows),
        *_tariff_sentences(flows),
        taste_words(flows.scenario),
    )
    return " ".join(filter(None, sentences))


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


def _cap_sentence(flows: Flows) -> str:
    cap = flows.scenario.policy.trip_cap
    if cap is None or not is_tolled(flows):
        return ""
    return f"No trip is charged more than {dollars(cap)}."


def _take_up_sentence(flows: Flows) -> str:
    travelers = flows.travelers
    if travelers.unenrolled is None:
        return ""
    eligible, enrolled = travelers.class_counts[0].sum(), travelers.count @ travelers.enrolled
    return (
        f"Of the {eligible:,.0f} eligible travelers, {enrolled:,.0f} enrol, and the others pay "
        "cash at the full price."
    )


def _tariff_sentences(flows: Flows) -> list[str]:
    travelers = flows.travelers
    on_tariffs = travelers.on_tariffs() if is_tolled(flows) else []

    def who(people: float) -> str:
        return f"{plural(people, 'traveler')} ({people / travelers.count.sum():.0%})"

    if len(on_tariffs) > _MOST_TARIFFS:
        people = float(travelers.count @ travelers.has_tariff)
        return [f"There are {len(on_tariffs)} tariffs, for {who(people)}."]
    sentences = []
    for own, rows in on_tariffs:
        people = travelers.count[rows].sum()
        pay = "pays" if round(people) == 1 else "pay"
        sentences.append(f"On a tariff, {who(people)} {pay}, in each cycle, {tariff_words(own)}.")
    return sentences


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
    who = f"The {plural(holders, 'eligible traveler')} ({share:.0%})"
    if (travelers.eligible & ~travelers.holds_credit).any():
        who = f"In all, {plural(holders, 'traveler')} ({share:.0%})"
    return f"{who} {'gets' if round(holders) == 1 else 'get'} {amount} every {every}."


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
    return f"A discount takes {amount} off for {plural(people, 'traveler')} ({share:.0%})."


def group_words(name: str, scenario: Scenario) -> str:
    """A population's "eligible-1.20" is "eligible, $1.20 an hour". Users' own names stay."""
    found = re.fullmatch(r"((?:in)?eligible)-([\d.]+)((?:\+.*)?)", name, re.DOTALL)
    if not found or any(group.name == name for group in scenario.travelers):
        return name
    kind, vot, segments = found.groups()
    return f"{kind}, ${vot} an hour{segments.replace('+', ', ')}"
