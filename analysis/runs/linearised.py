"""What theory says of learning: the gains at which smoothing settles on the equilibrium.

With a logit scale, the flows that travelers make are a smooth function of the flows that they
believe. Near the equilibrium that response is as good as linear, so its eigenvalues say whether a
small error in the belief dies away or grows. `stability_maps.py` tries this on runs of agents.

Shapes use T days and L links.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.arrays import Floats
from agents.tolerances import BESIDE_A_KINK, REAL_EIGENVALUE, SAME_DERIVATIVE
from analysis.equilibrium import Equilibrium, solve
from analysis.equilibrium.logit import Loading
from simulation.checks import InputError, show
from simulation.flows import Flows, Summarized
from simulation.spec import Scenario, as_scenario

# The Jacobian is a full matrix with this many rows, whose eigenvalues take about a minute to find.
_MOST_FLOWS = 4000


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Summarized):
    """Whether learning by smoothing settles on an equilibrium, as `stability` returns it.

    Parameters
    ----------
    eigenvalues : (T x L,) float or complex
        Those of the Jacobian of the flows made in the flows believed, from the least real part up.
        They are -λ, so they are negative where travelers avoid a link that they think crowded.
        There are none without a logit scale.
    critical_gain : float
        The rule "smoothing:gain" settles at any gain below this, if it starts near the equilibrium.
        It is 0 if no gain settles, and over 1 if every gain does.
    summary : str
        The same in plain words.
    equilibrium : Equilibrium
        The one that these are about.
    """

    eigenvalues: NDArray[np.float64] | NDArray[np.complex128]
    critical_gain: float
    summary: str
    equilibrium: Equilibrium

    def _figures(self) -> dict[str, object]:
        return {"critical_gain": self.critical_gain, "summary": self.summary}


def stability(scenario: Scenario) -> Stability:
    """Find the gains at which travelers who smooth their beliefs settle on the equilibrium.

    Under the rule "smoothing:gain" a belief moves by gain x (flows seen - belief). Let the response
    of flows to beliefs have a Jacobian with eigenvalues -λ at the equilibrium. A small error in the
    belief then dies away if, for every λ::

        |1 - gain x (1 + λ)| < 1

    (Horowitz 1984; Cantarella and Cascetta 1995). Where all are real, the critical gain is
    2 / (1 + the largest λ). They may be complex with carpools, or where a credit holder's value of
    time varies by day. The Jacobian is exact, and lets the shadow prices of budgets move.

    The answer is local. A run that starts far away may swing at a gain below the critical one.

    Parameters
    ----------
    scenario : Scenario
        The road, the travelers and the policy, with fixed tolls and no shocks.

    Returns
    -------
    Stability
        Its `eigenvalues` are the Jacobian's own, which are -λ and not λ. With no logit scale the
        response jumps, so there are none, and the `critical_gain` is 0.

    Raises
    ------
    InputError
        If prices move, shocks come or agents depart from the model that is solved. Also if the
        equilibrium was not found, or lies on a kink, where the response has no derivative.

    Examples
    --------
    Two like links, with slopes of 0.01, share 1,000 travelers. So λ = 1000 x 0.25 x 0.02 / scale.

    >>> from dataclasses import replace
    >>> import scenarios, simulation
    >>> free = scenarios.load("tiny").with_policy(toll=0)
    >>> found = stability(replace(free, choice=simulation.Choice(logit_scale=1)))
    >>> print(found.eigenvalues[0].round(6), round(found.critical_gain, 6))
    -5.0 0.333333
    """
    scenario = as_scenario(scenario)
    _check_supported(scenario)
    exact = solve(scenario)
    if not scenario.choice.logit_scale:
        summary = (
            "With no logit scale the response jumps, so no fixed gain settles on an equilibrium at "
            "which anyone is torn between alternatives. Set choice.logit_scale, or use a rule "
            'whose steps shrink, such as "accelerated".'
        )
        return Stability(np.zeros(0), 0.0, summary, exact)
    if not exact.converged:
        raise InputError(
            f"stability: the equilibrium was not found (the relative gap is "
            f"{exact.relative_gap:.2g}), so there is no point at which to judge it; try a larger "
            "choice.logit_scale"
        )

    eigenvalues = np.sort(np.linalg.eigvals(_jacobian(exact.flows)))
    if np.abs(eigenvalues.imag).max() <= REAL_EIGENVALUE * max(np.abs(eigenvalues).max(), 1):
        eigenvalues = eigenvalues.real
    eigenvalues.flags.writeable = False

    # For z = 1 + λ, the condition |1 - gain x z| < 1 comes to gain < 2 x the real part of 1 / z.
    z = 1 - eigenvalues
    gain = float((2 / z).real.min()) if (z.real > 0).all() else 0.0
    return Stability(eigenvalues, gain, _in_words(gain, exact), exact)


def uneven_minutes(scenario: Scenario) -> Floats:
    """(T, L) minutes of up to one logit scale, with no pattern that days or links could cancel."""
    shape = scenario.link_tolls.shape
    place = np.arange(scenario.link_tolls.size).reshape(shape)
    return np.asarray(scenario.choice.logit_scale * np.cos(place**2 + place))


def _check_supported(scenario: Scenario) -> None:
    """Refuse a scenario in which more than a belief about flows changes from cycle to cycle."""
    for key in ("target_flow", "tradable"):
        if getattr(scenario.policy, key):
            raise InputError(
                f"policy.{key}: makes prices move, and stability is worked out for fixed tolls "
                "only; remove it, or try rules by running them with analysis.study"
            )
    if scenario.shocks:
        raise InputError(
            "shocks: give the scenario more than one equilibrium in turn, and stability is of one; "
            "pass scenario.at_cycle(k) for the one in force in cycle k"
        )
    if scenario.departures:
        raise InputError(
            f"stability: does not cover {' or '.join(scenario.departures)}, which the exact "
            "equilibrium leaves out; remove that, or try rules by running them with analysis.study"
        )
    if scenario.choice.logit_scale and scenario.link_tolls.size > _MOST_FLOWS:
        raise InputError(
            f"stability: the scenario has {scenario.link_tolls.size:,} flows (links x periods x "
            f"days), and the limit is {_MOST_FLOWS:,}; use fewer days or a smaller road"
        )


def _jacobian(flows: Flows) -> Floats:
    """The change in each flow that is made, for one more car believed on each day and link."""
    scenario, loading = flows.scenario, Loading(flows.scenario)
    _check_latencies_smooth(flows)
    _check_budgets_smooth(flows, loading)
    answer = loading.answer(flows.minutes, flows.toll, scenario.choice.logit_scale)
    change, slope = loading.derivative(answer), scenario.arrays.latencies.slope(flows.flow)

    jacobian = np.zeros((slope.size, slope.size))
    for column in np.flatnonzero(slope):
        slower = np.zeros_like(slope)
        slower.flat[column] = slope.flat[column]
        jacobian[:, column] = change(slower, None)
    return jacobian


def _check_latencies_smooth(flows: Flows) -> None:
    """Refuse an equilibrium at which a link's slope is not the same on both sides of its flow."""
    scenario = flows.scenario
    latencies, links = scenario.arrays.latencies, scenario.road.links
    is_near = np.abs(flows.flow - latencies.threshold) <= BESIDE_A_KINK * latencies.threshold
    for day, link in np.argwhere(is_near & (latencies.threshold > 0) & (latencies.rise > 0)):
        raise InputError(
            f"stability: on day {day + 1} the flow of link {show(links[link % len(links)].id)} is "
            "at the threshold of its latency, a kink at which the response has no derivative; "
            "move the threshold a little to each side, and compare"
        )


