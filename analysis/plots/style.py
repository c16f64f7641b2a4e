"""This module holds the colours, titles and panels that give all the pictures one look.

The colours are defined in `analysis/drawing/palette.py`, which the pages share.
"""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.drawing import (
    AGENTS,
    AMOUNT,
    CONGESTION,
    ELIGIBLE,
    EXACT,
    EXPRESS,
    FREE,
    GAIN,
    GENERAL,
    GREY,
    INELIGIBLE,
    INK,
    LOSS,
    PALE,
    PROGRAMME,
    SERIES,
    SLATE,
    TOLL,
    WHITE,
)
from simulation.spec import Scenario

__all__ = [
    "AGENTS", "AMOUNT", "CHANGE", "DELAY", "ELIGIBLE", "EXACT", "EXPRESS", "FREE", "GAIN",
    "GENERAL", "GREY", "INELIGIBLE", "INK", "LOSS", "MARKERS", "PALE", "PROGRAMME", "SERIES",
    "SLATE", "TOLL", "WHITE", "day_ticks", "ink_on", "panels", "plain", "series", "titled",
    "whole_ticks",
]  # fmt: skip

MARKERS = "osD^v<>P"
DELAY = LinearSegmentedColormap.from_list("delay", CONGESTION)
CHANGE = LinearSegmentedColormap.from_list("change", [GAIN, PALE, LOSS])
_MOST_DAYS_NAMED = 10


def series(place: int) -> str:
    """The colour of the rule, mode or scenario at this place in a legend."""
    return SERIES[place % len(SERIES)]


def ink_on(colour: str) -> str:
    """The colour of a label that can be read on this one."""
    red, green, blue = to_rgb(colour)
    return WHITE if 0.3 * red + 0.59 * green + 0.11 * blue < 0.5 else INK


def plain(text: str, width: int = 80) -> str:
    """Users' text, kept from being read as mathematics or from filling the picture."""
    text = " ".join(text.split())
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def panels(
    title: str,
    rows: int,
    columns: int,
    size: tuple[float, float],
    *,
    sharey: bool = False,
    width_ratios: Sequence[float] | None = None,
    height_ratios: Sequence[float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """A titled figure of this size in inches, and its axes row by row."""
    figure = Figure(figsize=size, dpi=160, layout="constrained")
    figure.suptitle(plain(title, 100), fontsize=12, fontweight="bold", wrap=False)
    axes = figure.subplots(
        rows,
        columns,
        squeeze=False,
        sharey=sharey,
        width_ratios=width_ratios,
        height_ratios=height_ratios,
    ).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
        axis.set_axisbelow(True)
    return figure, list(axes)


def titled(name: str, subject: str) -> str:
    """A title that opens with a name, if there is one."""
    name = name if len(name) <= 40 else name[:39] + "…"
    return f"{name}: {subject}" if name else subject.capitalize()


def whole_ticks(axis: Axis) -> None:
    """Put ticks at whole numbers only, as days and cycles need."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def day_ticks(axis: Axes, scenario: Scenario, days: int, first: float = 1) -> None:
    """Label so many days along the bottom, by name if they have names. Day 1 is at `first`."""
    if not scenario.day_names:
        whole_ticks(axis.xaxis)
        return
    shown = range(0, days, 1 + (days - 1) // _MOST_DAYS_NAMED)
    names = [plain(scenario.day_names[day], 14) for day in shown]
    axis.set_xticks([first + day for day in shown], names)
    if len(names) * max(map(len, names)) > 24:
        for label in axis.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor")
