"""Individuals drawn from a distribution of VoT."""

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
    spec,
)
from simulation.spec.demand import Group
from simulation.spec.modes import Clock, CreditUses, MinutesByMode
from simulation.spec.rule_names import RuleName
from simulation.spec.tabulation import Cohort

_QUANTILES = 10_000  # into which a share is cut
_TERMS = ("eligible", "budget", "discount", "top_up", "travel_days", "rule")
_WAY_TERMS = ("modes", "credit_pays", "arrives", "early", "late")
_Variation = Annotated[float, PlainValidator(number(0, 0.99))]


def _band(value: Any) -> tuple[float, ...]:
    ends = each(fraction)(value)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("must be two rising shares, such as [0, 0.17]")
    return ends


@spec
class Segment:
    """Terms for the part of a population between two `income` quantiles.

    With a `fraction`, only that part of the band is in it, spread evenly; two such segments
    never share a traveler. Where segments overlap, the later one's terms hold.
    """

    name: Id
    income: Annotated[Sequence[float], PlainValidator(_band)] = (0.0, 1.0)
    fraction: Fraction = 1.0
    eligible: Flag | None = None
    budget: Amount | None = None
    discount: Fraction | None = None
    top_up: Flag | None = None
    travel_days: DayNumbers | None = None
    rule: RuleName | None = None
    modes: Ids | None = None
    extra_minutes: MinutesByMode | None = None
    credit_pays: CreditUses | None = None
    arrives: Clock | None = None
    early: Amount | None = None
    late: Amount | None = None


@spec
class Population:
    """Individuals whose VoT levels are assigned by quantile; the lowest share are eligible.

    VoT is multiplied each day by 1 + U(-v, v), where v is `daily_variation` for the ineligible
    and `eligible_variation` for the eligible. With a `share` of a demand in place of a `count`,
    every trip has the same mix of levels, and VoT does not vary. With `top_up`, the eligible may
    pay cash once their credit has run out, unless a segment says otherwise.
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
    memberships: list[Bools]  # of each segment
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


def draw(population: Population, days: int) -> list[Cohort]:
    """A cohort for each VoT level, eligibility and set of segments."""
    levels, level, eligible, memberships, groups = _individuals(population)
    size, labels = len(level), _labels(levels)
    for place, (segment, inside) in enumerate(
        zip(population.segments, memberships, strict=True), 1
    ):
        if (segment.budget or segment.top_up) and inside.any() and not eligible[inside].any():
            raise InputError(
                f"population.segments[{place}]: sets terms of credit, but holds nobody "
                "eligible; add eligible = true"
            )

    swing = np.random.default_rng(population.seed).uniform(-1, 1, (days, size))
    cohorts = []
    for people in groups:
        first = people[0]
        mine = [
            s for s, inside in zip(population.segments, memberships, strict=True) if inside[first]
        ]
        terms: dict[str, Any] = {"top_up": population.top_up} | {
            key: value
            for s in mine
            for key in _TERMS + _WAY_TERMS
            if (value := getattr(s, key)) is not None
        }
        if extra := [item for s in mine for item in (s.extra_minutes or {}).items()]:
            terms["extra_minutes"] = dict(extra)
        holder = terms["eligible"] = bool(eligible[first])
        if not holder:
            terms |= {"budget": None, "top_up": False}
        name = f"{'eligible' if holder else 'ineligible'}-{labels[level[first]]}"
        group = Group(
            name="+".join([name, *(segment.name for segment in mine)]),
            count=population.count and population.count * len(people) / size,
            share=population.share and population.share * len(people) / size,
            vot=levels[level[first]],
            origin=population.origin,
            destination=population.destination,
            **terms,
        )
        variation = population.eligible_variation if holder else population.daily_variation
        cohorts.append(
            Cohort(group, 1 + variation * swing.take(people, axis=1) if variation else None)
        )
    return cohorts


def _memberships(segments: Sequence[Segment], quantile: Floats) -> list[Bools]:
    taken = np.zeros(len(quantile), dtype=bool)
    memberships = []
    for place, segment in enumerate(segments, 1):
        inside = (segment.income[0] <= quantile) & (quantile < segment.income[1])
        if segment.fraction < 1:
            free, wanted = np.flatnonzero(inside & ~taken), round(segment.fraction * inside.sum())
            if wanted > len(free) + place:  # each earlier segment may have rounded up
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
    short = [f"{level:.2f}" for level in levels]
    return short if len(set(short)) == len(short) else [repr(float(v)) for v in levels]