def _check_budgets_smooth(flows: Flows, loading: Loading) -> None:
    """Refuse an equilibrium at which the least change decides whether some budget binds."""
    scenario, uneven = flows.scenario, uneven_minutes(flows.scenario)
    sides = []
    for side in (-BESIDE_A_KINK, BESIDE_A_KINK):
        minutes = flows.minutes + side * uneven
        answer = loading.answer(minutes, flows.toll, scenario.choice.logit_scale)
        sides.append(loading.derivative(answer)(uneven, None))
    rounding = BESIDE_A_KINK * scenario.total_demand
    if np.abs(sides[0] - sides[1]).max() > SAME_DERIVATIVE * np.abs(sides).max() + rounding:
        raise InputError(
            "stability: at the equilibrium a budget is just on the point of binding, a kink at "
            "which the response has no derivative; move the budget a little to each side, and "
            "compare"
        )


def _in_words(gain: float, exact: Equilibrium) -> str:
    if not gain:
        words = (
            "No gain settles on this equilibrium: a small error in the belief brings about a "
            "larger one in the same direction, so travelers move away from it."
        )
    elif gain > 1:
        words = "From a start near the equilibrium, smoothing settles at every gain up to 1."
    else:
        words = (
            f"From a start near the equilibrium, smoothing settles at a gain below {gain:.3g}, and "
            "swings at a gain above that."
        )
    if exact.others:
        words += " The scenario has other equilibria too, and this is the one that solve reports."
    return words
