"""A validation in plain words, for the terminal and for reports.

The verdict is one paragraph. It says whether the run converged, how far it is from the exact
equilibrium, how it swings or recovered from shocks, and what to try if it fell short. `run_notes`
adds what a reader should know before quoting the run's figures.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analysis.measures import POINT, day_words, flow_notes, for_road, metrics, several_equilibria
from analysis.runs.errors import Figure, class_agreement
from simulation.checks import Note, plural
from simulation.flows import uncleared

if TYPE_CHECKING:
    from analysis.runs.validation import Validation

_MOST_SHOCKS_TOLD = 3  # With more, only the last is described.
_LEAST_SWING_TOLD = 0.5  # vehicles
_LEAST_EXTRA_COST_TOLD = 0.0005  # Less would be printed as 0.0%.


class _Wording(NamedTuple):
    """How a figure is written. The defaults are those of money."""

    name: str
    value_format: str = "${:z,.0f}"
    error_unit: str = "%"


_VEHICLES = "{:,.1f} vehicles"
_WORDINGS = {
    "flow": _Wording("the flow on one link and day", _VEHICLES, "% of demand"),
    "eligible_flow": _Wording("the eligible flow on one link", _VEHICLES, "% of demand"),
    "ineligible_flow": _Wording("the ineligible flow on one link", _VEHICLES, "% of demand"),
    "eligible_express_share": _Wording("the eligible express share", "{:.1%}", " points"),
    "ineligible_express_share": _Wording("the ineligible express share", "{:.1%}", " points"),
    "mode_total": _Wording("one mode's total", "{:,.0f} trips", "% of trips"),
    "mean_toll": _Wording("the mean toll", "${:,.2f}"),
    "revenue": _Wording("revenue"),
    "credit_spent": _Wording("credit spent"),
    "eligible_cost": _Wording("the eligible cost"),
    "ineligible_cost": _Wording("the ineligible cost"),
}


def cells(row: Figure) -> tuple[str, ...]:
    """A row of a validation's figures as text: name, simulated, exact, error and limit."""
    name, value_format, unit = _WORDINGS[row.figure]
    simulated = value_format.format(row.simulated).replace("$-", "-$")
    exact = value_format.format(row.exact).replace("$-", "-$")
    digits = 3 if row.error < 0.001 else 2
    error = f"{100 * row.error:.{digits}f}{unit}"
    return name, simulated, exact, error, f"{100 * row.limit:g}{unit}"


def verdict(check: "Validation") -> str:
    """The whole paragraph."""
    sentences = [_headline(check), *_distances(check)]
    if uncleared(check.run.flows):
        sentences.append(Note.warning("the market has not cleared."))
    sentences += _swing(check)
    sentences += _recoveries(check)
    if check.diagnosis:
        sentences.append(check.diagnosis.text)
    if not check.exact.converged:
        gap = check.exact.relative_gap
        sentences.append(f"The exact solver itself reached a gap of only {gap:.1e}.")
    return " ".join(sentences)


def _headline(check: "Validation") -> str:
    run = check.run
    if not check.converged:
        return f"Not converged after {plural(run.cycles, 'cycle')}."
    state = "Settled" if run.departures else "Converged"
    if run.reports != "as driven":
        state += " in the mean"
    return f"{state} after {plural(run.cycles, 'cycle')}."


def _distances(check: "Validation") -> list[str]:
    """How far link flows are from the exact ones, and how far the worst of the other figures is."""
    run, table = check.run, check.figures
    vehicles = check.max_flow_error * run.flows.scenario.total_demand
    distance = f"{check.max_flow_error:.3%} of demand ({vehicles:,.1f} vehicles)"
    flows_are = "Flows as driven are" if run.reports == "as driven" else "The mean of cycles is"

    link_flow, others = table.iloc[0], table.iloc[1:]
    worst = others.loc[(others.error / others.limit).idxmax()]
    name, simulated, exact, error, limit = cells(worst)
    name = for_road(name, run.scenario.is_corridor)
    comparison = f"{name}: {simulated} against the exact {exact}, off by {error}"

    # The error of the eligible cost is a part of their sales of credits where those are larger. Say
    # so if the miss is over twice what a reader would reckon from the error and the cost.
    miss = abs(worst.simulated - worst.exact)
    if worst.figure.endswith("_cost") and run.scenario.choice.logit_scale:
        sales = worst.figure == "eligible_cost" and run.scenario.policy.tradable
        comparison += " of their time and cash" + (", or of their sales" if sales else "")
    elif worst.figure == "eligible_cost" and miss > 2 * worst.error * abs(worst.exact) > 0:
        comparison += " of their sales of credits"

    if run.departures:
        return [
            f"These travelers depart from the paper's model ({', '.join(run.departures)}).",
            f"{flows_are} up to {distance} from its exact equilibrium: a finding, not a failure.",
            f"Of the other figures the furthest is {comparison}.",
        ]
    if link_flow.error <= link_flow.limit:
        first = f"{flows_are} within {distance} of the exact equilibrium on every link and day."
    else:
        first = f"{flows_are} up to {distance} from the exact equilibrium."
    if worst.error > worst.limit:
        return [first, f"The worst other figure is {comparison}, where {limit} is allowed."]
    checked = "Class flows, revenue" if _has_class_flows(check) else "Revenue"
    return [first, f"{checked}, credit spent and costs agree; the worst is {comparison}."]


