"""What a reader of a result must be told. Terminal, page and summary all take it from here."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import Equilibrium, TooManyTies, all_ties, extremes
from analysis.measures.markets import market_notes
from analysis.measures.totals import metrics
from simulation.checks import show
from simulation.flows import Flows
from simulation.spec import Scenario

NOT_SPLIT = (
    "Who takes which route may not be unique, and this split is not known to be the most likely "
    "one. Link flows, minutes and costs do not depend on it."
)
_ONE_OF_THEM = "Where equilibria differ in who takes which route, this is one of them."
POINT = 0.005  # of an express share, under which a difference is not worth telling
_QUICK = 20_000  # entries, for a note that nobody asked for


def scenario_notes(scenario: Scenario) -> list[str]:
    """What a scenario holds that might not be meant."""
    road, within = scenario.road, scenario.intrazonal_demand
    told = list(scenario.notes)
    told += [f"{within:,.6g} vehicles stay within their zone, and use no link."] * bool(within)
    if not road.tolled.any():
        if any(link.file_toll for link in road.links):
            told.append("The file's own tolls are not charged: see from_file under [[road.tolls]].")
        elif np.any(scenario.policy.toll):
            told.append("No link has a toll_factor, so the toll is charged nowhere.")
    return told + _idle_discounts(scenario)


def _idle_discounts(scenario: Scenario) -> list[str]:
    """A warning of discounts that go to people who have no way to pay the rest of the toll."""
    table = scenario.arrays.travelers
    most = max([scenario.policy.budget, *(shock.budget or 0 for shock in scenario.shocks)])
    can_pay = ~table.eligible | table.top_up | (table.credit_pays[0] & (table.budget(most) > 0))
    idle = (table.price > 0) & (table.price < 1) & ~can_pay
    if not (idle.any() and scenario.road.tolled.any()):
        return []
    names = [show(table.names[group]) for group in np.unique(table.group[idle])]
    who = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
    return [
        f"Warning: the discount of {who} cannot be used on any toll that can be avoided. They have "
        "no credit for tolls, and eligible travelers pay cash only with top_up = true."
    ]


def agents_only(*scenarios: Scenario) -> list[str]:
    """What the exact solver passes over, if there is anything."""
    found = [name for s in scenarios for name in (*s.departures, *["shocks"] * bool(s.shocks))]
    listed = ", ".join(dict.fromkeys(found))
    return [f"Exact equilibria leave out {listed}. The run command has them."] * bool(found)


def flow_notes(flows: Flows) -> list[str]:
    travelers, told = flows.travelers, scenario_notes(flows.scenario)
    forced = float(travelers.count @ (flows.cash * (travelers.eligible & ~travelers.top_up)))
    if forced > 0.005:
        dollars = f"${forced:,.2f}".removesuffix(".00")
        told.append(f"Eligible travelers pay {dollars} in cash, where no route fits their credit.")
    told += market_notes(flows)
    if flows.scenario.periods:
        told.append("Each period is static: no queue carries over into the next.")
    if not flows.scenario.arrays.layout.lanes and flows.scenario.road.tolled.any():
        told.append("An express trip is one that uses a tolled link.")
    return told


def several_equilibria(exact: Equilibrium) -> list[str]:
    if not exact.others:
        return []
    found = [each.flows for each in (exact, *exact.others)]
    apart = np.ptp([flows.flow for flows in found], axis=0).max()
    tolls = np.ptp([flows.toll for flows in found], axis=0).max()
    revenue = [metrics(flows).revenue for flows in found]
    return [
        f"Warning: different starts led to {len(found)} equilibria, and there may be more. They "
        f"differ by up to {apart:,.1f} cars{f' and ${tolls:,.2f}' * bool(tolls)} on a link, and "
        f"revenue is from ${min(revenue):,.0f} to ${max(revenue):,.0f}. "
        "solve gives the first; in Python, Equilibrium.others has the rest."
    ]


def _no_price_clears(exact: Equilibrium) -> list[str]:
    """The likely reason that a solve under a target failed, where it is not the solver's fault."""
    table = exact.flows.travelers
    shut_out = table.eligible & ~table.top_up & (exact.flows.credit_spent >= exact.flows.budget)
    if exact.converged or not (exact.flows.scenario.policy.target_flow and shut_out.any()):
        return []
    return [
        "Warning: there may be no equilibrium. Eligible travelers with no credit to spare and no "
        "top_up all leave a link as soon as it is the dearer, so its toll cannot hold the target."
    ]


def equilibrium_notes(exact: Equilibrium) -> list[str]:
    flows = exact.flows
    told = [
        *agents_only(flows.scenario),
        *flow_notes(flows),
        *[NOT_SPLIT] * (not exact.most_likely),
        *several_equilibria(exact),
        *_no_price_clears(exact),
    ]
    travelers = flows.travelers
    trips = float(travelers.class_counts[0] @ travelers.trips)
    try:
        ties = all_ties(exact, _QUICK) if trips and flows.toll.any() else None
    except TooManyTies:
        return [*told, _ONE_OF_THEM]
    if ties:
        riders = ties.express * travelers.eligible[ties.row]
        low, high = np.divide(extremes(ties, riders), trips) + metrics(flows).eligible_express_share
        if np.isnan(high - low):
            told.append(_ONE_OF_THEM)
        elif high - low > POINT:
            told.append(
                f"The eligible express share is not unique: equilibria with these travel times "
                f"have from {low:z.1%} to {high:.1%}."
                + " This is the most likely."
                * exact.most_likely
            )
    return told


def notes_of_each(equilibria: Mapping[str, Equilibrium]) -> list[str]:
    """A note that is not true of all names its scenario."""
    told = {name: equilibrium_notes(exact) for name, exact in equilibria.items()}

    def named(name: str, note: str) -> str:
        if all(note in others for others in told.values()):
            return note
        return f"Warning: {name}:{note[8:]}" if note.startswith("Warning:") else f"{name}: {note}"

    return list(dict.fromkeys(named(name, note) for name, own in told.items() for note in own))


def winners_line(classes: pd.DataFrame, against: str) -> str:
    """From a breakdown by class."""
    winners, losers, undecided = classes[["winners", "losers", "undecided"]].sum()
    line = f"{winners:,.0f} gain and {losers:,.0f} lose, against {against}"
    return line + f"; for {undecided:,.0f} it is within the result's error" * bool(undecided >= 0.5)
