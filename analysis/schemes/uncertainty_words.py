"""A study of sensitivity in words, for the terminal and the pages alike."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.measures import large_dollars, unlike_tastes
from analysis.schemes.uncertainty import FIGURES, INPUTS, RANKS, Sensitivity, holds_stated
from simulation.checks import Note

_ENOUGH_DRAWS = 100  # Fewer may well miss an outcome that comes once in twenty draws.
_PERCENTILE_DRAWS = 1000  # With fewer, such an outcome moves a 95th percentile from seed to seed.


def shown_spans(result: Sensitivity) -> dict[str, tuple[str, str]]:
    """The ranges that are fit to quote: each one's heading, and its two columns of `intervals`."""
    spans = {"All trials": ("least", "most")}
    if _solved_draws(result) >= _PERCENTILE_DRAWS and holds_stated(result.ranges):
        return {"Nine draws in ten": ("low", "high")} | spans
    return spans


def range_caveats(result: Sensitivity) -> list[str]:
    """The reasons not to take the ranges at their word."""
    caveats: list[str] = []
    if _solved_draws(result) < _ENOUGH_DRAWS:
        text = (
            f"So few draws can miss a tail. Use {_ENOUGH_DRAWS} or more before you quote a range."
        )
        caveats.append(Note.caveat(text))
    if not holds_stated(result.ranges):
        text = (
            "A range leaves out its input's stated value. The range of all trials still counts the "
            "scenario as stated, and the percentiles in the table of intervals do not."
        )
        caveats.append(Note.caveat(text))
    return caveats


def _solved_draws(result: Sensitivity) -> int:
    return int(result.table.groupby("scenario").converged.sum().min())


def range_words(ranges: Mapping[str, Sequence[float]]) -> str:
    """The inputs and their ranges in words, such as "demand ±10%"."""
    words = []
    for name, (low, high) in ranges.items():
        if np.isclose(1 - low, high - 1):
            span = f"±{100 * (high - 1):.3g}%"
        else:
            span = f"{100 * (low - 1):+.3g}% to {100 * (high - 1):+.3g}%"
        words.append(f"{INPUTS[name][0]} {span}")
    return ", ".join(words)


def figure_words(figure: str, value: float) -> str:
    """The value of one of the `FIGURES` in its format, or "-" for NaN."""
    if np.isnan(value):
        return "-"
    _, form = FIGURES[figure]
    return large_dollars(value) if form == "$" else form.format(value)


def ranking_words(result: Sensitivity) -> str:
    """The order of the schemes and how often it holds, or "" if there is only one."""
    table = result.ranking
    if len(table) < 2:
        return ""
    if result.rank_by.endswith("_cost") and (keys := unlike_tastes(result.scenarios.values())):
        return f"The scenarios differ in {keys}, so they cannot be ranked by cost."
    least = "least" if RANKS[result.rank_by] > 0 else "most"
    order = ", then ".join(" = ".join(tied.scheme) for _, tied in table.groupby("rank"))
    return (
        f"By {least} {result.rank_by.replace('_', ' ')} the order is {order}; "
        f"it holds in {result.ranking_holds:.0%} of the trials that vary all inputs at once."
    )
