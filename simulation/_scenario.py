"""The immutable description of a road, its travelers and a policy."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator

from agents._arrays import Floats
from agents._travelers import Travelers
from simulation._conflicts import conflicts, wrong_length
from simulation._demand import EVERYONE, Cohort, Demand, Group, Trip, tabulate
from simulation._errors import InputError
from simulation._graph import Graph, build_graph
from simulation._limits import LIMITS
from simulation._population import Population, draw
from simulation._road import Road
from simulation._shocks import Shock, with_capacity
from simulation._spec import spec
from simulation._values import Amount, Daily, Flag, Positive, Text, by_day, whole


@spec
class Policy:
    """A toll, one for all days or one for each, and an eligible traveler's credit a cycle.

    With `rollover`, unspent credit is carried into the next cycle, up to `rollover_cap`. With
    `stagger`, travelers join the scheme in different cycles, so that wallets fill out of step.
    """

    toll: Daily = 0.0
    budget: Amount = 0.0
    spending: Literal["fractional", "whole"] = "fractional"
    rollover: Flag = False
    rollover_cap: Amount | None = None
    stagger: Flag = False


@spec
class Behavior:
    """How agents depart from the paper's travelers.

    `noise` is the standard deviation of their error in a trip's minutes. With `replan`, those who
    revise in a cycle do so again each morning, and expect yesterday's surprise to last.
    """

    noise: Amount = 0.0
    replan: Flag = False


@dataclass(frozen=True, eq=False)
class World:
    """A scenario's arrays that no policy changes, so that a sweep builds them once."""

    travelers: Travelers
    rules: tuple[str | None, ...]  # of the groups
    trips: tuple[Trip, ...]
    intrazonal: float  # vehicles whose trip ends where it starts, and who are in no table
    graph: Graph
    toll_factors: Floats  # (T, L)
    lanes: tuple[int, int] | None  # a corridor's general and express links
    memo: dict[str, object] = dataclasses.field(default_factory=dict)  # for solvers' set-up


@spec
class Scenario:
    """Everything that decides an equilibrium. Fields are the keys of a scenario file.

    Vary one with `with_policy`, or any part with `dataclasses.replace`.
    """

    name: Text = ""
    days: Annotated[int, PlainValidator(whole(1, LIMITS["days"]))] = 1
    policy: Policy = Policy()
    road: Road
    travelers: tuple[Group, ...] = ()
    population: Population | None = None
    demand: Demand | None = None
    demand_scale: Positive = 1.0
    behavior: Behavior = Behavior()
    shocks: tuple[Shock, ...] = ()

    _conflicts = staticmethod(conflicts)
    _file_only: ClassVar = ("extends",)

    def with_policy(
        self, *, toll: float | Sequence[float] | None = None, budget: float | None = None
    ) -> "Scenario":
        """The same road and travelers under another toll or budget."""
        policy = _changed(self.policy, toll, budget)
        if problems := wrong_length("toll", policy.toll, self.days):
            raise InputError(*problems)
        varied = object.__new__(Scenario)  # nothing else changed, so nothing else is checked
        vars(varied).update(vars(self), policy=policy, _world=self._world)
        return varied

    def at_cycle(self, cycle: int) -> "Scenario":
        """The scenario in force once the shocks up to this cycle have come."""
        if not self.shocks:
            return self
        capacity, demand, policy = dict[str, float](), 1.0, self.policy
        for shock in sorted(self.shocks, key=lambda shock: shock.cycle):
            if shock.cycle <= cycle:
                policy, demand = _changed(policy, shock.toll, shock.budget), shock.demand or demand
                links = shock.links or [link.id for link in self.road.links]
                capacity |= dict.fromkeys(links, shock.capacity) if shock.capacity else {}
        road, scale = with_capacity(self.road, capacity), self.demand_scale * demand
        return dataclasses.replace(self, policy=policy, road=road, demand_scale=scale, shocks=())

    def __getstate__(self) -> dict[str, object]:
        # Other processes rebuild the arrays, which is quicker than receiving them.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def is_corridor(self) -> bool:
        """Whether the road is one tolled link beside one free link."""
        return self._world.lanes is not None

    @property
    def total_demand(self) -> float:
        """The sum of all groups' counts, in vehicles."""
        return float(self._world.travelers.count.sum()) + self._world.intrazonal

    @property
    def intrazonal_demand(self) -> float:
        """The vehicles, among all, whose trips end where they start, and so use no link."""
        return self._world.intrazonal

    @property
    def link_tolls(self) -> Floats:
        """The (day, link) posted prices, in dollars."""
        return by_day(self.policy.toll, self.days)[:, None] * self._world.toll_factors

    @cached_property
    def _world(self) -> World:
        links = self.road.links
        ends = (links[0].from_node, links[0].to_node)
        cohorts = [Cohort(group) for group in self.travelers]
        cohorts += draw(self.population, self.days) if self.population else []
        cohorts = cohorts or [Cohort(EVERYONE)]
        travelers, trips, intrazonal = tabulate(cohorts, self.demand, self.days, ends)
        if self.demand_scale != 1:
            travelers = dataclasses.replace(travelers, count=travelers.count * self.demand_scale)
        vehicles = np.bincount(travelers.trip, travelers.count, len(trips)).astype(float)
        graph = build_graph(self.road, trips, vehicles)
        tolled = self.road._tolled
        pairs = {(link.from_node, link.to_node) for link in links}
        corridor = len(links) == 2 and tolled.sum() == 1 and pairs | set(trips) == {ends}
        lanes = (int(np.argmin(tolled)), int(np.argmax(tolled))) if corridor else None
        factors = self.road._toll_factors(self.days)
        rules = tuple(cohort.group.rule for cohort in cohorts)
        return World(travelers, rules, trips, intrazonal * self.demand_scale, graph, factors, lanes)


def _changed(policy: Policy, toll: float | Sequence[float] | None, budget: float | None) -> Policy:
    changes = {k: v for k, v in (("toll", toll), ("budget", budget)) if v is not None}
    return dataclasses.replace(policy, **changes)  # type: ignore[arg-type]
