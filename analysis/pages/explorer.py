"""The pages of a sweep and of a design, on which a reader moves among the schemes solved."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.lazy import pd
from analysis.equilibrium import solve
from analysis.measures import (
    DECILES,
    Baselines,
    cycles_a_year,
    dollars,
    equilibrium_notes,
    minutes_shown,
)
from analysis.pages.exact_pages import exact_page
from analysis.pages.opening import gain_bars
from analysis.pages.parts import Html, Page, Pictures, joined, pair, pictured, quiet, section, tag
from analysis.pages.parts import table as table_of
from analysis.schemes import Design
from simulation.checks import plural
from simulation.spec import Scenario

_AXIS = 61  # values of each, at most
_TILES = {
    "express_share": "Express share, all",
    "eligible_express_share": "Express share, eligible",
    "winners": "Winners",
    "losers": "Losers",
    "revenue": "Revenue a year",
}


def sweep_page(
    scenario: Scenario, table: pd.DataFrame, gap: float, notes: Sequence[str], pictures: Pictures
) -> Page:
    """It opens with the solved scheme that is nearest to the scenario's own."""
    solved = table[table.converged] if table.converged.any() else table
    own = np.array([np.mean(scenario.policy.toll), scenario.policy.budget])
    far = (
        (solved[["toll", "budget"]] - own).abs() / (np.ptp(table[["toll", "budget"]], axis=0) + 1)
    ).sum(axis=1)
    toll, budget = solved.loc[far.idxmin(), ["toll", "budget"]].astype(float)
    exact = solve(scenario.with_policy(toll=toll, budget=budget), gap=gap)
    lead = _lead(f"One of {plural(len(table), 'scheme')}, at its exact equilibrium")
    explorer, data = _explorer(scenario, table, (toll, budget), (1, 1, 1))
    more = joined(
        [
            explorer,
            section("All the schemes", pictured(pictures, {"sweep": "By toll and budget"}))
            if "sweep" in pictures
            else None,
        ]
    )
    notes = [*notes, *equilibrium_notes(exact)]
    return exact_page(Baselines.of(exact, gap), None, notes, {}, lead, more, data)


def design_page(
    best: Design,
    goal: str,
    weights: Sequence[float],
    gap: float,
    notes: Sequence[str],
    pictures: Pictures,
) -> Page:
    """`goal` says what it is the best for."""
    scenario, grid = best.equilibrium.flows.scenario, best.table[best.table.stage == "grid"]
    lead = _lead(f"The best of {plural(len(best.table), 'scheme')}{goal}")
    explorer, data = _explorer(scenario, grid, grid.iloc[0][["toll", "budget"]].tolist(), weights)
    rivals = [
        (
            dollars(r.mean_toll if scenario.policy.target_flow else r.toll),
            dollars(r.budget),
            f"{r.objective - best.objective:z,.2f}",
            f"${r.revenue:,.0f}",
        )
        for r in grid[grid.feasible][:6].itertuples()
    ]
    heads = "Toll", "Budget", "Objective, above the best", "Revenue a cycle"
    more = joined([explorer, section("The runners-up", table_of("", heads, rivals, id="rivals"))])
    return exact_page(Baselines.of(best.equilibrium, gap), None, notes, pictures, lead, more, data)


def _lead(words: str) -> Html:
    return tag("p", f"{words}. ", tag("a", "Try the others", href="#explorer"), ".", class_="lead")


def _explorer(
    scenario: Scenario, table: pd.DataFrame, start: Sequence[float], weights: Sequence[float]
) -> tuple[Html, dict[str, Any]]:
    table = table.astype({"toll": float, "budget": float}).drop_duplicates(["toll", "budget"])
    axes = []
    for name, first in zip(("toll", "budget"), start, strict=True):
        values = np.unique(table[name])
        kept = np.linspace(0, len(values) - 1, _AXIS).round().astype(int)
        axes.append(np.union1d(values[kept], first).tolist())
    shown = table[table.toll.isin(axes[0]) & table.budget.isin(axes[1])].sort_values(
        ["toll", "budget"]
    )
    gains = [f"gain_of_decile_{decile}" for decile in DECILES]
    tiles = minutes_shown(scenario) | _TILES
    columns = [
        "toll",
        "budget",
        "converged",
        "feasible",
        "eligible_cost",
        "ineligible_cost",
        "mean_toll",
        *tiles,
        *gains,
    ]
    cells = shown.assign(feasible=shown.get("feasible", True)).reindex(columns=columns)
    rows = json.loads(cells.to_json(orient="values", double_precision=6))
    for row, scheme in zip(rows, shown[["toll", "budget"]].to_numpy().tolist(), strict=True):
        row[:2] = scheme  # unrounded, to be found again
    data = {"columns": columns, "rows": rows, "tolls": axes[0], "budgets": axes[1]}
    data |= {"year": cycles_a_year(scenario), "credits": scenario.policy.tradable}

    def slider(label: str, name: str, value: float, most: float, step: float = 1) -> Html:
        control = tag(
            "input",
            type="range",
            id=name,
            min=0,
            max=most,
            step=step,
            value=value,
            aria_label=label,
        )
        return tag("label", tag("span", label), tag("output"), control)

    picks = (
        slider(name.capitalize(), f"pick-{name}", axis.index(first), len(axis) - 1)
        for name, axis, first in zip(("toll", "budget"), axes, start, strict=True)
    )
    labels = {
        "eligible": "An eligible dollar",
        "ineligible": "Anyone else's",
        "revenue": "A dollar of revenue",
    }
    scales = (
        slider(
            label,
            f"weight-{name}",
            weight,
            max(most, 2 * weight),
            0.5 if weight % 0.5 == 0 else weight / 10,
        )
        for (name, label), weight, most in zip(labels.items(), weights, (30, 5, 5), strict=True)
    )
    figures = (
        tag("div", tag("dt", label), tag("dd", data_key=key)) for key, label in tiles.items()
    )
    frontier = tag(
        "svg", id="frontier", role="img", aria_label="Each scheme's costs, and the frontier"
    )
    part = section(
        "Try another scheme",
        tag("div", *picks, class_="sliders"),
        tag("p", id="standing", class_="warning", aria_live="polite"),
        tag("dl", *figures, id="explored"),
        pair(
            tag(
                "figure",
                tag("figcaption", "Toll and programme together: dollars a trip against no toll"),
                gain_bars(dict.fromkeys(gains, 0.0), id="explorer-gains"),
            ),
            tag(
                "figure",
                tag("figcaption", "No scheme beats those on the blue line for both"),
                frontier,
            ),
        ),
        tag("h3", "What does each dollar weigh?"),
        tag("div", *scales, class_="sliders"),
        tag(
            "div",
            tag("p", id="best", aria_live="polite"),
            tag("button", "Show it", id="go-best", type="button"),
            class_="controls",
        ),
        quiet(
            f"Only schemes that were solved are shown: {len(shown):,} of the grid's "
            f"{len(table):,}. Nothing is interpolated."
        ),
        id="explorer",
    )
    return part, {"explorer": data}
