"""A run in progress: the model, and what has been noted of its cycles.

The model keeps only its latest cycle. `Progress` steps it a cycle at a time and keeps the history,
which is what the rule in `stopping` judges and what a `Run` reports.
"""

import numpy as np

from agents.arrays import Floats
from agents.tolerances import TARGET_MISSED
from simulation.checks import InputError
from simulation.flows import uncleared
from simulation.model import CreditModel
from simulation.run.diary import Diary
from simulation.run.figures import watched
from simulation.run.noisy_stopping import is_calm
from simulation.run.stopping import has_settled
from simulation.run.trace import Trace

_PERSISTENT = 100  # Chance alone would not keep a limit passed for this many cycles in a row.


class Progress:
    """Steps a model, with a diary of so many travelers.

    Attributes
    ----------
    default_rule : str
        The rule that was the default when the run began.
    gaps : list of float
        Each cycle's relative gap, or NaN where it was not measured.
    reported, driven : list of (T, L) float
        Each cycle's link flows, as reported and as driven.
    figures : list of numpy.ndarray
        The figures that the stopping rule watches, for each cycle. After resuming from an old
        checkpoint, they are only those of the latest cycles.
    prices : list of numpy.ndarray
        Each cycle's prices, where a market sets them.
    daily : list of (float, float)
        Each day's express flow, and the dollars of credit left after it.
    """

    def __init__(self, model: CreditModel, default_rule: str, diary: int) -> None:
        self.model, self.default_rule = model, default_rule
        self.trace = Trace(model.engine)
        self.diary = Diary(model.engine, diary) if diary else None
        self.gaps: list[float] = []
        self.reported: list[Floats] = []
        self.driven: list[Floats] = []
        self.figures: list[Floats] = []
        self.prices: list[Floats] = []
        self.daily: list[tuple[float, float]] = []

    def run_cycle(self) -> None:
        """Step through the days of one cycle, and note how it went."""
        for day in range(1, self.model.setting.days + 1):
            self._run_day(day)

        engine = self.model.engine
        reported, driven = engine.outcome.link_flows()
        self.reported.append(reported)
        self.driven.append(driven)
        if engine.pricing.prices is not None:
            self.prices.append(engine.pricing.prices)

        # Until a cycle is measured it has no gap, and the last figures that are known.
        self.gaps.append(float("nan"))
        if self.figures:
            self.figures.append(self.figures[-1])
        if engine.cycle % engine.outcome.measured_every == 0:
            self.measure()
        if self.diary:
            self.diary.record()

    def _run_day(self, day: int) -> None:
        model = self.model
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

    def measure(self) -> None:
        """Work out the latest cycle's gap and figures, unless that has been done."""
        if self.model.flows and np.isnan(self.gaps[-1]):
            self.gaps[-1] = self.model.relative_gap
            self.figures[-1:] = [watched(self.model.flows.steady)]

    def uncleared(self) -> str | None:
        """A sentence on a market's limit that the latest cycle passed, if there is one."""
        engine = self.model.engine
        market = engine.setting.arrays.market
        if not market or not engine.flows:
            return None
        later_half = slice((engine.since + len(self.gaps)) // 2, None)
        prices = self.prices[later_half]
        if len(prices) < _PERSISTENT:
            return uncleared(engine.flows)
        # Accelerated travelers may close in on a limit from above, and never quite reach it.
        plainly = engine.flows.excess > TARGET_MISSED if engine.is_smooth else True
        if market.target is not None:
            always_passed = np.min(self.driven[later_half], axis=0) > market.target
            return uncleared(engine.flows, always_passed & plainly)
        # The price of a credit falls in any cycle after one in which some were left over.
        never_fell = bool((np.diff(prices, axis=0) >= 0).all())
        return uncleared(engine.flows, never_fell & plainly)

    def has_converged(self, tolerance: float | None) -> bool:
        """Whether the run may stop, judged by the cycles after the last of its changes."""
        engine = self.model.engine
        self.model.roster.reconcile(self.model.agents)
        if engine.turnover or engine.schedule.changing:
            return False
        counted = slice(max(engine.schedule.last_shock, engine.counts_from) - 1, None)
        gaps, flows, departs = self.gaps[counted], self.reported[counted], bool(engine.departures)
        if engine.is_smooth:
            return has_settled(engine.setting, gaps, flows, self.figures, tolerance)
        return is_calm(engine.setting, gaps, flows, self.figures, tolerance, departs)
