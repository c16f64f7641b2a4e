"""A scenario as numbers. The agents and the solvers both start from these.

They are built once, and shared by all the scenarios that differ only in toll or budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Bools, Floats
from agents.choice import Travelers
from agents.learning import Rule
from agents.tolerances import NOBODY
from simulation.alternatives import Choices, Path, RoadChoice, Search, path_for
from simulation.checks import InputError, by_day, check_limit, plural, show
from simulation.road import Latencies, Layout, TooManyRoutes, Trip, build_graph, layout_of
from simulation.spec.demand import Group
from simulation.spec.market import Market
from simulation.spec.mode_table import build_modes, check_reach
from simulation.spec.modes import DRIVE_ALONE, Periods
from simulation.spec.population import draw
from simulation.spec.tabulation import EVERYONE, Cohort, tabulate, with_take_up

if TYPE_CHECKING:
    from simulation.spec.scenario import Scenario

_FEW_LINKS = 200  # On a larger road it is not worth trying to list the routes.
_FEW_SHARES = 1_000_000


@dataclass(frozen=True, eq=False)
class Arrays:
    """All of a scenario that no toll or budget changes. With periods, L counts a link in each.

    Attributes
    ----------
    travelers : Travelers
        Who travels, with the modes and periods that are open to them.
    rules : tuple of str, Rule or None
        Each group's own learning rule, if it has one.
    trips : tuple of (str, str)
        The origin and destination of each trip.
    intrazonal : float
        The vehicles whose trip ends where it starts, and who are in no table.
    layout : Layout
        The shape of the road.
    path : Path
        How alternatives are searched for and recorded: the general path, or a fast one.
    toll_factors : (T, L) float
        What the policy's toll is multiplied by on each link.
    latencies : Latencies
        Each link's minutes as travelers weigh them, which is with its `extra_minutes`.
    travel_times : Latencies
        Each link's minutes on the road, as results report them.
    extra_minutes : (L,) float
        The difference between those two.
    tolled : (L,) bool
        The links that have a toll factor on any day.
    market : Market or None
        What sets the prices, unless they are fixed in advance.
    memo : dict
        Room for solvers to keep their set-up from one scheme to the next.
    """

    travelers: Travelers
    rules: tuple[str | Rule | None, ...]
    trips: tuple[Trip, ...]
    intrazonal: float
    layout: Layout
    path: Path
    toll_factors: Floats
    latencies: Latencies
    travel_times: Latencies
    extra_minutes: Floats
    tolled: Bools
    market: Market | None
    memo: dict[str, object] = field(default_factory=dict)

    def search(self, choices: Choices | None = None, keep: bool = True) -> Search:
        """A new search for alternatives, as `Path.search` describes it."""
        return self.path.search(choices, keep)

    @property
    def has_few_alternatives(self) -> bool:
        """Whether a share of every alternative, for every row and day, is quick to work out."""
        if len(self.layout.tolled) > _FEW_LINKS:
            return False
        if "alternatives" not in self.memo:
            try:
                self.memo["alternatives"] = len(self.search().all_alternatives())
            except TooManyRoutes:
                self.memo["alternatives"] = None
        listed = self.memo["alternatives"]
        return isinstance(listed, int) and listed * self.travelers.vot.size <= _FEW_SHARES

    def by_period(self, values: Floats) -> Floats:
        """Values of links, with an axis for the period before the last."""
        return values.reshape(*values.shape[:-1], -1, len(self.layout.tolled))

    def whole_day(self, values: Floats, flow: Floats | None = None) -> Floats:
        """Each link's sum over the periods, or its mean over them if their `flow` is given."""
        split = self.by_period(values)
        if flow is None or split.shape[-2] == 1:
            return np.asarray(split.sum(axis=-2))
        return np.asarray(np.average(split, axis=-2, weights=self.by_period(flow) + NOBODY))


