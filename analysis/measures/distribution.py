"""Who bears what: a result broken down by class, group, income decile or enrolment.

Each part of the population is a line of a sparse matrix, which holds its people in each row of
travelers. That matrix times a figure of each row is the part's total.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Literal

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.choice import Travelers
from agents.lazy import pd
from agents.tolerances import CREDIT_DIGITS, DECILE_DIGITS
from analysis.measures.baselines import DoubtfulBaseline, warn_if_unlike
from analysis.measures.gains import Gains, gains_over
from analysis.measures.markets import credits_bought, sold_part
from analysis.measures.tastes import taste_costs
from simulation.checks import InputError, show
from simulation.flows import Flows, as_flows
from simulation.spec import Scenario

DECILES = range(1, 11)

_PAID_HOURS = 8  # A day's pay is so many hours at the traveler's usual value of time.


def breakdown(
    flows: Flows,
    by: Literal["class", "group", "decile", "enrolled"] = "class",
    against: Flows | None = None,
) -> pd.DataFrame:
    """Measure each class, group or income decile, and what it gains over a baseline.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.
    by : {"class", "group", "decile", "enrolled"}
        The classes are the eligible and the ineligible. Deciles rank travelers by their usual
        value of time, from 1 for the lowest. "enrolled" parts the eligible into "enrolled" and
        "unenrolled", beside the "ineligible". With a take-up below 1, each eligible group has a
        row for both, which a column `enrolled` tells apart.
    against : Flows, optional
        A baseline's traffic, or a result that has it.

    Returns
    -------
    pandas.DataFrame
        A row for each part, with its `count` of travelers, its `express_share` and `minutes` a
        trip, and one cycle's dollars of `cost`, `cost_per_trip`, `cash`, `credit_spent` and
        `credit_stranded`. `burden` is the cash of tolls and fares as a fraction of pay. Tradable
        credits add `credits_bought` and `credits_sold`, and modes add `fares` and each mode's
        share. `against` adds `gain_per_trip` in dollars, and the travelers who are `winners`,
        `losers`, `unmatched` in the baseline, or `undecided` because their gain or loss is within
        the two results' own error. Lane constants add `extra_minutes_cost`, which is a part of
        `cost`, and a logit scale adds `worth_of_choice`, which has been taken from it.

    Notes
    -----
    A traveler's gain is ``cost in the baseline - cost here``, with the travel cost of the paper's
    section 3.2. Its section 7.4 discusses who gains and who loses.

    Examples
    --------
    >>> import analysis, scenarios
    >>> tiny = scenarios.load("tiny")
    >>> free = analysis.solve(analysis.baseline(tiny, "no-toll"))
    >>> table = analysis.breakdown(analysis.solve(tiny), against=free)
    >>> table.set_index("class").gain_per_trip.round(2).to_dict()
    {'eligible': -0.1, 'ineligible': -1.5}
    """
    base = None if against is None else as_flows(against, "against")
    if not getattr(against, "converged", True):
        doubt = "the result that this is held against did not converge, so its gains are in doubt"
        warnings.warn(doubt, DoubtfulBaseline, stacklevel=2)
    flows = as_flows(flows)
    if base is not None:
        warn_if_unlike(flows, base)
    return breakdowns(flows, [by], base)[by]


def breakdowns(
    flows: Flows, kinds: Iterable[str], against: Flows | None, exact: Flows | None = None
) -> dict[str, pd.DataFrame]:
    """Make several breakdowns, matching travelers with the baseline's only once.

    `exact` is the equilibrium of the flows' own scenario, if it is at hand.
    """
    gains = None if against is None else gains_over(flows, against, exact)
    return {by: _table(flows, by, gains) for by in kinds}


def _table(flows: Flows, by: str, gains: Gains | None) -> pd.DataFrame:
    scenario, travelers = flows.scenario, flows.travelers
    labels, members = _members(travelers, by)
    trips = _nan_for_none(members @ travelers.trips)
    pay = _nan_for_none(members @ (travelers.income * _PAID_HOURS * scenario.days))
    stranded = np.maximum(flows.budget - flows.credit_spent, 0).round(CREDIT_DIGITS)
    columns = {
        **labels,
        "count": members @ np.ones(len(travelers)),
        "express_share": members @ flows.choices.tolled_total() / trips,
        "minutes": members @ flows.trip_minutes / trips,
        "cost": members @ flows.cost,
        "cost_per_trip": members @ flows.cost / trips,
        "cash": members @ flows.cash,
        "credit_spent": members @ flows.credit_spent,
        "credit_stranded": members @ stranded,
        "burden": members @ (flows.cash + flows.fare_cash) / pay,
    }
    columns |= {name: members @ own for name, own in taste_costs(flows).items()}
    if scenario.policy.tradable:
        bought = credits_bought(flows)
        columns["credits_bought"] = members @ np.maximum(bought, 0)
        columns["credits_sold"] = members @ np.maximum(-bought, 0) * sold_part(flows)
    if scenario.modes:
        columns["fares"] = members @ flows.fare_cash
        for mode, made in zip(scenario.modes, flows.mode_trips, strict=True):
            columns[f"share_of_{mode.name}"] = members @ made / trips
    if gains is not None:
        matched_trips = _nan_for_none(members @ gains.by_row(gains.known * gains.trips))
        columns |= {
            "gain_per_trip": members @ gains.by_row(gains.gain) / matched_trips,
            "winners": members @ gains.by_row(gains.winners),
            "losers": members @ gains.by_row(gains.losers),
            "unmatched": members @ gains.by_row(~gains.known),
            "undecided": members @ gains.by_row(gains.undecided),
        }
    return pd.DataFrame(columns)


def _nan_for_none(totals: Floats) -> Floats:
    """Totals to divide by, so that a part with none gets NaN and raises no warning."""
    return np.where(totals > 0, totals, np.nan)


def _members(travelers: Travelers, by: str) -> tuple[dict[str, object], sparse.csr_array]:
    """The columns that name the parts, and each part's people in each row of travelers."""
    count = travelers.count
    if by == "class":
        return {by: ["eligible", "ineligible"]}, _indicator(count, 1 - travelers.eligible, 2)
    if by == "group":
        return _groups(travelers)
    if by == "enrolled":
        part = 2 - travelers.eligible.astype(int) - travelers.enrolled
        return {by: ["enrolled", "unenrolled", "ineligible"]}, _indicator(count, part, 3)
    if by == "decile":
        return {by: list(DECILES)}, deciles_of(travelers.income, count)
    raise InputError(f"by = {show(by)}: use 'class', 'group', 'decile' or 'enrolled'")


