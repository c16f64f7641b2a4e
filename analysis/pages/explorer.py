"""The pages of a sweep and of a design, on which a reader moves among the schemes solved.

Each is the page of one scheme's equilibrium, with an explorer added. The explorer's sliders and
empty figures are made here, and explorer.js fills them in from the rows that the page carries.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np

from agents.lazy import pd
from agents.tolerances import ROUNDING
from analysis.equilibrium import solve
from analysis.measures import (
    DECILE_GAINS,
    HALF_A_CENT,
    Baselines,
    cycles_a_year,
    dollars,
    equilibrium_notes,
    for_road,
    has_no_wallets,
    large_dollars,
    marked,
    minutes_shown,
    terms_words,
)
from analysis.pages.deciles import gain_bars
from analysis.pages.exact_pages import exact_page
from analysis.pages.opening import Question
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    covered,
    figure,
    joined,
    pair,
    pictured,
    quiet,
    section,
    tag,
    totals_cover,
)
from analysis.pages.parts import table as table_of
from analysis.schemes import Design
from simulation.checks import plural
from simulation.spec import Scenario

_MOST_STOPS = 61  # A slider stops at so many tolls or budgets, and at the one that it starts from.
_RUNNERS_UP = 6
_UNSPLIT = (
    "In this scheme ties were not split: another equilibrium with the same travel times may have "
    "other shares and revenue."
)
_SCHEME = ["toll", "budget"]
_TILES = {
    "express_share": "Express share, all",
    "eligible_express_share": "Express share, eligible",
    "winners": "Winners",
    "losers": "Losers",
    "revenue": "Revenue a year",
}
# Each weight has its slider's label, and the usual top of that slider.
_WEIGHTS = {
    "eligible": ("An eligible dollar", 30),
    "ineligible": ("Anyone else's", 5),
    "revenue": ("A dollar of revenue", 5),
}


def sweep_page(
    scenario: Scenario, table: pd.DataFrame, gap: float, notes: Sequence[str], pictures: Pictures
) -> Page:
    """The page of a sweep. It opens with the solved scheme nearest to the scenario's own."""
    toll, budget = _nearest_scheme(scenario, table)
    exact = solve(scenario.with_policy(toll=toll, budget=budget), gap=gap)
    nearest = f"Below is the one nearest to the scenario's own: {terms_words(exact.flows.scenario)}"
    lead = joined([_sweep_answer(scenario, table), _lead(nearest)])
    more, data = _explorer(scenario, table, (toll, budget), (1, 1, 1))
    if "sweep" in pictures:
        picture = pictured(pictures, {"sweep": "All the schemes, by toll and budget"})
        more = joined([more, tag("section", picture)])
    notes = [*notes, *equilibrium_notes(exact)]
    question = Question("Which of these schemes does best?")
    return exact_page(
        Baselines.of(exact, gap), None, notes, {}, lead, more, data, question=question
    )


def _sweep_answer(scenario: Scenario, table: pd.DataFrame) -> Html:
    """Which of a sweep's schemes does best: for society, for the eligible, and for revenue."""
    solved = table[table.converged].astype({"toll": float, "budget": float}).sort_values(_SCHEME)
    if solved.empty:
        return tag("div", tag("p", "No scheme was solved, so none can be called best."), id="swept")

    def least(cost: pd.Series) -> pd.Series:
        """The row of least cost. Of equals it is the first, as in explorer.js."""
        return solved[cost <= cost.min() + ROUNDING * abs(cost.min())].iloc[0]

    best = least(solved.eligible_cost + solved.ineligible_cost - solved.revenue)
    among = f"Of {plural(len(solved), 'scheme')} solved"
    first = f"{among}, the one that costs society least has {_scheme_words(scenario, best)}."
    ends = [key for key in _SCHEME if solved[key].min() < best[key] == solved[key].max()]
    ends += [key for key in _SCHEME if 0 < best[key] == solved[key].min() < solved[key].max()]
    edge = (
        f" That {ends[0]} is at the end of its range, so a wider range may hold a better scheme."
        if ends
        else ""
    )

    others = []
    if solved.eligible_cost.any():
        kindest = least(solved.eligible_cost)
        others.append(f"Eligible travelers do best with {_scheme_words(scenario, kindest)}.")
    if solved.revenue.max() > HALF_A_CENT:
        richest = least(-solved.revenue)
        yearly = large_dollars(richest.revenue * cycles_a_year(scenario)) + " a year"
        yearly += f" for {covered(scenario)}"
        yearly = marked(yearly, solved.most_likely.all())
        others.append(f"The most revenue, {yearly}, comes with {_scheme_words(scenario, richest)}.")
    lines = tag("p", tag("strong", first), edge), tag("p", " ".join(others))
    return tag("div", *lines, id="swept")


