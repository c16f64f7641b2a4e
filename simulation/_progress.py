"""A run in progress: the model, and what has been noted of its cycles."""

from agents._arrays import Floats
from simulation._model import CreditModel
from simulation._stopping import has_converged, watched
from simulation._trace import Trace


class Progress:
    def __init__(self, model: CreditModel) -> None:
        self.model = model
        self.trace = Trace(model)
        self.gaps: list[float] = []
        self.reported: list[Floats] = []
        self.driven: list[Floats] = []
        self.figures: list[Floats] = []  # of the latest cycles; as a rule, of all

    def run_cycle(self) -> None:
        model = self.model
        for _ in range(model.setting.days):
            model.step()
            self.trace.record(model)
        assert model.flows and model.driven
        self.gaps.append(model.relative_gap)
        self.reported.append(model.flows.flow)
        self.driven.append(model.driven.flow)
        self.figures.append(watched(model.flows._steady))

    def has_converged(self, tolerance: float | None) -> bool:
        """Only the cycles since the last shock count."""
        model = self.model
        since = slice(max(*model._periods, model._counts_from) - 1, None)
        gaps, flows, departs = self.gaps[since], self.reported[since], bool(model.departures)
        return has_converged(model.setting, gaps, flows, self.figures, tolerance, departs)
