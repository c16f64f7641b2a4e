"""The flows of least total minutes, as the equilibrium of those who bear the delay they cause."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from agents.arrays import Floats
from agents.lazy import pd
from analysis.equilibrium.solver import DEFAULT_GAP, Equilibrium, solve
from simulation.checks import InputError
from simulation.flows import Summarized
from simulation.spec import BPR, Link, Market, Policy, Scenario, as_scenario


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Summarized):
    """Arrays are (day, link). `external_minutes` is the delay that a link's last car causes."""

    scenario: Scenario
    flow: Floats
    minutes: Floats
    external_minutes: Floats
    marginal: Equilibrium  # internal: on the road whose minutes include those delays

    @property
    def total_minutes(self) -> float:
        return float(np.vdot(self.flow, self.minutes))

    @property
    def converged(self) -> bool:
        return self.marginal.converged

    @property
    def relative_gap(self) -> float:
        return self.marginal.relative_gap

    def by_link(self) -> pd.DataFrame:
        """link, day, flow, minutes, a toll of 0, and external_minutes."""
        values = {"flow": self.flow, "minutes": self.minutes, "toll": 0 * self.flow}
        return self.marginal.flows.link_table(values | {"external_minutes": self.external_minutes})

    def _figures(self) -> dict[str, object]:
        keys = "converged", "relative_gap", "total_minutes"
        return {"scenario": self.scenario.name} | {key: getattr(self, key) for key in keys}

    def _table(self) -> pd.DataFrame:
        return self.by_link()


def optimum(scenario: Scenario, *, gap: float = DEFAULT_GAP) -> Optimum:
    """Minimise the minutes of all trips together, whoever makes them and whatever the policy."""
    if as_scenario(scenario).has_ways:
        raise InputError(
            "optimum: counts minutes on the road alone, and so cannot weigh modes or periods; "
            "remove them, or use design with the objective social-cost"
        )
    road, table = scenario.road.latencies, scenario.arrays.travelers
    # Where a latency bends, the delay jumps: it is then a price that holds the flow at the bend.
    jump = road.rise * road.threshold
    links = map(_marginal, scenario.road.links, jump > 0)
    plain = replace(scenario, road=replace(scenario.road, links=tuple(links)), policy=Policy())
    if jump.any():
        plain = replace(plain, policy=Policy(target_flow=1))
    arrays, nobody = plain.arrays, np.zeros(len(table), dtype=bool)
    alike = replace(
        arrays.travelers, vot=60 * table.travels, eligible=nobody, top_up=nobody, price=1.0 + nobody
    )
    bends = Market(arrays.toll_factors > 0, np.where(jump > 0, road.threshold, 1), 0, jump)
    vars(plain)["arrays"] = replace(arrays, travelers=alike, market=arrays.market and bends)
    exact = solve(plain, gap=gap)
    flow = exact.flows.flow
    minutes = road.minutes(flow)
    external = np.maximum(exact.flows.minutes + exact.flows.toll - minutes, 0)
    return Optimum(scenario, flow, minutes, external, exact)


def _marginal(link: Link, bends: bool) -> Link:
    old = link.latency
    if isinstance(old, BPR):
        return replace(link, latency=replace(old, alpha=old.alpha * (1 + old.beta)), toll_factor=0)
    return replace(link, latency=replace(old, slope=2 * old.slope), toll_factor=float(bends))
