"""The whole question that is put to the model: a road, its travelers and a policy.

A `Scenario` cannot be changed, and checks itself when it is made. The agents and the solvers can
therefore trust it, and many schemes can share one scenario's arrays.
"""

import dataclasses
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from pydantic import PlainValidator

from agents.arrays import Floats
from simulation.checks import (
    LIMITS,
    Amount,
    Amounts,
    Daily,
    Flag,
    Fraction,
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
from simulation.spec.labels import AcceptedNames, DayNames
from simulation.spec.modes import CreditUses, Mode, Periods
from simulation.spec.population import Population
from simulation.spec.road import Road
from simulation.spec.shocks import Shock, with_capacity
from simulation.spec.tabulation import EVERYONE, demand_doubts

MISJUDGED = "misjudged travel times"


@spec
class Policy:
    """The toll, and the credit that eligible travelers get.

    The paper's scheme (its section 3.2) is the first two of these.

    Parameters
    ----------
    toll : float or sequence of float
        Dollars, for all days or for each. A link charges this times its `toll_factor`.
    budget : float
        The dollars of credit that an eligible traveler gets for each cycle.
    spending : {"fractional", "whole"}
        Whether credit can buy a part of a trip, as in the paper. Whole trips are for agents only.
    rollover : bool
        Whether unspent credit is carried into the next cycle. It is for agents only.
    rollover_cap : float, optional
        The most dollars that are carried.
    stagger : bool
        Whether travelers join the scheme in different cycles, so that wallets fill out of step.
    credit_pays : sequence of {"tolls", "fares"}
        What credit may pay.
    target_flow : float, optional
        Cars an hour. Each tolled link's price then moves to hold its flow at this.
    min_toll, max_toll : float
        The dollars between which such a price moves. By default it has no cap.
    tradable : bool
        Whether tolls and budgets are credits, which everyone buys and sells at one price.
    take_up : float
        The part of the eligible who enrol. The others get no credit, discount or tariff, and pay
        cash at the full price.
    trip_cap : float, optional
        The most dollars that one trip is charged over all its links, before any discount.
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
    take_up: Fraction = 1.0
    trip_cap: Amount | None = None


@spec
class Behavior:
    """How agents depart from the paper's travelers. The exact solver passes over it.

    Parameters
    ----------
    noise : float
        The standard deviation of their error in a trip's minutes.
    replan : bool
        Whether those who revise in a cycle do so again each morning, and expect yesterday's
        surprise to last.
    """

    noise: Amount = 0.0
    replan: Flag = False


@spec
class Choice:
    """How sharply travelers choose.

    Parameters
    ----------
    logit_scale : float
        Minutes. An alternative that costs this much more than another gets 1/e of its share. At 0
        travelers are perfect judges, as in the paper.
    """

    logit_scale: Amount = 0.0


@spec
class Scenario:
    """Everything that decides an equilibrium. Its fields are the keys of a scenario file.

    Vary the scheme with `with_policy`, or any other part with `dataclasses.replace`.

    Parameters
    ----------
    name : str
        What results call it.
    days : int
        The days in a cycle, T, which is what a budget of credit must last.
    policy : Policy
        The toll and the credit.
    road : Road
        The links that travelers choose among.
    travelers : sequence of Group
        Groups of people who are alike.
    population : Population, optional
        Individuals with a distribution of values of time, beside any groups.
    demand : Demand, optional
        Trips between nodes, of which groups and the population may take shares.
    demand_scale : float
        What every count and flow is multiplied by.
    behavior : Behavior
        How agents depart from the paper's travelers.
    shocks : sequence of Shock
        Changes that come in the middle of a run.
    row_factors : sequence of float, optional
        What each row of travelers is multiplied by. A model sets it when agents come or go.
    modes : sequence of Mode
        The means of travel. Without any, everyone drives alone.
    periods : Periods, optional
        The slices of a day. Without them a day is one hour.
    cycles_per_year : float, optional
        For yearly figures. By default it is as many as fit in 260 working days.
    choice : Choice
        How sharply travelers choose.
    covers : str
        The travel that its totals are for, such as "one northbound peak hour on each working day".
    day_names : sequence of str
        A name for each day of the cycle. A copy with another number of days drops them.

    Raises
    ------
    InputError
        With a line for every mistake in it.

    Examples
    --------
    >>> from simulation import BPR, Group, Link, Policy, Road, Scenario
    >>> lane = {"from_node": "a", "to_node": "b", "latency": BPR(free_flow=10, capacity=500)}
    >>> scenario = Scenario(
    ...     days=5,
    ...     policy=Policy(toll=4, budget=8),
    ...     road=Road(links=[Link(id="express", toll_factor=1, **lane), Link(id="free", **lane)]),
    ...     travelers=[
    ...         Group(name="low", count=200, vot=12, eligible=True),
    ...         Group(name="rest", count=800, vot=60),
    ...     ],
    ... )
    >>> scenario.is_corridor, scenario.total_demand
    (True, 1000.0)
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
    cycles_per_year: Positive | None = None
    choice: Choice = Choice()
    covers: Text = ""
    day_names: DayNames = ()

    conflicts = staticmethod(conflicts)
    file_only: ClassVar = ("extends",)

    def __post_init__(self) -> None:
        names = self.day_names
        if names and len(names) == self.days:
            object.__setattr__(self, "day_names", AcceptedNames(names))
        elif isinstance(names, AcceptedNames):
            object.__setattr__(self, "day_names", ())

    def day_label(self, day: int) -> str:
        """Name a day of the cycle.

        Parameters
        ----------
        day : int
            Counted from 1.

        Returns
        -------
        str
            Its entry in `day_names`, or without those "Day 1", "Day 2" and so on.
        """
        day = argument("day", day, whole(1, self.days))
        return self.day_names[day - 1] if self.day_names else f"Day {day}"

    def with_policy(
        self, *, toll: float | Sequence[float] | None = None, budget: float | None = None
    ) -> "Scenario":
        """Put the same road and travelers under another toll or budget.

        This is quick, since the two scenarios share their arrays.

        Parameters
        ----------
        toll : float or sequence of float, optional
            Dollars, for all days or for each.
        budget : float, optional
            Dollars of credit for a cycle.

        Returns
        -------
        Scenario
            With those that were given changed, and all else the same.
        """
        policy = _changed(self.policy, toll, budget)
        if problems := wrong_length("toll", policy.toll, self.days):
            raise InputError(*problems)
        varied = object.__new__(Scenario)  # Nothing else has changed, so nothing else is checked.
        varied.__dict__.update(self.__dict__, policy=policy, arrays=self.arrays)
        return varied

    def at_cycle(self, cycle: int) -> "Scenario":
        """Apply the shocks that have come by some cycle.

        Parameters
        ----------
        cycle : int
            Counted from 1.

        Returns
        -------
        Scenario
            What is in force in that cycle, with no shocks to come.
        """
        if not self.shocks:
            return self
        capacity, demand, policy = dict[str, float](), 1.0, self.policy
        for shock in sorted(self.shocks, key=lambda shock: shock.cycle):
            if shock.cycle > cycle:
                break
            policy = _changed(policy, shock.toll, shock.budget)
            demand = shock.demand or demand
            if shock.capacity:
                links = shock.links or [link.id for link in self.road.links]
                capacity |= dict.fromkeys(links, shock.capacity)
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
        """Internal: whether it states modes or periods. A release had this name."""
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
            people = list(self.travelers)
            if self.population and self.population.share:
                people.append(EVERYONE)
            told += demand_doubts(self.demand, self.days, people or [EVERYONE])
        return tuple(told)

    @property
    def departures(self) -> tuple[str, ...]:
        """Internal: how its agents differ from the paper's travelers."""
        found = {
            "whole trips": self.policy.spending == "whole",
            "rollover": self.policy.rollover,
            "stagger": self.policy.stagger,
            MISJUDGED: self.behavior.noise > 0,
            "replanning": self.behavior.replan,
        }
        return tuple(name for name, present in found.items() if present)

    @cached_property
    def default_rule(self) -> str:
        """Internal: the learning rule that its agents follow, unless they are given another."""
        if self.departures or any(self.arrays.rules) or not self.arrays.has_few_alternatives:
            return self.revising_rule
        return "accelerated"

    def with_default_rule(self, rule: str) -> "Scenario":
        """Internal: the same scenario, for a run that began when another rule was the default.

        Parameters
        ----------
        rule : str
            That rule's name.

        Returns
        -------
        Scenario
            This one, if that is still its default.
        """
        if rule == self.default_rule:
            return self
        pinned = self.with_policy()
        pinned.__dict__["default_rule"] = rule
        return pinned

    @property
    def revising_rule(self) -> str:
        """Internal: the default among the rules by which some travelers revise in each cycle."""
        if self.behavior.noise:  # Those who misjudge travel times cannot know their regret.
            return "inertial"
        # Tolls that move make days nearly alike, and those sort out only if more travelers try.
        return "responsive:1.5" if self.policy.target_flow else "responsive"


def _changed(policy: Policy, toll: float | Sequence[float] | None, budget: float | None) -> Policy:
    changes = {k: v for k, v in (("toll", toll), ("budget", budget)) if v is not None}
    return dataclasses.replace(policy, **changes)  # type: ignore[arg-type]


def as_scenario(value: object, name: str = "scenario") -> Scenario:
    """The argument called `name` if it is a scenario. Anything else is refused with its fix."""
    if isinstance(value, str | os.PathLike):
        fix = f"load it first, with scenarios.load({show(os.fspath(value))})"
        raise InputError(f"{name} = {show(value)}: is a name and not a Scenario; {fix}")
    return meant(name, value, Scenario, "scenarios.load gives one")


def link_index(scenario: Scenario, given: object, name: str = "link") -> int:
    """The place among the road's links of the one that the argument called `name` names."""
    ids = [each.id for each in scenario.road.links]
    if (link := argument(name, given, identifier)) not in ids:
        raise InputError(f"{name} = {show(link)}: the road has no such link; {suggest(link, ids)}")
    return ids.index(link)
