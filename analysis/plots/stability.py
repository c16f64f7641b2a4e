"""This module draws where runs settle or swing, under the boundary that theory predicts."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from agents.lazy import pd
from analysis.plots.style import AGENTS, EXACT, GREY, INK, panels, titled
from simulation.checks import InputError

_COLUMNS = {"logit_scale", "gain", "critical_gain", "start", "outcome"}

# The outcomes differ in shape as well as colour, so that they survive printing in grey.
_MARKS = {
    "settles": ("o", AGENTS, "run settles"),
    "swings": ("x", INK, "run swings"),
    "undecided": ("^", GREY, "run needs more cycles"),
}


def stability_boundary(table: pd.DataFrame, name: str = "") -> Figure:
    """Mark which runs settle and which swing, and draw the critical gain over them.

    Parameters
    ----------
    table : DataFrame
        The result of `analysis.stability_map`.
    name : str, optional
        What the title opens with, such as the scenario's name.

    Returns
    -------
    matplotlib.figure.Figure
        One panel of gain against logit scale, on log scales. The line joins the critical gains at
        the table's scales, and theory says that runs settle in the shaded part below it.
    """
    if not isinstance(table, pd.DataFrame) or table.empty or _COLUMNS - set(table.columns):
        raise InputError("table: needs the table of runs that analysis.stability_map gives")
    theory = table[["logit_scale", "critical_gain"]].drop_duplicates().sort_values("logit_scale")
    if table.start.nunique() > 1 or not theory.logit_scale.is_unique:
        raise InputError("table: mixes starts or scenarios; draw each of them apart")

    figure, (axis,) = panels(titled(name, "where smoothing settles"), 1, 1, (6, 4.2))
    for outcome, (marker, colour, label) in _MARKS.items():
        runs = table[table.outcome == outcome]
        if len(runs):
            axis.plot(runs.logit_scale, runs.gain, marker, color=colour, ms=5, label=label)

    # A critical gain of 0 has no place on a log scale, so it is drawn below the panel.
    bottom, top = table.gain.min() / 1.2, table.gain.max() * 1.2
    scales = theory.logit_scale
    critical = theory.critical_gain.where(theory.critical_gain > 0, bottom / 2)
    style = "-" if len(theory) > 1 else "_"
    axis.plot(scales, critical, style, color=EXACT, lw=1.4, ms=30, label="critical gain, by theory")
    axis.fill_between(scales, bottom, critical.clip(lower=bottom), color=GREY, alpha=0.12, lw=0)

    axis.set(xscale="log", yscale="log", ylim=(bottom, top))
    axis.set(xlabel="Logit scale (minutes)", ylabel="Gain (weight of the last cycle in the belief)")
    start = "near the equilibrium" if table.start.iloc[0] == "near" else "from the empty road"
    axis.set_title(f"Each mark is a run that starts {start}.", fontsize=9)
    for ruler in (axis.xaxis, axis.yaxis):
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ruler.set_major_formatter(StrMethodFormatter("{x:g}"))
        ruler.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=8, columnspacing=1)
    return figure
