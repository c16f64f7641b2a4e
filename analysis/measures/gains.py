"""Who bears what, and who gains against a baseline."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import Travelers
from agents.lazy import pd
from analysis.equilibrium import solve
from analysis.measures.markets import sold_part
from simulation.checks import InputError, show, suggest
from simulation.flows import Flows, as_flows
from simulation.spec import Scenario, Segment, as_scenario

BASELINES = ("no-toll", "no-credit")
_HOURS = 8  # of pay in a day, at the traveler's usual VoT
_EVEN = 0.005  # dollars a trip: less than half a cent is neither a gain nor a loss


def baseline(scenario: Scenario, kind: str) -> Scenario:
    """The scenario with "no-toll", or with its toll and "no-credit". Discounts stay.

    Without tradable credits, the toll is the dollars that they came to.
    """
    as_scenario(scenario)
    if kind not in BASELINES:
        raise InputError(f"baseline = {show(kind)}: {suggest(kind, BASELINES)}")
    if scenario.policy.tradable:
        scenario = _in_cash(
            scenario, solve(scenario).flows.credit_price if kind == "no-credit" else 0
        )
    elif kind == "no-toll" and scenario.policy.target_flow:
        fixed = replace(scenario.policy, target_flow=None, min_toll=0, max_toll=None)
        scenario = replace(scenario, policy=fixed)
    if kind == "no-toll":
        return scenario.with_policy(toll=0)
    if np.isnan((table := scenario.arrays.travelers).own_budget[table.eligible]).all():
        return scenario.with_policy(budget=0)
    population = scenario.population
    if population:
        segments = tuple(replace(s, budget=None) for s in population.segments)
        population = replace(population, segments=segments)
    groups = tuple(replace(group, budget=None) for group in scenario.travelers)
    plain = replace(scenario, travelers=groups, population=population)
    return plain.with_policy(budget=0)


def _in_cash(scenario: Scenario, price: float) -> Scenario:
    """With tradable credits as tolls, which anyone may pay."""
    toll, population = np.multiply(scenario.policy.toll, price).tolist(), scenario.population
    groups = tuple(replace(group, top_up=group.eligible) for group in scenario.travelers)
    table = scenario.arrays.travelers
    if population and price and table.eligible[table.group >= len(groups)].any():
        paying = Segment(name="cash", top_up=True)
        population = replace(population, segments=(*population.segments, paying))
    policy = replace(scenario.policy, tradable=False, toll=toll, budget=0)
    return replace(scenario, policy=policy, travelers=groups, population=population)


def breakdown(
    flows: Flows, by: Literal["class", "group", "decile"] = "class", against: Flows | None = None
) -> pd.DataFrame:
    """Metrics for each class, group or income decile; with `against`, also gains over those flows.

    Deciles rank travelers by their usual VoT. `winners` and `losers` are vehicles, and so are the
    `undecided`, whose gain or loss is within the two results' own error.
    """
    base = None if against is None else as_flows(against, "against")
    return breakdowns(as_flows(flows), [by], base)[by]


def breakdowns(
    flows: Flows, kinds: Iterable[str], against: Flows | None, exact: Flows | None = None
) -> dict[str, pd.DataFrame]:
    """Several at once, which match travelers with the baseline's only once.

    `exact` is the equilibrium of the flows' own scenario, if it is at hand.
    """
    gains = None if against is None else gains_and_doubt(flows, against, exact)
    return {by: _table(flows, by, gains) for by in kinds}


def gains_and_doubt(flows: Flows, against: Flows, exact: Flows | None) -> tuple[Floats, Floats]:
    """Each traveler's gain in a cycle, and by how much it may be off."""
    theirs, doubt = _matched(flows, against, against.cost, _own_error(against, None))
    return (theirs - flows.cost).round(10), doubt + _own_error(flows, exact)


def outcomes(travelers: Travelers, gain: Floats, doubt: Floats | float) -> tuple[Bools, Bools]:
    """Who gains and who loses, beyond doubt."""
    margin = _EVEN * travelers.trips + doubt
    return gain > margin, gain < -margin


def gain_over(flows: Flows, against: Flows) -> Floats:
    """Each traveler's, in a cycle; NaN without a match."""
    return np.asarray(_matched(flows, against, against.cost)[0] - flows.cost)


def worst_gain(flows: Flows, against: Flows, share: float) -> float:
    """The least that anyone in the lowest `share` by income gains a trip, to half a cent."""
    travelers = flows.travelers
    _, level = np.unique(travelers.income, return_inverse=True)
    size = np.bincount(level, travelers.count)
    among = (np.cumsum(size) - size < share * size.sum() * (1 - 1e-12))[level]
    worst = float((gain_over(flows, against) / travelers.trips)[among].min(initial=np.inf))
    return worst if abs(worst) > _EVEN else 0.0


def _own_error(flows: Flows, exact: Flows | None) -> Floats:
    """The dollars by which each traveler's cost may be off."""
    if flows.noise is not None:
        return flows.choices.total(flows.noise / 60, flows.travelers.vot)
    if flows.recorded_cash is None:  # a solver's
        return np.zeros(len(flows.travelers))
    exact = exact or solve(flows.scenario).flows
    right, doubt = _matched(flows, exact, exact.cost, _own_error(exact, None))
    return np.asarray(np.abs(flows.cost - right) + doubt)


