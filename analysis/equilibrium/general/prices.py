"""The prices that a market sets, as further unknowns of the conditions of equilibrium.

A market has one price for a tradable credit, or one toll for each cell that has a target flow. Each
price guards a limit: the credits issued, or the target. It stays at its floor while the limit has
room, and the limit is passed only with the price at its cap. The unknown is the markup, which is
the price less its floor. Shapes use E entries and P prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Ints
from agents.tolerances import CLEARS, LEAST_PRICE_RANGE
from simulation.checks import InputError
from simulation.flows import Flows, place_words
from simulation.road import Matrix, rows_scaled, scaled
from simulation.spec import Scenario

_BEYOND = 1e3  # Nobody would pay this many times the most that an hour or a budget is worth.


@dataclass(frozen=True, eq=False)
class PricedLimits:
    """The limits that a market prices, and how each entry bears on them.

    Attributes
    ----------
    places : (P,) int
        Each toll's place among kinds of day x links, or 0 for the price of a credit.
    unit : float
        The market's own price for a dollar of markup. A credit's price is counted by what it makes
        the dearest link cost, so that all markups are of the size of a toll.
    most_markup : (P,) float
        The dollars from each floor up to its cap.
    bills : (E, P) matrix
        The dollars that are posted along an entry's route, for a dollar of each markup.
    fills : (E, P) matrix
        The part of each limit that an entry takes, if all its commodity take it.
    limit : (P,) float
        1, or 0 where no credit is issued.
    """

    places: Ints
    unit: float
    most_markup: Floats
    bills: Matrix
    fills: Matrix
    limit: Floats

    def excess(self, share: Floats) -> Floats:
        """The part by which these shares pass each limit. It is below 0 where there is room."""
        return np.asarray(share @ self.fills - self.limit)

    def posted(self, scenario: Scenario, kind: Ints, markup: Floats) -> Floats:
        """The prices in the market's own shape and unit, given the `kind` of each day."""
        market = scenario.arrays.market
        assert market
        if market.trades:
            return market.within(market.low + markup.reshape(1, 1) * self.unit)
        by_kind = np.zeros((kind.max() + 1, market.priced.shape[1]))
        by_kind.flat[self.places] = markup * self.unit
        return market.within(market.low + by_kind[kind])


@dataclass(frozen=True, eq=False)
class Prices:
    """How a market's prices enter a program.

    Attributes
    ----------
    limits : PricedLimits
        What the prices guard.
    cash_minutes, on_credit : (E,) float
        For a posted dollar, the minutes that an entry bears in cash, and the credit that it takes.
    floor_minutes, floor_credit, floor_spare : float arrays
        The program's `fixed_minutes`, `credit` and `spare`, with every price at its floor.
    """

    limits: PricedLimits
    cash_minutes: Floats
    on_credit: Floats
    floor_minutes: Floats
    floor_credit: Floats
    floor_spare: Floats


def credit_limit(
    scenario: Scenario, first_day: Ints, cells: Ints, uses: Matrix, charged_trips: Floats
) -> PricedLimits:
    """The limit on tradable credits. Each entry's trips are weighed by its part of a toll."""
    travelers = scenario.arrays.travelers
    unit = 1 / float(scenario.link_tolls.max() or 1)
    bills = (uses @ scenario.link_tolls[first_day].ravel()[cells] * unit)[:, None]
    if not isinstance(uses, np.ndarray):
        bills = sparse.csr_array(bills)
    issued = travelers.count @ travelers.budget(scenario.policy.budget) * unit
    scale = issued or travelers.count @ travelers.trips or 1
    return PricedLimits(
        places=np.zeros(1, dtype=int),
        unit=unit,
        most_markup=np.array([ceiling(scenario)]),
        bills=bills,
        fills=rows_scaled(bills, charged_trips / scale),
        limit=np.array([float(issued > 0)]),
    )


def target_limits(
    scenario: Scenario, first_day: Ints, cells: Ints, uses: Matrix, cars: Floats
) -> PricedLimits:
    """The target flow of each cell whose toll an operator sets."""
    market = scenario.arrays.market
    assert market and market.target is not None
    priced = np.flatnonzero(market.priced[first_day].ravel()[cells])
    links, bills = cells[priced] % len(market.target), uses[:, priced]
    cap = np.broadcast_to(market.high, market.target.shape)[links]
    cap = np.where(np.isinf(cap), ceiling(scenario), cap)
    return PricedLimits(
        places=cells[priced],
        unit=1.0,
        most_markup=np.maximum(cap - market.low, LEAST_PRICE_RANGE),
        bills=bills,
        fills=scaled(rows_scaled(bills, cars), 1 / market.target[links]),
        limit=np.ones(len(priced)),
    )


def ceiling(scenario: Scenario) -> float:
    """A price that nobody would pay, which stands for a cap where the policy has none."""
    travelers, policy = scenario.arrays.travelers, scenario.policy
    budget = 0 if policy.tradable else travelers.budget(policy.budget).max(initial=0)
    most = max(travelers.vot.max(initial=1), budget, policy.min_toll)
    lines = [line for tariff in travelers.tariffs for line in tariff.lines]
    most = max([most, *(line.start for line in lines)])
    most /= min([1, *(line.rate for line in lines if line.rate)])
    return float(_BEYOND * most / travelers.price[travelers.price > 0].min(initial=1))


def floor_tolls(scenario: Scenario) -> Floats:
    """The (T, L) tolls with any market's prices at their floors."""
    market = scenario.arrays.market
    if not market:
        return scenario.link_tolls
    return market.low * market.priced + np.zeros_like(scenario.link_tolls)


def check_met(flows: Flows) -> None:
    """Refuse a limit that is still passed when its price nears the `ceiling`."""
    scenario, market = flows.scenario, flows.scenario.arrays.market
    if market is None:
        return
    unmet = (flows.excess > CLEARS) & np.isinf(market.high)
    if (flows.toll * unmet).max() < 0.5 * ceiling(scenario):
        return
    if market.trades:
        used, issued = flows.credits @ flows.travelers.count
        raise InputError(
            f"policy.tradable: no price clears the market, as trips that have no other way need "
            f"{used:,.6g} credits and {issued:,.6g} are issued; raise the budget"
        )
    target, over = scenario.policy.target_flow or 0, flows.excess * unmet
    raise InputError(
        f"policy.target_flow = {target:g}: cannot be met, as "
        f"{place_words(scenario, int(over.argmax()))} carries {target * (1 + over.max()):,.1f} "
        "cars an hour at any toll: they ride free, or have no other way; raise it, or set max_toll"
    )
