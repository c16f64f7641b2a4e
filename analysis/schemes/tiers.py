"""Eligible travelers in tiers by income, each with a budget of its own.

The paper's section 7.4 suggests budgets that vary with income, and `design` can search for them.
A traveler's usual value of time (VoT) stands for their income.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.tolerances import SAME_SUM
from analysis.measures import has_no_wallets
from simulation.checks import InputError, argument, plural, whole
from simulation.spec import Scenario, Segment


def tier_tops(scenario: Scenario, tiers: int) -> tuple[float, ...]:
    """The highest VoT in each of so many tiers, as near in size as levels of VoT allow."""
    travelers = scenario.arrays.travelers
    holders = travelers.holds_credit
    if has_no_wallets(scenario):
        raise InputError(
            "tiers: nobody holds credit, with this take_up and these tariffs; remove it"
        )
    drawn = travelers.group >= len(scenario.travelers)
    if (drawn & travelers.eligible & travelers.has_tariff).any():
        raise InputError(
            "tiers: does not go with a segment's tariff for eligible people, since a tier would "
            "give them a budget; list them as a group under [[travelers]]"
        )
    levels, level = np.unique(travelers.income[holders], return_inverse=True)
    tiers = argument("tiers", tiers, whole(2, 20))
    if tiers > len(levels):
        who = "credit holders" if travelers.tariffs else "eligible travelers"
        raise InputError(
            f"tiers = {tiers}: {who} have {plural(len(levels), 'level')} of VoT, "
            "which stands for income; ask for fewer tiers, or add levels"
        )
    people_up_to = np.cumsum(np.bincount(level, travelers.count[holders]))
    tops, top = [], -1
    for tier in range(1, tiers + 1):
        nearest = np.abs(people_up_to - people_up_to[-1] * tier / tiers).argmin()
        # This tier needs a level of its own, and must leave one for each tier above it.
        top = int(np.clip(nearest, top + 1, len(levels) - 1 - (tiers - tier)))
        tops.append(float(levels[top]))
    return tuple(tops)


def with_tiers(scenario: Scenario, tops: Sequence[float], budgets: Sequence[float]) -> Scenario:
    """The scenario with each tier's budget, given to listed groups and to new segments."""

    def tier_of(vot: float) -> int:
        return min(int(np.searchsorted(tops, vot * (1 - SAME_SUM))), len(tops) - 1)

    groups = list(scenario.travelers)
    for place, group in enumerate(groups):
        if group.eligible and not group.tariff:
            groups[place] = replace(group, budget=budgets[tier_of(float(np.mean(group.vot)))])

    population = scenario.population
    if population:
        # A segment is stated by its quantiles of income, so each tier's top is turned into one.
        levels, level = np.unique(population.vot, return_inverse=True)
        weight_up_to = np.cumsum(np.bincount(level, population.weights))
        quantiles = np.r_[0, weight_up_to / weight_up_to[-1]]
        ends = quantiles[np.searchsorted(levels, [0, *tops], side="right")]

        travelers, segments = scenario.arrays.travelers, list(population.segments)
        drawn = travelers.eligible & (travelers.group >= len(groups))
        for tier in sorted({tier_of(vot) for vot in np.unique(travelers.income[drawn])}):
            income = ends[tier : tier + 2].tolist()
            segments.append(Segment(name=f"tier-{tier + 1}", income=income, budget=budgets[tier]))
        population = replace(population, segments=tuple(segments))
    return replace(scenario, travelers=tuple(groups), population=population)
