"""A scenario as numbers. Agents and solvers both start from these."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from agents.arrays import Floats
from agents.choice import Travelers
from simulation.checks import InputError
from simulation.road import Layout, Trip, build_graph, layout_of
from simulation.spec.demand import Demand, Group
from simulation.spec.population import Population, draw
from simulation.spec.road import Road
from simulation.spec.tabulation import EVERYONE, Cohort, tabulate


@dataclass(frozen=True, eq=False)
class Arrays:
    """All that no toll or budget changes, so that a sweep builds it once."""

    travelers: Travelers
    rules: tuple[str | None, ...]  # of the groups
    trips: tuple[Trip, ...]
    intrazonal: float  # vehicles whose trip ends where it starts, and who are in no table
    layout: Layout
    toll_factors: Floats  # (T, L)
    memo: dict[str, object] = field(default_factory=dict)  # for solvers' set-up


def build_arrays(
    road: Road,
    groups: Sequence[Group],
    population: Population | None,
    demand: Demand | None,
    days: int,
    scale: float,
    row_factors: Sequence[float] | None,
) -> Arrays:
    links = [(link.from_node, link.to_node) for link in road.links]
    cohorts = [*map(Cohort, groups), *(draw(population, days) if population else ())]
    cohorts = cohorts or [Cohort(EVERYONE)]
    travelers, trips, intrazonal = tabulate(cohorts, demand, days, links[0])
    travelers = replace(travelers, count=travelers.count * scale)
    if row_factors is not None:
        if len(row_factors) != len(travelers):
            raise InputError(
                f"row_factors: has {len(row_factors)} values for {len(travelers)} rows of "
                "travelers; remove it, since it was made for other travelers"
            )
        travelers = replace(travelers, count=travelers.count * row_factors)
        travelers = travelers.take(np.flatnonzero(row_factors))
    vehicles = np.bincount(travelers.trip, travelers.count, len(trips)).astype(float)
    layout = layout_of(build_graph(links, road.zones, trips, vehicles), road.tolled)
    rules = tuple(cohort.group.rule for cohort in cohorts)
    return Arrays(travelers, rules, trips, intrazonal * scale, layout, road.toll_factors(days))
