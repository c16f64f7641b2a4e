"""Tariffs on a corridor, by way of cash payers and credit holders who stand in for them.

At an equilibrium, most who are on a tariff end either inside a band or at a threshold where the
rate rises. The first choose as a cash payer with that band's discount does, and the second as a
credit holder whose budget is the threshold. So this guesses where each row ends, has the corridor's
solver answer for such stand-ins, and moves on the guess for any row that could then do better.

That fails if a row must divide between bands, or stops at a retroactive threshold. The general
method then takes over.

A row's **position** is 2b inside band b of its tariff, and 2b + 1 at the threshold after that band.
"""

from dataclasses import replace

import numpy as np

from agents.arrays import Floats, Ints
from agents.choice import Costs, Tariff, best_cost, upgrades
from agents.tolerances import AT_A_THRESHOLD, SAME_SUM
from simulation.alternatives import LaneChoices, Listing, RoadChoice, path_for
from simulation.flows import Flows
from simulation.spec import Scenario

_MANY_ROWS = 200  # With fewer, the general method is as quick.


def supports_stand_ins(scenario: Scenario) -> bool:
    """Whether tariffs are all that keeps a corridor of many travelers from its fast path."""
    arrays, travelers = scenario.arrays, scenario.arrays.travelers
    if not (arrays.layout.lanes and travelers.tariffs and len(travelers) >= _MANY_ROWS):
        return False
    if scenario.modes or scenario.periods or arrays.market:
        return False
    return scenario.policy.trip_cap is None and bool(travelers.modes.pays_tolls.all())


def with_stand_ins(scenario: Scenario, position: Ints) -> Scenario:
    """The plain corridor whose travelers stand in for rows at these (R,) positions."""
    arrays, table = scenario.arrays, scenario.arrays.travelers
    holds, price, budget = table.holds_credit.copy(), table.price.copy(), table.own_budget.copy()
    for tariff, who in table.on_tariffs():
        band, at_threshold = np.divmod(position[who], 2)
        _, end, _, rate = np.array(tariff.lines)[band].T
        holds[who] = at_threshold
        price[who] *= np.where(at_threshold, 1, rate)
        budget[who] = np.where(at_threshold, end, 0)
    plain = replace(table, ways=None, unenrolled=None, tariff=None, tariffs=())
    top_up = table.top_up & table.holds_credit
    plain = replace(plain, eligible=holds, price=price, own_budget=budget, top_up=top_up)

    # No file could state these travelers row by row, so the scenario is given its arrays directly.
    twin, path = scenario.with_policy(), path_for(RoadChoice(arrays.layout))
    object.__setattr__(twin, "arrays", replace(arrays, travelers=plain, path=path, memo={}))
    return twin


def next_positions(scenario: Scenario, position: Ints, stand_ins: Flows) -> Ints:
    """The positions, with each row that could do better moved toward its best response."""
    table, express = scenario.arrays.travelers, _express(stand_ins)
    rows, costs = np.flatnonzero(table.has_tariff), Costs.of(table)
    minutes, toll = stand_ins.weighed_minutes, stand_ins.toll
    options = costs.options(scenario.arrays.search().options(minutes, toll), rows)
    buyers = costs.buyers(rows, np.zeros(len(rows)))
    wanted = (upgrades(options, buyers) * np.diff(options.toll, axis=0)).sum(axis=(0, 1))
    least = best_cost(options, buyers)

    lanes = scenario.arrays.layout.lanes
    assert lanes
    own = LaneChoices(table.take(rows), lanes, express[:, rows])
    time, run_up = own.total(minutes / 60, buyers.vot), own.charged(toll) * table.price[rows]
    position = position.copy()
    for tariff, who in buyers.tariffs:
        could_gain = time[who] + tariff.cash(run_up[who]) > least[who] * (1 + SAME_SUM)
        now = position[rows[who]]
        position[rows[who]] = np.where(could_gain, _toward(tariff, now, wanted[who]), now)
    return position


def _toward(tariff: Tariff, position: Ints, wanted: Floats) -> Ints:
    """One step toward the position of the tolls `wanted`, past any threshold where nobody stops."""
    thresholds = [each for stretch in tariff.stretches for each in stretch.thresholds]
    stops = [each.at for each in thresholds if each.side > 0]
    ends = np.array([line.end for line in tariff.lines])
    band, is_stop = tariff.band(wanted), np.isin(ends, stops)
    aim = 2 * band + (is_stop[band] & (np.abs(wanted - ends[band]) <= AT_A_THRESHOLD))
    step = np.sign(aim - position)
    passes = ((position + step) % 2 == 1) & ~is_stop[(position + step) // 2]
    return np.asarray(position + step * (1 + passes))


def as_own_flows(scenario: Scenario, stand_ins: Flows) -> Flows:
    """The choices of the stand-ins, made by the scenario's own travelers."""
    table, express = scenario.arrays.travelers, _express(stand_ins)
    shares = np.array([table.travels - express, express])
    return Flows(scenario, table, Listing.of(scenario.arrays.search()).choices(table, shares))


def _express(stand_ins: Flows) -> Floats:
    assert isinstance(stand_ins.choices, LaneChoices)
    return stand_ins.choices.express
