"""The entry to the exact solvers: pick a method, let it propose flows, and certify them.

The general method serves any scenario of perfect judges, and the logit method any with a logit
scale. A fast path gives the same equilibrium far more quickly for the scenarios that it supports,
and property tests hold each against the general method. `METHODS` lists them all, and `method_for`
is the one place where the choice among them is made.
"""

from __future__ import annotations

import contextlib
import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from agents.lazy import pd
from agents.tolerances import NOISELESS_GAP, TRUSTED_GAP
from analysis.equilibrium import methods
from analysis.equilibrium.candidates import Answer, Candidate, Request
from analysis.equilibrium.corridor import supports_stand_ins
from analysis.equilibrium.general import Solution
from analysis.equilibrium.memory import check_memory
from analysis.equilibrium.ties import Ties
from simulation.checks import argument, meant, number
from simulation.flows import Certificate, Flows, Summarized, as_flows
from simulation.spec import Scenario, as_scenario
from simulation.threads import using_threads

DEFAULT_GAP = 1e-10
"""The relative gap to which an equilibrium is solved, unless another is asked for."""

# Minutes may be off by a part that is this many times the gap. Tests have found up to 30 times.
_NOISE = 100


@dataclass(frozen=True)
class Method:
    """One way to find equilibria.

    Attributes
    ----------
    supports : callable
        Says whether the method can solve a scenario.
    solve : callable
        Gives an answer for each equilibrium that it finds, or else one for the nearest flows.
    all_ties : callable
        From one of its candidates and the gap reached, gives the ties that span all equilibria.
    besides_links : callable
        From one of its candidates, gives the objective less the integrals of link travel times.
    get_ready : callable
        Loads or compiles what the method needs, and gives the seconds that this took.
    lists_entries : bool
        Whether it holds every alternative of every traveler, and not just those in use.
    """

    supports: Callable[[Scenario], bool]
    solve: Callable[[Request], list[Answer]]
    all_ties: Callable[[Candidate, float], Ties | None]
    besides_links: Callable[[Candidate], float]
    get_ready: Callable[[], float] = lambda: 0.0
    lists_entries: bool = False


METHODS = (
    # With a logit scale the response is smooth, so there are no ties and Newton's method serves.
    Method(
        supports=lambda scenario: scenario.choice.logit_scale > 0,
        solve=methods.solve_logit,
        all_ties=lambda candidate, gap: None,
        besides_links=methods.flows_costs_in_minutes,
    ),
    # The corridor's fast path: there are two lanes, and the lane is all there is to choose.
    Method(
        supports=lambda scenario: scenario.arrays.path.is_fast and _has_two_lanes(scenario),
        solve=methods.solve_corridor,
        all_ties=methods.all_route_ties,
        besides_links=methods.tolls_in_minutes,
    ),
    # The same fast path serves most tariffs on a corridor, by way of travelers who stand in.
    Method(
        supports=supports_stand_ins,
        solve=methods.solve_by_stand_ins,
        all_ties=methods.all_ties_of_stand_ins,
        besides_links=methods.tolls_in_minutes,
    ),
    # The network's fast path: on any road, the route is all there is to choose.
    Method(
        supports=lambda scenario: scenario.arrays.path.is_fast,
        solve=methods.solve_network,
        all_ties=methods.all_route_ties,
        besides_links=methods.tolls_in_minutes,
        get_ready=methods.compile_for_networks,
    ),
    # The region's fast path: a large network with modes, periods or prices that move.
    Method(
        supports=methods.supports_region,
        solve=methods.solve_region,
        all_ties=methods.no_ties_known,
        besides_links=methods.flows_costs_in_minutes,
        get_ready=methods.compile_for_networks,
    ),
    # The general method, which also knows modes, periods and prices that move.
    Method(
        supports=lambda scenario: True,
        solve=methods.solve_general,
        all_ties=methods.all_alternative_ties,
        besides_links=methods.costs_in_minutes,
        lists_entries=True,
    ),
)


def method_for(scenario: Scenario) -> Method:
    """The first of the methods that supports this scenario."""
    return next(method for method in METHODS if method.supports(scenario))


def checking_gap(scenario: Scenario) -> float:
    """The gap to which an equilibrium is solved to check a run. A region's last digits are slow."""
    return TRUSTED_GAP if method_for(scenario).solve is methods.solve_region else DEFAULT_GAP