def _table(flows: Flows, by: str, gains: tuple[Floats, Floats] | None) -> pd.DataFrame:
    travelers = flows.travelers
    names, members = _members(travelers, by)
    trips = members @ travelers.trips
    per_trip = np.where(trips > 0, trips, np.nan)
    spent = flows.credit_spent
    columns = {
        by: names,
        "count": members @ np.ones(len(travelers)),
        "express_share": members @ flows.choices.tolled_total() / per_trip,
        "minutes": members @ flows.trip_minutes / per_trip,
        "cost": members @ flows.cost,
        "cost_per_trip": members @ flows.cost / per_trip,
        "cash": members @ flows.cash,
        "credit_spent": members @ spent,
        "credit_stranded": members @ np.maximum(flows.budget - spent, 0).round(9),
    }
    pay = members @ (travelers.income * _HOURS * flows.scenario.days)
    columns["burden"] = members @ (flows.cash + flows.fare_cash) / np.where(pay > 0, pay, np.nan)
    if flows.scenario.policy.tradable:
        bought = np.subtract(*flows.credits).round(9)
        columns["credits_bought"] = members @ np.maximum(bought, 0)
        columns["credits_sold"] = members @ np.maximum(-bought, 0) * sold_part(flows)
    if flows.scenario.modes:
        columns["fares"] = members @ flows.fare_cash
        for mode, made in zip(flows.scenario.modes, flows.mode_trips, strict=True):
            columns[f"share_of_{mode.name}"] = members @ made / per_trip
    if gains is not None:
        gain, doubt = gains
        known, even = ~np.isnan(gain), _EVEN * travelers.trips
        winners, losers = outcomes(travelers, gain, doubt)
        matched = members @ (known * travelers.trips)
        columns |= {
            "gain_per_trip": members @ np.nan_to_num(gain) / np.where(matched > 0, matched, np.nan),
            "winners": members @ winners,
            "losers": members @ losers,
            "unmatched": members @ ~known,
            "undecided": members @ ((np.abs(gain) > even) & (np.abs(gain) <= even + doubt)),
        }
    return pd.DataFrame(columns)


def _members(travelers: Travelers, by: str) -> tuple[list[str] | list[int], sparse.csr_array]:
    """Each part's name, and its vehicles in each row."""
    count = travelers.count
    if by == "class":
        return ["eligible", "ineligible"], _indicator(count, 1 - travelers.eligible, 2)
    if by == "group":
        return list(travelers.names), _indicator(count, travelers.group, len(travelers.names))
    if by != "decile":
        raise InputError(f"by = {show(by)}: use 'class', 'group' or 'decile'")
    return list(range(1, 11)), deciles_of(travelers.income, count)


def _indicator(count: Floats, part: Ints, parts: int) -> sparse.csr_array:
    return sparse.csr_array((count, (part, np.arange(len(count)))), shape=(parts, len(count)))


def deciles_of(income: Floats, count: Floats) -> sparse.csr_array:
    """(10, R): each row's travelers in each decile. Equals who straddle two are shared alike."""
    levels, level = np.unique(income, return_inverse=True)
    size = np.bincount(level, count, len(levels))
    edges = np.linspace(0, size.sum(), 11)[:, None]
    below = np.clip((edges - (np.cumsum(size) - size)) / size, 0, 1).round(12)
    return sparse.csr_array(np.diff(below, axis=0)) @ _indicator(count, level, len(levels))


def _matched(flows: Flows, against: Flows, *dollars: Floats) -> Floats:
    """For each traveler, the dollars of their match in the baseline; NaN where there is none.

    The match is the same group, trip and daily VoT; or else the same trip and daily VoT; or
    else the same trip and usual VoT; or else the same group and trip. Dollars are carried over
    as hours, so that cycles of different lengths compare too.
    """
    if flows.recorded_cash is against.recorded_cash is None and _same_rows(flows, against):
        return np.array(dollars)
    ours, theirs, columns = _people(flows), _people(against), list(range(len(dollars)))
    weight = against.travelers.count / against.travelers.vot.sum(axis=0)
    theirs[columns] = np.transpose(dollars) * weight[:, None]
    hours = pd.DataFrame(np.nan, index=ours.index, columns=columns)
    for keys in (["group", "vot"], ["vot"], ["group", "income"], ["income"], ["group"]):
        sums = theirs.groupby(["trip", *keys])[[*columns, "vehicles"]].sum()
        means = sums[columns].div(sums.vehicles, axis=0)
        hours = hours.fillna(ours.join(means, on=["trip", *keys])[columns])
    return np.asarray(hours.to_numpy().T * flows.travelers.vot.sum(axis=0))


def _same_rows(flows: Flows, against: Flows) -> bool:
    one, other = flows.travelers, against.travelers
    return one is other or (
        one.names == other.names
        and flows.scenario.arrays.trips == against.scenario.arrays.trips
        and all(np.array_equal(vars(one)[k], vars(other)[k]) for k in ("vot", "trip", "group"))
    )


def _people(flows: Flows) -> pd.DataFrame:
    travelers = flows.travelers
    trips = np.array([repr(trip) for trip in flows.scenario.arrays.trips], dtype=object)
    return pd.DataFrame(
        {
            "group": np.array(travelers.names, dtype=object)[travelers.group],
            "trip": trips[travelers.trip],
            "vot": pd.util.hash_pandas_object(pd.DataFrame(travelers.vot.T), index=False),
            "income": travelers.income,
            "vehicles": travelers.count,
        }
    )
