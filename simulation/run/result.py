"""What `simulate` returns: the flows at which a run ended, and the history of how it got there.

Shapes use T days and L links.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.arrays import Floats, ReadOnlyArrays
from simulation.checks import InputError, meant
from simulation.flows import Flows, Summarized
from simulation.model import CreditModel
from simulation.run.progress import Progress
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Run(Summarized, ReadOnlyArrays):
    """A finished simulation, as `simulate` returns it.

    Parameters
    ----------
    scenario : Scenario
        The one that was given, before any shock.
    flows : Flows
        Those at the end. Their own scenario is the one then in force.
    converged : bool
        Whether the run stopped by itself. `analysis.validate` says whether it is also right.
    cycles : int
        How many were driven.
    relative_gap : float
        The part of their cost that travelers could still save at the end, each acting alone.
    reports : str
        What `flows` are: "as driven" in the last cycle, or the "mean of cycles".
    departures : tuple of str
        How these travelers depart from the paper's model, if they do.
    tolerance : float or None
        The relative gap that the run was asked to meet, if one was given.
    gaps : (cycles,) float
        The relative gap of each cycle, or NaN in those of a large network that were not measured.
    flow_history : (cycles, T, L) float
        The vehicles on each link, as the run would have reported them after each cycle.
    driven_history : (cycles, T, L) float
        The vehicles that drove on each link in each cycle.
    model : CreditModel
        The Mesa model as it ended, with its agents and its `datacollector`.
    progress : Progress
        Internal: the notes that were taken of each cycle.
    """

    scenario: Scenario
    flows: Flows
    converged: bool
    cycles: int
    relative_gap: float
    reports: str
    departures: tuple[str, ...]
    tolerance: float | None
    gaps: Floats
    flow_history: Floats
    driven_history: Floats
    model: CreditModel
    progress: Progress

    @property
    def history(self) -> pd.DataFrame:
        """One row for each cycle: its relative gap, and the vehicles a day on tolled links.

        Where an operator sets prices, it also has their mean: `mean_toll`, or `credit_price`.
        """
        tolled = self.flow_history[:, :, self.flows.scenario.arrays.tolled]
        columns = {
            "cycle": np.arange(1, self.cycles + 1),
            "relative_gap": self.gaps,
            "express_flow": tolled.sum(axis=2).mean(axis=1),
        }
        if market := self.model.engine.pricing.market:
            name = "credit_price" if market.trades else "mean_toll"
            columns[name] = np.array(self.progress.prices)[:, market.priced].mean(axis=1)
        return pd.DataFrame(columns)

    @property
    def gap_line(self) -> Floats:
        """Internal: the (cycles,) gaps, with those not measured filled in from their neighbours."""
        measured = np.flatnonzero(~np.isnan(self.gaps))
        return np.asarray(np.interp(np.arange(self.cycles), measured, self.gaps[measured]), float)

    @property
    def diary(self) -> pd.DataFrame:
        """One row for each trip of the travelers who were followed."""
        if not self.progress.diary:
            raise InputError("diary: nobody was followed; give simulate(..., diary=10)")
        return self.progress.diary.table()

    def _figures(self) -> dict[str, object]:
        return {
            "scenario": self.scenario.name,
            "converged": self.converged,
            "cycles": self.cycles,
            "relative_gap": self.relative_gap,
            "reports": self.reports,
            "rule": self.model.rule,
            "seed": self.model.seed,
        }


def as_run(value: object) -> Run:
    """The run that a user passed, or that is held by what they passed, such as a validation."""
    return meant("run", value, Run, "simulation.simulate gives one", "run")
