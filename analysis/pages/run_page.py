"""A run as one web page that needs nothing else."""

import html
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from analysis.drawing import NAMED_NODES, Playback, link_lines, node_places, playback, slowest
from analysis.equilibrium import solve
from analysis.measures import HEADLINES, breakdowns, metrics, winners_line
from analysis.measures import baseline as baseline_of
from analysis.pages.diary import diary_data
from analysis.runs import Validation, as_validation, cells, run_notes

_ROWS = 40
_POINTS = 400


def report(validation: Validation, baseline: str | None = None) -> str:
    """The page's HTML: the verdict and its notes, a player of the days, and convergence.

    With a `baseline`, "no-toll" or "no-credit", it also says who gains and who loses.
    """
    validation = as_validation(validation)
    flows = validation.run.flows
    base = solve(baseline_of(flows.scenario, baseline)).flows if baseline else None
    return page(
        validation, baseline, breakdowns(flows, ("class", "group"), base, validation.exact.flows)
    )


def page(validation: Validation, baseline: str | None, by: Mapping[str, pd.DataFrame]) -> str:
    """The same, from breakdowns by class and group that are at hand."""
    run, scenario = validation.run, validation.run.flows.scenario
    notes = run_notes(validation)
    if baseline:
        notes.insert(0, f"Winners: {winners_line(by['class'], baseline)}.")
    shown, files = playback(run), resources.files(__package__)
    parts = {name: (files / f"page.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    data = json.dumps(
        _player(validation, shown) | _curves(validation, shown) | {"diary": diary_data(run)},
        separators=(",", ":"),
    )
    headline, _, verdict = validation.verdict.partition(". ")
    parts["js"] += (files / "diary.js").read_text("utf-8")
    days, links, cut = shown.toll.shape[1], len(shown.links), ""
    if days < scenario.days:
        cut += f" The first {days} of the cycle's {scenario.days} days are shown."
    if links < len(scenario.road.links):
        cut += f" The {links:,} busiest links are drawn."
    return Template(parts.pop("html")).substitute(
        parts,
        title=_text(scenario.name or "Simulation"),
        about=_text(
            f"{scenario.total_demand:,.0f} {scenario.counted} as {len(run.model.agents):,} agents, "
            f"{scenario.days}-day cycles, a budget of ${scenario.policy.budget:,.2f}, "
            f"the {run.model.rule} rule"
        ),
        state="good" if validation.converged else "bad",
        headline=_text(headline + "."),
        verdict=_text(verdict, 3000),
        figures=_figures(validation),
        notes="".join(f"<li>{_text(note, 3000)}</li>" for note in notes),
        checks=_checks(validation),
        cut=cut,
        reports=run.reports,
        flows=_flows(validation),
        groups=_groups(by["group"], baseline),
        data=data.replace("<", "\\u003c"),
    )


def _text(value: object, most: int = 200) -> str:
    text = str(value)
    return html.escape(text if len(text) <= most else text[: most - 1] + "…")


def _number(value: float, form: str) -> str:
    return "-" if np.isnan(value) else form.format(value)


def _figures(validation: Validation) -> str:
    m = metrics(validation.run.flows)
    figures = {name: (getattr(m, key), form) for key, (name, form) in HEADLINES.items()}
    figures["Relative gap"] = validation.run.relative_gap, "{:.1e}"
    return "".join(f"<div><dt>{k}</dt><dd>{_number(*v)}</dd></div>" for k, v in figures.items())


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f"<caption>{caption}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody>"


def _flows(validation: Validation) -> str:
    table = validation.table
    worst = table.loc[table.error.abs().nlargest(_ROWS).index].sort_index()
    rows = [
        (
            r.link,
            f"{r.day} {getattr(r, 'period', '')}".strip(),
            f"{r.simulated:,.1f}",
            f"{r.exact:,.1f}",
            f"{r.error:+z,.1f}",
        )
        for r in worst.itertuples()
    ]
    caption = "Vehicles by link and day" + f": the {_ROWS} largest differences" * (
        len(table) > _ROWS
    )
    return _table(caption, ("Link", "Day", "Agents", "Exact", "Difference"), rows)


def _checks(validation: Validation) -> str:
    rows = [
        (name.removeprefix("the ").capitalize(), *(c.removesuffix(" vehicles") for c in rest))
        for name, *rest in map(cells, validation.figures.itertuples())
    ]
    header = ["Figure", "Agents", "Exact", "Off by", "Limit"][
        : 4 if validation.run.departures else 5
    ]
    caption = "Each figure checked" + ", as if the mean were steady" * bool(validation.swing)
    return _table(caption, header, [row[: len(header)] for row in rows])


def _groups(table: pd.DataFrame, baseline: str | None) -> str:
    largest = table.loc[table["count"].nlargest(_ROWS).index].sort_index()
    forms = {
        "count": "{:,.0f}",
        "express_share": "{:.1%}",
        "minutes": "{:.1f}",
        "cost_per_trip": "${:,.2f}",
    }
    header = ["Group", "Vehicles", "Express", "Minutes", "Cost a trip"]
    if baseline:
        forms["gain_per_trip"] = "{:+z,.2f}"
        header.append("Gain ($)")
    rows = [
        (row["group"], *(_number(row[k], form) for k, form in forms.items()))
        for _, row in largest.iterrows()
    ]
    caption = "Travelers by group" + f": the {_ROWS} largest" * (len(table) > _ROWS)
    return _table(caption, header, rows)


def _rounded(values: Any, digits: int) -> Any:
    return (np.round(values, digits) if digits else np.rint(values).astype(int)).tolist()


def _player(validation: Validation, shown: Playback) -> dict[str, Any]:
    scenario = validation.run.scenario
    road, lanes = scenario.road, scenario.arrays.layout.lanes
    digits = {
        **dict.fromkeys(("cycles", "lane", "eligible", "vot"), 0),
        **dict.fromkeys(("flow", "minutes", "express_flow", "mean_minutes", "credit"), 1),
        **dict.fromkeys(("toll", "mean_credit", "across"), 2),
    }
    data = {key: _rounded(getattr(shown, key) * 1.0, places) for key, places in digits.items()}
    data |= {"full": shown.full, "lanes": lanes}
    data |= {"modes": bool(scenario.modes), "periods": bool(scenario.periods)}
    if not lanes:
        lines = link_lines(road)[shown.links]
        low, size = lines.min(axis=(0, 1)), np.ptp(lines, axis=(0, 1)).max() or 1
        places = node_places(road) if len(road.graph) <= NAMED_NODES else {}
        data |= {
            "lines": _rounded((lines - low) / size * 2000, 0),
            "nodes": [
                [name[:14], *_rounded((at - low) / size * 2000, 0)] for name, at in places.items()
            ],
            "ids": [road.links[link].id[:40] for link in shown.links],
            "tolled": _rounded(road.tolled[shown.links] * 1.0, 0),
            "delay": _rounded(np.minimum(shown.delay, 9), 2),
            "slowest": round(slowest(shown.delay[-1]), 1),
        }
    return data


def _curves(validation: Validation, shown: Playback) -> dict[str, Any]:
    run, (where, links), days = validation.run, validation.followed, range(shown.toll.shape[1])
    spacing = np.linspace if validation.recovery else np.geomspace
    spread = spacing(1, run.cycles, min(_POINTS, 10_000 // len(days))).round().astype(int)
    at = np.union1d(spread, shown.cycles) - 1
    return {
        "curves": {
            "where": where,
            "logarithmic": not validation.recovery,
            "cycles": (at + 1).tolist(),
            "flow": _rounded([run.flow_history[at, day][:, links].sum(axis=1) for day in days], 1),
            "exact": _rounded([validation.exact_history(day)[at] for day in days], 1),
            "gap": [float(f"{max(100 * gap, 1e-7):.3g}") for gap in run.gap_line[at]],
            "error": [float(f"{max(100 * error, 1e-7):.3g}") for error in validation.errors[at]],
        }
    }
