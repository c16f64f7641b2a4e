"""The figures that a board asks for: who gains, how long trips take, and what it all costs.

They open every page, fill report.csv, and are what a study of sensitivity varies. They are kept as
a flat mapping by name, since each becomes a column of a table.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from analysis.measures.baselines import Baseline, Baselines
from analysis.measures.distribution import DECILES, deciles_of
from analysis.measures.gains import gains_over
from analysis.measures.programmes import has_programme_terms, programme_metrics
from analysis.measures.totals import metrics, ratio
from analysis.measures.two_effects import steps
from analysis.measures.welfare import Appraisal, appraisal
from simulation.flows import Flows
from simulation.spec import Scenario

Figures = Mapping[str, float]

DECILE_GAINS = [f"gain_of_decile_{decile}" for decile in DECILES]
_GAINS = [
    "winners",
    "losers",
    "winner_gain_per_trip",
    "loser_gain_per_trip",
    "eligible_gain_per_trip",
    *DECILE_GAINS,
]
_ENROLMENT_GAINS = ["enrolled_gain_per_trip", "unenrolled_gain_per_trip"]
_WORKDAYS_A_YEAR = 260
_UNKNOWN = Appraisal(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan)


def cycles_a_year(scenario: Scenario) -> float:
    """The cycles in a year: as the scenario states, or else as many as fill its workdays."""
    return scenario.cycles_per_year or _WORKDAYS_A_YEAR / scenario.days


def by_income(flows: Flows, against: Flows, exact: Flows | None = None) -> dict[str, float]:
    """Who gains and who loses, and each income decile's gain in dollars a trip."""
    travelers, gains = flows.travelers, gains_over(flows, against, exact)
    people = travelers.count[gains.row] * gains.part
    winners, losers = people * gains.winners, people * gains.losers
    gain, trips = np.nan_to_num(gains.gain), gains.trips * gains.known

    def gain_per_trip(among: Floats) -> float:
        return ratio(float(among @ gain), float(among @ trips))

    deciles = _deciles(flows)
    decile_gain = (deciles @ gains.by_row(gain)).tolist()
    decile_trips = (deciles @ gains.by_row(trips)).tolist()
    found = {
        "winners": float(winners.sum()),
        "losers": float(losers.sum()),
        "winner_gain_per_trip": gain_per_trip(winners),
        "loser_gain_per_trip": gain_per_trip(losers),
        "eligible_gain_per_trip": gain_per_trip(people * travelers.eligible[gains.row]),
        **dict(zip(DECILE_GAINS, map(ratio, decile_gain, decile_trips), strict=True)),
    }
    if travelers.unenrolled is not None:
        for name, rows in zip(
            _ENROLMENT_GAINS, (travelers.enrolled, travelers.unenrolled), strict=True
        ):
            found[name] = gain_per_trip(people * rows[gains.row])
    return found


def _deciles(flows: Flows) -> sparse.csr_array:
    """The travelers' deciles. They are remembered, since all the schemes of a sweep share them."""
    travelers, memo = flows.travelers, flows.scenario.arrays.memo
    known = memo.get("deciles")
    if not (isinstance(known, tuple) and known[0] is travelers):
        known = memo["deciles"] = travelers, deciles_of(travelers.income, travelers.count)
    return known[1]


def headlines(baselines: Baselines, against: Baseline) -> dict[str, float]:
    """The figures that open a page. Those that rest on a baseline far from converged are NaN.

    Gains are against the baseline given. They follow again for the toll alone, the programme alone
    and both, with "toll_", "programme_" and "both_" before their names.
    """
    flows = baselines.flows
    totals, year = metrics(flows), cycles_a_year(flows.scenario)

    def gains(before: Baseline, after: Baseline) -> dict[str, float]:
        if before.flows and after.flows and before.quotable and after.quotable:
            return by_income(after.flows, before.flows, baselines.exact_flows)
        all_enrol = flows.travelers.unenrolled is None
        return dict.fromkeys(_GAINS if all_enrol else _GAINS + _ENROLMENT_GAINS, math.nan)

    def appraised(base: Baseline) -> Appraisal:
        if base.flows and base.quotable:
            return appraisal(flows, base.flows, base.converged)
        return _UNKNOWN

    minutes_before = math.nan
    if against.flows and against.quotable:
        minutes_before = metrics(against.flows).mean_minutes
    credit, programme = appraised(baselines["no-credit"]), appraised(baselines["no-programme"])
    found = {
        "travelers": float(flows.travelers.count.sum()),
        "cycles_per_year": year,
        "express_minutes": totals.express_minutes,
        "general_minutes": totals.general_minutes,
        "express_lane_minutes": totals.express_lane_minutes,
        "general_lane_minutes": totals.general_lane_minutes,
        "express_trip_minutes": totals.express_trip_minutes,
        "general_trip_minutes": totals.general_trip_minutes,
        "mean_minutes": totals.mean_minutes,
        "baseline_minutes": minutes_before,
        **gains(against, baselines.scheme),
        "revenue_per_year": totals.revenue * year,
        "credit_cost_per_year": credit.revenue_forgone * year,
        "forgone_per_dollar_gained": credit.forgone_per_dollar_gained,
        "social_gain_per_year": appraised(against).social_gain * year,
        "programme_cost_per_year": programme.revenue_forgone * year,
        "programme_cost_per_dollar_gained": programme.forgone_per_dollar_gained,
    }
    if has_programme_terms(flows.scenario):
        given = programme_metrics(flows)
        for name in ("face_value_issued", "face_value_spent"):
            found[f"{name}_per_year"] = given[name] * year
    for effect, (before, after) in steps(baselines).items():
        found |= {f"{effect}_{name}": value for name, value in gains(before, after).items()}
    quoted = against, baselines["no-credit"], baselines["no-programme"], baselines["no-toll"]
    return found | {"baselines_converged": float(all(base.converged for base in quoted))}


def of_effect(found: Figures, effect: str) -> Figures:
    """The headlines, with the gains of "toll", "programme" or "both" under the plain names."""
    names = [name for name in _GAINS + _ENROLMENT_GAINS if name in found]
    return {**found, **{name: found[f"{effect}_{name}"] for name in names}}
