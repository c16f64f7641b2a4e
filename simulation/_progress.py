"""A run in progress: the model, and what has been noted of its cycles."""

from agents._arrays import Floats
from simulation._model import CreditModel
from simulation._stopping import has_converged
from simulation._trace import Trace


class Progress:
    def __init__(self, model: CreditModel) -> None:
        self.model = model
        self.trace = Trace(model)
        self.gaps: list[float] = []
        self.reported: list[Floats] = []
        self.driven: list[Floats] = []

    def run_cycle(self) -> None:
        model = self.model
        for _ in range(model.setting.days):
            model.step()
            self.trace.record(model)
        assert model.flows and model.driven
        self.gaps.append(model.relative_gap)
        self.reported.append(model.flows.flow)
        self.driven.append(model.driven.flow)

    def has_converged(self, tolerance: float | None) -> bool:
        """Only the cycles since the last shock count."""
        model = self.model
        since = slice(max(model._periods) - 1, None)
        gaps, flows = self.gaps[since], self.reported[since]
        return has_converged(model.setting, gaps, flows, tolerance, bool(model.departures))
