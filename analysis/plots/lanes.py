"""This module draws who takes the tolled links, day by day and by income, as a run goes on.

Each cycle shown is a column of three panels: tolls and minutes above, a bar for each decile and day
in the middle, and the wallets below.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.drawing import PAYMENTS, LaneGrid, all_hold_credit, lane_finding, lane_grids, tint
from analysis.measures import POINT, breakdown, by_period
from analysis.plots.style import (
    ELIGIBLE,
    EXPRESS,
    FREE,
    GENERAL,
    GREY,
    INK,
    day_ticks,
    plain,
    series,
)
from simulation.flows import Flows
from simulation.spec import Scenario

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from simulation.run import Run

_PAID = ELIGIBLE, EXPRESS, FREE  # The colour of each of PAYMENTS.
_ELSEWHERE = tint(GENERAL, 0.4)


def lane_choice(run: Run) -> Figure:
    """Draw each income decile's use of tolled links by day, in the first cycles and the last.

    Parameters
    ----------
    run : Run
        A finished run, from `simulation.simulate`.

    Returns
    -------
    matplotlib.figure.Figure
        A column for each of up to four cycles, and one for modes and periods if there are any.
    """
    from simulation.run import as_run

    run = as_run(run)
    grids, scenario, flows = lane_grids(run), run.flows.scenario, run.flows
    layout = scenario.arrays.layout
    extra_column = bool(scenario.modes or scenario.periods)
    columns = len(grids) + extra_column
    figure = Figure(figsize=(max(1.6 + 2.5 * columns, 7.5), 6), dpi=160, layout="constrained")
    title = plain(lane_finding(run, grids[-1]), 100)
    figure.suptitle(title, fontsize=13, fontweight="bold", x=0.01, ha="left")
    axes = figure.subplots(3, columns, squeeze=False, height_ratios=[0.8, 6, 1.5])
    full = max(grid.wallet.max(initial=0) for grid in grids) or 1
    for (above, middle, below), grid in zip(axes.T, grids, strict=False):
        last = grid is grids[-1]
        name = f"Cycle {grid.cycle:,}"
        if last and run.converged:
            name += ", settled"
        above.set_title(name, fontsize=10, fontweight="bold" if last else None, loc="left")
        _cycle(above, middle, below, grid, full)
        if scenario.day_names:
            day_ticks(below, scenario, len(grid.toll), first=0.5)
    toll = "Highest toll" if scenario.periods and layout.lanes else "Toll"
    axes[0, 0].set_yticks([1, 0], [toll, "Minutes saved" if layout.lanes else "Minutes a trip"])
    axes[1, 0].set_yticks(range(10), ["1, lowest", *map(str, range(2, 10)), "10, highest"])
    axes[1, 0].set_ylabel("Income decile")
    axes[2, 0].set_yticks([0, full], ["\\$0", f"\\${full:,.2f}".removesuffix(".00")])
    axes[2, 0].set_ylabel(
        "Mean eligible\nwallet" if all_hold_credit(run) else "Mean holder's\nwallet"
    )
    if not grids[-1].wallet.size:
        axes[2, 0].set(yticks=[], ylabel="Nobody holds\ncredit")
    if extra_column:
        _modes_and_periods(list(axes[:, -1]), flows)
    for axis in axes.ravel():
        axis.spines[:].set_visible(False)
        axis.tick_params(length=0, labelsize=8)
    _legend(figure, grids, scenario)
    return figure


def _legend(figure: Figure, grids: list[LaneGrid], scenario: Scenario) -> None:
    general, express = scenario.arrays.layout.choice_names
    used = np.max([grid.shares.max(axis=(1, 2)) for grid in grids], axis=0) > POINT
    keys = [
        Patch(color=colour, label=f"{express}, {payment}")
        for colour, payment, is_used in zip(_PAID, PAYMENTS, used, strict=True)
        if is_used
    ]
    if scenario.modes:
        general += ", or off the road"
    keys.append(Patch(color=_ELSEWHERE, label=general))
    about = plain(
        f"{scenario.name}. Each bar is a decile's trips on one day, from a sample.".lstrip(". "),
        110,
    )
    figure.legend(
        handles=keys,
        loc="outside lower left",
        ncols=4,
        frameon=False,
        title=about,
        alignment="left",
        fontsize=9,
        title_fontsize=9,
    )


def _cycle(above: Axes, middle: Axes, below: Axes, grid: LaneGrid, full: float) -> None:
    """Fill one cycle's column. `full` is the top of the wallets' scale, in dollars."""
    days = np.arange(len(grid.toll))
    decile, day = np.indices(grid.shares.shape[1:]).reshape(2, -1)
    middle.barh(decile, 0.9, 0.84, day + 0.05, color=_ELSEWHERE)
    left = day + 0.05
    for shares, colour in zip(grid.shares, _PAID, strict=True):
        middle.barh(decile, 0.9 * shares.ravel(), 0.84, left, color=colour)
        left = left + 0.9 * shares.ravel()
    for at, toll, minutes in zip(days + 0.5, grid.toll, grid.minutes, strict=True):
        price = f"\\${toll:,.{1 if toll >= 10 else 2}f}".removesuffix(".00").removesuffix(".0")
        above.text(at, 1, price, ha="center", va="center", fontsize=8, color=INK)
        above.text(at, 0, f"{minutes:z,.1f}", ha="center", va="center", fontsize=8, color=INK)
    below.fill_between(range(len(grid.wallet)), grid.wallet, color=ELIGIBLE, alpha=0.35, lw=0)
    below.plot(grid.wallet, color=ELIGIBLE, clip_on=False)
    below.axhline(0, color=GREY, lw=0.8)
    for axis, ends in ((above, (-0.5, 1.5)), (middle, (-0.5, 9.5)), (below, (0, full))):
        axis.set(xlim=(0, len(days)), ylim=ends, xticks=[], yticks=[])
    below.set_xticks(days + 0.5, [f"Day {d}" if d == 1 else str(d) for d in days + 1])


def _modes_and_periods(axes: Sequence[Axes], flows: Flows) -> None:
    """Fill the last column with each decile's modes, and the people in each period."""
    above, middle, below = axes
    scenario, table = flows.scenario, breakdown(flows, "decile")
    above.set(xticks=[], yticks=[])
    above.set_title("How and when, at the end", fontsize=10, fontweight="bold", loc="left")
    middle.set(xticks=[], yticks=[], ylim=(-0.5, 9.5), xlim=(0, 1))
    left, bars = np.zeros(10), []
    for place, mode in enumerate(scenario.modes):
        share = table[f"share_of_{mode.name}"].fillna(0)
        bars.append(middle.barh(range(10), share, 0.84, left, color=series(place)))
        left = left + share
    if bars:
        names = [plain(mode.name, 12) for mode in scenario.modes]
        above.legend(
            bars,
            names,
            ncols=3,
            frameon=False,
            fontsize=8,
            loc="center left",
            handlelength=1,
            columnspacing=1,
            borderpad=0,
        ).set_in_layout(False)
    if not scenario.periods:
        below.set_axis_off()
        return
    axis = below if bars else middle  # Without modes, the periods take the large panel.
    people = by_period(flows).people
    axis.clear()
    axis.bar(range(len(people)), people, color=GREY)
    shown = range(0, len(people), 1 + len(people) // 4)
    axis.set_xticks(shown, [scenario.periods.names[at] for at in shown])
    axis.set(yticks=[], xlabel="People on the road, by period")
    below.set_visible(bool(bars))
