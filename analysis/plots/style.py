"""One look for all pictures."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#222222", "#8A8A8A", "#E4E4E4"
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK, GREY, "#6B3FA0")


def plain(text: str, width: int = 80) -> str:
    """Users' text, kept from being read as mathematics or from filling the picture."""
    text = " ".join(text.split())
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def panels(
    title: str, rows: int, columns: int, size: tuple[float, float], **shared: Any
) -> tuple[Figure, Any]:
    """A titled figure, and its axes as a flat array."""
    figure = Figure(figsize=size, dpi=160, layout="constrained")
    figure.suptitle(plain(title, 100), fontsize=12, fontweight="bold", wrap=False)
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
        axis.set_axisbelow(True)
    return figure, axes


def titled(name: str, subject: str) -> str:
    name = name if len(name) <= 40 else name[:39] + "…"
    return f"{name}: {subject}" if name else subject.capitalize()


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
