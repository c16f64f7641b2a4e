"""The entry to the exact solvers."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents.choice import per_dollar
from analysis.equilibrium.corridor import corridor_candidates
from analysis.equilibrium.general import Solution, solutions
from analysis.equilibrium.maximum_entropy import most_likely
from analysis.equilibrium.ties import TooManyTies, find_ties, tolerance_at
from analysis.equilibrium.way_ties import most_likely_ways
from simulation.checks import argument, meant, number
from simulation.flows import Certificate, Flows, Summarized, as_flows, certify
from simulation.spec import Scenario, as_scenario
from simulation.threads import using_threads

DEFAULT_GAP = 1e-10
_AS_GOOD_AS_EXACT = 1e-13  # on a corridor the last digits cost next to nothing
_SPLITS = 3  # tries, each from a smaller gap
_NOISE = 100  # times the gap: the part by which minutes may be off. Up to 30 has been seen


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Summarized):
    """Flows from the exact solver. They are `converged` only if their certificate holds."""

    flows: Flows
    converged: bool
    certificate: Certificate
    solve_seconds: float  # the solver and its certificate
    compile_seconds: float  # compiling or loading the network kernels, which is timed apart
    most_likely: bool = True  # False where ties are not known to be split in the most likely way
    others: tuple["Equilibrium", ...] = ()  # with other travel times, found from other starts
    solution: Solution | None = None  # internal: where there is more to choose than a route

    @property
    def relative_gap(self) -> float:
        return self.certificate.relative_gap

    @property
    def objective(self) -> float:
        """The paper's program, in minutes: latency integrals, plus cash over VoT.

        NaN with modes that share a vehicle or weigh otherwise than a car, which it does not cover.
        """
        flows, travelers = self.flows, self.flows.travelers
        beckmann = flows.scenario.arrays.latencies.integral(flows.flow).sum()
        if self.solution:
            return float(beckmann + self.solution.program.besides_links(self.solution.share))
        tolls = flows.choices.total(flows.toll, per_dollar(travelers.vot)) * travelers.price
        in_cash = np.divide(
            flows.cash, flows.charged, out=np.zeros_like(tolls), where=flows.cash > 0
        )
        return float(beckmann + travelers.count @ (tolls * in_cash))

    def _figures(self) -> dict[str, object]:
        return {"scenario": self.flows.scenario.name} | {
            key: getattr(self, key) for key in ("converged", "relative_gap", "solve_seconds")
        }

    def _table(self) -> Any:
        return self.flows.by_link()


def as_equilibrium(value: Any) -> Equilibrium:
    return meant("exact", value, Equilibrium, "analysis.solve gives one", "equilibrium", "exact")


def solve(
    scenario: Scenario,
    *,
    gap: float = DEFAULT_GAP,
    start: Flows | None = None,
    threads: int | None = None,
    on_round: Callable[[float], object] | None = None,
) -> Equilibrium:
    """Find the equilibrium to a relative gap of `gap`, or as near as can be reached.

    Where equilibria differ in who takes which route, it is the most likely of them.
    On a network, the flows of a scheme made by `with_policy` are a good `start`, and the work is
    shared among `threads`, by default one for each core. `on_round` is told the gap as a long
    solve goes on. If it returns true, the best flows so far are the result.
    """
    scenario, gap = as_scenario(scenario), argument("gap", gap, number(0))
    start = None if start is None else as_flows(start, "start")
    compiling: list[float] = []
    stopped = False

    def watch(reached: float) -> bool:
        nonlocal stopped
        stopped |= bool(on_round and on_round(reached))
        return stopped

    with contextlib.ExitStack() as stack:
        stack.enter_context(using_threads(threads))
        if not scenario.arrays.layout.lanes:
            from numba.core.event import install_timer

            from analysis.equilibrium.network import network_candidates

            stack.enter_context(install_timer("numba:compiler_lock", compiling.append))
        began = time.perf_counter()
        found: list[tuple[Flows, Certificate, bool, Solution | None]]
        if not scenario.arrays.path.is_fast:
            found = [_split(solution, gap) for solution in solutions(scenario, gap, watch)]
        elif scenario.arrays.layout.lanes:
            enough = min(gap, _AS_GOOD_AS_EXACT)
            found = [(*_first_good(corridor_candidates(scenario), enough, gap), None)]
        else:
            candidates = network_candidates(scenario, gap, start, watch)
            found = [(*_first_good(candidates, gap, gap), None)]
        spent = time.perf_counter() - began
    took = spent - sum(compiling), sum(compiling)  # which is known once the timer has ended
    first, *others = (
        Equilibrium(_with_noise(flows, proof), proof.holds(gap), proof, *took, likely, (), solution)
        for flows, proof, likely, solution in found
    )
    return replace(first, others=tuple(others)) if others else first


def _with_noise(flows: Flows, certificate: Certificate) -> Flows:
    if certificate.relative_gap <= 1e-9:
        return flows
    return replace(flows, noise=flows.minutes * min(_NOISE * certificate.relative_gap, 1))


def _split(solution: Solution, gap: float) -> tuple[Flows, Certificate, bool, Solution]:
    """With its ties split in the most likely way, if that keeps the gap."""
    with contextlib.suppress(TooManyTies):
        likely = most_likely_ways(solution) if solution.whole else solution
        if (certificate := certify(likely.flows)).holds(gap):
            return likely.flows, certificate, solution.whole, likely
    if not (certificate := certify(solution.flows)).holds(gap) and len(solution.share):
        raw = solution.with_shares(solution.point.share)  # on steep links even its dust counts
        if _worse(certificate, other := certify(raw.flows)):
            return raw.flows, other, False, raw
    return solution.flows, certificate, False, solution


def _first_good(
    candidates: Iterator[tuple[Flows, bool]], enough: float, gap: float
) -> tuple[Flows, Certificate, bool]:
    """Each candidate says whether it may have ties to split. So does the result, whether it did."""
    best, splits = None, 0
    for flows, tied in candidates:
        certificate = certify(flows)
        if best is None or _worse(best[1], certificate):
            best = flows, certificate, not tied
        if not certificate.holds(enough):
            continue
        try:
            ties = tied and find_ties(flows, tolerance_at(certificate.relative_gap) / 30**splits)
            if not ties:
                return flows, certificate, True
            trips = most_likely(ties)
        except TooManyTies:
            break
        if trips is not None:
            flows = ties.flows_with(trips)
            if (certificate := certify(flows)).holds(gap):
                return flows, certificate, ties.whole
        if (splits := splits + 1) == _SPLITS:
            break
    assert best
    return best


def _worse(one: Certificate, other: Certificate) -> bool:
    return other.holds(one.relative_gap if one.holds(np.inf) else np.inf)
