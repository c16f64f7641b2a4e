"""Who bears what, and who gains against a baseline."""

import dataclasses
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from agents import Travelers
from agents._arrays import Floats
from simulation import Flows, InputError, Scenario
from simulation._errors import show, suggest

BASELINES = ("no-toll", "no-credit")
_EVEN = 0.005  # dollars a trip: less than half a cent is neither a gain nor a loss


def baseline(scenario: Scenario, kind: str) -> Scenario:
    """The scenario with "no-toll", or with its toll and "no-credit". Discounts stay."""
    if kind not in BASELINES:
        raise InputError(f"baseline = {show(kind)}: {suggest(kind, BASELINES)}")
    if kind == "no-toll":
        return scenario.with_policy(toll=0)
    population = scenario.population
    if population:
        segments = tuple(dataclasses.replace(s, budget=None) for s in population.segments)
        population = dataclasses.replace(population, segments=segments)
    groups = tuple(dataclasses.replace(group, budget=None) for group in scenario.travelers)
    plain = dataclasses.replace(scenario, travelers=groups, population=population)
    return plain.with_policy(budget=0)


def breakdown(
    flows: Flows, by: Literal["class", "group", "decile"] = "class", against: Flows | None = None
) -> pd.DataFrame:
    """Metrics for each class, group or income decile; with `against`, also gains over those flows.

    Deciles rank travelers by their usual VoT. `winners` and `losers` are vehicles.
    """
    return breakdowns(flows, [by], against)[by]


def breakdowns(
    flows: Flows, kinds: Iterable[str], against: Flows | None
) -> dict[str, pd.DataFrame]:
    """Several at once, which match travelers with the baseline's only once."""
    gain = None if against is None else _gains(flows, against)
    return {by: _table(flows, by, gain) for by in kinds}


def _table(flows: Flows, by: str, gain: Floats | None) -> pd.DataFrame:
    travelers = flows.travelers
    names, members = _members(travelers, by)
    trips = members @ travelers.trips
    per_trip = np.where(trips > 0, trips, np.nan)
    spent = flows.charged - flows.cash
    columns = {
        by: names,
        "count": members @ np.ones(len(travelers)),
        "express_share": members @ flows._choices.tolled_total() / per_trip,
        "minutes": members @ flows._choices.total(flows.minutes) / per_trip,
        "cost": members @ flows.cost,
        "cost_per_trip": members @ flows.cost / per_trip,
        "cash": members @ flows.cash,
        "credit_spent": members @ spent,
        "credit_stranded": members @ np.maximum(flows.budget - spent, 0).round(9),
    }
    if gain is not None:
        known = ~np.isnan(gain)
        matched = members @ (known * travelers.trips)
        columns |= {
            "gain_per_trip": members @ np.nan_to_num(gain) / np.where(matched > 0, matched, np.nan),
            "winners": members @ (gain > _EVEN * travelers.trips),
            "losers": members @ (gain < -_EVEN * travelers.trips),
            "unmatched": members @ ~known,
        }
    return pd.DataFrame(columns)


def _members(travelers: Travelers, by: str) -> tuple[list[str] | list[int], sparse.csr_array]:
    """Each part's name, and its vehicles in each row."""

    def indicator(part: np.ndarray, parts: int) -> sparse.csr_array:
        cells = (part, np.arange(len(travelers)))
        return sparse.csr_array((travelers.count, cells), shape=(parts, len(travelers)))

    if by == "class":
        return ["eligible", "ineligible"], indicator(1 - travelers.eligible, 2)
    if by == "group":
        return list(travelers.names), indicator(travelers.group, len(travelers.names))
    if by != "decile":
        raise InputError(f"by = {show(by)}: use 'class', 'group' or 'decile'")
    # A level of VoT that straddles deciles is shared between them, all its rows alike.
    levels, level = np.unique(travelers.income, return_inverse=True)
    size = np.bincount(level, travelers.count, len(levels))
    edges = np.linspace(0, size.sum(), 11)[:, None]
    below = np.clip((edges - (np.cumsum(size) - size)) / size, 0, 1).round(12)
    return list(range(1, 11)), sparse.csr_array(np.diff(below, axis=0)) @ indicator(
        level, len(levels)
    )


def _gains(flows: Flows, against: Flows) -> Floats:
    """Each traveler's dollars a cycle saved; NaN where the baseline has no such traveler.

    The match is the same group, trip and daily VoT; or else the same trip and daily VoT; or
    else the same trip and usual VoT; or else the same group and trip. Costs are compared in
    hours, so that cycles of different lengths compare too.
    """
    ours, theirs = _people(flows), _people(against)
    theirs["weighted"] = theirs.hours * theirs.vehicles
    hours = pd.Series(np.nan, index=ours.index)
    for keys in (["group", "vot"], ["vot"], ["group", "income"], ["income"], ["group"]):
        sums = theirs.groupby(["trip", *keys])[["weighted", "vehicles"]].sum()
        found = ours.join((sums.weighted / sums.vehicles).rename("theirs"), on=["trip", *keys])
        hours = hours.fillna(found.theirs)
    return np.asarray((hours - ours.hours).to_numpy() * flows.travelers.vot.sum(axis=0)).round(12)


def _people(flows: Flows) -> pd.DataFrame:
    travelers = flows.travelers
    trips = np.array([repr(trip) for trip in flows.scenario._world.trips], dtype=object)
    return pd.DataFrame(
        {
            "group": np.array(travelers.names, dtype=object)[travelers.group],
            "trip": trips[travelers.trip],
            "vot": pd.util.hash_pandas_object(pd.DataFrame(travelers.vot.T), index=False),
            "income": travelers.income,
            "vehicles": travelers.count,
            "hours": flows.cost / travelers.vot.sum(axis=0),
        }
    )
