"""Eligible travelers in tiers by income, each with a budget of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulation.checks import InputError, argument, plural, whole
from simulation.spec import Scenario, Segment


def tier_tops(scenario: Scenario, tiers: int) -> tuple[float, ...]:
    """The highest VoT in each of so many tiers, as near in size as levels of VoT allow."""
    table = scenario.arrays.travelers
    levels, level = np.unique(table.income[table.eligible], return_inverse=True)
    if (tiers := argument("tiers", tiers, whole(2, 20))) > len(levels):
        raise InputError(
            f"tiers = {tiers}: eligible travelers have {plural(len(levels), 'level')} of VoT, "
            "which stands for income; ask for fewer tiers, or add levels"
        )
    below, ends = np.cumsum(np.bincount(level, table.count[table.eligible])), [-1]
    for tier in range(1, tiers + 1):
        nearest = np.abs(below - below[-1] * tier / tiers).argmin()
        ends.append(int(np.clip(nearest, ends[-1] + 1, len(levels) - 1 - (tiers - tier))))
    return tuple(levels[ends[1:]].tolist())


def with_tiers(scenario: Scenario, tops: Sequence[float], budgets: Sequence[float]) -> Scenario:
    def tier(vot: float) -> int:
        return min(int(np.searchsorted(tops, vot * (1 - 1e-12))), len(tops) - 1)

    groups = [
        replace(group, budget=budgets[tier(float(np.mean(group.vot)))]) if group.eligible else group
        for group in scenario.travelers
    ]
    if population := scenario.population:
        table, segments = scenario.arrays.travelers, list(population.segments)
        drawn = table.income[table.eligible & (table.group >= len(groups))]
        levels, place = np.unique(population.vot, return_inverse=True)
        above = np.cumsum(np.bincount(place, population.weights))
        ends = np.r_[0, above / above[-1]][np.searchsorted(levels, [0, *tops], side="right")]
        segments += [
            Segment(name=f"tier-{i + 1}", income=ends[i : i + 2].tolist(), budget=budgets[i])
            for i in sorted(set(map(tier, np.unique(drawn))))
        ]
        population = replace(population, segments=tuple(segments))
    return replace(scenario, travelers=tuple(groups), population=population)
