"""The immutable description of a road, its travelers and a policy."""

import dataclasses
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator

from agents.arrays import Floats
from simulation.checks import (
    LIMITS,
    Amount,
    Amounts,
    Daily,
    Flag,
    InputError,
    Positive,
    Text,
    argument,
    by_day,
    identifier,
    meant,
    show,
    spec,
    suggest,
    whole,
)
from simulation.spec.arrays import Arrays, build_arrays
from simulation.spec.conflicts import conflicts, wrong_length
from simulation.spec.demand import Demand, Group
from simulation.spec.modes import CreditUses, Mode, Periods
from simulation.spec.population import Population
from simulation.spec.road import Road
from simulation.spec.shocks import Shock, with_capacity
from simulation.spec.tabulation import EVERYONE, demand_doubts

MISJUDGED = "misjudged travel times"


@spec
class Policy:
    """A toll, one for all days or one for each, and an eligible traveler's credit a cycle.

    With `rollover`, unspent credit is carried into the next cycle, up to `rollover_cap`. With
    `stagger`, travelers join the scheme in different cycles, so that wallets fill out of step.

    With a `target_flow`, in cars an hour, each tolled link's price moves between `min_toll` and
    `max_toll` to hold it. If `tradable`, tolls and budgets are credits, which all buy and sell.
    """

    toll: Daily = 0.0
    budget: Amount = 0.0
    spending: Literal["fractional", "whole"] = "fractional"
    rollover: Flag = False
    rollover_cap: Amount | None = None
    stagger: Flag = False
    credit_pays: CreditUses = ("tolls",)
    target_flow: Positive | None = None
    min_toll: Amount = 0.0
    max_toll: Amount | None = None
    tradable: Flag = False


@spec
class Behavior:
    """How agents depart from the paper's travelers.

    `noise` is the standard deviation of their error in a trip's minutes. With `replan`, those who
    revise in a cycle do so again each morning, and expect yesterday's surprise to last.
    """

    noise: Amount = 0.0
    replan: Flag = False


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
    row_factors: Amounts | None = None  # set by a model whose agents were added or removed
    modes: tuple[Mode, ...] = ()
    periods: Periods | None = None
    cycles_per_year: Positive | None = None  # by default as many as fit in 260 working days

    conflicts = staticmethod(conflicts)
    file_only: ClassVar = ("extends",)

    def with_policy(
        self, *, toll: float | Sequence[float] | None = None, budget: float | None = None
    ) -> "Scenario":
        """The same road and travelers under another toll or budget."""
        policy = _changed(self.policy, toll, budget)
        if problems := wrong_length("toll", policy.toll, self.days):
            raise InputError(*problems)
        varied = object.__new__(Scenario)  # nothing else changed, so nothing else is checked
        vars(varied).update(vars(self), policy=policy, arrays=self.arrays)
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
        return self.arrays.layout.kind == "corridor"

    @property
    def total_demand(self) -> float:
        """The sum of all groups' counts: people, who without modes each drive a vehicle."""
        return float(self.arrays.travelers.count.sum()) + self.arrays.intrazonal

    @property
    def intrazonal_demand(self) -> float:
        """The vehicles, among all, whose trips end where they start, and so use no link."""
        return self.arrays.intrazonal

    @property
    def link_tolls(self) -> Floats:
        """The (day, link) posted prices, in dollars. Links repeat for each period.

        Where a market sets them, `Flows.toll` has the dollars, and these are its start or credits.
        """
        return by_day(self.policy.toll, self.days)[:, None] * self.arrays.toll_factors

    @cached_property
    def arrays(self) -> Arrays:
        """Internal: the scenario as numbers."""
        return build_arrays(self)

    @property
    def has_ways(self) -> bool:
        """Internal: whether it states modes or periods, which its results then tell of."""
        return bool(self.modes or self.periods)

    @property
    def counted(self) -> str:
        """Internal: what a group's count is of."""
        return "people" if self.modes else "vehicles"

    @property
    def notes(self) -> tuple[str, ...]:
        """How its road and demand were read from other files, and any doubts about that."""
        accounts = [part.account for part in (self.road, self.demand) if part and part.account]
        told = [note for account in accounts for note in account.notes]
        if self.demand:
            people = [
                *self.travelers,
                *[EVERYONE] * bool(self.population and self.population.share),
            ]
            told += demand_doubts(self.demand, self.days, people or [EVERYONE])
        return tuple(told)

    @property
    def departures(self) -> tuple[str, ...]:
        """Internal: the ways in which its agents are not the paper's travelers."""
        found = {
            "whole trips": self.policy.spending == "whole",
            "rollover": self.policy.rollover,
            "stagger": self.policy.stagger,
            MISJUDGED: self.behavior.noise > 0,
            "replanning": self.behavior.replan,
        }
        return tuple(name for name, present in found.items() if present)

    @property
    def default_rule(self) -> str:
        """Internal: those who misjudge travel times cannot know their regret.

        Prices that move even out the days, which then sort out only if more travelers try.
        """
        usual = "responsive:1.5" if self.policy.target_flow else "responsive"
        return "inertial" if self.behavior.noise else usual


def _changed(policy: Policy, toll: float | Sequence[float] | None, budget: float | None) -> Policy:
    changes = {k: v for k, v in (("toll", toll), ("budget", budget)) if v is not None}
    return dataclasses.replace(policy, **changes)  # type: ignore[arg-type]


def as_scenario(value: Any, name: str = "scenario") -> Scenario:
    if isinstance(value, str | os.PathLike):
        fix = f"load it first, with scenarios.load({show(os.fspath(value))})"
        raise InputError(f"{name} = {show(value)}: is a name and not a Scenario; {fix}")
    return meant(name, value, Scenario, "scenarios.load gives one")


def link_index(scenario: Scenario, link: Any, name: str = "link") -> int:
    ids = [each.id for each in scenario.road.links]
    if (link := argument(name, link, identifier)) not in ids:
        raise InputError(f"{name} = {show(link)}: the road has no such link; {suggest(link, ids)}")
    return ids.index(link)
