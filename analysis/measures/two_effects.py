"""What the toll does and what the programme does, told apart.

A scheme held against no toll mixes the two, and the toll's effect is usually much the larger. The
equilibrium with the toll but no programme stands between them, and so splits the whole in two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agents.lazy import pd
from agents.tolerances import EFFECT_DIGITS
from analysis.measures.baselines import Baseline, Baselines
from analysis.measures.gains import Gains, gains_over
from analysis.measures.matching import matched
from analysis.measures.tastes import taste_costs
from analysis.measures.totals import agency_income
from simulation.flows import Flows

_DOLLARS = ["eligible_gain", "ineligible_gain", "revenue_change", "social_gain"]


class Step(NamedTuple):
    """The two results that an effect compares."""

    before: Baseline
    after: Baseline


def steps(baselines: Baselines) -> dict[str, Step]:
    """The effects "toll", "programme" and "both"."""
    free, tolled, scheme = baselines["no-toll"], baselines["no-programme"], baselines.scheme
    return {
        "toll": Step(free, tolled),
        "programme": Step(tolled, scheme),
        "both": Step(free, scheme),
    }


def effect_table(baselines: Baselines) -> pd.DataFrame:
    """The table that `analysis.effects` describes."""
    rows = {}
    dollars = [*_DOLLARS, *(f"{name}_change" for name in taste_costs(baselines.flows))]
    if baselines.flows.travelers.unenrolled is not None:
        dollars += ["enrolled_gain", "unenrolled_gain"]
    for name, (before, after) in steps(baselines).items():
        found = {}
        if before.flows and after.flows:
            found = _change(before.flows, after.flows, baselines.exact_flows)
        rows[name] = found | {"converged": before.converged and after.converged}
    columns = ["winners", "losers", *dollars, "converged"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="effect"), columns)
    # A run's agents may stand for a sample of the people, so the toll's dollars are those of the
    # same sample. For any other result this changes nothing.
    table.loc["toll", dollars] = table.loc["both", dollars] - table.loc["programme", dollars]
    return table


def _change(before: Flows, after: Flows, exact: Flows | None) -> dict[str, float]:
    """One row of the table of effects."""
    gains, travelers = gains_over(after, before, exact), after.travelers
    eligible, ineligible = (travelers.class_counts @ gains.by_row(gains.gain)).tolist()
    earlier, later = agency_income(before), agency_income(after)
    dollars = eligible, ineligible, later - earlier, eligible + ineligible + later - earlier
    rounded = np.round(dollars, EFFECT_DIGITS) + 0.0  # Adding 0 turns -0.0 into 0.0.
    return {
        "winners": float(travelers.count @ gains.by_row(gains.winners)),
        "losers": float(travelers.count @ gains.by_row(gains.losers)),
        **dict(zip(_DOLLARS, rounded.tolist(), strict=True)),
        **_taste_changes(before, after),
        **_by_enrolment(gains),
    }


def _by_enrolment(gains: Gains) -> dict[str, float]:
    """The two parts of the eligible's gain, if some of them have not enrolled."""
    travelers = gains.travelers
    if travelers.unenrolled is None:
        return {}
    total = travelers.count * gains.by_row(gains.gain)
    parts = {"enrolled_gain": travelers.enrolled, "unenrolled_gain": travelers.unenrolled}
    return {name: round(float(total @ rows), EFFECT_DIGITS) + 0.0 for name, rows in parts.items()}


def _taste_changes(before: Flows, after: Flows) -> dict[str, float]:
    """The change in each part of all travelers' costs that is neither time nor cash."""
    earlier, changes = taste_costs(before), {}
    for name, later in taste_costs(after).items():
        row, part, (matching,) = matched(after, before, earlier[name])
        change = (after.travelers.count[row] * part) @ np.nan_to_num(later[row] - matching)
        changes[f"{name}_change"] = round(float(change), EFFECT_DIGITS) + 0.0
    return changes
