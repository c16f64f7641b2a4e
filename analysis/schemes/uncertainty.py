"""How sure a result is, when the inputs that nobody knows well are varied.

Four inputs are each multiplied by a factor, and so are any logit scale and any take-up below 1.
Varying one at a time shows which matter most, and is drawn as a tornado chart. Varying all at once,
in random draws, gives each figure an interval and shows whether a ranking of schemes holds.
A page has time for few solves, so it tries the corners of the ranges, which a few draws would miss.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.lazy import pd
from agents.tolerances import RANK_FIGURES
from analysis.equilibrium import DEFAULT_GAP, solve
from analysis.measures import (
    BASELINES,
    Baselines,
    all_metrics,
    has_programme_terms,
    headlines,
    metrics,
    programme_metrics,
)
from analysis.schemes.trials import Row
from analysis.schemes.varied_inputs import varied
from analysis.workers import describe, run_all, workers
from simulation.checks import (
    InputError,
    amount,
    argument,
    each,
    positive,
    random_seed,
    show,
    suggest,
    whole,
)
from simulation.flows import Summarized
from simulation.spec import Scenario, as_scenario

# Each input has its name in words, and its usual range as factors of the scenario's own.
INPUTS = {
    "vot": ("value of time", (0.8, 1.2)),
    "demand": ("demand", (0.9, 1.1)),
    "capacity": ("capacity", (0.9, 1.1)),
    "eligible_share": ("the eligible share", (0.8, 1.2)),
    "logit_scale": ("the logit scale", (0.5, 1.5)),
    "take_up": ("take-up", (0.5, 1.5)),
}
# Each figure that gets an interval has its label and its format, which is "$" for large sums.
FIGURES = {
    "revenue_per_year": ("Revenue a year", "$"),
    "programme_cost_per_year": ("Programme's cost a year", "$"),
    "social_gain_per_year": ("Gain to society a year", "$"),
    "eligible_gain_per_trip": ("Eligible gain ($ a trip)", "{:+z,.2f}"),
    "losers_share": ("Travelers who lose", "{:.0%}"),
    "programme_losers_share": ("Who lose by the programme", "{:.0%}"),
    "express_trip_minutes": ("Tolled trip, minutes", "{:.1f}"),
    "general_trip_minutes": ("Untolled trip, minutes", "{:.1f}"),
}
# These have intervals too, in tables alone.
_UNSHOWN = "credit_cost_per_year", "express_minutes", "general_minutes"
# Each metric that schemes can be ranked by has the sign that makes less of it better.
RANKS = {"social_cost": 1, "eligible_cost": 1, "total_hours": 1, "revenue": -1}


class Swing(NamedTuple):
    """A figure with one input at the low end of its range, and at the high end."""

    input: str
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Summarized):
    """The results of some scenarios with their inputs varied.

    Parameters
    ----------
    scenarios : mapping of str to Scenario
        The scenarios as they were stated, by name.
    ranges : mapping of str to (float, float)
        The lowest and the highest factor of each input.
    table : pandas.DataFrame
        A row for each `draw` and `scenario`, with the inputs as factors, the metrics, and the
        figures that open a page.
    tornado : pandas.DataFrame
        Such rows with one `input` at an end of its range. They follow the rows with nothing
        varied, whose `input` is "".
    rank_by : str
        The metric by which the schemes are ranked.
    """

    scenarios: Mapping[str, Scenario]
    ranges: Mapping[str, tuple[float, float]]
    table: pd.DataFrame
    tornado: pd.DataFrame
    rank_by: str

    @property
    def converged(self) -> bool:
        """Whether every solve converged, those of the baselines among them."""
        return bool(self.table.converged.all() and self.tornado.converged.all())

    @property
    def intervals(self) -> pd.DataFrame:
        """Each headline figure as `stated`, with two ranges around it.

        `low`, `median` and `high` are its 5th, 50th and 95th percentiles over the draws. If every
        input's range holds its stated value, `low` and `high` widen to hold the stated figure.
        `least` and `most` are its ends over every solve, those of the `tornado` among them.
        """
        solved, alone = self.table[self.table.converged], self.tornado[self.tornado.converged]
        centred, rows = holds_stated(self.ranges), []
        for own in self._as_stated.to_dict("records"):
            name = own["scenario"]
            for figure in (*FIGURES, *_UNSHOWN):
                drawn = solved[figure][solved.scenario == name].dropna()
                tried = pd.Series([*drawn, *alone[figure][alone.scenario == name]], dtype=float)
                low, median, high = drawn.astype(float).quantile([0.05, 0.5, 0.95])
                stated = own[figure] if own["converged"] else np.nan
                if centred and len(drawn):
                    low, high = np.fmin(low, stated), np.fmax(high, stated)
                rows.append((name, figure, stated, low, median, high, tried.min(), tried.max()))
        columns = ["scenario", "figure", "stated", "low", "median", "high", "least", "most"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def ranking(self) -> pd.DataFrame:
        """The schemes by `rank`, with the part of the draws in which each is `best` or `holds` it.

        A lone scheme is ranked with its own baselines.
        """
        stated, drawn = self._ranks()
        best, holds = (drawn == 1).mean(), (drawn == stated).mean()
        table = pd.DataFrame({"rank": stated.astype(int), "best": best, "holds": holds})
        return table.sort_values("rank", kind="stable").rename_axis("scheme").reset_index()

    @property
    def ranking_holds(self) -> float:
        """The part of the draws in which the whole order is as stated."""
        stated, drawn = self._ranks()
        return float((drawn == stated).all(axis=1).mean())

    def swings(self, scenario: str, figure: str) -> tuple[float, list[Swing]]:
        """Internal: find how far each input alone moves a figure.

        Parameters
        ----------
        scenario : str
            The scenario's name.
        figure : str
            A column of `tornado`.

        Returns
        -------
        stated : float
            The figure with nothing varied. A figure that did not converge is NaN.
        swings : list of (str, float, float)
            Each input, and the figure at its low and its high end. The widest comes first.
        """
        rows = self.tornado[self.tornado.scenario == scenario]
        stated, *ends = rows[figure].where(rows.converged).tolist()

        def width(swing: Swing) -> float:
            return float(np.nan_to_num(np.ptp([stated, swing.low, swing.high])))

        swings = map(Swing, self.ranges, ends[::2], ends[1::2])
        return stated, sorted(swings, key=width, reverse=True)

    @property
    def _as_stated(self) -> pd.DataFrame:
        """The rows in which nothing is varied."""
        return self.tornado[self.tornado.input == ""]

    def _ranks(self) -> tuple[pd.Series, pd.DataFrame]:
        """Each scheme's rank as stated, and in each draw in which all the schemes converged."""
        solved = self.table[self.table.groupby("draw").converged.transform("all")]
        table = pd.concat([self._as_stated.assign(draw=0), solved])
        values = table.pivot(index="draw", columns="scenario", values=self.rank_by)
        values = values[list(self.scenarios)]
        if len(self.scenarios) == 1:
            for kind in BASELINES:
                name = kind.replace("-", " ")
                if name in self.scenarios:
                    name += " (its baseline)"
                # A baseline has NaN in a draw in which it is the same as the scheme.
                of_baseline = table.set_index("draw")[_baseline_column(self.rank_by, kind)]
                if of_baseline.notna()[0]:
                    values[name] = of_baseline.fillna(values.iloc[:, 0])
        sign = RANKS[self.rank_by]
        rounded = values.map(lambda value: sign * float(f"{value:.{RANK_FIGURES}g}"))
        ranks = rounded.rank(axis=1, method="min")
        return ranks.iloc[0], ranks.iloc[1:]

    def _figures(self) -> dict[str, object]:
        return {"draws": int(self.table.draw.max()), "ranking_holds": self.ranking_holds}

    def _table(self) -> pd.DataFrame:
        return self.intervals


