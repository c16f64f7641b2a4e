"""This module draws detector data with the curves fitted to them, so that a bad fit can be seen."""

import numpy as np
from matplotlib.figure import Figure

from analysis.calibration import LatencyFit, curve
from analysis.plots.style import GREY, INK, panels, series, titled
from simulation.checks import meant

_DOTS = 5000


def latency_fit(fit: LatencyFit, name: str = "") -> Figure:
    """Draw both fitted curves over the rows, and what each leaves unexplained.

    Parameters
    ----------
    fit : LatencyFit
        The result of `analysis.fit_latency`.
    name : str, optional
        What the title opens with, such as the scenario's name.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels: minutes against flow, and the mean error in each band of flows.
    """
    meant("fit", fit, LatencyFit, "analysis.fit_latency gives one")
    figure, (curves, errors) = panels(titled(name, "travel time by flow"), 1, 2, (10, 4.2))
    step = 1 + len(fit.flow) // _DOTS
    for rows, colour, marker, label in (
        (~fit.breakdown, GREY, ".", "fitted"),
        (fit.breakdown, series(4), "x", "past breakdown, left out"),
    ):
        shown = fit.flow[rows][::step], fit.minutes[rows][::step]
        curves.plot(*shown, marker, color=colour, ms=3, alpha=0.6, label=f"{rows.sum():,} {label}")
    flow, minutes = fit.flow[~fit.breakdown], fit.minutes[~fit.breakdown]
    along = np.linspace(0, flow.max(), 300)
    bands = np.array_split(np.argsort(flow), min(len(flow) // 4, 25))
    for latency, error, colour, line, label in (
        (fit.bpr, fit.bpr_error, series(0), "-", "BPR"),
        (fit.piecewise, fit.piecewise_error, series(1), "--", "piecewise"),
    ):
        label += f", RMS error {error:.2g} minutes"
        curves.plot(along, curve(latency, along), line, color=colour, lw=2, label=label)
        miss = minutes - curve(latency, flow)
        means = np.array([(flow[band].mean(), miss[band].mean()) for band in bands])
        errors.plot(*means.T, line, marker="o", ms=3, color=colour)
    errors.axhline(0, color=INK, lw=0.8)
    across = "Flow (vehicles an hour in one lane)"
    curves.set(xlabel=across, ylabel="Travel time (minutes)")
    curves.set_ylim(0, min(1.05 * fit.minutes.max(), 2.5 * minutes.max()))
    errors.set(xlabel=across, ylabel="Observed less fitted, mean (minutes)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
