"""A population of individuals, whose values of time follow a distribution.

It stands for many groups at once. `draw` ranks its people by value of time, gives each their terms,
and gathers those who are alike into cohorts, which `tabulation` takes as it takes listed groups.
"""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from agents.arrays import Bools, Floats, Ints
from simulation.checks import (
    Amount,
    Amounts,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    Ids,
    InputError,
    Positives,
    Seed,
    each,
    fraction,
    number,
    show,
    spec,
)
from simulation.spec.demand import Group
from simulation.spec.modes import Clock, CreditUses, MinutesByMode
from simulation.spec.rule_names import OwnRule
from simulation.spec.tabulation import Cohort
from simulation.spec.tariffs import Band

_QUANTILES = 10_000  # A population that is a share of the demand is cut into so many people.

# These are the keys that a segment passes on to its groups as they stand.
_TERMS = (
    "budget", "discount", "top_up", "travel_days", "rule", "modes", "credit_pays", "arrives",
    "early", "late", "tariff",
)  # fmt: skip
_Variation = Annotated[float, PlainValidator(number(0, 0.99))]


def _band(value: object) -> tuple[float, ...]:
    ends = each(fraction)(value)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("must be two rising shares, such as [0, 0.17]")
    return ends


@spec
class Segment:
    """Terms for a part of a population. Where segments overlap, the later one's terms hold.

    A term that is left out stays as the population, or an earlier segment, has it.

    Parameters
    ----------
    name : str
        What is added to the names of its groups.
    income : (float, float)
        The two quantiles of income between which it lies, such as (0, 0.17).
    fraction : float
        The part of that band that is in it, spread evenly. Two segments with a fraction never share
        a traveler.
    eligible : bool, optional
        Whether they pay tolls from a budget of credit.
    budget : float, optional
        Their dollars of credit for a cycle, in place of the policy's.
    discount : float, optional
        The part that is taken off each toll, from 0 to 1.
    top_up : bool, optional
        Whether the eligible may pay cash once their credit has run out.
    travel_days : sequence of int, optional
        The days on which they travel, counted from 1.
    rule : str or Rule, optional
        A learning rule of their own, in place of the run's. Each run takes a copy of an object.
    modes : sequence of str, optional
        The modes that are open to them. By default all are.
    extra_minutes : mapping of str to float, optional
        Their dislike of each mode, in minutes a trip, in place of the mode's own.
    credit_pays : sequence of {"tolls", "fares"}, optional
        What their credit may pay, in place of the policy's.
    arrives : str, optional
        The start of the period that they prefer, such as "07:30". By default it is the first.
    early, late : float, optional
        The minutes of cost for each minute before, or after, that period. Without one, they never
        travel on that side of it.
    tariff : sequence of Band, optional
        What they pay for the tolls that each runs up in a cycle. They then pay cash, and hold no
        credit even if they are eligible. An empty list takes away an earlier segment's.
    """

    name: Id
    income: Annotated[Sequence[float], PlainValidator(_band)] = (0.0, 1.0)
    fraction: Fraction = 1.0
    eligible: Flag | None = None
    budget: Amount | None = None
    discount: Fraction | None = None
    top_up: Flag | None = None
    travel_days: DayNumbers | None = None
    rule: OwnRule | None = None
    modes: Ids | None = None
    extra_minutes: MinutesByMode | None = None
    credit_pays: CreditUses | None = None
    arrives: Clock | None = None
    early: Amount | None = None
    late: Amount | None = None
    tariff: tuple[Band, ...] | None = None


@spec
class Population:
    """Individuals who are given levels of value of time by quantile. The lowest are eligible.

    Parameters
    ----------
    count : float, optional
        How many people there are.
    share : float, optional
        Their part of every flow in the scenario's demand, in place of a count. Every trip then has
        the same mix of levels, and values of time do not vary by day.
    vot : sequence of float
        The levels, in dollars an hour.
    weights : sequence of float, optional
        How common each level is. By default all are alike.
    eligible_share : float
        The part of the people, from the lowest level up, who are eligible.
    daily_variation, eligible_variation : float
        Each day a person's value of time is multiplied by 1 + U(-v, v), where v is the first of
        these for the ineligible, and the second for the eligible.
    seed : int
        The seed of that draw alone.
    top_up : bool
        Whether the eligible may pay cash once their credit has run out.
    origin, destination : str, optional
        The nodes that their trip joins. A corridor needs neither.
    segments : sequence of Segment
        Parts of the population with terms of their own.
    """

    count: Amount | None = None
    share: Fraction | None = None
    vot: Positives
    weights: Amounts | None = None
    eligible_share: Fraction = 0.0
    daily_variation: _Variation = 0.0
    eligible_variation: _Variation = 0.0
    seed: Seed = 0
    top_up: Flag = False
    origin: Id | None = None
    destination: Id | None = None
    segments: tuple[Segment, ...] = ()


class _Individuals(NamedTuple):
    """A population's people, from the lowest VoT up, and the `groups` of those who are alike."""

    levels: Floats
    level: Ints
    eligible: Bools
    memberships: list[Bools]
    groups: Sequence[Ints]


