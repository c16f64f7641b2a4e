"""The scenarios that a scheme is held against, and their equilibria.

A scheme is a toll and a programme. The programme is all that helps a group with the price: credit
for tolls or fares, and the discounts and tariffs of groups and segments. A mode's discount, such as
a carpool's, belongs to the toll, and so does a cap on a trip. Each baseline takes one part away in
every cycle, and keeps the scenario's own people, row for row, whether they have enrolled or not.
"""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from agents.tolerances import QUOTABLE_GAP
from analysis.equilibrium import DEFAULT_GAP, Equilibrium, solve
from analysis.measures.tastes import unlike_gains
from simulation.checks import InputError, Note, show, suggest
from simulation.flows import Flows
from simulation.spec import (
    Band,
    Group,
    Population,
    Scenario,
    Shock,
    as_scenario,
    draw,
    holds_eligible,
)

BASELINES = ("no-toll", "no-programme", "no-credit")

Watcher = Callable[[str], contextlib.AbstractContextManager[Callable[[float], object] | None]]
"""Given a baseline's name, it makes the context in which that is solved, and its `on_round`."""


class DoubtfulBaseline(UserWarning):
    """A figure rests on an equilibrium that did not converge, or that cannot be compared."""


def warn_if_unlike(flows: Flows, against: Flows) -> None:
    """Warn the caller's caller if gains between these results would mix two sets of tastes."""
    for note in unlike_gains(flows.scenario, against.scenario):
        warnings.warn(note.text, DoubtfulBaseline, stacklevel=3)


def baseline(scenario: Scenario, kind: str) -> Scenario:
    """Take the toll, the programme or the credit out of a scenario.

    Parameters
    ----------
    scenario : Scenario
        The scheme. Its shocks keep their changes of capacity and demand.
    kind : {"no-toll", "no-programme", "no-credit"}
        "no-toll" has no tolls, no target flow and no programme. "no-programme" has the same tolls
        or target, without credit or the discounts and tariffs of groups. "no-credit" keeps those
        discounts and tariffs. Whoever could pay cash still can.

    Returns
    -------
    Scenario
        The same road and people. Tradable credits become the dollars that they came to, which
        takes a solve, and anyone may pay those in cash.

    Notes
    -----
    In the terms of the paper's section 3.2, a scheme is its tolls and its budget, ``(tau, B)``.
    "no-credit" is the scheme ``(tau, 0)``, and "no-toll" is ``(0, 0)``.

    Examples
    --------
    >>> import analysis, scenarios
    >>> no_credit = analysis.baseline(scenarios.load("tiny"), "no-credit")
    >>> round(analysis.solve(no_credit).flows.revenue)
    2000
    """
    as_scenario(scenario)
    if kind not in BASELINES:
        raise InputError(f"baseline = {show(kind)}: {suggest(kind, BASELINES)}")
    if not scenario.policy.tradable or kind == "no-toll":
        return _without(scenario, kind)
    cycles = sorted({shock.cycle for shock in scenario.shocks})
    markets = [solve(scenario), *(solve(scenario.at_cycle(cycle)) for cycle in cycles)]
    if not all(market.converged for market in markets):
        warnings.warn(
            "the price of a credit did not converge, so this baseline's tolls are in doubt",
            DoubtfulBaseline,
            stacklevel=2,
        )
    first, *later = (_dollar_toll(market.flows) for market in markets)
    return _without(scenario, kind, first, dict(zip(cycles, later, strict=True)))


@dataclass(frozen=True, eq=False)
class Baseline:
    """What a result is held against, and how far that can be trusted.

    Attributes
    ----------
    name : str
        What to call it in a sentence, such as "no toll".
    flows : Flows or None
        None if it has no equilibrium, for the reason in `refusal`.
    converged : bool
        Whether its certificate holds at the gap that was asked for.
    quotable : bool
        Whether it came near enough for figures against it to stand in a sentence.
    several : bool
        Whether other starts led to other equilibria.
    refusal : str
        Why the solver refused it, if it did.
    most_likely : bool
        False if the solver did not split its ties in the most likely way.
    """

    name: str
    flows: Flows | None
    converged: bool = True
    quotable: bool = True
    several: bool = False
    refusal: str = ""
    most_likely: bool = True

    @classmethod
    def of(cls, name: str, exact: Equilibrium) -> "Baseline":
        """The baseline that an equilibrium makes, under a name."""
        quotable = exact.converged or exact.certificate.holds(QUOTABLE_GAP)
        several, split = bool(exact.others), exact.most_likely
        return cls(name, exact.flows, exact.converged, quotable, several, most_likely=split)

    @property
    def warnings(self) -> list[str]:
        """What everything that quotes this baseline must say."""
        if self.refusal:
            trouble = f"cannot be found, so nothing is held against it ({self.refusal})"
        elif not self.converged:
            trouble = "did not converge, so do not rely on figures against it"
        elif self.several:
            trouble = "is one of several, so figures against it are in doubt"
        else:
            return []
        return [Note.warning(f"the equilibrium with {self.name} {trouble}.")]


