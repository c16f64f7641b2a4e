"""The page of a run: what the scheme does, who took which lane, and how they came to it."""

from string import Template
from typing import Any

import numpy as np

from analysis.drawing import (
    NAMED_NODES,
    PAYMENTS,
    LaneGrid,
    Playback,
    lane_finding,
    lane_grids,
    link_lines,
    node_places,
    playback,
    slowest,
)
from analysis.equilibrium import DEFAULT_GAP
from analysis.measures import Baselines, dollars
from analysis.pages.diary import diary_data
from analysis.pages.evidence import on_the_road
from analysis.pages.opening import (
    header,
    how_sure,
    method,
    quick_sensitivity,
    story_of,
    two_effects,
    who_gains,
)
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    asset,
    document,
    folded,
    pair,
    quiet,
    section,
    table,
    tag,
)
from analysis.runs import Validation, cells, run_notes
from simulation.checks import Note
from simulation.run import Run

_ROWS = 40
_POINTS = 400


def run_page(
    validation: Validation, baselines: Baselines, baseline: str | None, pictures: Pictures
) -> Page:
    run, scenario = validation.run, validation.run.flows.scenario
    title, notes, shown = scenario.name or "Simulation", run_notes(validation), playback(run)
    story = story_of(baselines, baseline)
    headline, _, verdict = validation.verdict.partition(". ")
    off = f"{validation.max_flow_error:.2%} of demand"
    solved = f"{headline}, with flows within {off} of the exact equilibrium."
    doubts = []
    if not validation.converged:
        doubts.append(Note.caveat(f"{headline}, so do not rely on these figures."))
    if run.departures:
        doubts.append(
            Note.warning(
                f"these travelers depart from the model ({', '.join(run.departures)}), "
                "and their baselines do not."
            )
        )
    days, links, cut = shown.toll.shape[1], len(shown.links), ""
    if days < scenario.days:
        cut += f" The first {days} of the cycle's {scenario.days} days are shown."
    if links < len(scenario.road.links):
        cut += f" The {links:,} busiest links are drawn."
    charts = (
        tag(
            "figure",
            tag("figcaption", caption, id=f"{name}-title"),
            tag("canvas", id=f"{name}-chart", role="img", aria_labelledby=f"{name}-title"),
        )
        for name, caption in (("flow", ""), ("gap", "Distance from equilibrium (%)"))
    )
    state = "good" if validation.converged else "bad"
    proof = (
        tag("p", tag("strong", f"{headline}."), f" {verdict}", id="verdict", class_=state),
        quiet(
            f"{len(run.model.agents) - bool(run.model.operator):,} agents followed the "
            f"{run.model.rule} rule, and never saw the exact flows. "
            f"Flows reported: {run.reports}. Relative gap: {run.relative_gap:.1e}."
        ),
        pair(*charts),
        _checks(validation),
        folded("Each link and day", _flows(validation)),
    )
    sure = how_sure(solved, quick_sensitivity({title: scenario}, DEFAULT_GAP))
    body = (
        header(title, story, sure, [*doubts, *notes]),
        two_effects(story),
        who_gains(story),
        _lane_choice(run),
        on_the_road(run.flows, pictures),
        Html(Template(asset("player.html")).substitute(cut=cut)),
        method(notes, *proof),
    )
    data = _player(validation, shown) | _curves(validation, shown) | {"diary": diary_data(run)}
    return story.page(document(title, *body, data=data, scripts=["player", "diary"]))


def _lane_choice(run: Run) -> Html:
    grids, layout = lane_grids(run), run.scenario.arrays.layout
    full, (general, express) = max(grid.wallet.max() for grid in grids) or 1, layout.choice_names

    def cycle(grid: LaneGrid) -> Html:
        def bar(shares: Any) -> Html:
            parts = [(k, share) for k, share in enumerate(shares) if share > 0.005]
            told = ", ".join(f"{share:.0%} {PAYMENTS[k]}" for k, share in parts)
            return tag(
                "div",
                *(tag("i", class_=f"paid-{k}", style=f"width: {share:.0%}") for k, share in parts),
                title=told or None,
            )

        rows: dict[str, Any] = {
            "Day": range(1, len(grid.toll) + 1),
            "Toll": [dollars(round(toll, 2 * (toll < 10))) for toll in grid.toll.tolist()],
            "Saved" if layout.lanes else "Minutes": [f"{m:z,.1f}" for m in grid.minutes],
            **{str(d + 1): map(bar, grid.shares[:, d].T) for d in reversed(range(10))},
            "Wallet": [
                tag(
                    "div",
                    tag("i", class_="paid-0", style=f"height: {left / full:.0%}"),
                    class_="wallet",
                    title=f"${left:,.2f} left",
                )
                for left in grid.wallet[1:]
            ],
        }
        lines = (
            tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in row))
            for name, row in rows.items()
        )
        name = f"Cycle {grid.cycle:,}" + ", settled" * (grid is grids[-1] and run.converged)
        return tag("table", tag("caption", name), *lines, class_="lanes")

    used = np.sum([grid.shares.sum(axis=(1, 2)) for grid in grids], axis=0) > 0
    keys = [(f"paid-{k}", f"{express}, {PAYMENTS[k]}") for k in np.flatnonzero(used)]
    return section(
        lane_finding(run, grids[-1]),
        tag(
            "p",
            *(tag("span", tag("i", class_=c), name) for c, name in [*keys, ("", general)]),
            class_="key",
        ),
        tag("div", *map(cycle, grids), class_="cycles"),
        quiet(
            "Each bar is one income decile's trips on one day, from a sample; 10 is the highest. "
            + "“Saved” is the minutes that the express lane saved. " * bool(layout.lanes)
            + f"The wallet is the eligible's mean credit after each day, out of ${full:,.2f}."
            * bool(grids[-1].wallet.any())
        ),
        id="lanes",
    )


def _flows(validation: Validation) -> Html:
    found = validation.table
    worst = found.loc[found.error.abs().nlargest(_ROWS).index].sort_index()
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
    caption = "Vehicles" + f": the {_ROWS} largest differences" * (len(found) > _ROWS)
    return table(caption, ("Link", "Day", "Agents", "Exact", "Difference"), rows, id="flows")


def _checks(validation: Validation) -> Html:
    rows = [
        (name.removeprefix("the ").capitalize(), *(c.removesuffix(" vehicles") for c in rest))
        for name, *rest in map(cells, validation.figures.itertuples())
    ]
    heads = ["Figure", "Agents", "Exact", "Off by", "Limit"][
        : 4 if validation.run.departures else 5
    ]
    caption = "Each figure checked" + ", as if the mean were steady" * bool(validation.swing)
    return table(caption, heads, [row[: len(heads)] for row in rows], id="checks")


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