def solve(
    scenario: Scenario,
    *,
    gap: float = DEFAULT_GAP,
    start: Flows | None = None,
    threads: int | None = None,
    on_round: Callable[[float], object] | None = None,
    others: bool = True,
) -> Equilibrium:
    """Find the equilibrium, in which nobody can do better within their budget.

    In the model of Jalota, Lazarus, Bayen and Pavone (2022, Section 4.2), it solves the program::

        minimise    sum over days t and links e of the integral of l_e from 0 to x_et
                      + sum over days t and ineligible travelers g of y_gt toll_t / vot_gt
        subject to  sum over days t of y_gt toll_t <= budget, for each eligible traveler g

    Here y_gt is the part of g's trip on day t that takes the express lane, x_et is the flow that
    all trips put on link e, and l_e is that link's travel time. The multiplier of a budget is its
    shadow price: what a dollar of credit is worth to its holder.

    With a logit scale, the scale times the sum of share x ln share over all trips is added to it.

    The program holds where an eligible traveler's VoT is the same on all days. Otherwise, and with
    modes that load the road differently or prices that move, the conditions of equilibrium are
    solved directly. Either way the result is judged by `simulation.certify`, from its flows alone.

    Parameters
    ----------
    scenario : Scenario
        The road, the travelers and the policy.
    gap : float
        The relative gap to reach: the part of their cost that travelers could still save.
    start : Flows, or a result that has them, optional
        Flows to start from, which saves time on a network. Those of another scheme made from the
        same scenario by `with_policy` are a good start.
    threads : int, optional
        The threads among which the work on a network is shared. The default is one for each core.
    on_round : callable, optional
        It is told the gap as a long solve goes on. If it returns true, the best flows so far are
        the result.
    others : bool
        Whether to look for other equilibria, where there can be several. Without that search the
        flows are the same and come sooner, but nothing shows whether they are the only ones.

    Returns
    -------
    Equilibrium
        The flows and their certificate. If the gap was not reached, they are the nearest that were
        found, and not `converged`. Where equilibria differ in who takes which route, it is the most
        likely of them, which is the one of greatest entropy.

    Raises
    ------
    InputError
        If the solve would not fit in this machine's memory. The message says what to reduce.

    Examples
    --------
    >>> import scenarios
    >>> tiny = scenarios.load("tiny")
    >>> exact = solve(tiny)
    >>> exact.converged, exact.relative_gap <= 1e-10
    (True, True)

    More credit can only lower the least value of the program.

    >>> solve(tiny.with_policy(budget=2 * tiny.policy.budget)).objective < exact.objective
    True
    """
    scenario = as_scenario(scenario)
    gap = argument("gap", gap, number(0))
    if start is not None:
        start = as_flows(start, "start")

    method = method_for(scenario)
    check_memory(scenario, method.lists_entries)
    with using_threads(threads):
        getting_ready, compiling = method.get_ready(), list[float]()
        with _compiler_timer(scenario, compiling.append):
            began = time.perf_counter()
            answers = method.solve(Request(scenario, gap, start, on_round, others=others))
            certificates = [answer.candidate.certificate for answer in answers]
            seconds = time.perf_counter() - began

    first, *rest = (
        Equilibrium(
            flows=_with_noise(candidate.flows, certificate.relative_gap),
            converged=certificate.holds(gap),
            certificate=certificate,
            solve_seconds=seconds - sum(compiling),
            compile_seconds=getting_ready + sum(compiling),
            most_likely=most_likely,
            solution=candidate.solution,
        )
        for (candidate, most_likely), certificate in zip(answers, certificates, strict=True)
    )
    return replace(first, others=tuple(rest) if others else ())


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Summarized):
    """Flows from the exact solver, with the certificate that judges them.

    Parameters
    ----------
    flows : Flows
        Who takes which alternative, and the travel times and payments that follow.
    converged : bool
        Whether the certificate holds at the gap that was asked for.
    certificate : Certificate
        How far the flows are from an equilibrium.
    solve_seconds : float
        The time that the solver and its certificate took.
    compile_seconds : float
        The time spent compiling or loading the kernels for networks, which is counted apart.
    most_likely : bool
        Whether ties are known to be split in the most likely way.
    others : tuple of Equilibrium
        Equilibria with other travel times, which were found from other starts.
    solution : Solution or None
        Internal: the general method's own record of these flows.
    """

    flows: Flows
    converged: bool
    certificate: Certificate
    solve_seconds: float
    compile_seconds: float
    most_likely: bool = True
    others: tuple[Equilibrium, ...] = ()
    solution: Solution | None = None

    @property
    def relative_gap(self) -> float:
        """The part of their cost that travelers could save, each acting alone."""
        return self.certificate.relative_gap

    @property
    def objective(self) -> float:
        """The value of the program that `solve` states, in minutes.

        It is NaN where there is no such program: with prices that move, and with modes that share
        a vehicle or load the road otherwise than a car does.
        """
        scenario = self.flows.scenario
        on_links = scenario.arrays.latencies.integral(self.flows.flow).sum()
        besides_links = method_for(scenario).besides_links(Candidate(self.flows, self.solution))
        return float(on_links + besides_links)

    def _figures(self) -> dict[str, object]:
        return {
            "scenario": self.flows.scenario.name,
            "converged": self.converged,
            "relative_gap": self.relative_gap,
            "solve_seconds": self.solve_seconds,
        }

    def _table(self) -> pd.DataFrame:
        return self.flows.by_link()


def as_equilibrium(value: object) -> Equilibrium:
    """The equilibrium that an argument is or holds. Anything else raises `InputError`."""
    return meant("exact", value, Equilibrium, "analysis.solve gives one", "equilibrium", "exact")


def _has_two_lanes(scenario: Scenario) -> bool:
    return scenario.arrays.layout.lanes is not None


def _compiler_timer(
    scenario: Scenario, record: Callable[[float], None]
) -> contextlib.AbstractContextManager[object]:
    """A context that, as it ends, records the seconds that Numba spent compiling within it.

    Two lanes need no search for routes and so no compiled code. Numba is then not even loaded.
    """
    if _has_two_lanes(scenario):
        return contextlib.nullcontext()
    from numba.core.event import install_timer

    importlib.import_module("analysis.equilibrium.region")  # Loading it is no part of a solve.
    timer: contextlib.AbstractContextManager[object] = install_timer("numba:compiler_lock", record)
    return timer


def _with_noise(flows: Flows, gap: float) -> Flows:
    """The flows, marked with the minutes by which a solve that ended at this gap may be off."""
    if gap <= NOISELESS_GAP:
        return flows
    return replace(flows, noise=flows.minutes * min(_NOISE * gap, 1))