def _has_class_flows(check: "Validation") -> bool:
    return "eligible_flow" in set(check.figures.figure)


def _swing(check: "Validation") -> list[str]:
    """How single cycles swing about a mean of cycles, and what that costs the travelers."""
    swing = check.swing
    if not swing:
        return []
    low, high = float(swing["low"]), float(swing["high"])
    if high - low < _LEAST_SWING_TOLD:
        return []
    when = day_words(check.run.scenario, int(swing["day"]))
    if "period" in swing:
        when += f" at {swing['period']}"
    of_flows = (
        f"That mean is no steady state: on {when} the flow on {swing['link']} swings "
        f"between {low:,.0f} and {plural(high, 'vehicle')} from cycle to cycle."
    )
    if check.run.flows.recorded_worth is not None:
        # Such swings cost less than the first cycles do, which only the steady figures count.
        return [of_flows, "Whole trips are drawn from logit shares, so cycles differ by chance."]

    driven, steady = metrics(check.run.flows), metrics(check.run.flows.steady)
    driven_cost = driven.eligible_cost + driven.ineligible_cost
    steady_cost = steady.eligible_cost + steady.ineligible_cost
    # A logsum may be 0 or less, so the difference is a part of the time and cash alone.
    flows = check.run.flows.steady
    borne = steady_cost + float(flows.travelers.count @ flows.worth_of_choice)
    extra = (driven_cost - steady_cost) / borne if borne else 0
    of_costs = "Minutes and costs are means of what was driven"
    if abs(extra) >= _LEAST_EXTRA_COST_TOLD:
        of_costs += (
            f": {driven.mean_minutes:.2f} minutes a trip against {steady.mean_minutes:.2f} if the "
            f"flows were steady, and costs {abs(extra):.1%} {'higher' if extra > 0 else 'lower'}"
        )
    return [of_flows, f"{of_costs}."]


def _recoveries(check: "Validation") -> list[str]:
    """How long flows took to find the new equilibrium after each shock."""
    sentences = []
    shocks = list(check.recovery.items())
    if len(shocks) > _MOST_SHOCKS_TOLD:
        sentences.append(f"The scenario changed {len(shocks):,} times.")
        shocks = shocks[-1:]
    for start, cycles in shocks:
        if cycles is None:
            outcome = "had not come back to the equilibrium while it held"
        else:
            outcome = f"took {plural(cycles, 'cycle')} to recover"
        sentences.append(f"After the shock at cycle {start:,}, flows {outcome}.")
    return sentences


def run_notes(check: "Validation") -> list[str]:
    """The notes on a run's flows, and on what a validation that passed does not vouch for."""
    flows, scenario = check.run.flows, check.run.flows.scenario
    notes: list[str] = [*flow_notes(flows), *several_equilibria(check.exact)]
    if not (check.converged and check.passed):
        return notes
    if not _has_class_flows(check):
        text = "Who takes which link was not validated, since the network is too large."
        return [*notes, Note(text)]

    nearest_share = metrics(check.nearest).eligible_express_share
    solved_share = metrics(check.exact.flows).eligible_express_share
    if abs(nearest_share - solved_share) > POINT:
        text = (
            f"The eligible express share is not unique: the equilibrium nearest to this run has "
            f"{nearest_share:.1%}, and the one that solve gives has {solved_share:.1%}."
        )
        notes.append(Note(for_road(text, scenario.is_corridor)))

    daily = float(np.abs(flows.class_flow - check.nearest.class_flow).max())
    if daily > class_agreement(scenario) * scenario.total_demand:
        text = (
            f"Class flows hold for the cycle, but on single days are up to "
            f"{plural(daily, 'vehicle')} off, as days that are nearly as good sort out slowly. "
            "Take those from solve."
        )
        notes.append(Note(text))
    return notes
