"""A run in progress: the model, and what has been noted of its cycles."""

import numpy as np

from agents.arrays import Floats
from simulation.checks import InputError
from simulation.flows import uncleared
from simulation.model import CreditModel
from simulation.run.diary import Diary
from simulation.run.stopping import has_converged, watched
from simulation.run.trace import Trace

_MEASURED = 10  # on a large network, every so many cycles
_LONG = 100  # cycles in a row, in which chance alone would not keep a limit passed


class Progress:
    def __init__(self, model: CreditModel, default_rule: str, diary: int) -> None:
        self.model, self.default_rule = model, default_rule
        self.trace = Trace(model.engine)
        self.diary = Diary(model.engine, diary) if diary else None
        self.gaps: list[float] = []
        self.reported: list[Floats] = []
        self.driven: list[Floats] = []
        self.figures: list[Floats] = []  # of the latest cycles; as a rule, of all
        self.prices: list[Floats] = []  # as posted, where a market sets them
        self.daily: list[tuple[float, float]] = []  # express flow, and the credit left

    def run_cycle(self) -> None:
        model = self.model
        for day in range(1, model.setting.days + 1):
            model.step()
            if (model.cycle, model.day) != (len(self.gaps) + 1, day):
                raise InputError(
                    f"{type(model).__name__}.step: must drive one day; call super().step() "
                    "once in it, and step the model nowhere else"
                )
            self.trace.record(model.engine)
            if self.diary:
                self.diary.note_day()
            self.daily.append((model.express_flow, model.credit_left))
        engine = model.engine
        if engine.defers:
            self.driven.append(engine.log.flow)
            self.reported.append(engine.log.flow)
        else:
            assert model.flows and model.driven
            self.reported.append(model.flows.flow)
            self.driven.append(model.driven.flow)
        if engine.pricing.prices is not None:
            self.prices.append(engine.pricing.prices)
        self.gaps.append(float("nan"))
        self.figures += self.figures[-1:]
        if not engine.is_large or model.cycle % _MEASURED == 0:
            self.measure()
        if self.diary:
            self.diary.record()

    def measure(self) -> None:
        """Work out the latest cycle's gap and figures. Until then, it has the last ones known."""
        if self.model.flows and np.isnan(self.gaps[-1]):
            self.gaps[-1] = self.model.relative_gap
            self.figures[-1:] = [watched(self.model.flows.steady)]

    def uncleared(self) -> str | None:
        """A sentence on a market's limit that the latest cycle passed, if there is one."""
        engine = self.model.engine
        if not (market := engine.setting.arrays.market) or not engine.flows:
            return None
        late = slice((engine.since + len(self.gaps)) // 2, None)
        if len(self.prices[late]) < _LONG:
            return uncleared(engine.flows)
        if market.target is not None:
            return uncleared(engine.flows, np.min(self.driven[late], axis=0) > market.target)
        # The price of a credit falls in any cycle after one in which some were left over.
        return uncleared(engine.flows, bool((np.diff(self.prices[late], axis=0) >= 0).all()))

    def has_converged(self, tolerance: float | None) -> bool:
        """Only the cycles since the last change count, and none while another is to come."""
        engine = self.model.engine
        self.model.roster.reconcile(self.model.agents)
        if engine.turnover or engine.schedule.changing:
            return False
        since = slice(max(engine.schedule.last_shock, engine.counts_from) - 1, None)
        gaps, flows, departs = self.gaps[since], self.reported[since], bool(engine.departures)
        return has_converged(engine.setting, gaps, flows, self.figures, tolerance, departs)
