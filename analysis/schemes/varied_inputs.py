"""A scenario with its uncertain inputs multiplied by factors, for one solve of a sensitivity."""

from dataclasses import replace

import numpy as np

from agents.tolerances import NEGLIGIBLE_PART
from simulation.spec import EVERYONE, Scenario, with_capacity


def varied(
    scenario: Scenario,
    vot: float,
    demand: float,
    capacity: float,
    share: float,
    scale: float = 1,
    take_up: float = 1,
) -> Scenario:
    """The scenario with each input multiplied by its factor.

    To change the eligible `share`, a population's line of eligibility moves. Where there are listed
    groups or factors of rows, the two classes grow and shrink instead, with the total the same.
    """
    if take_up != 1:  # This comes first, since it may change the rows that the rest is about.
        scenario = _with_take_up(scenario, scenario.policy.take_up * take_up)
    travelers, population = scenario.arrays.travelers, scenario.population
    groups = scenario.travelers or (() if population else (EVERYONE,))
    groups = tuple(replace(group, vot=np.multiply(group.vot, vot).tolist()) for group in groups)
    if population:
        population = replace(population, vot=np.multiply(population.vot, vot).tolist())

    row_factors = scenario.row_factors
    old_share = travelers.class_counts[0].sum() / (travelers.count.sum() or 1)
    if population and population.eligible_share and not (groups or row_factors):
        population = replace(population, eligible_share=min(population.eligible_share * share, 1))
    elif 0 < old_share < 1 and share != 1:
        new_share = min(old_share * share, 1 - NEGLIGIBLE_PART)  # No row may vanish.
        growth = new_share / old_share, (1 - new_share) / (1 - old_share)
        scaled = np.ones(len(travelers)) if row_factors is None else np.array(row_factors)
        scaled[scaled > 0] *= np.where(travelers.eligible, *growth)
        row_factors = scaled.tolist()

    return replace(
        scenario,
        road=with_capacity(scenario.road, {link.id: capacity for link in scenario.road.links}),
        demand_scale=scenario.demand_scale * demand,
        travelers=groups,
        population=population,
        row_factors=row_factors,
        choice=replace(scenario.choice, logit_scale=scenario.choice.logit_scale * scale),
    )


def _with_take_up(scenario: Scenario, take_up: float) -> Scenario:
    # Where rows have factors of their own, those of the unenrolled may not vanish.
    most = 1 if scenario.row_factors is None else 1 - NEGLIGIBLE_PART
    return replace(scenario, policy=replace(scenario.policy, take_up=min(take_up, most)))
