"""Whether a scheme is worth it: what it gives, what it costs the agency, and who bears it."""

from dataclasses import dataclass

import numpy as np

from analysis.equilibrium import Equilibrium
from analysis.measures.baselines import Baselines
from analysis.measures.gains import plain_gains
from analysis.measures.totals import metrics, ratio
from simulation.checks import InputError
from simulation.flows import Flows, Summarized, as_flows


@dataclass(frozen=True, repr=False)
class Appraisal(Summarized):
    """Dollars for one cycle, against a baseline."""

    social_gain: float  # all travelers' gains, less the revenue forgone
    eligible_gain: float
    revenue_forgone: float  # in tolls and fares
    forgone_per_dollar_gained: float  # by the eligible; inf if they gain nothing for it
    gain_per_eligible: float
    rebate_per_eligible: float  # what each would gain if that revenue were handed out as cash
    baseline_converged: bool = True  # if it did not, none of these can be relied on

    def _figures(self) -> dict[str, object]:
        return vars(self)


def appraise(flows: Flows | Equilibrium, against: Flows | Equilibrium | None = None) -> Appraisal:
    """What a scheme gives and costs. By default it is held against its tolls with no credit."""
    exact = flows if isinstance(flows, Equilibrium) else None
    flows, converged = as_flows(flows), bool(getattr(against, "converged", True))
    if against is None:
        base = Baselines(flows, exact=exact)["no-credit"]
        if base.flows is None:
            raise InputError(f"the baseline with no credit: {base.refusal}")
        against, converged = base.flows, base.converged
    against, travelers = as_flows(against, "against"), flows.travelers
    gains = plain_gains(flows, against)
    gain = gains.by_row(gains.gain)
    ours, theirs = (m.revenue + m.fare_revenue for m in map(metrics, (flows, against)))
    forgone = round(theirs * flows.scenario.days / against.scenario.days - ours, 4)
    gained, holders = round(float(travelers.class_counts[0] @ gain), 4), travelers.class_counts[0]
    price = forgone / gained if gained > 0 else np.inf if forgone > 0 else np.nan
    return Appraisal(
        social_gain=float(travelers.count @ gain) - forgone,
        eligible_gain=gained,
        revenue_forgone=forgone,
        forgone_per_dollar_gained=price,
        gain_per_eligible=ratio(gained, float(holders.sum())),
        rebate_per_eligible=ratio(forgone, float(holders.sum())),
        baseline_converged=converged,
    )


def suits_index(flows: Flows) -> float:
    """How cash tolls fall by income, for which VoT stands (Suits 1977). NaN with no revenue.

    It is 1 if the richest pay all, 0 if all pay in proportion to income, and -1 if the poorest do.
    """
    flows = as_flows(flows)
    if flows.revenue <= 1e-6:
        return float("nan")
    travelers = flows.travelers
    _, level = np.unique(travelers.income, return_inverse=True)
    income, paid = (np.bincount(level, travelers.count * v) for v in (travelers.income, flows.cash))
    income, paid = income / income.sum(), paid / paid.sum()
    return float(1 - income @ (2 * np.cumsum(paid) - paid))


def appraisal_words(found: Appraisal, against: str) -> str:
    """In a sentence or two."""
    change = f"Against {against}, society is ${abs(found.social_gain):,.0f} a cycle "
    change += "better off." if found.social_gain > 0 else "worse off."
    if abs(found.social_gain) < 0.5:
        change = f"Against {against}, society is no better or worse off."
    if not (found.revenue_forgone >= 0.5 and found.rebate_per_eligible > 0):
        return change
    each = f"{'gain' if found.eligible_gain >= 0 else 'lose'} ${abs(found.gain_per_eligible):,.2f}"
    price = f", or ${found.forgone_per_dollar_gained:,.2f} for each dollar that they gain"
    return (
        f"{change} Eligible travelers {each} each. The agency forgoes "
        f"${found.revenue_forgone:,.0f}{price * (found.eligible_gain > 0)}; as a cash rebate that "
        f"would be ${found.rebate_per_eligible:,.2f} each."
    )
