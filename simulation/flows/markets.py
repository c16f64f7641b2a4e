"""How flows stand to the limits of a market: a target of cars, or the credits issued."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from agents.arrays import Bools, Floats
from agents.tolerances import AT_THE_CAP, CLEARS
from simulation.flows.tables import place_words

if TYPE_CHECKING:
    from simulation.flows.flows import Flows

# A settled run may pass a limit by this much by chance, as whole agents come and go.
_STRAY_CREDITS = 0.01  # This is a part of the credits issued.
_STRAY_CARS = 0.005  # This is a part of demand, and is how far a converged run's flows may be off.
_STRAY_AT_MOST = 0.05  # This is a part of a target, however small that is beside demand.


def excess(flows: Flows) -> Floats:
    """The part by which each limit is passed, in the shape of the prices. -0.1 is a tenth under."""
    scenario, travelers, market = flows.scenario, flows.travelers, flows.scenario.arrays.market
    assert market
    if market.target is not None:
        return np.where(market.priced, flows.flow / market.target - 1, 0.0)
    if not travelers.count.any():  # Nobody wants a credit, so its price should fall to 0.
        return np.full((1, 1), -1.0)
    used, issued = flows.credits @ travelers.count
    # With no credits issued, use is measured against what everyone on the dearest link would need.
    most = travelers.count @ travelers.trips * scenario.link_tolls.max()
    return np.full((1, 1), (used - issued) / (issued or most or 1))


def uncleared(flows: Flows, always_passed: Bools | bool = False) -> str | None:
    """A sentence on a limit that is passed by more than chance explains, if there is one.

    Any excess counts for a limit that was `always_passed` in a long stretch of cycles. A toll at
    the policy's `max_toll` is meant to let its target be passed, and does not count.
    """
    scenario, market = flows.scenario, flows.scenario.arrays.market
    if market is None:
        return None
    if market.target is None:
        used, issued = flows.credits @ flows.travelers.count
        if used <= issued * (1 + np.where(always_passed, 0, _STRAY_CREDITS)) + CLEARS:
            return None
        return (
            f"the market has not cleared, as {used:,.6g} credits are used and {issued:,.6g} "
            f"issued, at ${flows.credit_price:,.2f} each. If more cycles do not help, some "
            "trips have no other way; raise the budget."
        )
    stray = np.minimum(_STRAY_CARS * scenario.total_demand / market.target, _STRAY_AT_MOST)
    passed = flows.excess > np.where(always_passed, 0, stray) + CLEARS
    over = flows.excess * (passed & (flows.toll < AT_THE_CAP * market.high))
    if not over.any():
        return None
    worst, target = int(over.argmax()), scenario.policy.target_flow or 0
    return (
        f"the target of {target:,g} cars an hour is passed, as {place_words(scenario, worst)} "
        f"carries {target * (1 + over.max()):,.1f} at a toll of ${flows.toll.flat[worst]:,.2f}. "
        "If more cycles do not help, they ride free or have no other way; raise the target, "
        "or set max_toll."
    )
