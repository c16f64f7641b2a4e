"""A run in progress: the model, and what has been noted of its cycles."""

from agents.arrays import Floats
from simulation.run.model import CreditModel
from simulation.run.stopping import has_converged, watched
from simulation.run.trace import Trace


class Progress:
    def __init__(self, model: CreditModel, default_rule: str) -> None:
        self.model, self.default_rule = model, default_rule
        self.trace = Trace(model.engine)
        self.gaps: list[float] = []
        self.reported: list[Floats] = []
        self.driven: list[Floats] = []
        self.figures: list[Floats] = []  # of the latest cycles; as a rule, of all

    def run_cycle(self) -> None:
        model = self.model
        for _ in range(model.setting.days):
            model.step()
            self.trace.record(model.engine)
        assert model.flows and model.driven
        self.gaps.append(model.relative_gap)
        self.reported.append(model.flows.flow)
        self.driven.append(model.driven.flow)
        self.figures.append(watched(model.flows.steady))

    def has_converged(self, tolerance: float | None) -> bool:
        """Only the cycles since the last shock count."""
        model = self.model
        since = slice(max(*model.engine.periods, model.engine.counts_from) - 1, None)
        gaps, flows, departs = self.gaps[since], self.reported[since], bool(model.departures)
        return has_converged(model.setting, gaps, flows, self.figures, tolerance, departs)
