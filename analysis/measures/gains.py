"""Who bears what, and who gains against a baseline."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from agents.choice import Travelers
from agents.lazy import pd
from analysis.equilibrium import solve
from analysis.measures.baselines import DoubtfulBaseline
from analysis.measures.markets import sold_part
from analysis.measures.matching import matched
from simulation.checks import InputError, show
from simulation.flows import Flows, as_flows

_HOURS = 8  # of pay in a day, at the traveler's usual VoT
_EVEN = 0.005  # dollars a trip: less than half a cent is neither a gain nor a loss


@dataclass(frozen=True, eq=False)
class Gains:
    """What travelers gain in a cycle, in dollars, with an entry for each `part` of a `row`.

    `gain` is NaN for those who have no match in the baseline, and may be off by `doubt`.
    """

    travelers: Travelers
    row: Ints
    part: Floats
    gain: Floats
    doubt: Floats

    @property
    def trips(self) -> Floats:
        """The trips of one traveler in a cycle, for each entry."""
        return self.travelers.trips[self.row]

    @property
    def known(self) -> Bools:
        """The entries that have a match."""
        return ~np.isnan(self.gain)

    @property
    def winners(self) -> Bools:
        """The entries that gain beyond doubt."""
        return self.gain > _EVEN * self.trips + self.doubt

    @property
    def losers(self) -> Bools:
        """The entries that lose beyond doubt."""
        return self.gain < -_EVEN * self.trips - self.doubt

    @property
    def undecided(self) -> Bools:
        """The entries whose gain or loss is within the two results' own error."""
        return (np.abs(self.gain) > _EVEN * self.trips) & ~self.winners & ~self.losers

    def by_row(self, values: Floats | Bools) -> Floats:
        """The mean of the entries' values in each row of travelers. NaN counts as 0."""
        weights = self.part * np.nan_to_num(values)
        return np.bincount(self.row, weights, len(self.travelers)).astype(float)


def breakdown(
    flows: Flows, by: Literal["class", "group", "decile"] = "class", against: Flows | None = None
) -> pd.DataFrame:
    """Metrics for each class, group or income decile; with `against`, also gains over those flows.

    Deciles rank travelers by their usual VoT. `winners` and `losers` are vehicles, and so are the
    `undecided`, whose gain or loss is within the two results' own error.
    """
    base = None if against is None else as_flows(against, "against")
    if not getattr(against, "converged", True):
        doubt = "the result that this is held against did not converge, so its gains are in doubt"
        warnings.warn(doubt, DoubtfulBaseline, stacklevel=2)
    return breakdowns(as_flows(flows), [by], base)[by]


def breakdowns(
    flows: Flows, kinds: Iterable[str], against: Flows | None, exact: Flows | None = None
) -> dict[str, pd.DataFrame]:
    """Several at once, which match travelers with the baseline's only once.

    `exact` is the equilibrium of the flows' own scenario, if it is at hand.
    """
    gains = None if against is None else gains_over(flows, against, exact)
    return {by: _table(flows, by, gains) for by in kinds}


def gains_over(flows: Flows, against: Flows, exact: Flows | None = None) -> Gains:
    """Who gains, and how surely. `exact` is the equilibrium of a run's own scenario."""
    if against is flows:
        return plain_gains(flows, against)
    row, part, (theirs, doubt) = matched(flows, against, against.cost, _own_error(against, None))
    gain = (theirs - flows.cost[row]).round(10)
    return Gains(flows.travelers, row, part, gain, doubt + _own_error(flows, exact)[row])


def plain_gains(flows: Flows, against: Flows) -> Gains:
    """Who gains, with both results taken as they stand."""
    row, part, (theirs,) = matched(flows, against, against.cost)
    return Gains(flows.travelers, row, part, theirs - flows.cost[row], np.zeros(len(row)))


def worst_gain(flows: Flows, against: Flows, share: float) -> float:
    """The least that anyone in the lowest `share` by income gains a trip, to half a cent."""
    travelers, gains = flows.travelers, plain_gains(flows, against)
    _, level = np.unique(travelers.income, return_inverse=True)
    size = np.bincount(level, travelers.count)
    among = (np.cumsum(size) - size < share * size.sum() * (1 - 1e-12))[level]
    worst = float((gains.gain / gains.trips)[among[gains.row]].min(initial=np.inf))
    return worst if abs(worst) > _EVEN else 0.0


def _own_error(flows: Flows, exact: Flows | None) -> Floats:
    """The dollars by which each traveler's cost may be off."""
    if flows.noise is not None:
        return flows.choices.total(flows.noise / 60, flows.travelers.vot)
    if flows.recorded_cash is None:  # a solver's
        return np.zeros(len(flows.travelers))
    exact = exact or solve(flows.scenario).flows
    row, part, (right, doubt) = matched(flows, exact, exact.cost, _own_error(exact, None))
    error = np.abs(flows.cost[row] - right) + doubt
    return np.bincount(row, part * error, len(flows.travelers)).astype(float)


def _table(flows: Flows, by: str, gains: Gains | None) -> pd.DataFrame:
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
        known = members @ gains.by_row(gains.known * gains.trips)
        columns |= {
            "gain_per_trip": members @ gains.by_row(gains.gain) / np.where(known, known, np.nan),
            "winners": members @ gains.by_row(gains.winners),
            "losers": members @ gains.by_row(gains.losers),
            "unmatched": members @ gains.by_row(~gains.known),
            "undecided": members @ gains.by_row(gains.undecided),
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
