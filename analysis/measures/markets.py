"""What a market adds to the metrics, and what must be said of it.

A scenario has a market where its prices are found and not stated: tolls that hold a target flow, or
the price at which tradable credits sell.
"""

import numpy as np

from agents.arrays import Bools, Floats
from agents.tolerances import AT_THE_CAP, CREDIT_DIGITS, TARGET_MISSED, TOKEN_TOLL
from analysis.measures.phrases import dollars
from simulation.checks import Note, plural
from simulation.flows import Flows, as_flows, place_words, uncleared

_HALF_A_CREDIT = 0.5


def market_metrics(flows: Flows) -> dict[str, float]:
    """Measure the tolls that hold a target, or the price and the trade of credits.

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    dict of str to float
        It is empty where tolls are fixed. Otherwise it has `mean_toll` and `highest_toll`, in
        dollars. Under a target, `targets_missed` counts the tolls that are at their cap and still
        let too many through. With tradable credits it has `credit_price` in dollars, one cycle's
        `credits_issued`, `credits_used` and `credits_traded`, and the people who are `buyers` and
        `sellers`.
    """
    flows = as_flows(flows)
    market = flows.scenario.arrays.market
    if not market:
        return {}
    tolls = {"mean_toll": flows.mean_toll, "highest_toll": float(flows.toll.max())}
    if not market.trades:
        return tolls | {"targets_missed": int(_missed(flows).sum())}
    count, bought = flows.travelers.count, credits_bought(flows)
    used, issued = (flows.credits @ count).tolist()
    return tolls | {
        "credit_price": flows.credit_price,
        "credits_issued": issued,
        "credits_used": used,
        "credits_traded": float(count @ np.maximum(bought, 0)),
        "buyers": float(count @ (bought > 0)),
        "sellers": float(count @ (bought < 0)) if (bought > 0).any() else 0.0,
    }


def credits_bought(flows: Flows) -> Floats:
    """The credits that each traveler uses beyond their own: negative if some are left over."""
    used, issued = flows.credits
    return np.asarray((used - issued).round(CREDIT_DIGITS))


def sold_part(flows: Flows) -> float:
    """Of the credits that their holders do not use, the part that finds a buyer."""
    used, issued = flows.credits
    wanted, offered = np.maximum([used - issued, issued - used], 0) @ flows.travelers.count
    return float(wanted / offered) if offered > wanted else 1.0


def _missed(flows: Flows) -> Bools:
    """The links and days on which the toll is at its cap, and the target is still passed."""
    return np.asarray((flows.excess > TARGET_MISSED) & (flows.toll >= AT_THE_CAP * _cap(flows)))


def _cap(flows: Flows) -> float:
    cap = flows.scenario.policy.max_toll
    return np.inf if cap is None else cap


def market_notes(flows: Flows) -> list[str]:
    """Say how credits were traded or where a target was missed, and warn of an uncleared market."""
    policy = flows.scenario.policy
    notes: list[str] = []
    if trouble := uncleared(flows):
        notes.append(Note.warning(trouble))
    if policy.tradable:
        return [*notes, Note(_trade_words(flows))]
    if policy.target_flow is None:
        return []
    if _missed(flows).any():
        notes.append(Note.warning(_missed_words(flows, policy.target_flow)))
    if _token_toll_shuts_out(flows):
        notes.append(
            Note.warning(
                "a free lane would pass its target, and any toll shuts out those with no "
                "credit, so no price may clear. Set min_toll above 0."
            )
        )
    return notes


def _missed_words(flows: Flows, target: float) -> str:
    scenario, missed = flows.scenario, _missed(flows)
    over = flows.excess * missed
    return (
        f"the toll is at its cap of {dollars(_cap(flows))}, and the target of "
        f"{target:,g} cars an hour is missed, in {missed.sum():,} of "
        f"{plural((scenario.arrays.toll_factors > 0).sum(), 'toll')}. The worst is "
        f"{place_words(scenario, int(over.argmax()))}, with {target * (1 + over.max()):,.0f}."
    )


def _token_toll_shuts_out(flows: Flows) -> bool:
    """Whether a toll of almost nothing is keeping out those who can pay no toll at all."""
    travelers = flows.travelers
    no_credit = flows.budget * travelers.credit_pays[0] == 0
    cannot_pay = travelers.eligible & ~travelers.top_up & no_credit
    return bool(cannot_pay.any() and ((flows.toll > 0) & (flows.toll < TOKEN_TOLL)).any())


def _trade_words(flows: Flows) -> str:
    """The price of a credit, and who sells to whom."""
    found, travelers = market_metrics(flows), flows.travelers
    price, issued, used = found["credit_price"], found["credits_issued"], found["credits_used"]
    if not price and issued - used > -_HALF_A_CREDIT:
        return f"Credits are free, as {issued - used:z,.0f} of {issued:,.0f} are left over."
    if not (issued or used):
        return (
            f"No credits are issued, and at ${price:,.2f} nobody wants one. "
            "That price is not unique, since any higher one does the same."
        )
    bought, sides = credits_bought(flows), []
    for verb, side in (("sell", bought < 0), ("buy", bought > 0)):
        if side.any():
            people = travelers.count[side]
            vot = np.average(travelers.income[side], weights=people)
            sides.append(f"{people.sum():,.0f} {verb}, whose hour is worth ${vot:,.0f} on average")
    traded = found["credits_traded"]
    words = f"A credit sells for ${price:,.2f}, and {traded:,.0f} change hands in a cycle."
    return f"{words} {'; '.join(sides)}." if sides else words
