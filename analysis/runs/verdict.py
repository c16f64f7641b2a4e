"""A validation in plain words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.measures import POINT, flow_notes, metrics, several_equilibria
from analysis.runs.errors import class_agreement
from simulation.flows import uncleared

if TYPE_CHECKING:
    from analysis.runs.validation import Validation

# Each figure's name, and the form of its values, and the unit of its error.
_FLOW, _SHARE = ("{:,.1f} vehicles", "% of demand"), ("{:.1%}", " points")
_MONEY = "${:z,.0f}", "%"
FIGURES = {
    "flow": ("the flow on one link and day", *_FLOW),
    "eligible_flow": ("the eligible flow on one link", *_FLOW),
    "ineligible_flow": ("the ineligible flow on one link", *_FLOW),
    "eligible_express_share": ("the eligible express share", *_SHARE),
    "ineligible_express_share": ("the ineligible express share", *_SHARE),
    "mode_total": ("one mode's total", "{:,.0f} trips", "% of trips"),
    "mean_toll": ("the mean toll", "${:,.2f}", "%"),
    "revenue": ("revenue", *_MONEY),
    "credit_spent": ("credit spent", *_MONEY),
    "eligible_cost": ("the eligible cost", *_MONEY),
    "ineligible_cost": ("the ineligible cost", *_MONEY),
}


def cells(row: Any) -> tuple[str, ...]:
    """A row of a validation's figures as text: name, simulated, exact, error and limit."""
    name, form, unit = FIGURES[row.figure]
    values = (form.format(value).replace("$-", "-$") for value in (row.simulated, row.exact))
    digits = 3 if row.error < 1e-3 else 2
    return name, *values, f"{100 * row.error:.{digits}f}{unit}", f"{100 * row.limit:g}{unit}"


def verdict(check: "Validation") -> str:
    run = check.run
    state = "Settled" if run.departures else "Converged"
    state += " in the mean" * (run.reports != "as driven")
    sentences = [
        f"{state if check.converged else 'Not converged'} after {run.cycles:,} cycles.",
        *_findings(check),
        *["Warning: the market has not cleared."] * bool(uncleared(run.flows)),
        *_swing(check),
    ]
    shocks = list(check.recovery.items())
    if len(shocks) > 3:
        sentences.append(f"The scenario changed {len(shocks):,} times.")
    for start, cycles in shocks if len(shocks) <= 3 else shocks[-1:]:
        outcome = (
            "had not come back to the equilibrium while it held"
            if cycles is None
            else f"took {cycles:,} cycles to recover"
        )
        sentences.append(f"After the shock at cycle {start:,}, flows {outcome}.")
    if check.diagnosis:
        sentences.append(check.diagnosis.text)
    if not check.exact.converged:
        gap = check.exact.relative_gap
        sentences.append(f"The exact solver itself reached a gap of only {gap:.1e}.")
    return " ".join(sentences)


def _findings(check: "Validation") -> list[str]:
    run, table = check.run, check.figures
    vehicles = check.max_flow_error * run.flows.scenario.total_demand
    distance = f"{check.max_flow_error:.3%} of demand ({vehicles:,.1f} vehicles)"
    flows = "Flows as driven are" if run.reports == "as driven" else "The mean of cycles is"
    others = table[table.figure != "flow"]
    worst = others.loc[(others.error / others.limit).idxmax()]
    name, simulated, exact, error, limit = cells(worst)
    against = f"{name}: {simulated} against the exact {exact}, off by {error}"
    miss = abs(worst.simulated - worst.exact)
    if worst.figure == "eligible_cost" and miss > 2 * worst.error * abs(worst.exact) > 0:
        against += " of their sales of credits"  # which are far more than the cost itself
    if run.departures:
        return [
            f"These travelers depart from the paper's model ({', '.join(run.departures)}).",
            f"{flows} up to {distance} from its exact equilibrium: a finding, not a failure.",
            f"Of the other figures the furthest is {against}.",
        ]
    if table.error[0] <= table.limit[0]:
        first = f"{flows} within {distance} of the exact equilibrium on every link and day."
    else:
        first = f"{flows} up to {distance} from the exact equilibrium."
    if worst.error > worst.limit:
        return [first, f"The worst other figure is {against}, where {limit} is allowed."]
    checked = "Class flows, revenue" if "eligible_flow" in set(table.figure) else "Revenue"
    return [first, f"{checked}, credit spent and costs agree; the worst is {against}."]


def _swing(check: "Validation") -> list[str]:
    swing: Any = check.swing
    if not swing or swing["high"] - swing["low"] < 0.5:
        return []
    driven, steady = metrics(check.run.flows), metrics(check.run.flows.steady)
    ours, calm = (m.eligible_cost + m.ineligible_cost for m in (driven, steady))
    extra = ours / calm - 1 if calm else 0
    when = f"day {swing['day']}" + (f" at {swing['period']}" if "period" in swing else "")
    return [
        f"That mean is no steady state: on {when} the flow on {swing['link']} swings "
        f"between {swing['low']:,.0f} and {swing['high']:,.0f} vehicles from cycle to cycle.",
        "Minutes and costs are means of what was driven"
        + (
            f": {driven.mean_minutes:.2f} minutes a trip against {steady.mean_minutes:.2f} if the "
            f"flows were steady, and costs {abs(extra):.1%} {'higher' if extra > 0 else 'lower'}."
            if abs(extra) >= 5e-4
            else "."
        ),
    ]


def run_notes(check: "Validation") -> list[str]:
    flows = check.run.flows
    scenario, told = flows.scenario, flow_notes(flows) + several_equilibria(check.exact)
    if not (check.converged and check.passed):
        return told
    if "eligible_flow" not in set(check.figures.figure):
        return [*told, "Who takes which link was not validated, since the network is too large."]
    nearest, likely = (
        metrics(f).eligible_express_share for f in (check.nearest, check.exact.flows)
    )
    if abs(nearest - likely) > POINT:
        told.append(
            f"The eligible express share is not unique: the equilibrium nearest to this run has "
            f"{nearest:.1%}, and the one that solve gives has {likely:.1%}."
        )
    daily = float(np.abs(flows.class_flow - check.nearest.class_flow).max())
    if daily > class_agreement(scenario) * scenario.total_demand:
        told.append(
            f"Class flows hold for the cycle, but on single days are up to {daily:,.0f} vehicles "
            "off, as days that are nearly as good sort out slowly. Take those from solve."
        )
    return told
