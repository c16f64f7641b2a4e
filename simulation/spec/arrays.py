"""A scenario as numbers. Agents and solvers both start from these."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Bools, Floats
from agents.choice import Travelers
from simulation.checks import InputError, by_day, check_limit
from simulation.road import Choices, Latencies, Layout, Search, Trip, build_graph, layout_of
from simulation.spec.demand import Group
from simulation.spec.population import draw
from simulation.spec.tabulation import EVERYONE, Cohort, tabulate
from simulation.ways import DRIVE_ALONE, Market, Periods, WayLayout, build_ways, check_reach

if TYPE_CHECKING:
    from simulation.spec.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Arrays:
    """All that no toll or budget changes, so that a sweep builds it once."""

    travelers: Travelers
    rules: tuple[str | None, ...]  # of the groups
    trips: tuple[Trip, ...]
    intrazonal: float  # vehicles whose trip ends where it starts, and who are in no table
    layout: Layout
    # With periods, L counts each link once in each.
    toll_factors: Floats  # (T, L)
    latencies: Latencies
    tolled: Bools
    ways: WayLayout | None  # where there is more to choose than a route
    market: Market | None = None
    memo: dict[str, object] = field(default_factory=dict)  # for solvers' set-up

    def search(self, choices: Choices | None = None, keep: bool = True) -> Search:
        if self.ways:
            return self.ways.search(choices)
        return self.layout.search(choices, keep)

    def by_period(self, values: Floats) -> Floats:
        """Values of links, with an axis for the period before the last."""
        return values.reshape(*values.shape[:-1], -1, len(self.layout.tolled))

    def whole_day(self, values: Floats, flow: Floats | None = None) -> Floats:
        """Each link's sum over the periods; or, given the `flow`, its mean over that."""
        split = self.by_period(values)
        if flow is None or split.shape[-2] == 1:
            return np.asarray(split.sum(axis=-2))
        return np.asarray(np.average(split, axis=-2, weights=self.by_period(flow) + 1e-9))


def build_arrays(scenario: "Scenario") -> Arrays:
    road, days, population = scenario.road, scenario.days, scenario.population
    links = [(link.from_node, link.to_node) for link in road.links]
    cohorts = [*map(Cohort, scenario.travelers), *(draw(population, days) if population else ())]
    cohorts = cohorts or [Cohort(EVERYONE)]
    travelers, trips, intrazonal = tabulate(cohorts, scenario.demand, days, links[0])
    travelers = replace(travelers, count=travelers.count * scenario.demand_scale)
    if (row_factors := scenario.row_factors) is not None:
        if len(row_factors) != len(travelers):
            raise InputError(
                f"row_factors: has {len(row_factors)} values for {len(travelers)} rows of "
                "travelers; remove it, since it was made for other travelers"
            )
        travelers = replace(travelers, count=travelers.count * row_factors)
        travelers = travelers.take(np.flatnonzero(row_factors))
    vehicles = np.bincount(travelers.trip, travelers.count, len(trips)).astype(float)
    layout = layout_of(build_graph(links, road.zones, trips, vehicles), road.tolled)
    groups = [cohort.group for cohort in cohorts]
    arrays = Arrays(
        travelers=travelers,
        rules=tuple(group.rule for group in groups),
        trips=trips,
        intrazonal=intrazonal * scenario.demand_scale,
        layout=layout,
        toll_factors=road.toll_factors(days),
        latencies=road.latencies,
        tolled=road.tolled,
        ways=None,
    )
    uses = [scenario.policy.credit_pays, *(group.credit_pays for group in groups)]
    usual = all(own is None or "tolls" in own for own in uses)
    floats = scenario.policy.tradable or scenario.policy.target_flow is not None
    if usual and not (scenario.has_ways or floats):
        return arrays
    arrays = _with_ways(arrays, scenario, groups)
    return _with_market(arrays, scenario) if floats else arrays


def _with_market(arrays: Arrays, scenario: "Scenario") -> Arrays:
    policy, travelers = scenario.policy, arrays.travelers
    if policy.target_flow is None:
        # A credit that is used could have been sold, so everyone weighs tolls as cash.
        assert travelers.ways
        ways = replace(travelers.ways, pays_tolls=np.zeros_like(travelers.ways.pays_tolls))
        travelers = replace(travelers, top_up=travelers.eligible, ways=ways)
        return replace(arrays, travelers=travelers, market=Market(np.ones((1, 1), dtype=bool)))
    cars = policy.target_flow * (scenario.periods or Periods()).minutes / 60
    high = np.inf if policy.max_toll is None else policy.max_toll
    target = np.full(len(arrays.tolled), cars)
    return replace(arrays, market=Market(arrays.toll_factors > 0, target, policy.min_toll, high))


def _with_ways(arrays: Arrays, scenario: "Scenario", groups: Sequence[Group]) -> Arrays:
    periods, modes = scenario.periods or Periods(), scenario.modes or [DRIVE_ALONE]
    check_limit("links x days", arrays.toll_factors.size * periods.count, "days, times periods")
    links = {link.id: link.barred for link in scenario.road.links}
    ways = build_ways(modes, periods, groups, scenario.policy.credit_pays, links)
    layout = WayLayout(arrays.layout, ways, periods.count)
    check_reach(layout, arrays.travelers, arrays.trips)
    return replace(
        arrays,
        travelers=replace(arrays.travelers, ways=ways),
        toll_factors=np.hstack(
            [factor * arrays.toll_factors for factor in by_day(periods.toll_factor, periods.count)]
        ),
        latencies=arrays.latencies.in_periods(periods.count, periods.minutes),
        tolled=np.tile(arrays.tolled, periods.count),
        ways=layout,
    )
