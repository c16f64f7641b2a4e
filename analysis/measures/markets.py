"""What a market adds to the metrics, and what must be said of it."""

import numpy as np

from agents.arrays import Bools
from analysis.measures.phrases import dollars
from simulation.checks import Note, plural
from simulation.flows import Flows, as_flows, place_words, uncleared

_MISSED = 1e-3  # of a target


def market_metrics(flows: Flows) -> dict[str, float]:
    """Tolls that hold a target, or the price and trade of credits. Empty where tolls are fixed."""
    flows = as_flows(flows)
    if not (market := flows.scenario.arrays.market):
        return {}
    found = {"mean_toll": flows.mean_toll, "highest_toll": float(flows.toll.max())}
    if not market.trades:
        return found | {"targets_missed": int(_missed(flows).sum())}
    count, bought = flows.travelers.count, np.subtract(*flows.credits).round(9)
    used, issued = (flows.credits @ count).tolist()
    return found | {
        "credit_price": flows.credit_price,
        "credits_issued": issued,
        "credits_used": used,
        "credits_traded": float(count @ np.maximum(bought, 0)),
        "buyers": float(count @ (bought > 0)),
        "sellers": float(count @ (bought < 0)) * bool((bought > 0).any()),
    }


def sold_part(flows: Flows) -> float:
    """Of the credits that their holders do not use, the part that finds a buyer."""
    bought = np.subtract(*flows.credits)
    wanted, offered = np.maximum([bought, -bought], 0) @ flows.travelers.count
    return float(wanted / offered) if offered > wanted else 1.0


def _missed(flows: Flows) -> Bools:
    return np.asarray((flows.excess > _MISSED) & (flows.toll >= 0.999 * _cap(flows)))


def _cap(flows: Flows) -> float:
    return np.inf if (cap := flows.scenario.policy.max_toll) is None else cap


def market_notes(flows: Flows) -> list[str]:
    scenario, travelers = flows.scenario, flows.travelers
    told: list[str] = [Note.warning(passed)] if (passed := uncleared(flows)) else []
    if scenario.policy.tradable:
        return [*told, Note(_trade(flows))]
    if (target := scenario.policy.target_flow) is None:
        return []
    if (missed := _missed(flows)).any():
        over = flows.excess * missed
        told.append(
            Note.warning(
                f"the toll is at its cap of {dollars(_cap(flows))}, and the target of "
                f"{target:,g} cars an hour is missed, in {missed.sum():,} of "
                f"{plural((scenario.arrays.toll_factors > 0).sum(), 'toll')}. The worst is "
                f"{place_words(scenario, int(over.argmax()))}, with {target * (1 + over.max()):,.0f}."
            )
        )
    barred = travelers.eligible & ~travelers.top_up & (flows.budget * travelers.credit_pays[0] == 0)
    if barred.any() and ((flows.toll > 0) & (flows.toll < 1e-3)).any():
        told.append(
            Note.warning(
                "a free lane would pass its target, and any toll shuts out those with no "
                "credit, so no price may clear. Set min_toll above 0."
            )
        )
    return told


def _trade(flows: Flows) -> str:
    found, travelers = market_metrics(flows), flows.travelers
    left = found["credits_issued"] - found["credits_used"]
    if not found["credit_price"] and left > -0.5:
        return f"Credits are free, as {left:z,.0f} of {found['credits_issued']:,.0f} are left over."
    if not (found["credits_issued"] or found["credits_used"]):
        return (
            f"No credits are issued, and at ${found['credit_price']:,.2f} nobody wants one. "
            "That price is not unique, since any higher one does the same."
        )
    bought = np.subtract(*flows.credits).round(9)
    sides = [
        f"{travelers.count[side].sum():,.0f} {verb}, whose hour is worth "
        f"${np.average(travelers.income[side], weights=travelers.count[side]):,.0f} on average"
        for verb, side in (("sell", bought < 0), ("buy", bought > 0))
        if side.any()
    ]
    return (
        f"A credit sells for ${found['credit_price']:,.2f}, and {found['credits_traded']:,.0f} "
        f"change hands in a cycle. {'; '.join(sides)}."
    ).removesuffix(" .")
