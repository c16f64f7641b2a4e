"""The prices that a market sets, as more unknowns of the equilibrium conditions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from simulation.checks import InputError
from simulation.flows import Flows, place_words
from simulation.road import rows_scaled, scaled
from simulation.spec import Scenario

_BEYOND = 1e3  # times the most that an hour or a budget is worth: a price that nobody would pay


@dataclass(frozen=True, eq=False)
class Prices:
    """Each is counted from its floor, in dollars: a credit's by the toll of the dearest link."""

    places: Ints  # among the (kind of day x link) tolls, or 0 for that of a credit
    unit: float  # of the market's price
    room: Floats  # up to the cap
    bills: Any  # (entry, price): the posted dollars of an entry's route, for 1 of each price
    fills: Any  # likewise, the part of each limit that an entry takes, if all its commodity do
    limit: Floats  # 1, or 0 where no credit is issued
    in_cash: Floats  # the minutes that a posted dollar weighs for an entry
    on_credit: Floats  # the credit that it takes
    fixed: Floats  # as in `Program`, at the floor
    price: Floats
    spare: Floats


def ceiling(scenario: Scenario) -> float:
    """What stands for a cap where the policy has none."""
    travelers, policy = scenario.arrays.travelers, scenario.policy
    budget = 0 if policy.tradable else travelers.budget(policy.budget).max(initial=0)
    most = max(travelers.vot.max(initial=1), budget, policy.min_toll)
    return float(_BEYOND * most / travelers.price[travelers.price > 0].min(initial=1))


def floor_tolls(scenario: Scenario) -> Floats:
    market = scenario.arrays.market
    return market.low * market.priced + 0 * scenario.link_tolls if market else scenario.link_tolls


def price_columns(
    scenario: Scenario, first_day: Ints, cells: Ints, uses: Any, cars: Floats, trips: Floats
) -> tuple[Ints, float, Floats, Any, Any, Floats]:
    """The first six fields of `Prices`. An entry's `trips` are weighed by its part of a toll."""
    market, travelers = scenario.arrays.market, scenario.arrays.travelers
    assert market
    if market.target is None:
        unit = 1 / float(scenario.link_tolls.max() or 1)
        bills = (uses @ scenario.link_tolls[first_day].ravel()[cells] * unit)[:, None]
        bills = bills if isinstance(uses, np.ndarray) else sparse.csr_array(bills)
        issued = travelers.count @ travelers.budget(scenario.policy.budget) * unit
        fills = rows_scaled(bills, trips / (issued or travelers.count @ travelers.trips or 1))
        room = np.array([ceiling(scenario)])
        return np.zeros(1, dtype=int), unit, room, bills, fills, np.array([float(issued > 0)])
    own = np.flatnonzero(market.priced[first_day].ravel()[cells])
    links, bills = cells[own] % len(market.target), uses[:, own]
    high = np.broadcast_to(market.high, market.target.shape)[links]
    room = np.maximum(np.where(np.isinf(high), ceiling(scenario), high) - market.low, 1e-10)
    fills = scaled(rows_scaled(bills, cars), 1 / market.target[links])
    return cells[own], 1.0, room, bills, fills, np.ones(len(own))


def market_prices(scenario: Scenario, kind: Ints, prices: Prices, above: Floats) -> Floats:
    """In the market's own shape and unit, given how far each is `above` its floor."""
    market = scenario.arrays.market
    assert market
    found = np.zeros((1, 1) if market.trades else (kind.max() + 1, market.priced.shape[1]))
    found.flat[prices.places] = above * prices.unit
    return market.within(market.low + (found if market.trades else found[kind]))


def check_met(flows: Flows) -> None:
    """Refuse a limit that no price would hold."""
    scenario, market = flows.scenario, flows.scenario.arrays.market
    if market is None:
        return
    unmet: Bools = (flows.excess > 1e-6) & np.isinf(market.high)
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
