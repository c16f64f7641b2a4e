"""What the reader of a result must be told.

The terminal, the pages and the summaries all take their notes from here, so that they say the
same. The notes of an equilibrium include those of its flows, which include those of its scenario.
Each is a `Note`, whose level decides where it is shown.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import Equilibrium, TooManyTies, all_ties, extremes
from analysis.measures.labels import for_road
from analysis.measures.markets import market_notes
from analysis.measures.phrases import HALF_A_CENT, HALF_A_PERSON, dollars
from analysis.measures.programmes import has_no_wallets
from analysis.measures.tastes import taste_notes
from analysis.measures.totals import metrics
from simulation.checks import Note, show
from simulation.flows import Flows
from simulation.spec import Scenario

NOT_SPLIT = Note(
    "Who takes which route may not be unique, and this split is not known to be the most likely "
    "one. Link flows, minutes and costs do not depend on it. Figures that may are marked "
    "“ties not split”."
)
_BY_THE_SPLIT = re.compile("express_share|revenue|credit_s|face_value|share_of_|programme_cost")
"""It matches the name of each figure that another split of the ties could change."""

_ONE_OF_THEM = Note("Where equilibria differ in who takes which route, this is one of them.")

POINT = 0.005
"""The least difference in an express share that is worth telling: half a percentage point."""

_MOST_TIES = 20_000  # The range of the eligible share is not worth the wait with more entries.
_NAMES_LISTED = 3


def marked(text: str, most_likely: bool) -> str:
    """A figure or its label, with a mark beside it unless ties were split in the likeliest way."""
    return text if most_likely else f"{text} (ties not split)"


def marked_label(name: str, label: str, most_likely: bool) -> str:
    """The label of the figure of this `name`, with that mark if the figure depends on the split."""
    return marked(label, most_likely or not _BY_THE_SPLIT.search(name))


def scenario_notes(scenario: Scenario) -> list[str]:
    """Point out what a scenario holds that might not be meant, or that changes what costs mean."""
    road, notes = scenario.road, list[str](scenario.notes)
    if within := scenario.intrazonal_demand:
        notes.append(Note(f"{within:,.6g} vehicles stay within their zone, and use no link."))
    if not road.tolled.any():
        if any(link.file_toll for link in road.links):
            notes.append(
                Note("The file's own tolls are not charged: see from_file under [[road.tolls]].")
            )
        elif np.any(scenario.policy.toll):
            notes.append(Note("No link has a toll_factor, so the toll is charged nowhere."))
    return notes + taste_notes(scenario) + _idle_discounts(scenario) + _enrolment_notes(scenario)


def _enrolment_notes(scenario: Scenario) -> list[str]:
    """Warn of a take-up or a budget that reaches nobody, and say what enrolling takes away."""
    policy, travelers = scenario.policy, scenario.arrays.travelers
    notes: list[str] = []
    if policy.take_up < 1 and not travelers.eligible.any():
        notes.append(
            Note.warning(
                f"take_up = {policy.take_up:g} changes nothing, since nobody is eligible. It does "
                "not apply to the discounts or tariffs of groups that are not."
            )
        )
    budget = max([policy.budget, *(shock.budget or 0 for shock in scenario.shocks)])
    if budget and has_no_wallets(scenario):
        notes.append(
            Note.warning(
                f"nobody holds the budget of {dollars(budget)}. Credit goes only to the eligible "
                "who have enrolled and are on no tariff."
            )
        )
    if travelers.unenrolled is not None and (travelers.enrolled & ~travelers.top_up).any():
        notes.append(
            Note(
                "The unenrolled may pay cash, but those who enrol without top_up may not, here or "
                "in the baselines. So a higher take-up also means fewer who can pay cash."
            )
        )
    return notes


def _idle_discounts(scenario: Scenario) -> list[str]:
    """Warn of discounts that go to people who cannot pay the rest of the toll."""
    travelers = scenario.arrays.travelers
    most_credit = max([scenario.policy.budget, *(shock.budget or 0 for shock in scenario.shocks)])
    has_credit = travelers.credit_pays[0] & (travelers.budget(most_credit) > 0)
    can_pay = ~travelers.eligible | travelers.top_up | has_credit
    idle = (travelers.price > 0) & (travelers.price < 1) & ~can_pay
    if not (idle.any() and scenario.road.tolled.any()):
        return []
    names = [show(travelers.names[group]) for group in np.unique(travelers.group[idle])]
    who = ", ".join(names[:_NAMES_LISTED])
    if len(names) > _NAMES_LISTED:
        who += f" and {len(names) - _NAMES_LISTED} more"
    return [
        Note.warning(
            f"the discount of {who} cannot be used on any toll that can be avoided. They have "
            "no credit for tolls, and eligible travelers pay cash only with top_up = true."
        )
    ]


def agents_only(*scenarios: Scenario) -> list[str]:
    """Name the parts of these scenarios that the exact solver passes over, if there are any."""
    left_out: list[str] = []
    for scenario in scenarios:
        left_out += scenario.departures
        if scenario.shocks:
            left_out.append("shocks")
    if not left_out:
        return []
    listed = ", ".join(dict.fromkeys(left_out))
    return [Note.caveat(f"Exact equilibria leave out {listed}. The run command has them.")]


def flow_notes(flows: Flows) -> list[str]:
    """Make the notes that hold for any flows, whether from agents or from the solver."""
    scenario, travelers = flows.scenario, flows.travelers
    notes = scenario_notes(scenario)
    credit_only = travelers.eligible & ~travelers.top_up
    forced = float(travelers.count @ (flows.cash * credit_only))
    if forced > HALF_A_CENT:
        paid = dollars(forced)
        notes.append(
            Note(f"Eligible travelers pay {paid} in cash, where no route fits their credit.")
        )
    notes += market_notes(flows)
    if scenario.periods:
        notes.append(Note("Each period is static: no queue carries over into the next."))
    if not scenario.arrays.layout.lanes and scenario.road.tolled.any():
        notes.append(Note("An express trip is one that uses a tolled link."))
    return notes


def several_equilibria(exact: Equilibrium) -> list[str]:
    """Warn that different starts led the solver to different equilibria, if they did."""
    if not exact.others:
        return []
    found = [each.flows for each in (exact, *exact.others)]
    cars_apart = np.ptp([flows.flow for flows in found], axis=0).max()
    tolls_apart = np.ptp([flows.toll for flows in found], axis=0).max()
    apart = f"{cars_apart:,.1f} cars"
    if tolls_apart:
        apart += f" and ${tolls_apart:,.2f}"
    revenue = [flows.revenue for flows in found]
    return [
        Note.warning(
            f"different starts led to {len(found)} equilibria, and there may be more. They "
            f"differ by up to {apart} on a link, and "
            f"revenue is from ${min(revenue):,.0f} to ${max(revenue):,.0f}. "
            "solve gives the first; in Python, Equilibrium.others has the rest."
        )
    ]


def equilibrium_notes(exact: Equilibrium) -> list[str]:
    """Make all the notes of an exact equilibrium."""
    notes = agents_only(exact.flows.scenario) + flow_notes(exact.flows)
    if not exact.most_likely:
        notes.append(NOT_SPLIT)
    return notes + several_equilibria(exact) + _no_price_clears(exact) + _share_not_unique(exact)


def _no_price_clears(exact: Equilibrium) -> list[str]:
    """Give the likely reason that a solve under a target failed, if the solver is not at fault."""
    flows, travelers = exact.flows, exact.flows.travelers
    shut_out = travelers.eligible & ~travelers.top_up & (flows.credit_spent >= flows.budget)
    if exact.converged or not (flows.scenario.policy.target_flow and shut_out.any()):
        return []
    return [
        Note.warning(
            "there may be no equilibrium. Eligible travelers with no credit to spare and no "
            "top_up all leave a link as soon as it is the dearer, so its toll cannot hold the "
            "target."
        )
    ]


def _share_not_unique(exact: Equilibrium) -> list[str]:
    """Tell how far the eligible express share ranges over equilibria with the same link flows."""
    flows, travelers = exact.flows, exact.flows.travelers
    eligible_trips = float(travelers.class_counts[0] @ travelers.trips)
    if not (eligible_trips and flows.toll.any()):
        return []
    try:
        ties = all_ties(exact, _MOST_TIES)
    except TooManyTies:
        return [_ONE_OF_THEM]
    if not ties:
        return []
    change_in_riders = extremes(ties, ties.express * travelers.eligible[ties.row])
    low, high = np.divide(change_in_riders, eligible_trips) + metrics(flows).eligible_express_share
    if np.isnan(high - low):
        return [_ONE_OF_THEM]
    if high - low <= POINT:
        return []
    text = (
        "The eligible express share is not unique: equilibria with these travel times "
        f"have from {low:z.1%} to {high:.1%}."
    )
    if exact.most_likely:
        text += " This is the most likely."
    return [Note(for_road(text, flows.scenario.is_corridor))]


def notes_of_each(equilibria: Mapping[str, Equilibrium]) -> list[str]:
    """Gather the notes of several equilibria. One that is not true of all names its scenario."""
    return gathered({name: equilibrium_notes(exact) for name, exact in equilibria.items()})


def gathered(notes: Mapping[str, list[str]]) -> list[str]:
    """Several scenarios' notes as one list, in which any that not all have is given its name."""
    found = []
    for name, own in notes.items():
        for note in own:
            if all(note in others for others in notes.values()):
                found.append(note)
            else:
                found.append((note if isinstance(note, Note) else Note(note)).about(name))
    return list(dict.fromkeys(found))


def winners_line(classes: pd.DataFrame, against: str) -> str:
    """Count those who gain and lose, from a breakdown by class. `against` names the baseline."""
    winners, losers, undecided = classes[["winners", "losers", "undecided"]].sum()
    line = f"{winners:,.0f} gain and {losers:,.0f} lose, against {against}"
    if undecided >= HALF_A_PERSON:
        line += f"; for {undecided:,.0f} it is within the result's error"
    return line
