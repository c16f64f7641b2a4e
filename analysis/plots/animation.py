"""This module saves a run's playback as a GIF, for slides and other places that take no web page.

The figure is laid out once. Each day then moves its dots, or recolours its links, and is captured.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from PIL import Image

from analysis.drawing import Playback, all_hold_credit, link_lines, playback, slowest
from analysis.measures import day_words
from analysis.plots.style import (
    DELAY,
    ELIGIBLE,
    EXPRESS,
    GENERAL,
    INELIGIBLE,
    INK,
    panels,
    plain,
    titled,
)
from simulation.checks import plural

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from simulation.run import Run

_DrawDay = Callable[[tuple[int, int]], None]  # It shows one (cycle, day) of the playback.


def save_gif(run: Run, path: str | os.PathLike[str]) -> None:
    """Save a few cycles, day by day: travelers in their lanes or the map, and the wallets.

    Parameters
    ----------
    run : Run
        A finished run, from `simulation.simulate`.
    path : str or path
        The GIF file to write. One that is there already is replaced.
    """
    from simulation.run import as_run

    run = as_run(run)
    shown, scenario = playback(run, most_cycles=9, most_days=7), run.scenario
    title = titled(scenario.name, "learning, day by day")
    tall, scene = {"corridor": (3, _lanes), "network": (5, _map)}[scenario.arrays.layout.kind]
    figure, (top, wallets) = panels(title, 2, 1, (8.4, 1.7 + 0.9 * tall), height_ratios=[tall, 1])
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    draw = scene(top, run, shown)
    bars = wallets.bar(range(shown.credit.shape[-1]), shown.credit[0, 0], 0.8, color=ELIGIBLE)
    holders = "The wallets of those who hold credit" if shown.full else "Nobody holds credit"
    wallets.set(
        xticks=[],
        xlabel="Eligible travelers' wallets" if all_hold_credit(run) else holders,
        ylabel="Credit ($)",
        ylim=(0, shown.full or 1),
    )
    images = []
    for at in np.ndindex(shown.toll.shape):
        draw(at)
        day = plain(day_words(scenario, at[1] + 1), 30)
        top.set_title(
            f"Cycle {shown.cycles[at[0]]:,}, {day}: toll \\${shown.toll[at]:.2f}",
            loc="left",
            fontsize=11,
        )
        for bar, credit in zip(bars, shown.credit[at], strict=True):
            bar.set_height(credit)
        canvas.draw()  # type: ignore[no-untyped-call]
        figure.set_layout_engine("none")  # so that nothing jumps from frame to frame
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        images.append(pixels.quantize(96, Image.Quantize.FASTOCTREE))
    # These are milliseconds. The last day stays longer, before the loop starts again.
    durations = [350] * (len(images) - 1) + [2500]
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)


def _lanes(axis: Axes, run: Run, shown: Playback) -> _DrawDay:
    """Set up a corridor's lanes, and return what puts a day's travelers in them."""
    size, lanes = len(shown.vot), run.scenario.arrays.layout.lanes
    assert lanes
    axis.axhspan(0, 2, color=GENERAL, alpha=0.28, lw=0)
    axis.axhspan(2.1, 3.1, color=EXPRESS, alpha=0.14, lw=0)
    (eligible,) = axis.plot([], [], "D", color=ELIGIBLE, ms=3.5, label="eligible")
    (ineligible,) = axis.plot([], [], "o", color=INELIGIBLE, ms=3.5, label="ineligible")
    dots = [(eligible, shown.eligible), (ineligible, ~shown.eligible)]
    ticks = np.unique(np.linspace(0, size - 1, 7).astype(int)) if size else np.zeros(0, dtype=int)
    axis.set_xticks(ticks, [f"{vot:,.0f}" for vot in shown.vot[ticks]])
    axis.set(xlim=(-3, size + 2), ylim=(0, 3.1), xlabel="Travelers, sorted by value of time ($/h)")
    axis.legend(
        loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, markerscale=1.6
    )
    axis.tick_params(axis="y", length=0, labelcolor=INK)

    def draw(at: tuple[int, int]) -> None:
        y = np.choose(
            shown.lane[at] + 1, [np.nan, 0.12 + 1.76 * shown.across, 2.2 + 0.8 * shown.across]
        )
        for line, among in dots:
            line.set_data(np.flatnonzero(among), y[among])
        labels = [
            f"{name}\n{shown.minutes[at][link]:.1f} minutes\n"
            + plural(shown.flow[at][link], "vehicle")
            for name, link in zip(("General", "Express"), lanes, strict=True)
        ]
        axis.set_yticks([1, 2.6], labels)

    return draw


def _map(axis: Axes, run: Run, shown: Playback) -> _DrawDay:
    """Set up a network's map, and return what gives its links a day's colours and widths."""
    lines = LineCollection(list(link_lines(run.scenario.road)[shown.links]), cmap=DELAY)
    lines.set_clim(1, slowest(shown.delay[-1]))
    axis.add_collection(lines)
    axis.set_aspect("equal", adjustable="datalim")
    axis.autoscale()
    axis.set_axis_off()
    axis.figure.colorbar(lines, ax=axis, label="Travel time over free-flow time", extend="max")
    widest = np.clip(60 / np.sqrt(len(shown.links)), 1.2, 5)

    def draw(at: tuple[int, int]) -> None:
        lines.set_array(shown.delay[at])
        lines.set_linewidth(widest * (0.15 + shown.flow[at] / (shown.flow.max() or 1)))

    return draw
