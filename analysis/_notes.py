"""What a reader of a result must be told. Terminal, page and summary all take it from here."""

import numpy as np
import pandas as pd

from analysis._errors import class_agreement
from analysis._metrics import metrics
from analysis._validation import Validation
from analysis.equilibrium import Equilibrium
from analysis.equilibrium._extremes import all_ties, extremes
from analysis.equilibrium._ties import TooManyTies
from simulation import Flows, Scenario
from simulation._model import departures

NOT_SPLIT = (
    "Who takes which route may not be unique, and this split is not known to be the most likely "
    "one. Link flows, minutes and costs do not depend on it."
)
_POINT = 0.005  # of an express share, under which a difference is not worth telling
_QUICK = 20_000  # entries, for a note that nobody asked for


def scenario_notes(scenario: Scenario) -> list[str]:
    """What a scenario holds that might not be meant."""
    road, within = scenario.road, scenario.intrazonal_demand
    told = [f"{within:,.6g} vehicles stay within their zone, and use no link."] * bool(within)
    if not road._tolled.any():
        if any(link.file_toll for link in road.links):
            told.append("The file's own tolls are not charged: see from_file under [[road.tolls]].")
        elif np.any(scenario.policy.toll):
            told.append("No link has a toll_factor, so the toll is charged nowhere.")
    return told


def agents_only(*scenarios: Scenario) -> list[str]:
    """What the exact solver passes over, if there is anything."""
    found = [name for s in scenarios for name in (*departures(s), *["shocks"] * bool(s.shocks))]
    listed = ", ".join(dict.fromkeys(found))
    return [f"Exact equilibria leave out {listed}. The run command has them."] * bool(found)


def flow_notes(flows: Flows) -> list[str]:
    travelers, told = flows.travelers, scenario_notes(flows.scenario)
    forced = float(travelers.count @ (flows.cash * (travelers.eligible & ~travelers.top_up)))
    if forced > 0.005:
        dollars = f"${forced:,.2f}".removesuffix(".00")
        told.append(f"Eligible travelers pay {dollars} in cash, where no route fits their credit.")
    if not flows.scenario.is_corridor and flows.scenario.road._tolled.any():
        told.append("An express trip is one that uses a tolled link.")
    return told


def equilibrium_notes(exact: Equilibrium) -> list[str]:
    flows = exact.flows
    told = [
        *agents_only(flows.scenario),
        *flow_notes(flows),
        *[NOT_SPLIT] * (not exact.most_likely),
    ]
    travelers = flows.travelers
    trips = float(travelers.class_counts[0] @ travelers.trips)
    try:
        ties = all_ties(exact, _QUICK) if trips and flows.toll.any() else None
    except TooManyTies:
        return [*told, "Where equilibria differ in who takes which route, this is one of them."]
    if ties:
        riders = ties.search.tolled[ties.route] * travelers.eligible[ties.row]
        low, high = np.divide(extremes(ties, riders), trips) + metrics(flows).eligible_express_share
        if high - low > _POINT:
            told.append(
                f"The eligible express share is not unique: equilibria with these travel times "
                f"have from {low:z.1%} to {high:.1%}."
                + " This is the most likely."
                * exact.most_likely
            )
    return told


def run_notes(check: Validation) -> list[str]:
    flows = check.run.flows
    scenario, told = flows.scenario, flow_notes(flows)
    if not (check.converged and check.passed):
        return told
    if "eligible_flow" not in set(check.figures.figure):
        return [*told, "Who takes which link was not validated, since the network is too large."]
    nearest, likely = (
        metrics(f).eligible_express_share for f in (check.nearest, check.exact.flows)
    )
    if abs(nearest - likely) > _POINT:
        told.append(
            f"The eligible express share is not unique: the equilibrium nearest to this run has "
            f"{nearest:.1%}, and the one that solve gives has {likely:.1%}."
        )
    daily = float(np.abs(flows._class_flow - check.nearest._class_flow).max())
    if daily > class_agreement(scenario) * scenario.total_demand:
        told.append(
            f"Class flows hold for the cycle, but on single days are up to {daily:,.0f} vehicles "
            "off, as days that are nearly as good sort out slowly. Take those from solve."
        )
    return told


def winners_line(classes: pd.DataFrame, against: str) -> str:
    """From a breakdown by class."""
    winners, losers, undecided = classes[["winners", "losers", "undecided"]].sum()
    line = f"{winners:,.0f} gain and {losers:,.0f} lose, against {against}"
    return line + f"; for {undecided:,.0f} it is within the result's error" * bool(undecided >= 0.5)
