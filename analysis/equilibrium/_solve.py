"""The entry to the exact solvers."""

import time
from dataclasses import dataclass, field

import numpy as np

from analysis.equilibrium import _corridor
from simulation import Certificate, Flows, Scenario, certify
from simulation._search import search_for
from simulation._values import argument, number

DEFAULT_GAP = 1e-10


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Flows from the exact solver. They are `converged` only if their certificate holds."""

    flows: Flows = field(repr=False)
    converged: bool
    certificate: Certificate
    solve_seconds: float  # the solver and its certificate

    @property
    def relative_gap(self) -> float:
        return self.certificate.relative_gap

    @property
    def objective(self) -> float:
        """The paper's program, in minutes: latency integrals, plus cash over VoT."""
        flows, travelers = self.flows, self.flows.travelers
        beckmann = flows.scenario.road._latencies.integral(flows.flow).sum()
        per_dollar = np.divide(
            60, travelers.vot, out=np.zeros_like(travelers.vot), where=travelers.vot > 0
        )
        tolls = flows._choices.total(flows.toll, per_dollar) * travelers.price
        in_cash = np.divide(
            flows.cash, flows.charged, out=np.zeros_like(tolls), where=flows.cash > 0
        )
        return float(beckmann + travelers.count @ (tolls * in_cash))


def solve(scenario: Scenario, *, gap: float = DEFAULT_GAP) -> Equilibrium:
    """Find the equilibrium to a relative gap of `gap`, or as near as can be reached."""
    gap = argument("gap", gap, number(0))
    search_for(scenario)
    start = time.perf_counter()
    corridor = _corridor.prepare(scenario)
    flows = _corridor.complete(scenario, corridor, _corridor.take_turns(scenario, corridor))
    certificate = certify(flows)
    return Equilibrium(flows, certificate.holds(gap), certificate, time.perf_counter() - start)
