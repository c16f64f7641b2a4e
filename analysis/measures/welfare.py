"""Whether a scheme is worth its cost.

An appraisal sets what travelers gain against the revenue that the agency gives up for it. The Suits
index says whether the tolls that remain fall more on the rich or on the poor.
"""

from dataclasses import asdict, dataclass

import numpy as np

from agents.tolerances import APPRAISAL_DIGITS, NO_REVENUE
from analysis.equilibrium import Equilibrium
from analysis.measures.baselines import Baselines, warn_if_unlike
from analysis.measures.gains import plain_gains
from analysis.measures.phrases import HALF_A_CENT, HALF_A_DOLLAR
from analysis.measures.totals import agency_income, ratio
from simulation.checks import InputError
from simulation.flows import Flows, Summarized, as_flows


@dataclass(frozen=True, repr=False)
class Appraisal(Summarized):
    """What a scheme gives and costs against a baseline, in dollars for one cycle.

    Parameters
    ----------
    social_gain : float
        All travelers' gains, less the revenue forgone.
    eligible_gain : float
        The gains of the eligible, in time and in cash. Under logit choice they are of the logsum.
    revenue_forgone : float
        How much more the baseline raises, in tolls and fares.
    forgone_per_dollar_gained : float
        The revenue forgone for each dollar that the eligible gain. If they gain nothing, it is
        infinite where revenue is forgone, and NaN where none is.
    gain_per_eligible : float
        The mean gain of an eligible traveler.
    rebate_per_eligible : float
        What each of them would gain if the revenue forgone were handed out as cash.
    baseline_converged : bool
        Whether the baseline converged. If it did not, none of these figures can be relied on.
    """

    social_gain: float
    eligible_gain: float
    revenue_forgone: float
    forgone_per_dollar_gained: float
    gain_per_eligible: float
    rebate_per_eligible: float
    baseline_converged: bool = True

    def _figures(self) -> dict[str, object]:
        return asdict(self)


def appraise(flows: Flows | Equilibrium, against: Flows | Equilibrium | None = None) -> Appraisal:
    """Find what a scheme gives travelers, and what it costs the agency.

    Parameters
    ----------
    flows : Flows or Equilibrium
        The scheme's traffic, or a result that has it.
    against : Flows or Equilibrium, optional
        The baseline. By default it is the equilibrium of the same tolls with no credit, which
        takes a solve. If its cycle has another length, it is scaled to the scheme's.

    Returns
    -------
    Appraisal
        Dollars for one cycle.

    Notes
    -----
    A traveler's gain is their cost in the baseline less their cost under the scheme, and
    ``social_gain = sum(gains) - revenue_forgone``. Where all travelers are in both results, that is
    the fall in the societal cost of the paper's section 6.1, with every weight at 1.

    Examples
    --------
    The $400 of credit in `tiny` displaces cash payers, and saves its holders time worth $80.

    >>> import analysis, scenarios
    >>> found = analysis.appraise(analysis.solve(scenarios.load("tiny")))
    >>> round(found.revenue_forgone), round(found.eligible_gain), round(found.social_gain)
    (400, 80, -320)
    """
    exact = flows if isinstance(flows, Equilibrium) else None
    flows = as_flows(flows)
    if against is None:
        return appraise_credit(Baselines(flows, exact=exact))
    converged = bool(getattr(against, "converged", True))  # Bare flows are taken on trust.
    base = as_flows(against, "against")
    warn_if_unlike(flows, base)
    return appraisal(flows, base, converged)


def appraise_credit(baselines: Baselines) -> Appraisal:
    """Appraise the result that these are the baselines of, against the one with no credit."""
    base = baselines["no-credit"]
    if base.flows is None:
        raise InputError(f"the baseline with no credit: {base.refusal}")
    return appraisal(baselines.flows, base.flows, base.converged)


def appraisal(flows: Flows, against: Flows, converged: bool) -> Appraisal:
    """The figures of `appraise`, for callers that give its warnings in their own way."""
    travelers, gains = flows.travelers, plain_gains(flows, against)
    gain, eligible = gains.by_row(gains.gain), travelers.class_counts[0]
    gained = round(float(eligible @ gain), APPRAISAL_DIGITS)
    income_before = agency_income(against) * flows.scenario.days / against.scenario.days
    forgone = round(income_before - agency_income(flows), APPRAISAL_DIGITS)
    if gained > HALF_A_CENT:  # A smaller total is rounding, and a ratio to it would mean nothing.
        forgone_per_dollar = forgone / gained
    elif forgone > 0:
        forgone_per_dollar = np.inf
    else:
        forgone_per_dollar = np.nan
    return Appraisal(
        social_gain=float(travelers.count @ gain) - forgone,
        eligible_gain=gained,
        revenue_forgone=forgone,
        forgone_per_dollar_gained=forgone_per_dollar,
        gain_per_eligible=ratio(gained, float(eligible.sum())),
        rebate_per_eligible=ratio(forgone, float(eligible.sum())),
        baseline_converged=converged,
    )


def suits_index(flows: Flows) -> float:
    """Measure how cash tolls fall by income, for which value of time stands (Suits 1977).

    Parameters
    ----------
    flows : Flows
        The traffic, or a result that has it.

    Returns
    -------
    float
        It is 1 if the richest pay all, 0 if all pay in proportion to income, and -1 if the poorest
        pay all. It is NaN where there is no revenue.
    """
    flows = as_flows(flows)
    if flows.revenue <= NO_REVENUE:
        return float("nan")
    travelers = flows.travelers
    _, level = np.unique(travelers.income, return_inverse=True)
    income = np.bincount(level, travelers.count * travelers.income)
    paid = np.bincount(level, travelers.count * flows.cash)
    income, paid = income / income.sum(), paid / paid.sum()
    # The index is 1 less twice the area under the curve of tolls paid against income, with both
    # summed from the poorest up. Each level of income adds a trapezoid to that area.
    return float(1 - income @ (2 * np.cumsum(paid) - paid))


def appraisal_words(found: Appraisal, against: str, take_up: float = 1) -> str:
    """An appraisal in a sentence or two. `against` names the baseline."""
    if abs(found.social_gain) < HALF_A_DOLLAR:
        society = f"Against {against}, society is no better or worse off."
    else:
        better = "better" if found.social_gain > 0 else "worse"
        amount = f"${abs(found.social_gain):,.0f}"
        society = f"Against {against}, society is {amount} a cycle {better} off."
    if not (found.revenue_forgone >= HALF_A_DOLLAR and found.rebate_per_eligible > 0):
        return society
    verb = "gain" if found.eligible_gain >= 0 else "lose"
    forgone = f"${found.revenue_forgone:,.0f}"
    if found.eligible_gain > HALF_A_CENT:
        forgone += f", or ${found.forgone_per_dollar_gained:,.2f} for each dollar that they gain"
    who = "Eligible travelers" if take_up == 1 else "Eligible travelers, enrolled or not,"
    return (
        f"{society} {who} {verb} ${abs(found.gain_per_eligible):,.2f} each. "
        f"The agency forgoes {forgone}; as a cash rebate that "
        f"would be ${found.rebate_per_eligible:,.2f} each."
    )
