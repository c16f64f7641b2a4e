"""A run against the exact equilibrium, which its agents never saw.

A run stops when its travelers have settled, and cannot know whether they settled in the right
place. `validate` finds out. It solves the same scenario exactly, and holds each published figure to
a limit. A scenario that changed during the run has an equilibrium for each stretch between changes,
and each cycle is compared with the one then in force.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from agents.arrays import Bools, Floats, ReadOnlyArrays
from agents.tolerances import SAME_SWING, TRUSTED_GAP
from analysis.equilibrium import Equilibrium, TooManyTies, as_equilibrium, checking_gap, solve
from analysis.runs.diagnosis import Diagnosis, diagnose, stopped_short
from analysis.runs.errors import agreement, errors, nearest_equilibrium, nearest_start
from analysis.runs.verdict import verdict
from simulation.checks import InputError
from simulation.flows import Flows, Summarized, period_column
from simulation.run import Run, as_run

_LATE_CYCLES = 100  # A swing is measured over at most this many.
_FOR_GOOD = 10  # What has held for this many cycles is taken to hold for good.


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Summarized, ReadOnlyArrays):
    """A run beside the exact equilibrium, as `validate` returns it.

    Read `converged` and `verdict` first. `figures` has the comparison that they rest on.

    Parameters
    ----------
    run : Run
        The run that was checked.
    exact : Equilibrium
        What `solve` gives for the scenario in force at the end.
    errors : (cycles,) float
        For each cycle, the largest error over links and days of the flows that the run reports, as
        a share of demand, against the equilibrium then in force.
    driven_errors : (cycles,) float
        The same for the flows as driven. These differ only where the run reports a mean of cycles.
    """

    run: Run
    exact: Equilibrium
    errors: Floats
    driven_errors: Floats
    _equilibria: Mapping[int, Flows]  # by the cycle in which each one's scenario came into force
    _by_class: bool = True  # whether who takes which link could be checked

    @property
    def nearest(self) -> Flows:
        """The exact equilibrium closest to the run. If there is only one, it is `exact`."""
        return self._equilibria[max(self._equilibria)]

    @cached_property
    def figures(self) -> pd.DataFrame:
        """A row for each `figure`: `simulated`, `exact`, and the `error` and its `limit` as parts.

        The exact values are those of `nearest`. Flows are those of the link where they differ most:
        in all on one day, and each class's as a mean of the days.
        """
        return errors(self.run.flows, self.nearest, self._by_class)

    @property
    def passed(self) -> bool:
        """Whether every figure is within its limit of a certified equilibrium's."""
        within = (self.figures.error <= self.figures.limit).all()
        return bool(within) and self.exact.certificate.holds(TRUSTED_GAP)

    @property
    def converged(self) -> bool:
        """Whether the run both stopped and passed.

        Travelers who depart from the paper's model need only have stopped.
        """
        return self.run.converged and (self.passed or bool(self.run.departures))

    @property
    def revenue_error(self) -> float:
        """The error in revenue, as a part of it, or of a tenth of cash and credit if more."""
        return float(self.figures.set_index("figure").error.get("revenue", 0.0))

    @property
    def worst(self) -> pd.Series:
        """The row of `figures` that is nearest to its limit, or furthest past it."""
        return self.figures.loc[(self.figures.error / self.figures.limit).idxmax()]

    @property
    def swing(self) -> dict[str, str | int | float] | None:
        """For a mean of cycles: the `link` and `day` that swing most, `low` to `high` vehicles."""
        run = self.run
        if run.reports == "as driven":
            return None
        counted = max(run.cycles - run.model.engine.counts_from + 1, 1)
        late = run.driven_history[-min(_LATE_CYCLES, (counted + 1) // 2) :]

        # What leaves one lane enters the other, so their swings tie. Name the tolled one.
        spread = np.ptp(late, axis=0) * (1 + SAME_SWING * run.scenario.arrays.tolled)
        day, column = np.unravel_index(spread.argmax(), spread.shape)
        low, high = float(late[:, day, column].min()), float(late[:, day, column].max())

        # Flows have a column for each link in each period of the day.
        period, link = divmod(column, len(run.scenario.road.links))
        when = {key: str(value) for key, value in period_column(run.scenario, period).items()}
        name = run.scenario.road.links[link].id
        return {"link": name, "day": int(day) + 1, **when, "low": low, "high": high}

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Why the run has not converged and what to try, or None if it has converged."""
        if self.converged:
            return None
        return diagnose(self.run) or stopped_short(self.run)

    @property
    def recovery(self) -> dict[int, int | None]:
        """For each shock's cycle, the cycles until flows matched the new equilibrium for good."""
        matched = self.errors <= agreement(self.run.scenario)
        last = max(self._equilibria)
        return {
            start: cycles_until(matched[span], settled=self.run.converged and start == last)
            for start, span in _spans(self._equilibria).items()
            if start > 1
        }

    @property
    def followed(self) -> tuple[str, Bools]:
        """What to call the links whose flow is drawn cycle by cycle, and an (L,) mask of them."""
        arrays = self.run.scenario.arrays
        if not arrays.tolled.any():
            return "All links", ~arrays.tolled
        return arrays.layout.tolled_name, arrays.tolled

    def exact_history(self, day: int) -> Floats:
        """Give the exact flow on the `followed` links, under the scenario in force in each cycle.

        Parameters
        ----------
        day : int
            The day of the cycle, from 0.

        Returns
        -------
        (cycles,) float
            Vehicles, summed over those links.
        """
        _, links = self.followed
        flow = np.empty(self.run.cycles)
        for start, span in _spans(self._equilibria).items():
            flow[span] = self._equilibria[start].flow[day, links].sum()
        return flow

    @property
    def max_flow_error(self) -> float:
        """The largest error at the end over links and days, as a share of demand."""
        return float(self.errors[-1])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each link and day: the `simulated` and `exact` vehicles, and the `error`."""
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
        return {
            "converged": self.converged,
            "max_flow_error": self.max_flow_error,
            "revenue_error": self.revenue_error,
            "verdict": self.verdict,
        }

    def _table(self) -> pd.DataFrame:
        return self.figures


def validate(run: Run, exact: Equilibrium | None = None) -> Validation:
    """Measure a run against the exact equilibrium.

    That is the equilibrium of Section 3.3 of Jalota, Lazarus, Bayen and Pavone (2022). Its link
    flows are unique (Section 4.1), and the run's error in them is::

        max over links and days of |simulated flow - exact flow| / demand

    Class flows, express shares, revenue and costs are checked too. Where those are not unique, they
    are held against the equilibrium that is nearest to the run.

    Parameters
    ----------
    run : Run
        What `simulation.simulate` returned.
    exact : Equilibrium, optional
        That of the scenario in force at the run's end. By default it is solved here.

    Returns
    -------
    Validation
        Each figure's error and limit, whether the run converged, and a verdict in words.

    Examples
    --------
    >>> import scenarios, simulation
    >>> check = validate(simulation.simulate(scenarios.load("tiny"), seed=1))
    >>> check.converged, check.max_flow_error <= 0.0025
    (True, True)
    """
    run = as_run(run)
    *earlier_starts, last_start = (at for at in run.model.engine.settings if at <= run.cycles)
    exact = _solve_from(run, last_start) if exact is None else as_equilibrium(exact)

    closest = nearest_start(run.flows, exact)
    try:
        nearest, by_class = nearest_equilibrium(run.flows, closest), True
    except TooManyTies:  # There is then no telling whether class flows are unique.
        nearest, by_class = closest.flows, False

    equilibria = {start: _solve_from(run, start).flows for start in earlier_starts}
    equilibria[last_start] = nearest
    reported_errors = _flow_errors(run.flow_history, equilibria)
    driven_errors = _flow_errors(run.driven_history, equilibria)
    return Validation(run, exact, reported_errors, driven_errors, equilibria, by_class)


def as_validation(value: Validation | Run) -> Validation:
    """A validation as it is, or that of a run."""
    return value if isinstance(value, Validation) else validate(value)


def cycles_until(met: Bools, settled: bool) -> int | None:
    """The cycles that passed before a condition was `met` for good, or None if it never was.

    It must hold to the end. Unless flows had `settled`, it must also have held for some cycles.
    """
    before = int(np.flatnonzero(~met).max(initial=-1)) + 1
    held_for = len(met) - before
    return before if held_for >= (1 if settled else _FOR_GOOD) else None


def _flow_errors(history: Floats, equilibria: Mapping[int, Flows]) -> Floats:
    """Each cycle's largest error over links and days, as a share of the demand then in force."""
    worst = np.empty(len(history))
    for start, span in _spans(equilibria).items():
        exact = equilibria[start]
        demand = exact.scenario.total_demand or 1
        worst[span] = [np.abs(flow - exact.flow).max() / demand for flow in history[span]]
    return worst


def _solve_from(run: Run, cycle: int) -> Equilibrium:
    """The equilibrium of the scenario that came into force in this cycle."""
    try:
        setting = run.model.engine.settings[cycle]
        return solve(setting, gap=checking_gap(setting))
    except InputError as error:
        if cycle == 1:
            raise
        # The scenario as written may be sound, so the refusal must name the change.
        raise InputError(f"after the change at cycle {cycle:,}, {error}") from None


def _spans(equilibria: Mapping[int, Flows]) -> dict[int, slice]:
    """The rows of a history in which each equilibrium is in force, by its first cycle."""
    starts = list(equilibria)
    ends = [*(start - 1 for start in starts[1:]), None]
    return {start: slice(start - 1, end) for start, end in zip(starts, ends, strict=True)}