def _groups(travelers: Travelers) -> tuple[dict[str, object], sparse.csr_array]:
    """The groups as `_members` gives them. The enrolled of each come before its other people."""
    names, count = travelers.names, travelers.count
    if travelers.unenrolled is None:
        return {"group": list(names)}, _indicator(count, travelers.group, len(names))
    key = 2 * travelers.group + ~travelers.enrolled
    empty = np.setdiff1d(np.arange(len(names)), travelers.group)
    keys = np.union1d(key, 2 * empty + 1)
    labels = {"group": [names[group] for group in keys // 2], "enrolled": keys % 2 == 0}
    return labels, _indicator(count, np.searchsorted(keys, key), len(keys))


def _indicator(count: Floats, part: Ints, parts: int) -> sparse.csr_array:
    return sparse.csr_array((count, (part, np.arange(len(count)))), shape=(parts, len(count)))


def decile_vots(scenario: Scenario) -> list[float]:
    """Each income decile's mean value of time, in dollars an hour, from the lowest."""
    travelers = scenario.arrays.travelers
    members = deciles_of(travelers.income, travelers.count)
    means: list[float] = (members @ travelers.income / _nan_for_none(members.sum(axis=1))).tolist()
    return means


def deciles_of(income: Floats, count: Floats) -> sparse.csr_array:
    """(10, R): each row's travelers in each decile. Equals who straddle two are shared alike."""
    levels, level = np.unique(income, return_inverse=True)
    size = np.bincount(level, count, len(levels))
    poorer = np.cumsum(size) - size
    edges = np.linspace(0, size.sum(), len(DECILES) + 1)[:, None]
    part_below_edge = np.clip((edges - poorer) / size, 0, 1).round(DECILE_DIGITS)
    return sparse.csr_array(np.diff(part_below_edge, axis=0)) @ _indicator(
        count, level, len(levels)
    )
