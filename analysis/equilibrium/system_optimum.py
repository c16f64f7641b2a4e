"""The system optimum: the flows of least total minutes.

Travelers who each bore the delay that they cause to others would choose those flows themselves. So
the optimum is found as an equilibrium, on a road whose travel times include that delay.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from agents.lazy import pd
from analysis.equilibrium.solver import DEFAULT_GAP, Equilibrium, solve
from simulation.checks import InputError
from simulation.flows import Summarized
from simulation.spec import BPR, Choice, Link, Market, Policy, Scenario, as_scenario


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Summarized):
    """The flows of least total minutes, on T days and L links.

    Parameters
    ----------
    scenario : Scenario
        The scenario whose road and trips these are.
    flow : (T, L) float
        The vehicles on each link.
    minutes : (T, L) float
        Each link's travel time.
    external_minutes : (T, L) float
        The delay that a link's last car causes to all the others together.
    marginal : Equilibrium
        Internal: the equilibrium on the road whose travel times include those delays.
    """

    scenario: Scenario
    flow: Floats
    minutes: Floats
    external_minutes: Floats
    marginal: Equilibrium

    @property
    def total_minutes(self) -> float:
        """The minutes of all trips on all days together."""
        return float(np.vdot(self.flow, self.minutes))

    @property
    def converged(self) -> bool:
        """Whether the gap that was asked for was reached."""
        return self.marginal.converged

    @property
    def relative_gap(self) -> float:
        """The part of their marginal minutes that travelers could save, each acting alone."""
        return self.marginal.relative_gap

    def by_link(self) -> pd.DataFrame:
        """Tabulate each link on each day.

        Returns
        -------
        pandas.DataFrame
            The columns are link, day, flow, minutes, a toll of 0, and external_minutes.
        """
        return self.marginal.flows.link_table(
            {
                "flow": self.flow,
                "minutes": self.minutes,
                "toll": 0 * self.flow,
                "external_minutes": self.external_minutes,
            }
        )

    def _figures(self) -> dict[str, object]:
        return {
            "scenario": self.scenario.name,
            "converged": self.converged,
            "relative_gap": self.relative_gap,
            "total_minutes": self.total_minutes,
        }

    def _table(self) -> pd.DataFrame:
        return self.by_link()


def optimum(scenario: Scenario, *, gap: float = DEFAULT_GAP) -> Optimum:
    """Minimise the minutes of all trips together, whoever makes them and whatever the policy.

    The total is the sum of x l(x) over links and days, where x is a link's flow and l its travel
    time. It is least at the equilibrium of the marginal times l(x) + x l'(x).

    Parameters
    ----------
    scenario : Scenario
        The road and its trips. It may not state modes or periods.
    gap : float
        The relative gap to which that equilibrium is solved.

    Returns
    -------
    Optimum
        The flows, their travel times, and the delay that each link's last car causes.

    Examples
    --------
    >>> import scenarios
    >>> tiny = scenarios.load("tiny")
    >>> flows = solve(tiny).flows
    >>> optimum(tiny).total_minutes <= float((flows.flow * flows.minutes).sum())
    True
    """
    checked = as_scenario(scenario)
    if checked.modes or checked.periods:
        raise InputError(
            "optimum: counts minutes on the road alone, and so cannot weigh modes or periods; "
            "remove them, or use design with the objective social-cost"
        )
    marginal = solve(_marginal_scenario(scenario), gap=gap)
    flow = marginal.flows.flow
    minutes = scenario.road.latencies.minutes(flow)
    external = np.maximum(marginal.flows.minutes + marginal.flows.toll - minutes, 0)
    return Optimum(scenario, flow, minutes, external, marginal)


def _marginal_scenario(scenario: Scenario) -> Scenario:
    """The same trips on marginal times, made by travelers to whom a dollar is a minute.

    Where a piecewise latency bends, its marginal time jumps. The jump is stated as a toll that a
    market sets, between 0 and the height of the jump, to hold the flow at the bend.
    """
    latencies = scenario.road.latencies
    jump = latencies.rise * latencies.threshold
    links = tuple(map(_marginal_link, scenario.road.links, jump > 0))
    # Any target will do here, as the market below takes the place of the one that it gives.
    policy = Policy(target_flow=1 if jump.any() else None, take_up=scenario.policy.take_up)
    road = replace(scenario.road, links=links)
    marginal = replace(scenario, road=road, policy=policy, choice=Choice())

    arrays, travels = marginal.arrays, scenario.arrays.travelers.travels
    nobody = np.zeros(len(scenario.arrays.travelers), dtype=bool)
    travelers = replace(
        arrays.travelers,
        vot=60 * travels,
        eligible=nobody,
        top_up=nobody,
        price=np.ones(len(nobody)),
        tariff=None,
        tariffs=(),
    )
    arrays = replace(arrays, travelers=travelers)
    if jump.any():
        target = np.where(jump > 0, latencies.threshold, 1)
        market = Market(priced=arrays.toll_factors > 0, target=target, low=0, high=jump)
        arrays = replace(arrays, market=market)
    # No policy can state a target for each link, so the scenario is given its arrays directly.
    object.__setattr__(marginal, "arrays", arrays)
    return marginal


def _marginal_link(link: Link, bends: bool) -> Link:
    """The link with its marginal time, but for any jump. Only a link that bends is tolled."""
    link = replace(link, extra_minutes=0)  # Only minutes on the road count.
    latency = link.latency
    if isinstance(latency, BPR):
        steeper = replace(latency, alpha=latency.alpha * (1 + latency.beta))
        return replace(link, latency=steeper, toll_factor=0)
    return replace(
        link, latency=replace(latency, slope=2 * latency.slope), toll_factor=float(bends)
    )
