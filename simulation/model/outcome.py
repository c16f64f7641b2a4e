"""What a finished cycle comes to: its `Flows`, and their relative gap.

The agents' plans and wallets are pooled into the same `Flows` that a solver returns. Where single
cycles need not settle, what is reported is the mean of the cycles so far.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats
from agents.choice import AgentState, Options
from simulation.alternatives import Search
from simulation.flows import Flows, blend, relative_gap
from simulation.spec import Scenario

OptionsOn = Callable[[Flows], Options | None]
"""Gives the alternatives on offer at some flows, where that saves a search."""


@dataclass(frozen=True, eq=False)
class DrivenCycle:
    """All that a cycle's flows are made from.

    `is_exact` is whether these travelers should end at the exact equilibrium, and `prices` are the
    market's, if there is one. Each agent's `worth_of_choice` is given where trips were drawn from
    logit shares.
    """

    setting: Scenario
    state: AgentState
    search: Search
    is_exact: bool
    prices: Floats | None
    worth_of_choice: Floats | None

    def flows(self) -> Flows:
        """Pool the agents' plans and payments by row of travelers."""
        state, wallets = self.state, self.state.wallets
        has_fares, worth = state.travelers.modes.fare.any(), self.worth_of_choice
        return Flows(
            self.setting,
            state.pool.travelers,
            self.search.choices(state),
            recorded_cash=state.pooled(wallets.cash),
            noise=None if self.is_exact else np.zeros_like(self.setting.link_tolls),
            recorded_fares=state.pooled(wallets.fares) if has_fares else None,
            prices=self.prices,
            recorded_worth=None if worth is None else state.pooled(worth),
            recorded_bands=state.pooled_bands(),
        )


class Outcome:
    """The latest whole cycle.

    Attributes
    ----------
    known_gap : float
        The relative gap of what is reported, or NaN if that has not been worked out.
    measured_every : int
        The cycles between those whose gap a run should record.
    """

    measured_every = 1

    def __init__(self) -> None:
        self._driven: Flows | None = None
        self._reported: Flows | None = None
        self.known_gap = float("nan")

    def observe(self, cycle: DrivenCycle, link_flow: Floats) -> Floats:
        """Take in a finished cycle with its (T, L) daily flows, and return what travelers saw."""
        self._driven = cycle.flows()
        return self._driven.flow

    def report(self, cycles: int, options_on: OptionsOn) -> None:
        """Report the mean of so many cycles, ending with the one just observed."""
        flows = self._driven
        assert flows
        if cycles > 1 and self._reported:
            flows = blend(self._reported, flows, cycles)
        self.keep(self._driven, flows, self._gap_at_once(flows, options_on))

    def _gap_at_once(self, flows: Flows, options_on: OptionsOn) -> float:
        return relative_gap(flows.steady, options_on(flows))

    def keep(self, driven: Flows | None, reported: Flows | None, gap: float) -> None:
        """Make these the latest cycle's flows and gap."""
        self._driven, self._reported, self.known_gap = driven, reported, gap

    @property
    def driven(self) -> Flows | None:
        """The cycle as driven, or None before the first has ended."""
        return self._driven

    @property
    def reported(self) -> Flows | None:
        """The same, or a mean of cycles."""
        return self._reported if self.driven else None

    @property
    def gap(self) -> float:
        """The relative gap of what is reported, worked out now if it is not yet known."""
        if np.isnan(self.known_gap) and self.reported:
            self.known_gap = relative_gap(self.reported.steady)
        return self.known_gap

    def link_flows(self) -> tuple[Floats, Floats]:
        """The (T, L) cars on each link, as reported and as driven."""
        assert self.reported and self.driven
        return self.reported.flow, self.driven.flow
