"""What each traveler gains against a baseline, and how sure that is.

A gain is the traveler's cost in the baseline less their cost in the result. Neither cost is exact,
least of all a run's, so a traveler counts as a winner or a loser only if the gain is beyond both
results' error, and beyond half a cent a trip.
"""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.choice import Travelers
from agents.tolerances import GAIN_DIGITS, SAME_SUM
from analysis.equilibrium import solve
from analysis.measures.matching import matched
from analysis.measures.phrases import HALF_A_CENT
from simulation.flows import Flows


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
        return self.gain > HALF_A_CENT * self.trips + self.doubt

    @property
    def losers(self) -> Bools:
        """The entries that lose beyond doubt."""
        return self.gain < -HALF_A_CENT * self.trips - self.doubt

    @property
    def undecided(self) -> Bools:
        """The entries whose gain or loss is within the two results' own error."""
        return (np.abs(self.gain) > HALF_A_CENT * self.trips) & ~self.winners & ~self.losers

    def by_row(self, values: Floats | Bools) -> Floats:
        """The mean of the entries' values in each row of travelers. NaN counts as 0."""
        weights = self.part * np.nan_to_num(values)
        return np.bincount(self.row, weights, len(self.travelers)).astype(float)


def gains_over(flows: Flows, against: Flows, exact: Flows | None = None) -> Gains:
    """Who gains, and how surely. `exact` is the equilibrium of a run's own scenario."""
    if against is flows:
        return plain_gains(flows, against)
    row, part, (cost_before, error_before) = matched(
        flows, against, against.cost, _cost_error(against)
    )
    gain = (cost_before - flows.cost[row]).round(GAIN_DIGITS)
    return Gains(flows.travelers, row, part, gain, error_before + _cost_error(flows, exact)[row])


def plain_gains(flows: Flows, against: Flows) -> Gains:
    """Who gains, with both results taken as they stand."""
    row, part, (cost_before,) = matched(flows, against, against.cost)
    return Gains(flows.travelers, row, part, cost_before - flows.cost[row], np.zeros(len(row)))


def worst_gain(flows: Flows, against: Flows, share: float) -> float:
    """The least that anyone in the lowest `share` by income gains a trip, to half a cent."""
    travelers, gains = flows.travelers, plain_gains(flows, against)
    _, level = np.unique(travelers.income, return_inverse=True)
    size = np.bincount(level, travelers.count)
    poorer = np.cumsum(size) - size
    in_share = (poorer < share * size.sum() * (1 - SAME_SUM))[level]
    worst = float((gains.gain / gains.trips)[in_share[gains.row]].min(initial=np.inf))
    return worst if abs(worst) > HALF_A_CENT else 0.0


def _cost_error(flows: Flows, exact: Flows | None = None) -> Floats:
    """The dollars by which each traveler's cost may be off."""
    if flows.noise is not None:
        error = flows.choices.total(flows.noise / 60, flows.travelers.vot)
        if flows.recorded_worth is None:
            return error
        # Whole trips were drawn from logit shares, so each cost is off by chance too.
        return np.maximum(error, _off_equilibrium(flows, exact))
    if flows.recorded_cash is None:  # No wallet recorded these flows, so they are a solver's.
        return np.zeros(len(flows.travelers))
    return _off_equilibrium(flows, exact)


def _off_equilibrium(flows: Flows, exact: Flows | None) -> Floats:
    """Each cost's distance from the equilibrium's, plus that equilibrium's own error."""
    exact = exact or solve(flows.scenario).flows
    row, part, (exact_cost, exact_error) = matched(flows, exact, exact.cost, _cost_error(exact))
    error = np.abs(flows.cost[row] - exact_cost) + exact_error
    return np.bincount(row, part * error, len(flows.travelers)).astype(float)