def _scheme_words(scenario: Scenario, scheme: pd.Series) -> str:
    """A row's toll and budget, as in "a toll of $8 and a budget of $20"."""

    def amount(value: float) -> str:
        if scenario.policy.tradable:
            return f"{value:g} credit" if value == 1 else f"{value:g} credits"
        return dollars(value)

    terms = [] if scenario.policy.target_flow else [f"a toll of {amount(scheme.toll)}"]
    if not (terms and has_no_wallets(scenario)):
        terms.append(f"a budget of {amount(scheme.budget)}")
    return " and ".join(terms)


def _nearest_scheme(scenario: Scenario, table: pd.DataFrame) -> list[float]:
    solved = table[table.converged] if table.converged.any() else table
    own = np.array([np.mean(scenario.policy.toll), scenario.policy.budget])
    spans = np.ptp(table[_SCHEME], axis=0) + 1
    distance = ((solved[_SCHEME] - own).abs() / spans).sum(axis=1)
    return list(solved.loc[distance.idxmin(), _SCHEME].astype(float))


def design_page(
    best: Design,
    goal: str,
    weights: Sequence[float],
    gap: float,
    notes: Sequence[str],
    pictures: Pictures,
) -> Page:
    """The page of a design. `goal` says what it is the best for, and the `weights` set sliders."""
    scenario, grid = best.equilibrium.flows.scenario, best.table[best.table.stage == "grid"]
    lead = _lead(f"The best of {plural(len(best.table), 'scheme')}{goal}")
    explorer, data = _explorer(scenario, grid, grid.iloc[0][_SCHEME].tolist(), weights)
    rivals = [
        (
            dollars(row.mean_toll if scenario.policy.target_flow else row.toll),
            dollars(row.budget),
            f"{row.objective - best.objective:z,.2f}",
            f"${row.revenue:,.0f}",
        )
        for row in grid[grid.feasible][:_RUNNERS_UP].itertuples()
    ]
    heads = "Toll", "Budget", "Objective, above the best", "Revenue a cycle"
    rivals_table = table_of("", heads, rivals, id="rivals")
    more = joined([explorer, section("The runners-up", rivals_table, totals_cover(scenario))])
    answer = {"The best scheme": f"{terms_words(scenario).capitalize()}."}
    question = Question("Which scheme is best, and what does it do?", answer)
    baselines = Baselines.of(best.equilibrium, gap)
    return exact_page(baselines, None, notes, pictures, lead, more, data, question=question)


def _lead(words: str) -> Html:
    return tag("p", f"{words}. ", tag("a", "Try the others", href="#explorer"), ".", class_="lead")


