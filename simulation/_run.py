"""Running the model until it settles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from agents import Rule, Traveler
from agents._arrays import Floats
from simulation import _values
from simulation._flows import Flows
from simulation._limits import LIMITS
from simulation._model import CreditModel, as_rule, checked_size
from simulation._scenario import Scenario
from simulation._stopping import has_converged
from simulation._trace import Trace
from simulation._values import argument, number, whole

_CYCLES = whole(1, LIMITS["cycles"])


@dataclass(frozen=True, eq=False)
class Run:
    """A finished simulation. Histories are (cycle, day, link)."""

    flows: Flows = field(repr=False)
    converged: bool
    cycles: int
    relative_gap: float
    reports: str  # which flows: "as driven" or "mean of cycles"
    gaps: Floats = field(repr=False)
    flow_history: Floats = field(repr=False)
    driven_history: Floats = field(repr=False)
    model: CreditModel = field(repr=False)
    _trace: Trace = field(repr=False)

    @property
    def history(self) -> pd.DataFrame:
        """One row for each cycle: its relative gap, and the daily mean flow on tolled links."""
        tolled = self.flow_history[:, :, self.flows.scenario.road._tolled]
        return pd.DataFrame(
            {
                "cycle": np.arange(1, self.cycles + 1),
                "relative_gap": self.gaps,
                "express_flow": tolled.sum(axis=2).mean(axis=1),
            }
        )


def check_arguments(
    scenario: Scenario, *, seed: int, rule: str | Rule, agents: int | None, max_cycles: int
) -> None:
    """Refuse now what each of many runs would refuse later."""
    argument("seed", seed, _values.seed)
    argument("max_cycles", max_cycles, _CYCLES)
    as_rule(rule)
    checked_size(scenario, agents)


def simulate(
    scenario: Scenario,
    seed: int = 0,
    *,
    rule: str | Rule = "inertial",
    agents: int | None = None,
    max_cycles: int = 1000,
    tolerance: float | None = None,
    agent_types: Mapping[str, type[Traveler]] | None = None,
    agent_reporters: Mapping[str, Any] | None = None,
    on_cycle: Callable[[CreditModel], object] | None = None,
) -> Run:
    """Let travelers learn until the flows have settled and the gap is small.

    `tolerance` is a relative gap to meet in place of the default. `on_cycle` is called with
    the model after each cycle. The other arguments are those of `CreditModel`.
    """
    max_cycles = argument("max_cycles", max_cycles, _CYCLES)
    if tolerance is not None:
        tolerance = argument("tolerance", tolerance, number(0))
    model = CreditModel(
        scenario,
        seed=seed,
        rule=rule,
        agents=agents,
        agent_types=agent_types,
        agent_reporters=agent_reporters,
    )
    trace = Trace(model)
    gaps: list[float] = []
    reported: list[Floats] = []
    driven: list[Floats] = []
    converged = False
    while not converged and model.cycle < max_cycles:
        for _ in range(scenario.days):
            model.step()
            trace.record(model)
        assert model.flows and model.driven
        gaps.append(model.relative_gap)
        reported.append(model.flows.flow)
        driven.append(model.driven.flow)
        converged = has_converged(scenario, gaps, reported, tolerance)
        if on_cycle:
            on_cycle(model)
    assert model.flows
    model.running = False
    history = np.array(reported)
    return Run(
        flows=model.flows,
        converged=converged,
        cycles=model.cycle,
        relative_gap=gaps[-1],
        reports="mean of cycles" if model.rule.reports_mean else "as driven",
        gaps=np.array(gaps),
        flow_history=history,
        driven_history=np.array(driven) if model.rule.reports_mean else history,
        model=model,
        _trace=trace,
    )
