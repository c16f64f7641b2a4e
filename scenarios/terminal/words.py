"""This module puts results into words and plain tables, for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

from agents.lazy import pd
from analysis.measures import (
    all_metrics,
    for_road,
    has_no_wallets,
    has_programme_terms,
    marked,
    market_metrics,
    metrics,
    mode_metrics,
    programme_metrics,
    programme_name,
    suits_index,
    taste_totals,
    terms_words,
)
from simulation.checks import Level, level_of, plural
from simulation.flows import Flows
from simulation.spec import Scenario

_TASTES = {
    "extra_minutes_cost": "${:,.0f} for links' extra minutes",
    "worth_of_choice": "-${:,.0f} for the worth of having a choice",
}
_BY_THE_SPLIT = {"Express share", "Revenue", "Credit", "Face value", "Modes", "  of eligible"}


def heading(scenario: Scenario) -> str:
    """One line with a scenario's name, size and scheme."""
    who = plural(scenario.total_demand, "traveler" if scenario.modes else "vehicle")
    return f"{scenario.name}: {who}, {plural(scenario.days, 'day')}, {terms_words(scenario)}"


def paragraph(text: str) -> str:
    return textwrap.fill(text, 88)


def table(frame: pd.DataFrame) -> str:
    """A table for reading, turned on its side where it is wider than it is long."""
    cells = frame.map(_cell)
    if len(frame) <= 7 and frame.shape[1] > 6:
        return str(cells.set_index(frame.columns[0]).rename_axis(None).T.to_string())
    return str(cells.to_string(index=False))


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "never"
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def figures(flows: Flows, most_likely: bool = True) -> str:
    """The headline figures, a row for each subject. A figure that is undefined is left out.

    Unless ties were split in the `most_likely` way, the rows that depend on the split say so.
    """
    totals, lanes = metrics(flows), flows.scenario.is_corridor

    def known(value: float, form: str, label: str) -> str:
        return "" if math.isnan(value) else f"{value:{form}} {for_road(label, lanes)}"

    rows = {
        "Express share": [
            known(totals.express_share, ".1%", "of all trips"),
            known(totals.eligible_express_share, ".1%", "of eligible"),
            known(totals.ineligible_express_share, ".1%", "of ineligible"),
        ],
        "Minutes": [
            known(totals.express_minutes, ".1f", "express"),
            known(totals.general_minutes, ".1f", "general"),
            known(totals.mean_minutes, ".1f", "over all trips"),
        ],
        "Revenue": [f"${totals.revenue:,.0f} a cycle, in cash"],
        "Credit": [
            f"${totals.credit_spent:,.0f} spent",
            f"${totals.credit_stranded:,.0f} stranded",
        ],
    }
    if has_no_wallets(flows.scenario):
        del rows["Credit"]
    if has_programme_terms(flows.scenario):
        rows |= _programme_rows(flows)
    rows["Social cost"] = [
        f"${totals.social_cost:,.0f} a cycle",
        known(suits_index(flows), "z.2f", "on Suits's index"),
    ]
    if tastes := taste_totals(flows):
        rows["  counting"] = [_TASTES[name].format(total) for name, total in tastes.items()]
    if market := market_metrics(flows):
        rows["Tolls"] = [f"${market[f'{k}_toll']:,.2f} {k}" for k in ("mean", "highest")]
    if found := mode_metrics(flows):
        rows |= _mode_and_period_rows(flows.scenario, found)
    if flows.fares.any():
        rows["Revenue"].append(f"and ${totals.fare_revenue:,.0f} in fares")
    if flows.scenario.covers:
        rows["Totals are for"] = [" ".join(flows.scenario.covers.split())]
    lines = {
        name: f"  {for_road(name, lanes):<15}{', '.join(filter(None, row))}"
        for name, row in rows.items()
    }
    return "\n".join(
        marked(line, most_likely or name not in _BY_THE_SPLIT) for name, line in lines.items()
    )


def _programme_rows(flows: Flows) -> dict[str, list[str]]:
    found, rows = programme_metrics(flows), {}
    if programme_name(flows):
        rows["Face value"] = [f"${found[f'face_value_{k}']:z,.0f} {k}" for k in ("issued", "spent")]
    if flows.travelers.unenrolled is not None:
        rows["Eligible"] = [f"{found[k]:,.0f} {k}" for k in ("enrolled", "unenrolled")]
    return rows


def _mode_and_period_rows(scenario: Scenario, found: dict[str, float]) -> dict[str, list[str]]:
    rows = {}
    if scenario.modes:
        for label, prefix in (("Modes", ""), ("  of eligible", "eligible_")):
            shares = {mode.name: found[f"{prefix}share_of_{mode.name}"] for mode in scenario.modes}
            if not math.isnan(shares[scenario.modes[0].name]):
                rows[label] = [f"{share:.1%} {name}" for name, share in shares.items()]
        rows["A day"] = [f"{found[f'{k}_per_day']:,.0f} {k}" for k in ("people", "vehicles")]
    rows["People an hour"] = [
        f"{found[f'{k}_people_per_hour']:,.0f} {for_road(k, scenario.is_corridor)}"
        for k in ("express", "general")
    ] + ["at the busiest"]
    if scenario.periods and found["people_per_day"]:
        rows["Minutes a trip"] = [f"{found[f'minutes_{k}']:.1f} {k}" for k in ("early", "late")]
    return rows


def noted(notes: Sequence[str]) -> list[str]:
    """A blank line, and then each note on one line, so that it can be searched for."""
    lines = [note if level_of(note) is Level.WARNING else f"Note: {note}" for note in notes]
    return ["", *lines] if lines else []


def flow_summary(flows: Flows) -> dict[str, object]:
    """The keys of summary.json that describe any flows."""
    scenario = flows.scenario
    scheme = {"toll": scenario.policy.toll, "budget": scenario.policy.budget}
    demand = {"demand": scenario.total_demand, "intrazonal_demand": scenario.intrazonal_demand}
    figures = all_metrics(flows) | {"suits_index": suits_index(flows)}
    if scenario.choice.logit_scale:
        scheme["logit_scale"] = scenario.choice.logit_scale
    return {"name": scenario.name, **scheme, **demand, **figures, **taste_totals(flows)}
