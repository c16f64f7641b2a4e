"""One cycle, day by day."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from agents.arrays import Floats
from analysis.plots.style import BLUE, GREY, INK, ORANGE, PALE, SKY, panels, titled, whole_ticks
from simulation.flows import Flows, as_flows

if TYPE_CHECKING:  # pictures of exact flows should not load Mesa
    from simulation.run import Run

LANES = LinearSegmentedColormap.from_list("lanes", [PALE, BLUE]).with_extremes(bad="white")


def lane_choice(run: Run) -> Figure:
    """A sample of travelers in the last cycle: who takes which lane, and their credit."""
    from simulation.run import as_run

    run = as_run(run)
    trace, scenario = run.progress.trace, run.flows.scenario
    frame = trace.frames[-1]
    title = titled(scenario.name, f"lane choice in cycle {frame.cycle:,}")
    figure, axes = panels(title, 1, 3, (11, 3.9), width_ratios=[1, 1.3, 1])
    for axis, held, name in zip(axes, (True, False), ("Eligible", "Ineligible"), strict=False):
        among = trace.eligible == held
        image = _choices(axis, frame.express[:, among], trace.vot[among])
        axis.set_title(f"{name} travelers", fontsize=10)
    bar = figure.colorbar(
        image, ax=axes[:2], ticks=[0, 1], location="bottom", shrink=0.4, aspect=30
    )
    bar.set_ticklabels(scenario.arrays.layout.choice_names)
    _wallets(axes[2], frame.credit[:, trace.eligible])
    return figure


def _choices(axis: Any, express: Floats, vot: Floats) -> Any:
    days, size = express.shape
    # Among equals, like plans stand together.
    order = np.lexsort((*np.nan_to_num(express), np.nansum(express, axis=0).round(6), vot))
    shown = express[:, order] if size else np.full((days, 1), np.nan)
    extent = (0, max(size, 1), days + 0.5, 0.5)
    image = axis.imshow(
        shown, LANES, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )
    if size:
        ticks = np.unique(np.linspace(0, size - 1, 6).astype(int))
        axis.set_xticks(ticks + 0.5, [f"{v:,.0f}" for v in vot[order][ticks]])
    else:
        axis.set_xticks([])
        axis.text(0.5, 0.5, "none", transform=axis.transAxes, ha="center", color=GREY)
    if days <= 31:
        axis.hlines(np.arange(1.5, days), *extent[:2], color="white", lw=2)
    axis.set(xlabel="Travelers, sorted by value of time ($/h)", ylabel="Day")
    whole_ticks(axis.yaxis)
    return image


def _wallets(axis: Any, credit: Floats) -> None:
    days = np.arange(len(credit))
    if credit.size:
        lines = axis.plot(days, np.unique(credit, axis=1)[:, :80], color=SKY, lw=0.7, alpha=0.7)
        (mean,) = axis.plot(days, credit.mean(axis=1), color=INK, lw=2)
        axis.legend([lines[0], mean], ["single wallets", "mean"], frameon=False, fontsize=9)
    axis.set(
        xlabel="End of day",
        ylabel="Credit left ($)",
        ylim=(0, 1.25 * credit.max(initial=0) or 1),
        xlim=(0, days[-1]),
    )
    axis.set_title("Eligible wallets", fontsize=10)
    whole_ticks(axis.xaxis)


def daily_flows(flows: Flows) -> Figure:
    """A corridor's express flow by class, and each lane's minutes, on each day."""
    flows = as_flows(flows)
    scenario = flows.scenario
    tolled, whole_day = scenario.road.tolled, scenario.arrays.whole_day
    minutes = whole_day(flows.minutes, flows.flow)
    figure, (flow, time) = panels(titled(scenario.name, "day by day"), 1, 2, (9, 3.8))
    days = np.arange(1, scenario.days + 1)
    eligible, others = whole_day(flows.class_flow)[..., tolled].sum(axis=-1)
    width = 0.8 if scenario.days <= 31 else 1
    flow.bar(days, eligible, width, color=ORANGE, label="eligible")
    flow.bar(days, others, width, bottom=eligible, color=BLUE, label="ineligible")
    flow.set_ylabel("Express lane (vehicles)")
    marker = "o" if scenario.days <= 31 else ""
    for links, colour, style, label in (
        (~tolled, GREY, "--", "general"),
        (tolled, BLUE, "-", "express"),
    ):
        time.plot(
            days,
            minutes[:, links].sum(axis=1),
            style,
            marker=marker,
            color=colour,
            label=label,
        )
    time.set(ylabel="Travel time (minutes)", ylim=(0, 1.1 * flows.minutes.max() or 1))
    for axis in (flow, time):
        axis.set(xlabel="Day", xlim=(0.4, scenario.days + 0.6))
        axis.grid(axis="y", color=PALE)
        axis.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
        whole_ticks(axis.xaxis)
    return figure
