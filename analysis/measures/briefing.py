"""The figures that a board asks for, and three sentences made from them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from analysis.equilibrium import Equilibrium, solve
from analysis.measures.gains import baseline, deciles_of, gains_and_doubt, outcomes
from analysis.measures.phrases import large_dollars
from analysis.measures.totals import metrics, ratio
from analysis.measures.welfare import appraise
from simulation.flows import Flows
from simulation.spec import Scenario

Figures = Mapping[str, float]
DECILES = range(1, 11)


def cycles_a_year(scenario: Scenario) -> float:
    return scenario.cycles_per_year or 260 / scenario.days


def yardstick(flows: Flows, kind: str, gap: float) -> Equilibrium | None:
    """The equilibrium with "no-toll" or "no-credit"; None where the scheme has none anyway."""
    differs = (flows.toll if kind == "no-toll" else flows.credit_spent).any()
    return solve(baseline(flows.scenario, kind), gap=gap) if differs else None


def by_income(flows: Flows, against: Flows, exact: Flows | None = None) -> dict[str, float]:
    """Who gains and who loses, and each income decile's gain in dollars a trip."""
    travelers, memo = flows.travelers, flows.scenario.arrays.memo
    gain, doubt = gains_and_doubt(flows, against, exact)
    known = memo.get("deciles")
    if not (isinstance(known, tuple) and known[0] is travelers):
        known = memo["deciles"] = travelers, deciles_of(travelers.income, travelers.count)
    winners, losers = outcomes(travelers, gain, doubt)
    trips, gain, count = travelers.trips * ~np.isnan(gain), np.nan_to_num(gain), travelers.count
    found = {"winners": float(count @ winners), "losers": float(count @ losers)}
    parts = {
        "winner": count * winners,
        "loser": count * losers,
        "eligible": count * travelers.eligible,
    }
    found |= {
        f"{k}_gain_per_trip": ratio(float(v @ gain), float(v @ trips)) for k, v in parts.items()
    }
    each = zip(DECILES, (known[1] @ gain).tolist(), (known[1] @ trips).tolist(), strict=True)
    return found | {f"gain_of_decile_{decile}": ratio(*sums) for decile, *sums in each}


def headlines(
    flows: Flows, against: Flows | None, no_credit: Flows | None, exact: Flows | None = None
) -> dict[str, float]:
    """Gains are against the first baseline, and the credit's cost against the second."""
    ours, year = metrics(flows), cycles_a_year(flows.scenario)
    before = metrics(against or flows)
    credit = appraise(flows, no_credit) if no_credit else None
    return {
        "travelers": float(flows.travelers.count.sum()),
        "cycles_per_year": year,
        **{k: getattr(ours, k) for k in ("express_minutes", "general_minutes", "mean_minutes")},
        "baseline_minutes": before.mean_minutes,
        **by_income(flows, against or flows, exact),
        "revenue_per_year": ours.revenue * year,
        "credit_cost_per_year": credit.revenue_forgone * year if credit else 0.0,
        "forgone_per_dollar_gained": credit.forgone_per_dollar_gained if credit else math.nan,
        "social_gain_per_year": appraise(flows, against).social_gain * year if against else 0.0,
    }


def sentences(found: Figures, against: str) -> tuple[str, str, str]:
    """On travel times, on who gains and loses, and on money. `against` names the baseline."""
    return _times(found, against), _winners(found, against), _money(found)


def _times(found: Figures, against: str) -> str:
    mean, before = found["mean_minutes"], found["baseline_minutes"]
    if math.isnan(mean):
        return "Nobody travels."
    same = f"{mean:.1f}" == f"{before:.1f}"
    told = f"The average trip takes {mean:.1f} minutes"
    told += f", the same as with {against}" if same else f", against {before:.1f} with {against}"
    express, general = found["express_minutes"], found["general_minutes"]
    both = not math.isnan(express + general)
    return told + f": {express:.1f} for express trips and {general:.1f} for the rest" * both + "."


def _winners(found: Figures, against: str) -> str:
    sides = [
        f"{number:,.0f} travelers ({number / found['travelers']:.0%}) {verb} "
        f"${abs(found[f'{side}_gain_per_trip']):,.2f} a trip"
        for side, verb in (("winner", "gain"), ("loser", "lose"))
        if (number := found[f"{side}s"]) >= 0.5
    ]
    if not sides:
        return f"Against {against}, nobody gains or loses as much as a cent a trip."
    sides += ["nobody loses"] * (found["losers"] < 0.5)
    told = f"Against {against}, {' and '.join(sides)}, in time and money"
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


def _money(found: Figures) -> str:
    revenue, cost = found["revenue_per_year"], found["credit_cost_per_year"]
    told = f"Tolls raise {large_dollars(revenue)} a year" if revenue >= 0.5 else "It raises nothing"
    if cost >= 0.5:
        told += f", and the credit costs {large_dollars(cost)} a year in revenue forgone"
        if math.isfinite(price := found["forgone_per_dollar_gained"]):
            told += f", or ${price:,.2f} for each dollar that it gains the eligible"
    elif cost <= -0.5:
        told += f", of which the credit adds {large_dollars(-cost)}, by driving others to pay"
    else:
        told += ", and credit costs the agency nothing"
    return told + "."
