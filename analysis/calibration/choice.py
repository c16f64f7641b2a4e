"""This module fits travelers' choice to a real lane's express share and toll elasticity.

It checks the request, has `choice_search` find the logit scale and the lane constant, and says what
was reached. Where no values give both figures, it says which figures could be had.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from agents.lazy import pd
from analysis.calibration.choice_search import (
    SCALES,
    SHARP_SCALES,
    ChoiceSearch,
    Trial,
    elasticity_of,
    share_at,
    with_choice,
)
from analysis.equilibrium import solve
from analysis.measures import agents_only, several_equilibria
from simulation.checks import LARGEST, InputError, Note, argument, fraction, number
from simulation.flows import Summarized
from simulation.spec import Scenario, as_scenario

_TOLL_FACTORS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0)  # The curve has these times the toll.


@dataclass(frozen=True, eq=False, repr=False)
class ChoiceFit(Summarized):
    """A corridor whose travelers were fitted to an express share and a toll elasticity.

    Parameters
    ----------
    scenario : Scenario
        The corridor with the fitted numbers.
    logit_scale : float
        The fitted scale, in minutes.
    lane_constant : float
        The express lane's `extra_minutes` less the general lane's. One of those two is 0.
    express_share, elasticity : float
        What the fitted scenario gives.
    share_before, elasticity_before : float
        What the scenario gave as it was. The elasticity is NaN if nobody took the express lane.
    curve : pandas.DataFrame
        The express share `before` and `after` the fit, at each mean `toll` from a quarter of the
        scenario's to twice it. A share is NaN where its solve did not converge.
    notes : tuple of str
        What to know before relying on the fit.
    """

    scenario: Scenario
    logit_scale: float
    lane_constant: float
    express_share: float
    elasticity: float
    share_before: float
    elasticity_before: float
    curve: pd.DataFrame
    notes: tuple[str, ...] = ()

    def _figures(self) -> dict[str, object]:
        names = "logit_scale", "lane_constant", "express_share", "elasticity"
        return {name: getattr(self, name) for name in names}

    def _table(self) -> pd.DataFrame:
        return self.curve


def fit_choice(
    scenario: Scenario,
    express_share: float,
    elasticity: float,
    *,
    on_progress: Callable[[int], object] | None = None,
) -> ChoiceFit:
    """Find the logit scale and lane constant at which a corridor behaves as a real lane does.

    With s(f) the express share at the equilibrium under f times every toll, the fit makes::

        s(1) = express_share
        (s(1.01) - s(0.99)) / (0.02 x s(1)) = elasticity

    Parameters
    ----------
    scenario : Scenario
        A corridor, with the toll and the credit under which the lane was observed. Any scale that
        it has is replaced, and so are the `extra_minutes` of both lanes.
    express_share : float
        The fraction of all trips that take the express lane, above 0 and below 1.
    elasticity : float
        The percent change in that share for one percent more on every toll, once the road has
        settled again. It is below 0.
    on_progress : callable, optional
        It is called with 1 for each scale that is tried, which takes about five solves.

    Returns
    -------
    ChoiceFit
        The fitted scenario, and what it reaches. Of several scales that fit, it has the smallest
        that was found, and a note says where the others lie.

    Raises
    ------
    InputError
        If no values give both figures. The message says which can be reached.

    Examples
    --------
    >>> import analysis, scenarios
    >>> fit = analysis.fit_choice(scenarios.load("tiny"), express_share=0.3, elasticity=-0.2)
    >>> round(fit.express_share, 3), round(fit.elasticity, 2)
    (0.3, -0.2)
    """
    scenario = as_scenario(scenario)
    express_share = argument("express_share", express_share, _share)
    elasticity = argument("elasticity", elasticity, _elasticity)
    _check_can_be_fitted(scenario)

    search = ChoiceSearch(scenario, express_share, elasticity, on_progress)
    found = search.best()
    if found is None:
        raise _refusal(search)

    name = scenario.name.removesuffix(", fitted")
    fitted = with_choice(scenario, found.scale, found.constant)
    fitted = replace(fitted, name=f"{name}, fitted" if name else "Fitted")
    curve, share_before = _curve(scenario, fitted), share_at(scenario)
    return ChoiceFit(
        scenario=fitted,
        logit_scale=found.scale,
        lane_constant=found.constant,
        express_share=found.share,
        elasticity=found.elasticity,
        share_before=share_before,
        elasticity_before=elasticity_of(scenario, share_before),
        curve=curve,
        notes=tuple(_notes(search, found, fitted, curve)),
    )


def _share(value: object) -> float:
    share = fraction(value)
    if share in (0, 1):
        raise ValueError(
            "must be above 0 and below 1, since under logit choice both lanes are used"
        )
    return share


def _elasticity(value: object) -> float:
    elasticity = number(-LARGEST)(value)
    if elasticity >= 0:
        raise ValueError("must be below 0, such as -0.16, since a higher toll puts drivers off")
    return elasticity


def _check_can_be_fitted(scenario: Scenario) -> None:
    """Refuse a scenario that has no one lane constant, or no one toll to raise by a percent."""
    policy, problems = scenario.policy, []
    if policy.target_flow:
        problems.append(
            "policy.target_flow: moves the toll, so there is none to raise by 1%; "
            "fit with the lane's mean toll in its place, and then put it back"
        )
    elif not scenario.link_tolls.any():
        problems.append(
            "policy.toll: no link charges a toll, so there is no elasticity; "
            "give the toll at which the lane was observed, and the lane a toll_factor"
        )
    if policy.tradable:
        problems.append(
            "policy.tradable: a market sets what a trip costs, so there is no toll to raise by 1%; "
            "fit with a toll in dollars, and then put it back"
        )
    if scenario.shocks:
        problems.append(
            "shocks: a fit is to one settled state of the road; fit without them, and then put "
            "them back"
        )
    if scenario.road.tolled.any() and not scenario.arrays.layout.lanes:
        problems.append(
            "road: is a network, which has no one lane constant; fit a corridor of one express "
            "lane beside one general lane, and give the network its logit_scale"
        )
    if problems:
        raise InputError(*problems)


def _refusal(search: ChoiceSearch) -> InputError:
    """Say which elasticities can be reached at the wanted share, or else which shares can."""
    wanted, scales = (
        search.share,
        f"logit scales from {min(SHARP_SCALES):.2g} to {max(SCALES):,.0f}",
    )
    reached = search.elasticities()
    shares = [trial.share for trial in search.trials.values() if not math.isnan(trial.share)]
    if reached:
        span = f"elasticities from {reached[0]:z.3f} to {reached[-1]:z.3f}"
        fix = "give one of those, or check the toll, the credit and the values of time"
        if reached[0] < search.elasticity < reached[-1]:
            fix = "they jump past this one, so try one a little higher or lower"
        return InputError(
            f"elasticity = {search.elasticity:g}: cannot be reached at an express share of "
            f"{wanted:g}, where {scales} minutes give {span}; {fix}"
        )
    if not shares:
        return InputError(
            f"express_share = {wanted:g}: no equilibrium was found at {scales} minutes; "
            "check that the scenario solves with a logit_scale"
        )
    nearest = min(shares, key=lambda share: abs(share - wanted))
    cause = "some travelers have no other way to go; check which modes are barred"
    if nearest < wanted:
        cause = (
            "the other trips are beyond their travelers' credit, or go by modes that do not use "
            "the lane; check the budget, top_up and the modes"
        )
    return InputError(
        f"express_share = {wanted:g}: cannot be reached, and the nearest with any extra_minutes "
        f"is {nearest:.4g}, since {cause}"
    )


def _curve(scenario: Scenario, fitted: Scenario) -> pd.DataFrame:
    toll = float(scenario.link_tolls[scenario.arrays.toll_factors > 0].mean())
    rows = [(f * toll, share_at(scenario, f), share_at(fitted, f)) for f in _TOLL_FACTORS]
    return pd.DataFrame(rows, columns=["toll", "before", "after"])


def _notes(search: ChoiceSearch, found: Trial, fitted: Scenario, curve: pd.DataFrame) -> list[str]:
    scenario, exact = search.scenario, solve(fitted)
    notes = [*agents_only(scenario), *several_equilibria(exact)]
    if scenario.choice.logit_scale or scenario.arrays.extra_minutes.any():
        notes.append(Note("The fit replaces the scenario's logit_scale and its extra_minutes."))

    travelers = scenario.arrays.travelers
    has_credit = travelers.budget(scenario.policy.budget) > 0
    if (travelers.eligible & ~travelers.top_up & ~has_credit & (travelers.price > 0)).any():
        notes.append(
            Note.warning(
                "Some eligible travelers have no credit and may not pay cash, so the fit keeps "
                "them out of the express lane. If they could pay on the lane that you observed, "
                "set top_up = true and fit again."
            )
        )

    others = [pair for pair in search.brackets() if pair[0] > found.scale]
    if others:
        low, high = others[-1]
        text = f"A logit scale between {low:.3g} and {high:.3g} minutes gives both figures too."
        notes.append(Note.caveat(f"{text} Only counts at another toll can tell the two apart."))

    trip = float(exact.flows.minutes.max())
    if max(found.scale, abs(found.constant)) > trip:
        notes.append(
            Note.warning(
                f"The fit needs a scale or a lane constant above the {trip:.0f} minutes of the "
                "trip itself. Tastes that nobody measured then outweigh time in gains and losses."
            )
        )
    if curve.isna().any(axis=None):
        notes.append(Note.warning("Some tolls of the curve did not converge, and are left blank."))
    return notes
