"""How sure a result is, when the inputs that nobody knows well are varied."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP, solve
from analysis.measures import BASELINES, Baselines, all_metrics, headlines, large_dollars, metrics
from analysis.schemes.objectives import Row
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
from simulation.spec import EVERYONE, Scenario, as_scenario, with_capacity

# Each input's name in words, and its usual range as factors of the scenario's own.
INPUTS = {
    "vot": ("value of time", (0.8, 1.2)),
    "demand": ("demand", (0.9, 1.1)),
    "capacity": ("capacity", (0.9, 1.1)),
    "eligible_share": ("the eligible share", (0.8, 1.2)),
}
# The figures that get intervals, each with its label and form; "$" is for large sums.
FIGURES = {
    "revenue_per_year": ("Revenue a year", "$"),
    "programme_cost_per_year": ("Programme's cost a year", "$"),
    "social_gain_per_year": ("Gain to society a year", "$"),
    "eligible_gain_per_trip": ("Eligible gain ($ a trip)", "{:+z,.2f}"),
    "losers_share": ("Travelers who lose", "{:.0%}"),
    "programme_losers_share": ("Who lose by the programme", "{:.0%}"),
    "express_trip_minutes": ("Express trip, minutes", "{:.1f}"),
    "general_trip_minutes": ("General trip, minutes", "{:.1f}"),
}
# These have intervals too, in tables alone.
_UNSHOWN = "credit_cost_per_year", "express_minutes", "general_minutes"
RANKS = {"social_cost": 1, "eligible_cost": 1, "total_hours": 1, "revenue": -1}


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Summarized):
    """`table` has a row for each draw and scenario: the inputs, as factors, and the metrics.

    `tornado` has such rows with one input at an end of its range, after those with none varied.
    """

    scenarios: Mapping[str, Scenario]
    ranges: Mapping[str, tuple[float, float]]
    table: pd.DataFrame
    tornado: pd.DataFrame
    rank_by: str

    @property
    def converged(self) -> bool:
        return bool(self.table.converged.all() and self.tornado.converged.all())

    @property
    def intervals(self) -> pd.DataFrame:
        """Each headline figure as stated, and its 5th, 50th and 95th percentiles over the draws."""
        solved, rows = self.table[self.table.converged], []
        for own in self.tornado[self.tornado.input == ""].to_dict("records"):
            for figure in (*FIGURES, *_UNSHOWN):
                values = solved[figure][solved.scenario == own["scenario"]].dropna()
                spread = np.quantile(values, [0.05, 0.5, 0.95]) if len(values) else [np.nan] * 3
                stated = own[figure] if own["converged"] else np.nan
                rows.append((own["scenario"], figure, stated, *spread))
        return pd.DataFrame(rows, columns=["scenario", "figure", "stated", "low", "median", "high"])

    @property
    def ranking(self) -> pd.DataFrame:
        """The schemes, best first, and the part of the draws in which each is `best`, and `holds`
        its place. A lone scheme is ranked with its own baselines.
        """
        stated, drawn = self._ranks()
        parts = {"best": (drawn == 1).mean(), "holds": (drawn == stated).mean()}
        table = pd.DataFrame({"rank": stated.astype(int), **parts}).sort_values(
            "rank", kind="stable"
        )
        return table.rename_axis("scheme").reset_index()

    @property
    def ranking_holds(self) -> float:
        """The part of the draws in which the whole order is as stated."""
        stated, drawn = self._ranks()
        return float((drawn == stated).all(axis=1).mean())

    def swings(self, scenario: str, figure: str) -> tuple[float, list[tuple[str, float, float]]]:
        """Internal: a figure as stated, and with each input at its two ends, the widest first."""
        rows = self.tornado[self.tornado.scenario == scenario]
        stated, *ends = rows[figure].where(rows.converged).tolist()
        found = list(zip(self.ranges, ends[::2], ends[1::2], strict=True))
        return stated, sorted(found, key=lambda own: -np.nan_to_num(np.ptp([stated, *own[1:]])))

    def _ranks(self) -> tuple[pd.Series, pd.DataFrame]:
        stated = self.tornado[self.tornado.input == ""].assign(draw=0)
        solved = self.table[self.table.groupby("draw").converged.transform("all")]
        table = pd.concat([stated, solved])
        values = table.pivot(index="draw", columns="scenario", values=self.rank_by)
        values = values[list(self.scenarios)]
        for kind in BASELINES if len(self.scenarios) == 1 else ():
            name = kind.replace("-", " ")
            if (own := table.set_index("draw")[_column(self.rank_by, kind)]).notna()[0]:
                values[f"{name} (its baseline)" if name in self.scenarios else name] = own.fillna(
                    values.iloc[:, 0]
                )
        # To seven figures, so that rounding does not part equals.
        alike = values.map(lambda value: RANKS[self.rank_by] * float(f"{value:.7g}"))
        ranks = alike.rank(axis=1, method="min")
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
    draws: int = 100,
    seed: int = 0,
    rank_by: str = "social_cost",
    gap: float = DEFAULT_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Sensitivity:
    """Solve each scenario with its inputs multiplied by factors drawn evenly from these ranges.

    Draws are a Latin hypercube, the same for all scenarios. Gains are against no toll.
    """
    from scipy.stats import qmc

    if not isinstance(scenarios, Mapping):
        scenarios = {as_scenario(scenarios, "scenarios").name or "the scheme": scenarios}
    if not (scenarios := {name: as_scenario(s, "scenarios") for name, s in scenarios.items()}):
        raise InputError("scenarios: give one, or a dict of at least one")
    if rank_by not in RANKS:
        raise InputError(f"rank_by = {show(rank_by)}: {suggest(rank_by, RANKS)}")
    given = zip(INPUTS, (vot, demand, capacity, eligible_share), strict=True)
    ranges = {name: argument(name, ends, _range) for name, ends in given}
    rng = np.random.default_rng(argument("seed", seed, random_seed))
    spots = qmc.LatinHypercube(len(ranges), seed=rng).random(
        argument("draws", draws, whole(2, 10**5))
    )
    low, high = np.transpose(list(ranges.values()))
    ones = dict.fromkeys(ranges, 1.0)
    points: list[Row] = [{"input": "", **ones}]
    points += [{"input": k, **ones, k: end} for k, ends in ranges.items() for end in ends]
    alone = len(points) * len(scenarios)
    points += [
        {"draw": draw, **dict(zip(ranges, factors, strict=True))}
        for draw, factors in enumerate((low + spots * (high - low)).tolist(), 1)
    ]
    work = functools.partial(_try, scenarios, argument("gap", gap, amount), rank_by)
    with workers(jobs, scheduler) as executor:
        results = run_all(executor, work, points, on_progress and (lambda _: on_progress(1)))
    if isinstance(results[0], BaseException):  # the scenarios as they stand
        raise results[0]
    rows = []
    for point, result in zip(points, results, strict=True):
        if isinstance(result, BaseException):
            result = [
                {"scenario": n, "converged": False, "error": describe(result)} for n in scenarios
            ]
        rows += [point | row for row in result]
    columns = list(dict.fromkeys(key for row in rows[:alone] for key in row))[1:]
    tornado = pd.DataFrame(rows[:alone], columns=["input", *columns])
    table = pd.DataFrame(rows[alone:], columns=["draw", *columns])
    return Sensitivity(scenarios, ranges, table, tornado, rank_by)


def _range(value: Sequence[float]) -> tuple[float, ...]:
    if len(ends := each(positive)(value)) != 2 or ends[0] > ends[1]:
        raise ValueError(
            "must be two factors of the scenario's own, the lower first, as 0.8 and 1.2"
        )
    return ends


def _column(metric: str, baseline: str) -> str:
    return f"{metric}_with_{baseline.replace('-', '_')}"


def _try(scenarios: Mapping[str, Scenario], gap: float, rank_by: str, point: Row) -> list[Row]:
    rows = []
    for name, scenario in scenarios.items():
        exact = solve(varied(scenario, *(point[key] for key in INPUTS)), gap=gap)
        baselines = Baselines.of(exact, gap)
        found = headlines(baselines, baselines["no-toll"])
        row = {"scenario": name, **all_metrics(exact.flows), **found}
        for key in ("losers", "programme_losers"):
            row[f"{key}_share"] = found[key] / (found["travelers"] or 1)
        for kind in BASELINES:
            other, value = baselines[kind].flows, np.nan
            # Without discounts, no programme is the same as no credit, and is not ranked twice.
            twin = kind == "no-programme" and other is baselines["no-credit"].flows
            if other and other is not exact.flows and not twin:
                value = getattr(metrics(other), rank_by)
            row[_column(rank_by, kind)] = value
        converged = exact.converged and bool(row.pop("baselines_converged"))
        rows.append(row | {"relative_gap": exact.relative_gap, "converged": converged, "error": ""})
    return rows


def varied(
    scenario: Scenario, vot: float, demand: float, capacity: float, share: float
) -> Scenario:
    """A population's line of eligibility moves; groups grow or shrink, with the total the same."""
    table, population = scenario.arrays.travelers, scenario.population
    groups = scenario.travelers or (() if population else (EVERYONE,))
    groups = tuple(replace(g, vot=np.multiply(g.vot, vot).tolist()) for g in groups)
    factors = scenario.row_factors
    now = table.class_counts[0].sum() / (table.count.sum() or 1)
    if population:
        population = replace(population, vot=np.multiply(population.vot, vot).tolist())
    if population and population.eligible_share and not (groups or factors):
        population = replace(population, eligible_share=min(population.eligible_share * share, 1))
    elif 0 < now < 1 and share != 1:
        then = min(now * share, 1 - 1e-9)
        scaled = np.ones(len(table)) if factors is None else np.array(factors)
        scaled[scaled > 0] *= np.where(table.eligible, then / now, (1 - then) / (1 - now))
        factors = scaled.tolist()
    road = with_capacity(scenario.road, {link.id: capacity for link in scenario.road.links})
    people = {"travelers": groups, "population": population, "row_factors": factors}
    return replace(scenario, road=road, demand_scale=scenario.demand_scale * demand, **people)  # type: ignore[arg-type]


def range_words(ranges: Mapping[str, Sequence[float]]) -> str:
    def one(low: float, high: float) -> str:
        even = np.isclose(1 - low, high - 1)
        return (
            f"±{100 * (high - 1):.3g}%"
            if even
            else f"{100 * (low - 1):+.3g}% to {100 * (high - 1):+.3g}%"
        )

    return ", ".join(f"{INPUTS[name][0]} {one(*ends)}" for name, ends in ranges.items())


def figure_words(figure: str, value: float) -> str:
    form = FIGURES[figure][1]
    return "-" if np.isnan(value) else large_dollars(value) if form == "$" else form.format(value)


def ranking_words(result: Sensitivity) -> str:
    table = result.ranking
    if len(table) < 2:
        return ""
    by = f"{'least' if RANKS[result.rank_by] > 0 else 'most'} {result.rank_by.replace('_', ' ')}"
    order = "".join(
        (" = " if tied else ", then ") * bool(place) + name
        for place, (name, tied) in enumerate(
            zip(table.scheme, table["rank"].duplicated(), strict=True)
        )
    )
    return f"By {by} the order is {order}; it holds in {result.ranking_holds:.0%} of the draws."
