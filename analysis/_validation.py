"""A run against the exact equilibrium, which its agents never saw."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from agents._arrays import Bools, Floats
from analysis._diagnosis import diagnose
from analysis.equilibrium import Equilibrium, solve
from simulation import Run, Scenario


@dataclass(frozen=True, eq=False)
class Validation:
    """Errors are the largest over links and days, as a share of all groups' counts.

    Each cycle is held against the equilibrium then in force; `exact` is the last of these.
    """

    run: Run = field(repr=False)
    exact: Equilibrium = field(repr=False)
    errors: Floats = field(repr=False)  # by cycle, of the flows that the run reports
    driven_errors: Floats = field(repr=False)
    _periods: Mapping[int, Equilibrium] = field(repr=False)  # by first cycle

    @property
    def recovery(self) -> dict[int, int | None]:
        """For each shock's cycle, the cycles until flows matched the new equilibrium for good."""
        limit = agreement(self.run.scenario)
        return {
            start: cycles_until(self.errors[span] <= limit, self.run.converged and not span.stop)
            for start, span in _spans(self._periods).items()
            if start > 1
        }

    @property
    def _followed(self) -> tuple[str, Bools]:
        """The links whose flow is drawn cycle by cycle, and what to call them."""
        scenario = self.run.scenario
        if not (tolled := scenario.road._tolled).any():
            return "All links", ~tolled
        return "Express lane" if scenario.is_corridor else "Tolled links", tolled

    def _exact_history(self, day: int) -> Floats:
        """The exact flow on those links in each cycle."""
        flow = np.empty(self.run.cycles)
        for start, span in _spans(self._periods).items():
            flow[span] = self._periods[start].flows.flow[day, self._followed[1]].sum()
        return flow

    @property
    def max_flow_error(self) -> float:
        return float(self.errors[-1])

    @property
    def table(self) -> pd.DataFrame:
        """link, day, simulated, exact and their difference, in vehicles."""
        table = self.run.flows.by_link()[["link", "day", "flow"]]
        table = table.rename(columns={"flow": "simulated"}).assign(
            exact=self.exact.flows.flow.T.ravel()
        )
        return table.assign(error=table.simulated - table.exact)

    @property
    def history(self) -> pd.DataFrame:
        """The run's history, with the errors of each cycle."""
        return self.run.history.assign(
            max_flow_error=self.errors, driven_flow_error=self.driven_errors
        )

    @property
    def verdict(self) -> str:
        """What happened, in plain words."""
        run, scenario = self.run, self.run.flows.scenario
        vehicles = self.max_flow_error * scenario.total_demand
        distance = f"{self.max_flow_error:.3%} of demand ({vehicles:,.1f} vehicles)"
        flows = "Flows as driven are" if run.reports == "as driven" else "The mean of cycles is"
        opening = (
            f"{'Converged' if run.converged else 'Not converged'} after {run.cycles:,} cycles."
        )
        if run.departures:
            finding = (
                f"These travelers depart from the paper's model ({', '.join(run.departures)}). "
                f"{flows} up to {distance} from its exact equilibrium: a finding, not a failure."
            )
        elif self.max_flow_error <= agreement(scenario):
            finding = f"{flows} within {distance} of the exact equilibrium on every link and day."
        else:
            finding = (
                f"{flows} up to {distance} from the exact equilibrium. {self._cause()}".strip()
            )
        for start, cycles in self.recovery.items():
            outcome = (
                "did not come back to the equilibrium"
                if cycles is None
                else f"took {cycles:,} cycles to recover"
            )
            finding += f" After the shock at cycle {start:,}, flows {outcome}."
        if diagnosis := diagnose(run):
            finding += f" {diagnosis.text}"
        if not self.exact.converged:
            finding += (
                f" The exact solver itself reached a gap of only {self.exact.relative_gap:.1e}."
            )
        return f"{opening} {finding}".strip()

    def _cause(self) -> str:
        ours, exact = self.run.flows, self.exact.flows
        limit = agreement(ours.scenario) * ours.scenario.total_demand
        differs = np.abs(ours.flow - exact.flow) > limit
        if np.allclose(ours.minutes[differs], exact.minutes[differs], rtol=1e-4, atol=0):
            return "Travel times agree: where they are flat, equilibrium flows are not unique."
        if self.run.converged:
            return "Do not rely on them: try more agents or a tighter tolerance."
        return ""


def agreement(scenario: Scenario) -> float:
    """The error, as a share of demand, within which a run is said to match."""
    return 0.0025 if scenario.is_corridor else 0.01


def cycles_until(met: Bools, settled: bool) -> int | None:
    """The cycles before a condition held to the end: for ten at least, unless flows had settled."""
    before = int(np.flatnonzero(~met).max(initial=-1)) + 1
    return before if len(met) - before >= (1 if settled else 10) else None


def validate(run: Run, exact: Equilibrium | None = None) -> Validation:
    """Measure each of a run's cycles against the exact flows, solving for them if not given."""
    periods = {
        start: exact if exact and start == run.model._since else solve(scenario)
        for start, scenario in run.model._periods.items()
        if start <= run.cycles
    }

    def errors(history: Floats) -> Floats:
        worst = np.empty(len(history))
        for start, span in _spans(periods).items():
            known = periods[start].flows
            demand = known.scenario.total_demand or 1
            worst[span] = [np.abs(flow - known.flow).max() / demand for flow in history[span]]
        return worst

    last = periods[max(periods)]
    return Validation(run, last, errors(run.flow_history), errors(run.driven_history), periods)


def _spans(periods: Mapping[int, object]) -> dict[int, slice]:
    ends = [*(start - 1 for start in list(periods)[1:]), None]
    return {start: slice(start - 1, end) for start, end in zip(periods, ends, strict=True)}