def _individuals(population: Population) -> _Individuals:
    size = max(1, round(population.count or _QUANTILES))
    quantile = (np.arange(size) + 0.5) / size
    levels, level = _levels(population, quantile)
    eligible = quantile < population.eligible_share
    memberships = _memberships(population.segments, quantile)
    for segment, inside in zip(population.segments, memberships, strict=True):
        if segment.eligible is not None:
            eligible[inside] = segment.eligible
    keys = np.array([*memberships[::-1], ~eligible, level])
    order = np.lexsort(keys)
    groups = np.split(order, 1 + np.flatnonzero(np.diff(keys.take(order, axis=1)).any(axis=0)))
    return _Individuals(levels, level, eligible, memberships, groups)


def group_of_each(population: Population) -> Ints:
    """Each person's place among the cohorts that `draw` makes, from the lowest VoT up."""
    people = _individuals(population)
    group = np.empty(len(people.level), dtype=int)
    for place, members in enumerate(people.groups):
        group[members] = place
    return group


def holds_eligible(population: Population) -> list[bool]:
    """Whether each segment has anyone eligible in it."""
    people = _individuals(population)
    return [bool(people.eligible[inside].any()) for inside in people.memberships]


def draw(population: Population, days: int) -> list[Cohort]:
    """A cohort for each level of value of time, eligibility and set of segments."""
    levels, level, eligible, memberships, groups = _individuals(population)
    size, labels = len(level), _labels(levels)
    segments = list(zip(population.segments, memberships, strict=True))
    for place, (segment, inside) in enumerate(segments, 1):
        if (segment.budget or segment.top_up) and inside.any() and not eligible[inside].any():
            raise InputError(
                f"population.segments[{place}]: sets terms of credit, but holds nobody "
                "eligible; add eligible = true"
            )

    swing = np.random.default_rng(population.seed).uniform(-1, 1, (days, size))
    cohorts = []
    for people in groups:
        first = people[0]
        own = [segment for segment, inside in segments if inside[first]]
        holder = bool(eligible[first])
        name = f"{'eligible' if holder else 'ineligible'}-{labels[level[first]]}"
        group = Group(
            name="+".join([name, *(segment.name for segment in own)]),
            count=population.count and population.count * len(people) / size,
            share=population.share and population.share * len(people) / size,
            vot=levels[level[first]],
            origin=population.origin,
            destination=population.destination,
            **_terms(population, own, holder),
        )
        variation = population.eligible_variation if holder else population.daily_variation
        factors = 1 + variation * swing.take(people, axis=1) if variation else None
        cohorts.append(Cohort(group, factors))
    return cohorts


def _terms(population: Population, segments: Sequence[Segment], eligible: bool) -> dict[str, Any]:
    """The keys of a group whose people are in these segments, of which the later ones prevail."""
    terms: dict[str, Any] = {"eligible": eligible, "top_up": population.top_up}
    for segment in segments:
        terms |= {key: getattr(segment, key) for key in _TERMS if getattr(segment, key) is not None}
        if segment.extra_minutes:
            terms["extra_minutes"] = {**terms.get("extra_minutes", {}), **segment.extra_minutes}
    if eligible and terms.get("tariff") and "budget" in terms:
        names = " and ".join(show(s.name) for s in segments if s.tariff or s.budget is not None)
        raise InputError(
            f"population.segments: {names} give the same people a tariff and a budget, but people "
            "on a tariff hold no credit; give them bands of income that do not overlap"
        )
    return terms if eligible else terms | {"budget": None, "top_up": False}


def _memberships(segments: Sequence[Segment], quantile: Floats) -> list[Bools]:
    """Who is in each segment, among people at these quantiles of income."""
    taken = np.zeros(len(quantile), dtype=bool)
    memberships = []
    for place, segment in enumerate(segments, 1):
        inside = (segment.income[0] <= quantile) & (quantile < segment.income[1])
        if segment.fraction < 1:
            free, wanted = np.flatnonzero(inside & ~taken), round(segment.fraction * inside.sum())
            if wanted > len(free) + place:  # Each earlier segment may have rounded up.
                raise InputError(
                    f"population.segments[{place}].fraction: with the earlier ones it "
                    "passes 1; lower it"
                )
            inside = np.zeros_like(taken)
            if wanted and len(free):
                inside[free[((np.arange(wanted) + 0.5) * len(free) / wanted).astype(int)]] = True
            taken |= inside
        memberships.append(inside)
    return memberships


def _levels(population: Population, quantile: Floats) -> tuple[Floats, Ints]:
    levels, place = np.unique(population.vot, return_inverse=True)
    cumulative = np.cumsum(np.bincount(place, population.weights))
    return levels, np.searchsorted(cumulative / cumulative[-1], quantile, side="right")


def _labels(levels: Floats) -> list[str]:
    """The levels as they stand in names: to the cent, unless two would then look the same."""
    short = [f"{level:.2f}" for level in levels]
    return short if len(set(short)) == len(short) else [repr(float(v)) for v in levels]