@dataclass(frozen=True, eq=False)
class Baselines:
    """The three baselines of one result, by kind. Each is solved once, when first asked for.

    Attributes
    ----------
    flows : Flows
        The result, from the solver or from agents.
    gap : float
        The relative gap to solve the baselines to.
    exact : Equilibrium or None
        The equilibrium of the flows' own scenario, if it is at hand.
    converged : bool
        Whether the result itself converged.
    others : bool
        Whether to look for other equilibria of each baseline.
    watcher : callable
        Shows the progress of each solve.
    """

    flows: Flows
    gap: float = DEFAULT_GAP
    exact: Equilibrium | None = None
    converged: bool = True
    others: bool = True
    watcher: Watcher = lambda name: contextlib.nullcontext()
    _solved: dict[str, Baseline] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, exact: Equilibrium, gap: float = DEFAULT_GAP) -> "Baselines":
        """Those of an equilibrium."""
        return cls(exact.flows, gap, exact, exact.converged)

    @property
    def scheme(self) -> Baseline:
        """The result itself, in the same form."""
        unsplit = self.exact and self.exact.flows is self.flows and not self.exact.most_likely
        return Baseline("the scheme", self.flows, self.converged, most_likely=not unsplit)

    @property
    def exact_flows(self) -> Flows | None:
        """The flows of `exact`, which show how far off a run's costs may be."""
        return self.exact.flows if self.exact else None

    def remember(self, kind: str, exact: Equilibrium) -> None:
        """Take a baseline that was solved elsewhere, so that it is not solved again."""
        if same := self._equivalent(kind):
            self._solved[same] = Baseline.of(kind, exact)

    def __getitem__(self, kind: str) -> Baseline:
        name, same = kind.replace("-", " "), self._equivalent(kind)
        if same is None:
            return replace(self.scheme, name=name)
        if same not in self._solved:
            self._solved[same] = self._solve(same)
        return replace(self._solved[same], name=name)

    def _equivalent(self, kind: str) -> str | None:
        """The kind that takes least away and has the same equilibrium; None for the result's own.

        At an equilibrium, credit that nobody spends and discounts on tolls of 0 change nobody's
        choice. Flows from a run, or from a solve that failed, show no such thing.
        """
        flows = self.flows
        tolls, credit = flows.toll.any(), flows.credit_spent.any()
        if not (self.converged and flows.recorded_cash is None):
            tolls |= flows.scenario.arrays.market is not None
            credit |= flows.budget.any() and (tolls or flows.travelers.credit_pays[1].any())
        if kind == "no-toll" and tolls:
            return "no-toll"
        pay_less = (flows.travelers.price < 1) | flows.travelers.has_tariff
        if kind != "no-credit" and tolls and pay_less.any():
            return "no-programme"
        return "no-credit" if credit else None

    def _solve(self, kind: str) -> Baseline:
        scenario, toll, price_known = self.flows.scenario, None, True
        if scenario.shocks:  # The exact solver passes over them, so their prices are not needed.
            scenario = replace(scenario, shocks=())
        try:
            if scenario.policy.tradable and kind != "no-toll":
                market = self.exact or solve(scenario, gap=self.gap)
                toll, price_known = _dollar_toll(market.flows), market.converged
            with self.watcher(kind.replace("-", " ")) as on_round:
                exact = solve(
                    _without(scenario, kind, toll),
                    gap=self.gap,
                    start=start_for(kind, self.exact_flows),
                    on_round=on_round,
                    others=self.others,
                )
        except InputError as error:
            return Baseline(kind, None, converged=False, quotable=False, refusal=str(error))
        found = Baseline.of(kind, exact)
        return found if price_known else replace(found, converged=False, quotable=False)


