"""This module draws who takes which mode, and in which period they travel."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.measures import breakdown, by_period
from analysis.plots.style import (
    EXPRESS,
    GENERAL,
    PALE,
    SLATE,
    TOLL,
    WHITE,
    ink_on,
    panels,
    plain,
    series,
    titled,
)
from simulation.checks import InputError
from simulation.flows import Flows, as_flows


def mode_shares(flows: Flows) -> Figure:
    """Draw each income decile's trips, by mode.

    Parameters
    ----------
    flows : Flows
        The flows of a scenario that has modes.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a stacked bar of shares for each decile.
    """
    flows = as_flows(flows)
    modes = flows.scenario.modes
    if not modes:
        raise InputError("flows: their scenario has no modes; add [[modes]]")
    table = breakdown(flows, "decile")
    figure, (axis,) = panels(titled(flows.scenario.name, "mode by income"), 1, 1, (8.4, 4.2))
    below, bars = np.zeros(10), []
    for place, mode in enumerate(modes):
        share, colour = table[f"share_of_{mode.name}"].fillna(0), series(place)
        bars.append(axis.bar(table.decile, share, 0.82, below, color=colour, ec=WHITE, lw=0.6))
        labels = [f"{part:.0%}" if part >= 0.045 else "" for part in share]
        axis.bar_label(bars[-1], labels, label_type="center", color=ink_on(colour), fontsize=8)
        below = below + share
    axis.set(xlabel="Income decile (1 is the lowest)", ylabel="Share of trips")
    axis.set(xticks=range(1, 11), ylim=(0, 1))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    names = [plain(mode.name, 24) for mode in modes]
    figure.legend(bars[::-1], names[::-1], loc="outside right center", frameon=False)  # type: ignore[call-overload]
    return figure


def peak(flows: Flows, against: Flows | None = None, name: str = "baseline") -> Figure:
    """Draw the road through the periods of a usual day.

    Parameters
    ----------
    flows : Flows
        The flows of a scenario that has periods.
    against : Flows, optional
        Other flows with the same periods, which are drawn dashed.
    name : str, optional
        What the legend calls those other flows.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels by period: people on the road, minutes, and the highest toll in dollars.
    """
    flows = as_flows(flows)
    periods = flows.scenario.periods
    if not periods:
        raise InputError("flows: their scenario has no periods; add [periods]")
    shown = [(flows, "-", "")]
    if against is not None:
        against = as_flows(against, "against")
        theirs = against.scenario.periods
        if not theirs or theirs.names != periods.names:
            raise InputError("against: has other periods; give flows of the same ones")
        shown.append((against, "--", f", {plain(name, 24)}"))
    figure, axes = panels(titled(flows.scenario.name, "through the peak"), 1, 3, (12, 4))
    kinds = flows.scenario.arrays.layout.choice_names
    for each, style, label in shown:
        table = by_period(each)
        lines = [
            (0, table.people, SLATE, f"All on the road{label}"),
            (1, table.general_minutes, GENERAL, kinds[0] + label),
            (1, table.express_minutes, EXPRESS, kinds[1] + label),
        ]
        if not label or table.toll.any():  # A baseline without tolls gets no line for them.
            lines.append((2, table.toll, TOLL, f"Highest toll{label}"))
        for at, values, colour, legend in lines:
            marker = "o" if style == "-" else "x"
            axes[at].plot(table.period, values, style, marker=marker, ms=4, c=colour, label=legend)
    for axis, unit in zip(axes, ("People in the period", "Minutes", "Dollars"), strict=True):
        axis.set(xlabel="Period", ylabel=unit, ylim=(0, 1.08 * axis.get_ylim()[1]))
        axis.set_xticks(range(0, periods.count, 1 + periods.count // 7))
        axis.grid(axis="y", color=PALE)
        axis.legend(frameon=False, fontsize=8, loc="best")
    return figure
