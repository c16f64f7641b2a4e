"""This module holds the colours, titles and panels that give all the pictures one look."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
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

__all__ = [
    "AGENTS", "AMOUNT", "BLUE", "COLOURS", "CONGESTION", "ELIGIBLE", "EXACT", "EXPRESS", "FREE",
    "GAIN", "GENERAL", "GREEN", "GREY", "INELIGIBLE", "INK", "LOSS", "MARKERS", "ORANGE", "PALE",
    "PINK", "PROGRAMME", "RED", "SERIES", "SKY", "SLATE", "TOLL", "WHITE", "panels", "plain",
    "titled", "whole_ticks",
]  # fmt: skip

BLUE, ORANGE, GREEN, RED, PINK, SKY = INELIGIBLE, ELIGIBLE, EXPRESS, LOSS, PROGRAMME, GAIN
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK, GREY, TOLL, AGENTS)
MARKERS = "osD^v<>P"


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