def build_arrays(scenario: "Scenario", fast: bool = True) -> Arrays:
    """Turn a scenario into numbers.

    Without `fast`, no fast path is taken, and even a corridor is searched as a network. The tests
    use that to hold each fast path against the general one.
    """
    road, population, policy = scenario.road, scenario.population, scenario.policy
    links = [(link.from_node, link.to_node) for link in road.links]
    cohorts = [*map(Cohort, scenario.travelers)]
    cohorts += draw(population, scenario.days) if population else []
    cohorts = cohorts or [Cohort(EVERYONE)]
    groups = [cohort.group for cohort in cohorts]
    travelers, trips, intrazonal = tabulate(cohorts, scenario.demand, scenario.days, links[0])
    travelers = _scaled(with_take_up(travelers, policy.take_up), scenario)

    people_on_trip = np.bincount(travelers.trip, travelers.count, len(trips)).astype(float)
    graph = build_graph(links, road.zones, trips, people_on_trip)
    layout = layout_of(graph, road.tolled) if fast else Layout(graph, road.tolled)
    toll_factors, latencies = road.toll_factors(scenario.days), road.latencies

    periods, modes = scenario.periods or Periods(), None
    if not (fast and _only_routes_differ(scenario, groups)):
        check_limit("links x days", toll_factors.size * periods.count, "days, times periods")
        modes = build_modes(
            scenario.modes or [DRIVE_ALONE], periods, groups, policy.credit_pays, road.links
        )
        if policy.tradable:
            # A credit that is used could have been sold, so everyone weighs tolls as cash.
            modes = replace(modes, pays_tolls=np.zeros_like(modes.pays_tolls))
            travelers = replace(travelers, top_up=travelers.eligible)
        travelers = replace(travelers, ways=modes)
        check_reach(layout, travelers, trips)
        factors = by_day(periods.toll_factor, periods.count)
        toll_factors = np.hstack([factor * toll_factors for factor in factors])
        latencies = latencies.in_periods(periods.count, periods.minutes)

    extra = np.tile([link.extra_minutes for link in road.links], periods.count)
    lists_all = any(tariff.rewards_spending for tariff in travelers.tariffs)
    arrays = Arrays(
        travelers=travelers,
        rules=tuple(group.rule for group in groups),
        trips=trips,
        intrazonal=intrazonal * scenario.demand_scale,
        layout=layout,
        path=path_for(RoadChoice(layout, modes, periods.count, policy.trip_cap, lists_all)),
        toll_factors=toll_factors,
        latencies=replace(latencies, base=latencies.base + extra),
        travel_times=latencies,
        extra_minutes=extra,
        tolled=np.tile(road.tolled, periods.count),
        market=_market(scenario, toll_factors),
    )
    _check_programme(scenario, arrays)
    if scenario.choice.logit_scale:
        _check_listable(arrays, "choice.logit_scale", "gives a share to every loop-free route")
    elif lists_all:
        reason = "may make it worth taking any route to reach the rebate"
        _check_listable(arrays, "a tariff's retroactive band", reason)
    return arrays


def _check_programme(scenario: "Scenario", arrays: Arrays) -> None:
    """Refuse a tariff where it could not be solved."""
    travelers = arrays.travelers
    if scenario.choice.logit_scale and travelers.most_stretches > 1:
        raise InputError(
            "choice.logit_scale: does not go with a tariff that has a retroactive band, or one "
            "that is cheaper than the band before it; remove one of the two"
        )
    # With such a band, a toll that rose by a cent could bring the rebate within reach, and so draw
    # more traffic. There is then often no toll that holds the target.
    if scenario.policy.target_flow and any(tariff.jumps for tariff in travelers.tariffs):
        raise InputError(
            "policy.target_flow: does not go with a tariff's retroactive band, under which there "
            "may be no toll that holds the target; remove one of the two"
        )
    if travelers.tariffs:
        check_limit("pairs of origin and destination", len(arrays.trips), "a tariff")


def _check_listable(arrays: Arrays, key: str, reason: str) -> None:
    """Refuse a key that, for this reason, needs more alternatives than can be listed."""
    try:
        alternatives = arrays.search().all_alternatives()
    except TooManyRoutes as error:
        origin, destination = map(show, arrays.trips[error.trip])
        raise InputError(
            f"{key}: {reason}, and the network has too many routes to list (over {error.most:,} "
            f"from {origin} to {destination}); remove it, or cut the network down to the roads "
            "that matter"
        ) from None
    cause = f"{key}, with every route, mode and period for each traveler and day"
    check_limit("ways to solve for", len(alternatives) * arrays.travelers.vot.size, cause)


def _only_routes_differ(scenario: "Scenario", groups: Sequence[Group]) -> bool:
    """Whether all drive alone in one period, at fixed tolls that add up and that credit pays."""
    policy = scenario.policy
    if policy.trip_cap is not None or any(group.tariff for group in groups):
        return False
    uses = [policy.credit_pays, *(group.credit_pays for group in groups)]
    credit_pays_tolls = all(own is None or "tolls" in own for own in uses)
    prices_move = policy.tradable or policy.target_flow is not None
    return credit_pays_tolls and not (scenario.modes or scenario.periods or prices_move)


def _scaled(travelers: Travelers, scenario: "Scenario") -> Travelers:
    """The table at the scenario's scale of demand, without the rows that have nobody left."""
    travelers = replace(travelers, count=travelers.count * scenario.demand_scale)
    if (factors := scenario.row_factors) is None:
        return travelers
    if len(factors) != len(travelers):
        raise InputError(
            f"row_factors: has {plural(len(factors), 'value')} "
            f"for {plural(len(travelers), 'row')} of "
            "travelers; remove it, since it was made for other travelers"
        )
    return replace(travelers, count=travelers.count * factors).take(np.flatnonzero(factors))


def _market(scenario: "Scenario", toll_factors: Floats) -> Market | None:
    policy = scenario.policy
    if policy.tradable:
        return Market(priced=np.ones((1, 1), dtype=bool))
    if policy.target_flow is None:
        return None
    cars = policy.target_flow * (scenario.periods or Periods()).minutes / 60
    high = np.inf if policy.max_toll is None else policy.max_toll
    return Market(toll_factors > 0, np.full(toll_factors.shape[1], cars), policy.min_toll, high)