def sensitivity(
    scenarios: Scenario | Mapping[str, Scenario],
    *,
    vot: Sequence[float] = INPUTS["vot"][1],
    demand: Sequence[float] = INPUTS["demand"][1],
    capacity: Sequence[float] = INPUTS["capacity"][1],
    eligible_share: Sequence[float] = INPUTS["eligible_share"][1],
    logit_scale: Sequence[float] | None = None,
    take_up: Sequence[float] | None = None,
    draws: int = 100,
    seed: int = 0,
    rank_by: str = "social_cost",
    gap: float = DEFAULT_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Sensitivity:
    """Solve each scenario many times, with its inputs multiplied by random factors.

    Parameters
    ----------
    scenarios : Scenario or mapping of str to Scenario
        One scheme, or several by name.
    vot, demand, capacity, eligible_share : (float, float)
        The lowest and the highest factor of every value of time, of the demand, of every link's
        capacity, and of the share of travelers who are eligible.
    logit_scale : (float, float), optional
        The same for the logit scale, by default 0.5 and 1.5. It is varied only where there is one.
    take_up : (float, float), optional
        The same for take-up, which never passes 1. By default it is 0.5 and 1.5, and applies only
        to scenarios that state a take-up below 1. A range that is given applies to all.
    draws : int
        The number of draws, each of which varies all the inputs.
    seed : int
        The seed of the draws.
    rank_by : {"social_cost", "eligible_cost", "total_hours", "revenue"}
        The metric by which to rank the schemes. More revenue is better, and less of the others.
    gap : float
        The relative gap to solve to.
    jobs : int
        The local processes that share the work.
    scheduler : str, optional
        The address of a Dask cluster to share the work instead.
    on_progress : callable, optional
        It is called with 1 as each set of factors is done. Besides the draws there is one with
        nothing varied, and one for each end of each range.

    Returns
    -------
    Sensitivity
        Every solve's figures, their intervals, and the ranking. Gains are against no toll.

    Notes
    -----
    A factor is ``low + u * (high - low)``, where the u are a Latin hypercube on [0, 1], so that
    even a few draws cover each range evenly. All scenarios get the same draws. The paper varies
    the scheme alone (section 7.2), and holds these inputs at their calibrated values.

    Examples
    --------
    >>> import analysis, scenarios
    >>> result = analysis.sensitivity(scenarios.load("tiny"), draws=4)
    >>> result.ranking.scheme.tolist(), result.ranking_holds
    (['no toll', 'no credit', 'Tiny corridor'], 1.0)
    """
    named = _by_name(scenarios)
    if rank_by not in RANKS:
        raise InputError(f"rank_by = {show(rank_by)}: {suggest(rank_by, RANKS)}")
    given = {"vot": vot, "demand": demand, "capacity": capacity, "eligible_share": eligible_share}
    if any(scenario.choice.logit_scale for scenario in named.values()):
        given["logit_scale"] = INPUTS["logit_scale"][1] if logit_scale is None else logit_scale
    elif logit_scale is not None:
        raise InputError("logit_scale: there is none to vary; set one under [choice], or omit this")
    if take_up is not None:
        _check_take_up(named)
        given["take_up"] = take_up
    elif any(map(varies_take_up, named.values())):
        given["take_up"] = INPUTS["take_up"][1]
    ranges = {name: argument(name, ends, _checked_range) for name, ends in given.items()}
    seed, draws = argument("seed", seed, random_seed), argument("draws", draws, whole(2, 10**5))
    gap, drawn = argument("gap", gap, amount), _all_at_once(ranges, draws, seed)
    every_take_up = take_up is not None
    return _tried(named, ranges, drawn, gap, rank_by, every_take_up, jobs, scheduler, on_progress)


def corner_trials(scenarios: Mapping[str, Scenario], gap: float) -> Sensitivity:
    """Vary the inputs over their usual ranges, with a "draw" for each way to set all at an end."""
    ranges = {name: ends for name, (_, ends) in INPUTS.items()}
    if not any(scenario.choice.logit_scale for scenario in scenarios.values()):
        del ranges["logit_scale"]
    if not any(map(varies_take_up, scenarios.values())):
        del ranges["take_up"]
    corners = _as_draws(ranges, itertools.product(*ranges.values()))
    return _tried(dict(scenarios), ranges, corners, gap)


def holds_stated(ranges: Mapping[str, Sequence[float]]) -> bool:
    """Whether every range holds its input as the scenario states it, which is a factor of 1."""
    return all(low <= 1 <= high for low, high in ranges.values())


def _tried(
    named: dict[str, Scenario],
    ranges: Mapping[str, tuple[float, float]],
    drawn: list[Row],
    gap: float,
    rank_by: str = "social_cost",
    every_take_up: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Sensitivity:
    """Solve the scenarios with each input varied alone, and then with the factors `drawn`."""
    alone = _one_at_a_time(ranges)
    points = alone + drawn
    work = functools.partial(_solve_all, named, gap, rank_by, every_take_up)
    on_done = (lambda _: on_progress(1)) if on_progress else None
    with workers(jobs, scheduler) as executor:
        results = run_all(executor, work, points, on_done)
    if isinstance(results[0], BaseException):  # The scenarios fail even as they are stated.
        raise results[0]

    rows = []
    for point, result in zip(points, results, strict=True):
        if isinstance(result, BaseException):
            failed = {"converged": False, "error": describe(result)}
            rows += [point | {"scenario": name} | failed for name in named]
        else:
            rows += [point | row for row in result]
    first_draw = len(alone) * len(named)
    columns = list(dict.fromkeys(key for row in rows[:first_draw] for key in row if key != "input"))
    tornado = pd.DataFrame(rows[:first_draw], columns=["input", *columns])
    table = pd.DataFrame(rows[first_draw:], columns=["draw", *columns])
    return Sensitivity(named, ranges, table, tornado, rank_by)


def _by_name(scenarios: Scenario | Mapping[str, Scenario]) -> dict[str, Scenario]:
    if not isinstance(scenarios, Mapping):
        scenarios = {as_scenario(scenarios, "scenarios").name or "the scheme": scenarios}
    if not scenarios:
        raise InputError("scenarios: give one, or a dict of at least one")
    return {name: as_scenario(scenario, "scenarios") for name, scenario in scenarios.items()}


def varies_take_up(scenario: Scenario) -> bool:
    """Whether its take-up is varied without being asked for."""
    return scenario.arrays.travelers.unenrolled is not None


def _check_take_up(scenarios: Mapping[str, Scenario]) -> None:
    if not any(scenario.arrays.travelers.eligible.any() for scenario in scenarios.values()):
        raise InputError("take_up: nobody is eligible, so there is none to vary; omit this")
    for name, scenario in scenarios.items():
        if scenario.row_factors is not None and scenario.policy.take_up == 1:
            raise InputError(
                f"take_up: the row_factors of {show(name)} were made for a take-up of 1; "
                "remove them, or omit this"
            )


def _checked_range(value: Sequence[float]) -> tuple[float, ...]:
    ends = each(positive)(value)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(
            "must be two factors of the scenario's own, the lower first, as 0.8 and 1.2"
        )
    return ends


def _one_at_a_time(ranges: Mapping[str, Sequence[float]]) -> list[Row]:
    """The factors with nothing varied, and then with each input at each end of its range."""
    stated = dict.fromkeys(ranges, 1.0)
    points: list[Row] = [{"input": "", **stated}]
    for name, ends in ranges.items():
        points += [{"input": name, **stated, name: end} for end in ends]
    return points


def _all_at_once(ranges: Mapping[str, Sequence[float]], draws: int, seed: int) -> list[Row]:
    """The factors of each draw of a Latin hypercube."""
    from scipy.stats import qmc  # It is slow to load.

    uniform = qmc.LatinHypercube(len(ranges), seed=np.random.default_rng(seed)).random(draws)
    low, high = np.transpose(list(ranges.values()))
    return _as_draws(ranges, (low + uniform * (high - low)).tolist())


def _as_draws(inputs: Iterable[str], points: Iterable[Sequence[float]]) -> list[Row]:
    """Number the points from 1, and name each factor by its input."""
    return [
        {"draw": draw, **dict(zip(inputs, factors, strict=True))}
        for draw, factors in enumerate(points, 1)
    ]


def _solve_all(
    scenarios: Mapping[str, Scenario], gap: float, rank_by: str, every_take_up: bool, factors: Row
) -> list[Row]:
    """A row for each scenario, with its inputs multiplied by these factors."""
    rows = []
    with_terms = "take_up" in factors or any(map(has_programme_terms, scenarios.values()))
    for name, scenario in scenarios.items():
        own = factors if every_take_up or varies_take_up(scenario) else factors | {"take_up": 1.0}
        drawn = varied(scenario, *(own.get(key, 1) for key in INPUTS))
        exact = solve(drawn, gap=gap, others=False)  # A row has the first equilibrium alone.
        baselines = replace(Baselines.of(exact, gap), others=False)
        figures = headlines(baselines, baselines["no-toll"])
        row = {"scenario": name, **all_metrics(exact.flows), **figures}
        if with_terms:
            row |= programme_metrics(exact.flows)
        if "take_up" in factors:
            row["take_up"] = own["take_up"]
        for key in ("losers", "programme_losers"):
            row[f"{key}_share"] = figures[key] / (figures["travelers"] or 1)
        for kind in BASELINES:
            row[_baseline_column(rank_by, kind)] = _baseline_metric(baselines, kind, rank_by)
        converged = exact.converged and bool(row.pop("baselines_converged"))
        rows.append(row | {"relative_gap": exact.relative_gap, "converged": converged, "error": ""})
    return rows


def _baseline_column(metric: str, kind: str) -> str:
    return f"{metric}_with_{kind.replace('-', '_')}"


def _baseline_metric(baselines: Baselines, kind: str, metric: str) -> float:
    """A baseline's metric, or NaN if it has no equilibrium of its own to rank."""
    flows = baselines[kind].flows
    if flows is None or flows is baselines.flows:
        return np.nan
    # Without discounts, no programme is the same as no credit, and is not ranked twice.
    if kind == "no-programme" and flows is baselines["no-credit"].flows:
        return np.nan
    return float(getattr(metrics(flows), metric))
