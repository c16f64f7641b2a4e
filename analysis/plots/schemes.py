"""This module draws many schemes at a glance: those of a sweep, a design or a comparison."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from agents.arrays import Floats
from agents.tolerances import HEAT_MAP_DIGITS
from analysis.measures import for_road
from analysis.plots.style import (
    AMOUNT,
    DELAY,
    GREY,
    INK,
    MARKERS,
    PALE,
    WHITE,
    panels,
    plain,
    series,
    titled,
    whole_ticks,
)
from analysis.schemes import Comparison, Design
from simulation.checks import meant

_MOST_TICKS = 7

# Each heat map's column, its title, and the factor that makes a share a percentage.
_MAPS = (
    ("eligible_express_share", "Express share, eligible", 100),
    ("ineligible_express_share", "Express share, ineligible", 100),
    ("express_share", "Express share, all", 100),
    ("express_minutes", "Travel time, express", 1),
    ("general_minutes", "Travel time, general", 1),
    ("mean_minutes", "Travel time, all", 1),
)


def heat_maps(table: pd.DataFrame, name: str = "") -> Figure:
    """Draw the paper's six maps of a sweep, over toll and budget.

    They are those of its section "Express Lane Usage and User Travel Times".

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `analysis.sweep`, with a row for each toll and budget.
    name : str, optional
        What the title opens with, such as the scenario's name.

    Returns
    -------
    matplotlib.figure.Figure
        Three maps of the percentage of trips in the express lane, above three of minutes.
    """
    table = meant("table", table, pd.DataFrame, "analysis.sweep gives one", "table")
    figure, axes = panels(titled(name, "equilibrium by toll and budget"), 2, 3, (11.5, 6.4))
    for axis, (column, title, scale) in zip(axes, _MAPS, strict=True):
        unit, colours = ("%", AMOUNT) if scale > 1 else ("minutes", DELAY)
        _heat(axis, table, table[column] * scale, unit, colours)
        axis.set_title(for_road(title, _has_lanes(table)), fontsize=10)
    return figure


def _has_lanes(table: pd.DataFrame) -> bool:
    """Whether a table is of a corridor. Only that has the minutes of an express lane."""
    return "express_lane_minutes" not in table or bool(table.express_lane_minutes.notna().any())


def _heat(
    axis: Axes, table: pd.DataFrame, values: pd.Series, unit: str, colours: str | Colormap
) -> None:
    """Draw one value for each row of a table of schemes, by toll and budget."""
    cells = (
        values.astype(float)
        .groupby([table.budget.astype(float), table.toll.astype(float)])
        .first()
        .unstack()
    )
    edges = (_edges(labels.to_numpy(float)) for labels in (cells.columns, cells.index))
    mesh = axis.pcolormesh(
        *edges, cells.to_numpy().round(HEAT_MAP_DIGITS), cmap=colours, rasterized=True
    )
    axis.figure.colorbar(mesh, ax=axis, label=unit).formatter.set_useOffset(False)  # type: ignore[attr-defined]
    axis.set(xlabel="Toll ($)", ylabel="Budget ($ a cycle)")
    # Wide cells reach past the values that were solved, and so might label a negative budget.
    for ruler, solved in ((axis.xaxis, cells.columns), (axis.yaxis, cells.index)):
        if len(solved) <= _MOST_TICKS:
            ruler.set_ticks(solved)
    if len(cells.columns) == 1:
        axis.set_xticks(
            cells.columns, ["set by the operator"] if "targets_missed" in table else None
        )


def _edges(centres: Floats) -> Floats:
    """The edges of cells that meet halfway between these centres."""
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.array([centres[0] - half[0], *(centres[:-1] + half), centres[-1] + half[-1]])


def frontier(design: Design) -> Figure:
    """Draw how flat the optimum is, and what helping the eligible costs everyone else.

    Parameters
    ----------
    design : Design
        The result of `analysis.design`.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels: the objective by toll and budget, and the two costs in dollars a cycle.
    """
    meant("design", design, Design, "analysis.design gives one")
    name = design.equilibrium.flows.scenario.name
    figure, (flat, trade) = panels(titled(name, "the best scheme and its rivals"), 1, 2, (11, 4.4))
    _objective_map(flat, design)
    _trade_off(trade, design)
    return figure


def _objective_map(axis: Axes, design: Design) -> None:
    """Colour each feasible scheme of the grid by how much worse it is than the best."""
    grid = design.table[design.table.stage == "grid"]
    above = (grid.objective - design.objective).where(grid.feasible & np.isfinite(grid.objective))
    if design.objective:
        _heat(axis, grid, above * (100 / abs(design.objective)), "% above the best", AMOUNT)
    else:
        _heat(axis, grid, above, "above the best", AMOUNT)
    title = "Objective" if grid.feasible.all() else "Objective (blank: not feasible)"
    if design.on_edge:
        title += "\nThe best is on the edge: a wider range may beat it"
    axis.set_title(title, fontsize=10)
    _star(axis, np.mean(design.toll), np.mean(design.budget))


def _star(axis: Axes, x: ArrayLike, y: ArrayLike) -> None:
    axis.plot(x, y, "*", ms=15, color=INK, mec=WHITE, clip_on=False, label="best")


def _trade_off(trade: Axes, design: Design) -> None:
    """Set what each scheme costs the eligible against what it costs everyone else."""
    table, line = design.table, design.frontier
    others = table.ineligible_cost - table.revenue
    for rows, colour, label in (
        (~table.feasible, PALE, "not feasible"),
        (table.feasible, GREY, "schemes"),
    ):
        if rows.any():
            trade.plot(
                table.eligible_cost[rows], others[rows], ".", ms=3, color=colour, label=label
            )
    trade.plot(line.eligible_cost, line.others_cost, color=INK, lw=1.8, label="frontier")
    _star(trade, table.eligible_cost[0], others[0])
    trade.set(xlabel="Eligible cost ($ a cycle)", ylabel="Ineligible cost less revenue ($ a cycle)")
    for axis in (trade.xaxis, trade.yaxis):
        axis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), major_locator=MaxNLocator(5))
    trade.set_title("Trade-off", fontsize=10)
    trade.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def side_by_side(comparison: Comparison, title: str = "Scenarios compared") -> Figure:
    """Draw each scenario's lane use and revenue, and who gains by income decile.

    Parameters
    ----------
    comparison : Comparison
        The result of `analysis.compare`.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels with a bar for each scenario, and one of gains in dollars a trip.
    """
    meant("comparison", comparison, Comparison, "analysis.compare gives one")
    table = comparison.table
    figure, axes = panels(title, 1, 4, (13, 4.2), width_ratios=[1, 1, 1, 2.2])
    colours = [series(i) for i in range(len(table))]
    bars = (
        (100 * table.eligible_express_share, "Express share, eligible (%)", "{:.0f}"),
        (table.express_minutes, "Express travel time (minutes)", "{:.1f}"),
        (table.revenue, "Revenue ($ a cycle)", "{:,.0f}"),
    )
    for axis, (values, label, form) in zip(axes, bars, strict=False):
        axis.bar_label(
            axis.barh(table.index, values, color=colours), fmt=form, padding=2, fontsize=8
        )
        axis.set_xlabel(for_road(label, _has_lanes(table)))
        axis.set(yticks=[], ylim=(len(table) - 0.4, -0.6))
        axis.margins(x=0.3)
        axis.locator_params("x", nbins=3)
    axes[0].set_yticks(table.index, [plain(name, 28) for name in table.scenario])
    gains, lines = axes[3], {}
    for i, name in enumerate(table.scenario):
        if name != comparison.baseline:
            rows = comparison.deciles[comparison.deciles.scenario == name]
            (line,) = gains.plot(
                rows.decile, rows.gain_per_trip, color=colours[i], marker=MARKERS[i % 8], ms=4
            )
            lines[line] = plain(name, 28)
    gains.axhline(0, color=INK, lw=0.8)
    gains.set(
        xlabel="Income decile (1 is the lowest)", ylabel="Gain ($ a trip)", xticks=range(1, 11)
    )
    gains.set_title(f"Against {plain(comparison.baseline, 40)}", fontsize=10)
    gains.grid(axis="y", color=PALE)
    gains.legend(lines.keys(), lines.values(), frameon=False, fontsize=9)
    return figure


def curves(table: pd.DataFrame, title: str, unit: str) -> Figure:
    """Draw each column of a table against its first.

    Parameters
    ----------
    table : pandas.DataFrame
        The first column is the horizontal axis. Each of the others is a line, named as it is.
    title : str
        The figure's title.
    unit : str
        The label of the vertical axis.

    Returns
    -------
    matplotlib.figure.Figure
        One panel.
    """
    figure, (axis,) = panels(title, 1, 1, (7, 4.2))
    x, *columns = table.columns
    lines = [
        axis.plot(table[x], table[column], color=series(i), marker=MARKERS[i % 8], ms=4)[0]
        for i, column in enumerate(columns)
    ]
    axis.set(xlabel=plain(x), ylabel=plain(unit))
    if pd.api.types.is_integer_dtype(table[x]):
        whole_ticks(axis.xaxis)
    axis.grid(color=PALE)
    axis.legend(lines, [plain(column) for column in columns], frameon=False)
    return figure
