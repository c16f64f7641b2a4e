"""Which programme gives low-income travelers most for the dollar, and what does it do to the lane?

Six programmes are each set, by search, to cost the agency $9,000 a month against no programme.
Cost jumps where like travelers change their minds together, so a row says if it misses by over 1%.
The road is US-101 at a $4 toll. The people are illustrative, since the eligible of us101 value time
too little to buy a trip even at half price. Here they value an hour at $10 to $25 on average, and
at twice that on one trip in five. They drive 5, 10 or 20 days a month, and may pay cash. The rest
value an hour at $20 to $60. The ranking depends on these people and on the sum, so try your own.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

import analysis
import scenarios
from analysis import plots
from simulation import Band, Group, Policy, Scenario

COST = 9_000  # The dollars of revenue that each programme forgoes in a month.
TOLL, DAYS = 4, 20
TOO_MUCH = TOLL * DAYS + 1  # Nobody can run up so many dollars of tolls.
STEP = 1e-4  # A search ends when it has the cost to the dollar, or the terms to within this.

URGENCY = np.array([0.4, 0.6, 0.8, 1.2, 2])  # A day's value of time, as a multiple of the mean.
LOW_INCOME = [
    Group(
        name=f"low-{vot}-{DAYS // every}-days",
        count=people,
        vot=(vot * np.resize(np.roll(URGENCY, turn), DAYS)).tolist(),
        travel_days=list(range(1 + turn % every, DAYS + 1, every)),
        eligible=True,
        top_up=True,
    )
    for turn, vot in enumerate((10, 15, 20, 25))
    for every, people in ((4, 200), (2, 160), (1, 210))  # Together they make 1,360 trips a day.
]
OTHERS = [
    Group(name=f"payer-{place + 1}", count=166, vot=vot)
    for place, vot in enumerate(np.geomspace(20, 60, 40).tolist())
]

Terms = Callable[[float], dict[str, Any]]

# Each programme has one free number. Here are its name, the steps of its search, and its terms.
PROGRAMMES: list[tuple[str, Sequence[float], Terms]] = [
    ("${:.2f} of credit", (0, TOO_MUCH), lambda x: {"budget": x}),
    ("{:.0%} off every toll", (0, 1), lambda x: {"discount": x}),
    (
        "Half off first ${:.2f}",
        (0.01, TOO_MUCH),
        lambda x: {"tariff": [Band(above=0, pays=0.5), Band(above=x, pays=1)]},
    ),
    ("Half off after ${:.2f}", (0, TOO_MUCH), lambda x: {"tariff": [Band(above=x, pays=0.5)]}),
    (
        "Half back from ${:.2f}",
        range(0, TOO_MUCH + 2 * TOLL, 2 * TOLL),  # Its cost rises and falls with the threshold.
        lambda x: {"tariff": [Band(above=x, pays=0.5, retroactive=True)]},
    ),
    ("A cap of ${:.2f}", (0, TOO_MUCH), lambda x: {"tariff": [Band(above=x, pays=0)]}),
]
SHOWN = {
    "gain_per_dollar": "Low-income gain for each $1",
    "gain_at_lowest_vot": "Gain of the poorest ($ each)",
    "eligible_express_percent": "Low-income trips in lane (%)",
    "lane_seconds_added": "Seconds added to the lane",
}


def month(**terms: Any) -> Scenario:
    """A month on the road, with these terms for low-income travelers."""
    people = (*(replace(group, **terms) for group in LOW_INCOME), *OTHERS)
    us101 = scenarios.load("us101")
    return Scenario(
        name="A month on US-101",
        covers=us101.covers,
        days=DAYS,
        road=us101.road,
        policy=Policy(toll=TOLL),
        travelers=people,
    )


@cache
def no_programme() -> analysis.Equilibrium:
    return analysis.solve(month())


def costing(cost: float, steps: Sequence[float], terms: Terms) -> float:
    """The first number found at which a programme has this cost, or else the nearest one tried.

    A root is sought between each two steps in turn, since the cost may jump over its mark.
    """
    tried: dict[float, int] = {}

    def excess(x: float) -> int:
        if x not in tried:
            found = analysis.appraise(analysis.solve(month(**terms(x))), no_programme())
            tried[x] = round(found.revenue_forgone - cost)
        return tried[x]

    for low, high in pairwise(steps):
        if excess(low) * excess(high) <= 0 and excess(brentq(excess, low, high, xtol=STEP)) == 0:
            break
    return min(tried, key=lambda x: abs(tried[x]))


@cache
def solved(cost: float) -> dict[str, analysis.Equilibrium]:
    """Each programme at this cost, from the one that gives most for the dollar to the least."""
    found = {}
    for name, steps, terms in PROGRAMMES:
        x = costing(cost, steps, terms)
        found[name.format(x)] = analysis.solve(month(**terms(x)))
    ranked = sorted(found, key=lambda name: -figures(found[name])["gain_per_dollar"])
    return {name: found[name] for name in ranked}


def figures(exact: analysis.Equilibrium) -> dict[str, float]:
    """What a programme does in a month, against no programme."""
    base = no_programme()
    found = analysis.appraise(exact, base)
    now, before = analysis.metrics(exact.flows), analysis.metrics(base.flows)
    people = exact.flows.travelers
    poorest = people.count * np.isclose(people.income, people.income.min())
    return {
        "cost_to_agency": found.revenue_forgone,
        "gain_per_dollar": found.eligible_gain / max(found.revenue_forgone, 1),
        "gain_per_eligible": found.gain_per_eligible,
        "gain_at_lowest_vot": np.average(base.flows.cost - exact.flows.cost, weights=poorest),
        "eligible_express_percent": 100 * now.eligible_express_share,
        "lane_seconds_added": 60 * (now.express_lane_minutes - before.express_lane_minutes),
        "converged": exact.converged and base.converged,
    }


def schemes() -> dict[str, Scenario]:
    """The page's details open with the last of these, so the best comes last."""
    (best, first), *rest = solved(COST).items()
    named = {"No programme": no_programme(), **dict(rest[::-1])}
    named[f"Most for the dollar: {best}"] = first
    return {name: exact.flows.scenario for name, exact in named.items()}


def run() -> tuple[pd.DataFrame, Figure]:
    rows = {}
    for name, exact in solved(COST).items():
        row = figures(exact)
        misses = abs(row["cost_to_agency"] - COST) > 0.01 * COST
        rows[f"Misses: {name}" if misses else name] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("programme").reset_index()
    title = f"Six ways to spend ${COST:,.0f} a month on low-income travelers"
    return table, plots.bars(table[["programme", *SHOWN]].rename(columns=SHOWN), title)


def answer(table: pd.DataFrame) -> str:
    ranked = table.sort_values("gain_per_dollar", ascending=False)
    best, second, worst = (ranked.iloc[place] for place in (0, 1, -1))
    return (
        f"“{best.programme}” a month gives most: ${best.gain_per_dollar:.2f} for each dollar that "
        f"it costs, against ${second.gain_per_dollar:.2f} for the next and "
        f"${worst.gain_per_dollar:.2f} for the last, “{worst.programme}”. It adds "
        f"{best.lane_seconds_added:.0f} seconds to the express lane, where the others add "
        f"{ranked.lane_seconds_added.iloc[1:].min():.0f} to "
        f"{ranked.lane_seconds_added.iloc[1:].max():.0f}."
    )
