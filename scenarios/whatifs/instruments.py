"""Credit, a discount, cash or tradable credit: which does most with the same money?

Each costs the agency what $15 of credit does, against the $10 toll alone. The discount is found by
search. Cash moves nobody. Tradable credits are tolls that are handed back: the eligible get
credits that fetch the same money, and the agency sells the rest, as many as the toll alone lets in.
"""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

import analysis
import scenarios
from analysis import plots
from simulation import Policy, Scenario, Segment

SHOWN = {
    "gain_per_eligible": "Gain of an eligible traveler ($ a week)",
    "eligible_express_percent": "Eligible trips in the express lane (%)",
    "social_gain": "Gain to society ($ a week)",
}
KINDS = "credit", "a discount", "cash", "tradable credit"  # These are the rows, in order.
PRECISION = 1e-12  # The discount is found so closely that it costs the same to the cent.


def schemes() -> dict[str, Scenario]:
    us101 = scenarios.load("us101")
    return {"The toll alone": us101.with_policy(budget=0), "$15 of credit": us101}


def run() -> tuple[pd.DataFrame, Figure]:
    us101 = scenarios.load("us101")
    population, alone = us101.population, analysis.solve(us101.with_policy(budget=0))
    assert population

    def row(exact: analysis.Equilibrium, cash: float = 0) -> dict[str, float]:
        """With so much `cash` going from the agency to the eligible."""
        found, share = analysis.appraise(exact.flows, alone.flows), analysis.metrics(exact.flows)
        return {
            "cost_to_agency": found.revenue_forgone + cash,
            "gain_per_eligible": found.gain_per_eligible + cash / holders,
            "eligible_express_percent": 100 * share.eligible_express_share,
            "social_gain": round(found.social_gain, 2) + 0,  # Adding 0 turns -0.0 into 0.0.
            "converged": exact.converged and alone.converged,
        }

    def discounted(off: float) -> analysis.Equilibrium:
        cheaper = Segment(name="discount", income=(0, 0.17), discount=off, top_up=True)
        return analysis.solve(
            replace(alone.flows.scenario, population=replace(population, segments=(cheaper,)))
        )

    holders, revenue = alone.flows.travelers.class_counts[0].sum(), alone.flows.revenue
    credit = row(analysis.solve(us101))
    cost = credit["cost_to_agency"]
    off = brentq(lambda off: row(discounted(off))["cost_to_agency"] - cost, 0, 1, xtol=PRECISION)

    # A trip takes one credit. The eligible sell all, and pass on the agency's part of the proceeds.
    trips = Policy(toll=1, budget=revenue / 10 / holders, tradable=True)
    traded = analysis.solve(replace(us101, policy=trips))
    kept = traded.flows.credit_price * revenue / 10 - cost
    rows = {
        "$15 of credit": credit,
        f"{off:.0%} off the toll": row(discounted(off)),
        f"${cost / holders:.2f} in cash": row(alone, cash=cost),
        f"{cost / holders / traded.flows.credit_price:.2f} tradable credits": row(traded, -kept),
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("instrument").reset_index()
    title = f"Four ways to spend ${cost:,.0f} a week on eligible travelers"
    return table, plots.bars(table[["instrument", *SHOWN]].rename(columns=SHOWN), title)


def answer(table: pd.DataFrame) -> str:
    gains = dict(zip(KINDS, table.gain_per_eligible.round(2), strict=True))
    most = max(gains.values())
    best = " or ".join(kind for kind, gain in gains.items() if gain == most)
    rest = [f"{kind} gives ${gain:.2f}" for kind, gain in gains.items() if gain < most]
    return (
        f"{best.capitalize()} does most. For the same ${table.cost_to_agency[0]:,.0f} a week, it "
        f"gives an eligible traveler ${most:.2f} a week, where {' and '.join(rest) or 'all tie'}."
    )