def start_for(kind: str, scheme: Flows | None) -> Flows | None:
    """The flows to solve a baseline from. Those of the scheme save time only if the toll stays."""
    return None if kind == "no-toll" else scheme


Toll = float | list[float]


def _dollar_toll(market: Flows) -> Toll:
    """The policy's toll of tradable credits, in the dollars that they sell for."""
    toll: Toll = np.multiply(market.scenario.policy.toll, market.credit_price).tolist()
    return toll


def _without(
    scenario: Scenario, kind: str, toll: Toll | None = None, later: dict[int, Toll] | None = None
) -> Scenario:
    """The baseline. Under tradable credits, `toll` is their dollars, and `later` by shock."""
    policy = replace(scenario.policy, budget=0, tradable=False)
    if kind == "no-toll":
        policy = replace(policy, toll=0, target_flow=None, min_toll=0, max_toll=None, trip_cap=None)
    elif toll is not None:
        policy = replace(policy, toll=toll)
    groups, population = _people_without(
        scenario, keep_discounts=kind == "no-credit", all_pay=toll is not None
    )
    shocks = _shocks_without(scenario.shocks, keep_tolls=kind != "no-toll", dollars=later or {})

    # A scenario that differs only in its toll and budget shares its arrays, which saves time.
    same_arrays = scenario.with_policy(toll=policy.toll, budget=0)
    same_people = scenario.travelers == groups and scenario.population == population
    if same_arrays.policy == policy and same_people and scenario.shocks == shocks:
        return same_arrays
    return replace(scenario, policy=policy, travelers=groups, population=population, shocks=shocks)


def _people_without(
    scenario: Scenario, keep_discounts: bool, all_pay: bool
) -> tuple[tuple[Group, ...], Population | None]:
    """The groups and the population, with no budgets of their own. Nobody is added or renamed."""
    groups = tuple(
        replace(
            group,
            budget=None,
            discount=group.discount if keep_discounts else 0.0,
            top_up=group.top_up or (all_pay and group.eligible),
        )
        for group in scenario.travelers
    )
    population = scenario.population
    if population:
        segments = tuple(
            replace(
                segment,
                budget=None,
                discount=segment.discount if keep_discounts else None,
                top_up=None if all_pay else segment.top_up,
            )
            for segment in population.segments
        )
        population = replace(population, segments=segments, top_up=population.top_up or all_pay)
    if keep_discounts:
        return groups, population
    return tuple(map(_group_off_tariff, groups)), population and _off_tariffs(population)


def _group_off_tariff(group: Group) -> Group:
    """The group at the full price. If it was on a tariff, it may still pay cash."""
    if not group.tariff:
        return group
    return replace(group, tariff=None, top_up=group.top_up or group.eligible)


def _off_tariffs(population: Population) -> Population:
    """The population at the full price. Just those who could pay cash still can."""
    if not any(segment.tariff for segment in population.segments):
        return population

    def with_tariffs(tariff: tuple[Band, ...] | None, top_up: list[bool]) -> Population:
        segments = (
            replace(own, tariff=tariff, top_up=pays or own.top_up) if own.tariff else own
            for own, pays in zip(population.segments, top_up, strict=True)
        )
        return replace(population, segments=tuple(segments))

    def pay_cash(people: Population) -> list[bool]:
        groups = [cohort.group for cohort in draw(people, days=1)]
        return [not group.eligible or group.top_up or bool(group.tariff) for group in groups]

    dropped = with_tariffs(None, holds_eligible(population))
    if pay_cash(dropped) == pay_cash(population):
        return dropped
    # Where segments overlap, their `top_up` may not be able to say who was on a tariff. A tariff of
    # the full price holds just the same people.
    return with_tariffs((Band(above=0, pays=1),), [False] * len(population.segments))


def _shocks_without(
    shocks: tuple[Shock, ...], keep_tolls: bool, dollars: dict[int, Toll]
) -> tuple[Shock, ...]:
    """The shocks with no budgets, less those that then change nothing."""
    kept = []
    for shock in shocks:
        toll = dollars.get(shock.cycle, shock.toll) if keep_tolls else None
        if toll is not None or shock.capacity or shock.demand:
            kept.append(replace(shock, toll=toll, budget=None))
    return tuple(kept)
