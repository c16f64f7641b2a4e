"""A run against the exact equilibrium, which its agents never saw."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from agents._arrays import Floats
from analysis.equilibrium import Equilibrium, solve
from simulation import Run, Scenario


@dataclass(frozen=True, eq=False)
class Validation:
    """Errors are the largest over links and days, as a share of all groups' counts."""

    run: Run = field(repr=False)
    exact: Equilibrium = field(repr=False)
    errors: Floats = field(repr=False)  # by cycle, of the flows that the run reports
    driven_errors: Floats = field(repr=False)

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
        if self.max_flow_error <= agreement(scenario):
            finding = f"{flows} within {distance} of the exact equilibrium on every link and day."
        else:
            finding = f"{flows} up to {distance} from the exact equilibrium. {self._cause()}"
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


def validate(run: Run, exact: Equilibrium | None = None) -> Validation:
    """Measure each of a run's cycles against the exact flows, solving for them if not given."""
    scenario = run.flows.scenario
    exact = exact or solve(scenario)

    def errors(history: Floats) -> Floats:
        worst = [np.abs(flow - exact.flows.flow).max() for flow in history]
        return np.array(np.divide(worst, scenario.total_demand or 1))

    return Validation(run, exact, errors(run.flow_history), errors(run.driven_history))
