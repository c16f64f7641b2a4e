"""This module draws the yardsticks by which a scheme is judged.

They are the system optimum, other uses of the same money, and how far the inputs move a result.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.equilibrium import Optimum
from analysis.measures import for_road
from analysis.plots.style import GREY, INK, LOSS, SLATE, panels, plain, series, titled
from analysis.schemes import FIGURES, Sensitivity, figure_words, range_words
from simulation.checks import meant
from simulation.flows import Flows, as_flows

_LINKS = 12


def against_optimum(best: Optimum, flows: Flows) -> Figure:
    """Draw the links whose last car delays others most at the system optimum.

    Parameters
    ----------
    best : Optimum
        The result of `analysis.optimum`.
    flows : Flows
        A scheme's flows on the same road.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels for up to 12 links: their vehicles a day in both results, and the minutes that
        one more car costs all the others.
    """
    meant("best", best, Optimum, "analysis.optimum gives one")
    external, links = best.external_minutes.mean(axis=0), best.scenario.road.links
    shown = np.argsort(-external, kind="stable")[:_LINKS]
    title = titled(best.scenario.name, "the least total minutes")
    figure, (cars, delay) = panels(title, 1, 2, (9, 2 + 0.35 * len(shown)), sharey=True)
    at = np.arange(len(shown))
    for flow, offset, colour, label in (
        (as_flows(flows).flow, -0.2, GREY, "this scheme"),
        (best.flow, 0.2, INK, "optimum"),
    ):
        drawn = cars.barh(at + offset, flow.mean(axis=0)[shown], 0.38, color=colour, label=label)
        cars.bar_label(drawn, fmt="{:,.0f}", padding=2, fontsize=8)
    drawn = delay.barh(at, external[shown], 0.6, color=LOSS)
    delay.bar_label(drawn, fmt="{:.1f}", padding=2, fontsize=8)
    cars.set_yticks(at, [plain(links[link].id, 24) for link in shown])
    cars.set(xlabel="Vehicles in the hours modelled", ylabel="Link", ylim=(len(at) - 0.4, -0.6))
    delay.set_xlabel("Minutes that one more car costs all the others")
    for axis in (cars, delay):
        axis.margins(x=0.12)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def bars(table: pd.DataFrame, title: str) -> Figure:
    """Draw a panel of bars for each column of a table after its first.

    Parameters
    ----------
    table : pandas.DataFrame
        The first column names the rows, and the others hold numbers.
    title : str
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure
        The panels side by side, with negative values in the colour of a loss.
    """
    names, *columns = table.columns
    size = 2 + 3 * len(columns), 1.6 + 0.45 * len(table)
    figure, axes = panels(title, 1, len(columns), size, sharey=True)
    for axis, column in zip(axes, columns, strict=True):
        values = table[column].to_numpy(float).round(2)
        drawn = axis.barh(range(len(table)), values, color=np.where(values < 0, LOSS, SLATE))
        form = "{:z,.0f}" if np.nanmax(np.abs(values)) >= 100 else "{:z,.2f}"
        axis.bar_label(drawn, [form.format(v) for v in values], padding=3, fontsize=9)
        axis.axvline(0, color=INK, lw=0.8)
        axis.use_sticky_edges = False
        axis.margins(x=0.3)
        axis.set_title(plain(column, 44), fontsize=10, loc="left")
        axis.set_xticks([])
        axis.tick_params(length=0)
        axis.spines[:].set_visible(False)
    axes[0].set_yticks(range(len(table)), [plain(str(name), 32) for name in table[names]])
    axes[0].invert_yaxis()
    return figure


def tornado(result: Sensitivity) -> Figure:
    """Draw how far each input alone moves the last scenario's headline figures.

    Parameters
    ----------
    result : Sensitivity
        The result of `analysis.sensitivity`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each of four figures, with bars to its value at both ends of each input's range.
    """
    meant("result", result, Sensitivity, "analysis.sensitivity gives one")
    name = list(result.scenarios)[-1]
    figure, axes = panels(titled(name, "which inputs matter"), 2, 2, (10, 5.6))
    for axis, key in zip(axes, FIGURES, strict=False):
        stated, swings = result.swings(name, key)
        for at, (_, low, high) in enumerate(swings):
            for value, offset, colour, label in (
                (low, -0.2, series(1), "at its low end"),
                (high, 0.2, series(0), "at its high end"),
            ):
                bar = axis.barh(
                    at + offset, value - stated, 0.38, stated, color=colour, label=label
                )
                axis.bar_label(bar, [plain(figure_words(key, value))], padding=3, fontsize=8)
        labels = [range_words({varied: result.ranges[varied]}) for varied, _, _ in swings]
        axis.set(xticks=[], ylim=(len(swings) - 0.5, -0.5))
        axis.set_yticks(range(len(swings)), labels)
        label = for_road(FIGURES[key][0], result.scenarios[name].is_corridor)
        axis.set_title(plain(f"{label}: {figure_words(key, stated)}"), fontsize=10, loc="left")
        axis.axvline(np.nan_to_num(stated), color=INK, lw=0.8)
        axis.use_sticky_edges = False
        axis.margins(x=0.35)
        axis.spines[:].set_visible(False)
        axis.tick_params(length=0)
    handles, labels = axes[0].get_legend_handles_labels()  # Every input repeats the first two.
    figure.legend(handles[:2], labels[:2], loc="outside lower center", ncols=2, frameon=False)
    return figure
