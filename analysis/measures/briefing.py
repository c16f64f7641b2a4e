"""The figures that a board asks for, and the sentences made from them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from analysis.measures.baselines import Baseline, Baselines
from analysis.measures.gains import deciles_of, gains_over
from analysis.measures.phrases import large_dollars, programme_name
from analysis.measures.totals import metrics, ratio
from analysis.measures.two_effects import steps
from analysis.measures.welfare import appraise
from simulation.flows import Flows
from simulation.spec import Scenario

Figures = Mapping[str, float]
DECILES = range(1, 11)

_MINUTES = [
    f"{side}{kind}_minutes" for kind in ("", "_lane", "_trip") for side in ("express", "general")
]
_GAINS = [
    "winners",
    "losers",
    *(f"{who}_gain_per_trip" for who in ("winner", "loser", "eligible")),
    *(f"gain_of_decile_{decile}" for decile in DECILES),
]


def cycles_a_year(scenario: Scenario) -> float:
    return scenario.cycles_per_year or 260 / scenario.days


def by_income(flows: Flows, against: Flows, exact: Flows | None = None) -> dict[str, float]:
    """Who gains and who loses, and each income decile's gain in dollars a trip."""
    travelers, memo = flows.travelers, flows.scenario.arrays.memo
    gains = gains_over(flows, against, exact)
    known = memo.get("deciles")
    if not (isinstance(known, tuple) and known[0] is travelers):
        known = memo["deciles"] = travelers, deciles_of(travelers.income, travelers.count)
    people = travelers.count[gains.row] * gains.part
    gain, trips = np.nan_to_num(gains.gain), gains.trips * gains.known
    winners, losers = people * gains.winners, people * gains.losers
    found = [float(winners.sum()), float(losers.sum())]
    for some in (winners, losers, people * travelers.eligible[gains.row]):
        found.append(ratio(float(some @ gain), float(some @ trips)))
    sums = ((known[1] @ gains.by_row(values)).tolist() for values in (gain, trips))
    return dict(zip(_GAINS, [*found, *map(ratio, *sums)], strict=True))


def headlines(baselines: Baselines, against: Baseline) -> dict[str, float]:
    """The figures that open a page. Those that rest on a baseline far from converged are NaN.

    Gains are against the baseline given. They follow again for the toll alone and the programme
    alone, with "toll_" and "programme_" before their names.
    """
    flows, exact = baselines.flows, baselines.exact_flows
    ours, year = metrics(flows), cycles_a_year(flows.scenario)

    def gains(before: Baseline, after: Baseline) -> dict[str, float]:
        if before.flows and after.flows and before.quotable and after.quotable:
            return by_income(after.flows, before.flows, exact)
        return dict.fromkeys(_GAINS, math.nan)

    def appraised(base: Baseline, figure: str) -> float:
        return float(getattr(appraise(flows, base.flows), figure)) if base.quotable else math.nan

    before = metrics(against.flows).mean_minutes if against.flows and against.quotable else math.nan
    no_credit, no_programme = baselines["no-credit"], baselines["no-programme"]
    found = {
        "travelers": float(flows.travelers.count.sum()),
        "cycles_per_year": year,
        **{name: getattr(ours, name) for name in (*_MINUTES, "mean_minutes")},
        "baseline_minutes": before,
        **gains(against, baselines.scheme),
        "revenue_per_year": ours.revenue * year,
        "credit_cost_per_year": appraised(no_credit, "revenue_forgone") * year,
        "forgone_per_dollar_gained": appraised(no_credit, "forgone_per_dollar_gained"),
        "social_gain_per_year": appraised(against, "social_gain") * year,
        "programme_cost_per_year": appraised(no_programme, "revenue_forgone") * year,
        "programme_cost_per_dollar_gained": appraised(no_programme, "forgone_per_dollar_gained"),
    }
    for effect, step in steps(baselines).items():
        found |= {f"{effect}_{name}": value for name, value in gains(*step).items()}
    quoted = against, no_credit, no_programme, baselines["no-toll"]
    return found | {"baselines_converged": float(all(base.converged for base in quoted))}


def of_effect(found: Figures, effect: str) -> Figures:
    """The headlines, with the gains of "toll", "programme" or "both" under the plain names."""
    return {**found, **{name: found[f"{effect}_{name}"] for name in _GAINS}}


def time_sentence(found: Figures, against: str) -> str:
    """On travel times. `against` names the baseline."""
    mean, before = found["mean_minutes"], found["baseline_minutes"]
    if math.isnan(mean):
        return "Nobody travels."
    told = f"The average trip takes {mean:.1f} minutes"
    if f"{mean:.1f}" == f"{before:.1f}":
        told += f", the same as with {against}"
    elif not math.isnan(before):
        told += f", against {before:.1f} with {against}"
    for kind, form in (
        ("lane", "The express lane takes {:.1f}, and the general lane {:.1f}"),
        ("trip", "Trips on a tolled link take {:.1f}, and the rest {:.1f}"),
    ):
        express, general = found[f"express_{kind}_minutes"], found[f"general_{kind}_minutes"]
        if not math.isnan(express + general):
            return f"{told}. {form.format(express, general)}."
    return f"{told}."


def gain_sentence(found: Figures, against: str) -> str:
    """On who gains and who loses. `against` names the baseline."""
    if math.isnan(found["winners"]):
        return f"Against {against}, who gains is not known, since a baseline did not converge."
    sides = [
        f"{number:,.0f} travelers ({number / found['travelers']:.0%}) {verb} "
        f"${abs(found[f'{side}_gain_per_trip']):,.2f} a trip"
        for side, verb in (("winner", "gain"), ("loser", "lose"))
        if (number := found[f"{side}s"]) >= 0.5
    ]
    if not sides:
        return f"Against {against}, nobody gains or loses as much as a cent a trip."
    sides += ["nobody loses"] * (found["losers"] < 0.5)
    told = f"Against {against}, {' and '.join(sides)}"
    losing = [decile for decile in DECILES if found[f"gain_of_decile_{decile}"] < -0.005]
    if losing and found["losers"] >= 0.5:
        told += f"; on average, {_listed(losing)} worse off"
    if abs(eligible := found["eligible_gain_per_trip"]) >= 0.005:
        told += f"; the eligible {'gain' if eligible > 0 else 'lose'} ${abs(eligible):,.2f}"
    return told + "."


def _listed(deciles: Sequence[int]) -> str:
    if len(deciles) == len(DECILES):
        return "every income decile is"
    runs = np.split(np.array(deciles), np.flatnonzero(np.diff(deciles) > 1) + 1)
    named = " and ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"income deciles {named} are" if len(deciles) > 1 else f"income decile {named} is"


def money_sentence(found: Figures, flows: Flows) -> str:
    """On what tolls raise, and what the programme costs."""
    revenue, cost = found["revenue_per_year"], found["programme_cost_per_year"]
    told = f"Tolls raise {large_dollars(revenue)} a year" if revenue >= 0.5 else "It raises nothing"
    if not (programme := programme_name(flows)):
        return f"{told}."
    if math.isnan(cost):
        return f"{told}. What the {programme} costs is not known, as its baseline did not converge."
    if cost >= 0.5:
        told += f", and the {programme} costs {large_dollars(cost)} a year in revenue forgone"
        if math.isfinite(price := found["programme_cost_per_dollar_gained"]):
            told += f", or ${price:,.2f} for each dollar that it gains the eligible"
    elif cost <= -0.5:
        told += f", and the {programme} adds {large_dollars(-cost)} a year to what the agency takes"
    else:
        told += f", and the {programme} costs the agency nothing"
    return told + "."
