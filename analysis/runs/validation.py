"""A run against the exact equilibrium, which its agents never saw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Bools, Floats
from analysis.equilibrium import Equilibrium, TooManyTies, as_equilibrium, solve
from analysis.runs.diagnosis import Diagnosis, diagnose, stopped_short
from analysis.runs.errors import agreement, errors, nearest_equilibrium, nearest_start
from analysis.runs.verdict import verdict
from simulation.checks import InputError
from simulation.flows import Flows, Summarized, period_column
from simulation.run import Run, as_run

_SOLVED = 1e-5  # the largest gap of an equilibrium that can vouch for a run
_LATE = 100  # cycles in which a swing is measured


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Summarized):
    """`figures` holds each figure of the run against `nearest`, and gives its limit.

    `exact` is what `solve` gives for the scenario in force at the end. Where there are other
    equilibria, `nearest` is the one closest to the run. `errors` are those of link flows: the
    largest over links and days, as a share of demand, against the equilibrium then in force.
    """

    run: Run
    exact: Equilibrium
    errors: Floats  # by cycle, of the flows that the run reports
    driven_errors: Floats
    _periods: Mapping[int, Flows]  # by first cycle
    _by_class: bool = True

    @property
    def nearest(self) -> Flows:
        return self._periods[max(self._periods)]

    @cached_property
    def figures(self) -> pd.DataFrame:
        return errors(self.run.flows, self.nearest, self._by_class)

    @property
    def passed(self) -> bool:
        """Whether every figure is within its limit of a certified equilibrium's."""
        within = (self.figures.error <= self.figures.limit).all()
        return bool(within) and self.exact.certificate.holds(_SOLVED)

    @property
    def converged(self) -> bool:
        """Whether the run both stopped and passed.

        Travelers who depart from the paper's model need only have stopped.
        """
        return self.run.converged and (self.passed or bool(self.run.departures))

    @property
    def revenue_error(self) -> float:
        """As a part of the exact revenue, or of a tenth of cash and credit if that is more."""
        return float(self.figures.set_index("figure").error.get("revenue", 0.0))

    @property
    def worst(self) -> pd.Series:
        """The row of `figures` that is nearest to its limit, or furthest past it."""
        return self.figures.loc[(self.figures.error / self.figures.limit).idxmax()]

    @property
    def swing(self) -> dict[str, str | int | float] | None:
        """For a mean of cycles: the `link` and `day` that swing most, from `low` to `high`."""
        run = self.run
        if run.reports == "as driven":
            return None
        counted = max(run.cycles - run.model.engine.counts_from + 1, 1)
        late = run.driven_history[-min(_LATE, (counted + 1) // 2) :]
        spread = np.ptp(late, axis=0) * (1 + 1e-6 * run.scenario.arrays.tolled)
        day, link = np.unravel_index(spread.argmax(), spread.shape)
        low, high = float(late[:, day, link].min()), float(late[:, day, link].max())
        period, link = divmod(link, len(run.scenario.road.links))
        when = {k: str(v) for k, v in period_column(run.scenario, period).items()}
        name = run.scenario.road.links[link].id
        return {"link": name, "day": int(day) + 1, **when, "low": low, "high": high}

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Why it has not converged, and what to try."""
        return None if self.converged else diagnose(self.run) or stopped_short(self.run)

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
    def followed(self) -> tuple[str, Bools]:
        """The links whose flow is drawn cycle by cycle, and what to call them."""
        scenario = self.run.scenario
        if not (tolled := scenario.arrays.tolled).any():
            return "All links", ~tolled
        return scenario.arrays.layout.tolled_name, tolled

    def exact_history(self, day: int) -> Floats:
        """The exact flow on those links in each cycle."""
        flow = np.empty(self.run.cycles)
        for start, span in _spans(self._periods).items():
            flow[span] = self._periods[start].flow[day, self.followed[1]].sum()
        return flow

    @property
    def max_flow_error(self) -> float:
        return float(self.errors[-1])

    @property
    def table(self) -> pd.DataFrame:
        """link, day, simulated, exact and their difference, in vehicles."""
        ours, exact = self.run.flows.flow, self.nearest.flow
        return self.run.flows.link_table({"simulated": ours, "exact": exact, "error": ours - exact})

    @property
    def history(self) -> pd.DataFrame:
        """The run's history, with the errors of each cycle."""
        return self.run.history.assign(
            max_flow_error=self.errors, driven_flow_error=self.driven_errors
        )

    @property
    def verdict(self) -> str:
        """What happened, in plain words."""
        return verdict(self)

    def _figures(self) -> dict[str, object]:
        keys = ("converged", "max_flow_error", "revenue_error", "verdict")
        return {key: getattr(self, key) for key in keys}

    def _table(self) -> pd.DataFrame:
        return self.figures


def as_validation(value: Any) -> Validation:
    """A validation, or that of a run."""
    return value if isinstance(value, Validation) else validate(value)


def cycles_until(met: Bools, settled: bool) -> int | None:
    """The cycles before a condition held to the end: for ten at least, unless flows had settled."""
    before = int(np.flatnonzero(~met).max(initial=-1)) + 1
    return before if len(met) - before >= (1 if settled else 10) else None


def validate(run: Run, exact: Equilibrium | None = None) -> Validation:
    """Measure a run against the exact equilibrium, solving for it if it is not given."""
    run = as_run(run)
    *earlier, last = (start for start in run.model.engine.periods if start <= run.cycles)
    if exact is None:
        exact = _solve_from(run, last)
    exact = as_equilibrium(exact)
    closest = nearest_start(run.flows, exact)
    try:
        nearest, by_class = nearest_equilibrium(run.flows, closest), True
    except TooManyTies:  # what is unique cannot be told
        nearest, by_class = closest.flows, False
    periods = {start: _solve_from(run, start).flows for start in earlier} | {last: nearest}

    def flow_errors(history: Floats) -> Floats:
        worst = np.empty(len(history))
        for start, span in _spans(periods).items():
            known = periods[start]
            demand = known.scenario.total_demand or 1
            worst[span] = [np.abs(flow - known.flow).max() / demand for flow in history[span]]
        return worst

    by_cycle = flow_errors(run.flow_history), flow_errors(run.driven_history)
    return Validation(run, exact, *by_cycle, periods, by_class)


def _solve_from(run: Run, cycle: int) -> Equilibrium:
    """The equilibrium of the scenario that came into force in this cycle."""
    try:
        return solve(run.model.engine.periods[cycle])
    except InputError as error:
        if cycle == 1:
            raise
        # The scenario as written may be sound, so the refusal must name the change.
        raise InputError(f"after the change at cycle {cycle:,}, {error}") from None


def _spans(periods: Mapping[int, object]) -> dict[int, slice]:
    ends = [*(start - 1 for start in list(periods)[1:]), None]
    return {start: slice(start - 1, end) for start, end in zip(periods, ends, strict=True)}