def _explorer(
    scenario: Scenario, table: pd.DataFrame, start: Sequence[float], weights: Sequence[float]
) -> tuple[Html, dict[str, object]]:
    """The explorer of a table of schemes, set at the toll and budget of `start`, and its data."""
    table = table.astype({"toll": float, "budget": float}).drop_duplicates(_SCHEME)
    toll, budget = start
    tolls, budgets = _stops(table.toll, toll), _stops(table.budget, budget)
    shown = table[table.toll.isin(tolls) & table.budget.isin(budgets)].sort_values(_SCHEME)
    tiles = {
        key: for_road(label, scenario.is_corridor)
        for key, label in (minutes_shown(scenario) | _TILES).items()
    }
    columns = [*_SCHEME, "converged", "feasible", "eligible_cost", "ineligible_cost", "mean_toll"]
    columns += ["most_likely", *tiles, *DECILE_GAINS]
    data = {
        "columns": columns,
        "rows": _rows(shown, columns),
        "tolls": tolls,
        "budgets": budgets,
        "year": cycles_a_year(scenario),
        "credits": scenario.policy.tradable,
        "unsplit": _UNSPLIT,
    }

    figures = [
        tag("div", tag("dt", label), tag("dd", data_key=key)) for key, label in tiles.items()
    ]
    explorer = section(
        "Try another scheme",
        tag(
            "div",
            _slider("Toll", "pick-toll", tolls.index(toll), len(tolls) - 1),
            _slider("Budget", "pick-budget", budgets.index(budget), len(budgets) - 1),
            class_="sliders",
        ),
        tag("p", id="standing", class_="warning", aria_live="polite"),
        tag("dl", *figures, id="explored"),
        totals_cover(scenario),
        _charts(scenario),
        _weighing(weights),
        quiet(
            f"Only schemes that were solved are shown: {len(shown):,} of the grid's "
            f"{len(table):,}. Nothing is interpolated."
        ),
        id="explorer",
    )
    return explorer, {"explorer": data}


def _stops(column: pd.Series, start: float) -> list[float]:
    """The values at which a slider stops, spread evenly over those that were solved."""
    values = np.unique(column)
    kept = np.linspace(0, len(values) - 1, _MOST_STOPS).round().astype(int)
    stops: list[float] = np.union1d(values[kept], start).tolist()
    return stops


def _rows(schemes: pd.DataFrame, columns: Sequence[str]) -> list[list[object]]:
    """These columns as JSON holds them, rounded, and with None for what is missing."""
    cells = schemes.assign(feasible=schemes.get("feasible", True)).reindex(columns=columns)
    rows: list[list[object]] = json.loads(cells.to_json(orient="values", double_precision=6))
    # The script finds a row by its toll and budget, so those must not be rounded.
    for row, scheme in zip(rows, schemes[_SCHEME].to_numpy().tolist(), strict=True):
        row[:2] = scheme
    return rows


def _slider(label: str, name: str, value: float, most: float, step: float = 1) -> Html:
    control = tag(
        "input", type="range", id=name, min=0, max=most, step=step, value=value, aria_label=label
    )
    return tag("label", tag("span", label), tag("output"), control)


def _charts(scenario: Scenario) -> Html:
    """The empty charts of gains by income, and of the frontier."""
    return pair(
        figure(
            "Toll and programme together: dollars a trip against no toll",
            gain_bars(dict.fromkeys(DECILE_GAINS, 0.0), scenario, id="explorer-gains"),
        ),
        figure(
            "No scheme beats those on the line for both",
            tag(
                "svg", id="frontier", role="img", aria_label="Each scheme's costs, and the frontier"
            ),
        ),
    )


def _weighing(weights: Sequence[float]) -> Html:
    """The sliders of a planner's weights, and the button that shows the best scheme for them."""
    sliders = []
    for (name, (label, top)), weight in zip(_WEIGHTS.items(), weights, strict=True):
        step = 0.5 if weight % 0.5 == 0 else weight / 10  # The slider must be able to stop at it.
        sliders.append(_slider(label, f"weight-{name}", weight, max(top, 2 * weight), step))
    best = tag("p", id="best", aria_live="polite")
    button = tag("button", "Show it", id="go-best", type="button")
    return joined(
        [
            tag("h3", "What does each dollar weigh?"),
            tag("div", *sliders, class_="sliders"),
            tag("div", best, button, class_="controls"),
        ]
    )
