"""Finding each traveler of one result in another, so that their costs can be compared.

A baseline has the scenario's own people, row for row, and needs no search. The search is for two
scenarios that were written apart, and for a run whose agents stand for a sample of the rows.

Two scenarios may differ in take-up. Those who enrol at the lower one enrol at the higher one too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.lazy import pd
from agents.tolerances import NEGLIGIBLE_PART
from simulation.flows import Flows
from simulation.spec import Scenario, group_of_each

# What a traveler must share with their match besides the trip, from the surest to the least sure.
# `vot` is the value of time on each day, `income` its usual level, and `terms` what they pay.
_LIKENESSES = (
    ["group", "income"],
    ["vot", "terms"],
    ["vot", "eligible"],
    ["vot"],
    ["income", "eligible"],
    ["income"],
    ["group"],
)


class Matches(NamedTuple):
    """Entries, each for a `part` of a `row` of travelers whose people are alike in both results.

    Most rows have one entry. A row has several where the other result sets its people apart, as
    when only some of them are eligible there. `dollars` is (figure, entry), NaN without a match.
    """

    row: Ints
    part: Floats
    dollars: Floats


def matched(flows: Flows, against: Flows, *dollars: Floats) -> Matches:
    """Carry figures of the rows of `against` over to the same people in `flows`.

    They are carried over as hours, so that cycles of different lengths compare too.
    """
    rows = len(flows.travelers)
    if _same_rows(flows, against):
        return Matches(np.arange(rows), np.ones(rows), np.array(dollars))

    figures, theirs = list(range(len(dollars))), _people(against)
    weight = against.travelers.count / against.travelers.vot.sum(axis=0)
    theirs[figures] = np.transpose(dollars) * weight[:, None]
    theirs = _by_enrolment(theirs, figures, against.scenario.policy.take_up)
    ours = _people(flows).rename(columns={"group": "own_group"}).assign(row=np.arange(rows))
    ours = ours.merge(_counterparts(flows.scenario, against.scenario), on="own_group")
    ours = _as_enrolled(ours, flows.scenario.policy.take_up, against.scenario.policy.take_up)

    def hours_by(keys: list[str]) -> pd.DataFrame:
        keys = ["trip", "enrols", *keys]
        sums = theirs.groupby(keys)[[*figures, "count"]].sum()
        return ours.join(sums[figures].div(sums["count"], axis=0), on=keys)[figures]

    hours = hours_by(["group", "vot"])
    part = _parts(ours, hours[0].notna()) * ours.enrolment.to_numpy()
    for keys in _LIKENESSES:
        if hours[0].isna().any():
            hours = hours.fillna(hours_by(keys))
    row, kept = ours.row.to_numpy(), part > 0
    found = hours.to_numpy(float).T * flows.travelers.vot.sum(axis=0)[row]
    return Matches(row[kept], part[kept], found[:, kept])


def _same_rows(flows: Flows, against: Flows) -> bool:
    one, other = flows.travelers, against.travelers
    return one is other or (
        one.names == other.names
        and flows.scenario.arrays.trips == against.scenario.arrays.trips
        and np.array_equal(one.vot, other.vot)
        and np.array_equal(one.trip, other.trip)
        and np.array_equal(one.group, other.group)
        and np.array_equal(one.eligible & ~one.enrolled, other.eligible & ~other.enrolled)
        and np.allclose(one.count, other.count, rtol=NEGLIGIBLE_PART, atol=0)
    )


def _people(flows: Flows) -> pd.DataFrame:
    """A line for each row of travelers, with all that they can be recognised by."""
    travelers = flows.travelers
    trips = np.array([repr(trip) for trip in flows.scenario.arrays.trips], dtype=object)
    terms = [travelers.eligible, travelers.price, travelers.own_budget, travelers.top_up]
    terms += list(travelers.credit_pays)
    if travelers.tariff is not None:
        terms.append(np.array([*map(hash, travelers.tariffs), 0])[travelers.tariff])
    else:
        terms.append(np.zeros(len(travelers)))
    if not flows.scenario.arrays.path.is_fast:  # On a fast path, nobody has any such minutes.
        terms += list(travelers.modes.offset[:, travelers.group])
    drawn = travelers.group >= len(flows.scenario.travelers)
    varies = ((travelers.vot > 0) & (travelers.vot != travelers.income)).any(axis=0)
    return pd.DataFrame(
        {
            "group": travelers.group,
            "trip": trips[travelers.trip],
            "vot": _fingerprints(travelers.vot),
            "terms": _fingerprints(np.array(terms, dtype=float)),
            "income": travelers.income,
            "eligible": travelers.eligible,
            "enrolled": travelers.enrolled,
            "count": travelers.count,
            "individual": drawn & varies,
        }
    )


def _by_enrolment(people: pd.DataFrame, figures: list[int], take_up: float) -> pd.DataFrame:
    """The lines with who `enrols`. The ineligible are parted as if they had been asked."""
    lines = []
    for enrols, part in ((True, take_up), (False, 1 - take_up)):
        own = people[~people.eligible | (people.enrolled == enrols)].assign(enrols=enrols)
        own[[*figures, "count"]] *= np.where(own.eligible, 1, part)[:, None]
        lines.append(own[own["count"] > 0])
    return pd.concat(lines)


def _as_enrolled(entries: pd.DataFrame, take_up: float, there: float) -> pd.DataFrame:
    """The entries, parted by who `enrols` at the take-up `there`. `enrolment` is each one's part.

    People stand in line from the keenest, at 0, to the least keen, at 1.
    """
    first = np.where(entries.eligible & ~entries.enrolled, take_up, 0)
    last = np.where(entries.enrolled, take_up, 1)
    part = np.clip((there - first) / (last - first), 0, 1)
    both = [
        entries.assign(enrols=True, enrolment=part),
        entries.assign(enrols=False, enrolment=1 - part),
    ]
    return pd.concat([own[own.enrolment > 0] for own in both], ignore_index=True)


def _fingerprints(values: Floats) -> Ints:
    """A number for each column, the same for columns that are equal."""
    return np.asarray(pd.util.hash_pandas_object(pd.DataFrame(values.T), index=False))


def _counterparts(ours: Scenario, theirs: Scenario) -> pd.DataFrame:
    """The `part` of each `own_group` that is in a `group` of theirs; -1 where that is unknown.

    A listed group is the one of the same name. A population's groups are named for their terms,
    which a policy changes, so its people are followed one by one.
    """
    names, others = ours.arrays.travelers.names, theirs.arrays.travelers.names
    place = {name: group for group, name in enumerate(others)}
    if names == others:
        named = np.arange(len(names))
    else:
        named = np.array([place.get(name, -1) for name in names])
    links = pd.DataFrame({"own_group": np.arange(len(names)), "group": named, "part": 1.0})
    one, other = ours.population, theirs.population
    if not (one and other and (one.vot, one.weights) == (other.vot, other.weights)):
        return links

    own = group_of_each(one) + len(ours.travelers)
    there = group_of_each(other) + len(theirs.travelers)
    # If the populations differ in size, each person is the one at the same quantile of the other.
    there = there[((np.arange(len(own)) + 0.5) * len(there) / len(own)).astype(int)]
    sizes, their_sizes = np.bincount(own, minlength=len(names)), np.bincount(there)
    # A group that keeps its name and size has the same people, in whatever order segments stand.
    moved = (sizes > 0) & ((named < 0) | (sizes != their_sizes.take(named, mode="clip")))
    pairs, people = np.unique([own[moved[own]], there[moved[own]]], axis=1, return_counts=True)
    followed = {"own_group": pairs[0], "group": pairs[1], "part": people / sizes[pairs[0]]}
    return pd.concat([links[~moved], pd.DataFrame(followed)])


def _parts(entries: pd.DataFrame, recognised: pd.Series) -> Floats:
    """The part of its row that each entry stands for.

    An individual is known by their own daily values of time. They are wholly where they were
    `recognised`, or else in one of the groups in which nobody could be.
    """
    row = [entries.row, entries.enrols]
    elsewhere = recognised.groupby(row).transform("any")
    groups = [entries.own_group, entries.group, entries.enrols]
    searched = recognised.groupby(groups).transform("any")
    possible = ~entries.individual | recognised | ~(elsewhere | searched)
    possible |= ~possible.groupby(row).transform("any")
    part = entries.part * possible
    return np.asarray(part / part.groupby(row).transform("sum"), dtype=float)
