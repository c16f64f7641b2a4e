"""Many schemes at a glance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from analysis.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    PALE,
    RED,
    panels,
    plain,
    titled,
    whole_ticks,
)
from analysis.schemes import Comparison, Design
from simulation.checks import meant

_MAPS = (
    ("eligible_express_share", "Eligible trips in express", 100),
    ("ineligible_express_share", "Ineligible trips in express", 100),
    ("express_share", "All trips in express", 100),
    ("express_minutes", "Travel time, express", 1),
    ("general_minutes", "Travel time, general", 1),
    ("mean_minutes", "Travel time, all", 1),
)


def heat_maps(table: pd.DataFrame, name: str = "") -> Figure:
    """The paper's six maps of a sweep, over toll and budget."""
    table = meant("table", table, pd.DataFrame, "analysis.sweep gives one", "table")
    figure, axes = panels(titled(name, "equilibrium by toll and budget"), 2, 3, (11.5, 6.4))
    for axis, (column, title, scale) in zip(axes, _MAPS, strict=True):
        unit, colours = ("%", "viridis") if scale > 1 else ("minutes", "cividis")
        _heat(axis, table, table[column] * scale, unit, colours)
        axis.set_title(title, fontsize=10)
    return figure


def _heat(axis: Any, table: pd.DataFrame, values: pd.Series, unit: str, colours: str) -> None:
    cells = (
        values.astype(float)
        .groupby([table.budget.astype(float), table.toll.astype(float)])
        .first()
        .unstack()
    )
    edges = (_edges(labels.to_numpy(float)) for labels in (cells.columns, cells.index))
    mesh = axis.pcolormesh(*edges, cells.to_numpy().round(9), cmap=colours, rasterized=True)
    axis.figure.colorbar(mesh, ax=axis, label=unit).formatter.set_useOffset(False)
    axis.set(xlabel="Toll ($)", ylabel="Budget ($ a cycle)")
    if len(cells.columns) == 1:
        axis.set_xticks(
            cells.columns, ["set by the operator"] if "targets_missed" in table else None
        )


def _edges(centres: np.ndarray) -> np.ndarray:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.array([centres[0] - half[0], *(centres[:-1] + half), centres[-1] + half[-1]])


def frontier(design: Design) -> Figure:
    """How flat the optimum is, and what helping the eligible costs everyone else."""
    meant("design", design, Design, "analysis.design gives one")
    table, line = design.table, design.frontier
    name = design.equilibrium.flows.scenario.name
    figure, (flat, trade) = panels(titled(name, "the best scheme and its rivals"), 1, 2, (11, 4.4))
    grid = table[table.stage == "grid"]
    above = (grid.objective - design.objective).where(grid.feasible & np.isfinite(grid.objective))
    scale, unit = (
        (100 / abs(design.objective), "% above the best")
        if design.objective
        else (1, "above the best")
    )
    _heat(flat, grid, above * scale, unit, "viridis_r")
    title = "Objective" + " (blank: not feasible)" * (not grid.feasible.all())
    flat.set_title(
        title + "\nThe best is on the edge: a wider range may beat it" * design.on_edge, fontsize=10
    )
    star = {"marker": "*", "ms": 15, "color": RED, "mec": "white", "ls": "", "clip_on": False}
    flat.plot(np.mean(design.toll), np.mean(design.budget), **star)
    others = table.ineligible_cost - table.revenue
    for rows, colour, label in (
        (~table.feasible, PALE, "not feasible"),
        (table.feasible, GREY, "schemes"),
    ):
        if rows.any():
            trade.plot(
                table.eligible_cost[rows], others[rows], ".", ms=3, color=colour, label=label
            )
    trade.plot(line.eligible_cost, line.others_cost, color=BLUE, lw=1.8, label="frontier")
    trade.plot(table.eligible_cost[0], others[0], label="best", **star)
    trade.set(xlabel="Eligible cost ($ a cycle)", ylabel="Ineligible cost less revenue ($ a cycle)")
    for axis in (trade.xaxis, trade.yaxis):
        axis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), major_locator=MaxNLocator(5))
    trade.set_title("Trade-off", fontsize=10)
    trade.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def side_by_side(comparison: Comparison, title: str = "Scenarios compared") -> Figure:
    """Each scenario's lane use and revenue, and who gains by income decile."""
    meant("comparison", comparison, Comparison, "analysis.compare gives one")
    table = comparison.table
    figure, axes = panels(title, 1, 4, (13, 4.2), width_ratios=[1, 1, 1, 2.2])
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(table))]
    bars = (
        (100 * table.eligible_express_share, "Eligible trips in express (%)", "{:.0f}"),
        (table.express_minutes, "Express travel time (minutes)", "{:.1f}"),
        (table.revenue, "Revenue ($ a cycle)", "{:,.0f}"),
    )
    for axis, (values, label, form) in zip(axes, bars, strict=False):
        axis.bar_label(
            axis.barh(table.index, values, color=colours), fmt=form, padding=2, fontsize=8
        )
        axis.set(xlabel=label, yticks=[], ylim=(len(table) - 0.4, -0.6))
        axis.margins(x=0.3)
        axis.locator_params("x", nbins=3)
    axes[0].set_yticks(table.index, [plain(name, 28) for name in table.scenario])
    gains, lines = axes[3], {}
    for i, name in enumerate(table.scenario):
        if name != comparison.baseline:
            rows = comparison.deciles[comparison.deciles.scenario == name]
            style = {"color": colours[i], "marker": "osD^v<>P"[i % 8], "ms": 4}
            lines[gains.plot(rows.decile, rows.gain_per_trip, **style)[0]] = plain(name, 28)
    gains.axhline(0, color=INK, lw=0.8)
    gains.set(
        xlabel="Income decile (1 is the lowest)", ylabel="Gain ($ a trip)", xticks=range(1, 11)
    )
    gains.set_title(f"Against {plain(comparison.baseline, 40)}", fontsize=10)
    gains.grid(axis="y", color=PALE)
    gains.legend(lines.keys(), lines.values(), frameon=False, fontsize=9)
    return figure


def curves(table: pd.DataFrame, title: str, unit: str) -> Figure:
    """Each column of a table against its first."""
    figure, (axis,) = panels(title, 1, 1, (7, 4.2))
    x, *columns = table.columns
    lines = [
        axis.plot(table[x], table[column], color=COLOURS[i % 8], marker="osD^v<>P"[i % 8], ms=4)[0]
        for i, column in enumerate(columns)
    ]
    axis.set(xlabel=plain(x), ylabel=plain(unit))
    if pd.api.types.is_integer_dtype(table[x]):
        whole_ticks(axis.xaxis)
    axis.grid(color=PALE)
    axis.legend(lines, [plain(column) for column in columns], frameon=False)
    return figure
