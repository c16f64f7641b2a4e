"""This module draws how learning approached the equilibrium, in one run or in a study of many."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from agents.tolerances import LEAST_BAND_DRAWN, LEAST_GAP_DRAWN
from analysis.plots.style import AGENTS, EXACT, GREY, PALE, panels, plain, series, titled
from simulation.checks import meant, plural

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from analysis.runs import Study, Validation


def flows_by_cycle(validation: Validation) -> Figure:
    """Draw the flow on the tolled links in each cycle against the exact flow.

    Parameters
    ----------
    validation : Validation
        A run beside its exact equilibrium, from `analysis.validate`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel of vehicles by cycle for each of up to five days.
    """
    from analysis.runs import as_validation

    validation = as_validation(validation)
    run, scenario = validation.run, validation.run.flows.scenario
    where, shown = validation.followed
    days = np.unique(np.linspace(0, scenario.days - 1, min(scenario.days, 5)).round().astype(int))
    size = (max(6.5, 2.2 * len(days)), 3.6)
    figure, axes = panels(titled(scenario.name, "flows by cycle"), 1, len(days), size, sharey=True)
    cycles = np.arange(1, run.cycles + 1)
    for axis, day in zip(axes, days, strict=True):
        if run.reports != "as driven":
            driven = run.driven_history[:, day, shown].sum(axis=1)
            axis.plot(cycles, driven, color=GREY, lw=0.5, alpha=0.6, label="agents, as driven")
        flow = run.flow_history[:, day, shown].sum(axis=1)
        axis.plot(cycles, flow, color=AGENTS, lw=1.4, label=f"agents, {run.reports}")
        exact = validation.exact_history(day)
        axis.step(cycles, exact, "--", where="post", color=EXACT, lw=1, label="exact equilibrium")
        axis.set(xscale="linear" if validation.recovery else "log", xlabel="Cycle")
        axis.set_title(plain(scenario.day_label(day + 1), 24), fontsize=10)
        _plain_cycles(axis)
        axis.grid(axis="y", color=PALE)
    axes[0].set_ylabel(f"{where} (vehicles)")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def convergence(validation: Validation) -> Figure:
    """Draw the relative gap, which the model can see, beside the flow error, which it cannot.

    Parameters
    ----------
    validation : Validation
        A run beside its exact equilibrium, from `analysis.validate`.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels by cycle: the gap as a share of cost, and the error as a percentage of demand.
    """
    from analysis.runs import as_validation

    validation = as_validation(validation)
    run = validation.run
    figure, (gap, error) = panels(titled(run.flows.scenario.name, "convergence"), 1, 2, (9, 3.6))
    cycles = np.arange(1, run.cycles + 1)
    lines = [
        (gap, run.gap_line, AGENTS, run.reports),
        (error, 100 * validation.errors, AGENTS, run.reports),
    ]
    if run.reports != "as driven":
        lines.insert(1, (error, 100 * validation.driven_errors, GREY, "as driven"))
    for axis, values, colour, label in lines:
        # An exact 0 has no place on a log scale, so it is drawn at the floor.
        axis.loglog(cycles, np.maximum(values, LEAST_GAP_DRAWN), color=colour, lw=1, label=label)
    gap.set_ylabel("Relative gap (share of cost)")
    error.set_ylabel("Largest flow error (% of demand)")
    for axis in (gap, error):
        axis.set(xlabel="Cycle", xscale="linear" if validation.recovery else "log")
        _plain_cycles(axis)
        axis.grid(color=PALE)
        axis.legend(frameon=False)
    return figure


def study_bands(study: Study, name: str = "") -> Figure:
    """Draw each rule's median over seeds, with a band from the 10th to the 90th percentile.

    Parameters
    ----------
    study : Study
        The result of `analysis.study`.
    name : str, optional
        What the title opens with, such as the scenario's name.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels by cycle: the relative gap, and the errors of the reported and driven flows.
    """
    from analysis.runs import Study

    meant("study", study, Study, "analysis.study gives one")
    figure, axes = panels(titled(name, "convergence by rule"), 1, 3, (13, 4.4))
    columns = {
        "relative_gap": (1, "Relative gap"),
        "max_flow_error": (100, "Error of the flows reported (% of demand)"),
        "driven_flow_error": (100, "Error of the flows as driven (% of demand)"),
    }
    rules, sizes = list(study.summary.rule.unique()), list(study.summary.agents.unique())
    lines = {}
    for (rule, agents), rows in study.table.groupby(["rule", "agents"], sort=False):
        # A curve ends once more than half of its runs have stopped.
        rows = rows[rows.groupby("cycle").seed.transform("size") >= rows.seed.nunique() / 2]
        colour = series(rules.index(rule))
        style = ["-", "--", ":", "-."][sizes.index(agents) % 4]
        for axis, (column, (scale, _)) in zip(axes, columns.items(), strict=True):
            bands = rows.groupby("cycle")[column].quantile([0.1, 0.5, 0.9]).unstack()
            bands = (scale * bands).clip(lower=LEAST_BAND_DRAWN)
            axis.fill_between(bands.index, bands[0.1], bands[0.9], color=colour, alpha=0.2, lw=0)
            (line,) = axis.loglog(bands.index, bands[0.5], style, color=colour, lw=1.1, alpha=0.75)
        lines[line] = plain(f"{rule}, {plural(agents, 'agent')}" if len(sizes) > 1 else rule, 40)
    for axis, (_, label) in zip(axes, columns.values(), strict=True):
        axis.set(xlabel="Cycle", ylabel=label)
        _plain_cycles(axis)
        _plain_values(axis)
        axis.grid(color=PALE)
    figure.legend(lines.keys(), lines.values(), loc="outside lower center", ncols=10, frameon=False)
    return figure


def _plain_values(axis: Axes) -> None:
    """Label a logarithmic scale as 0.1 and 60, with its lesser ticks too if it is short."""
    low, high = axis.get_ylim()
    plainly = StrMethodFormatter("{x:g}")
    axis.yaxis.set_major_formatter(plainly)
    axis.yaxis.set_minor_formatter(plainly if high < 10 * low else NullFormatter())


def _plain_cycles(axis: Axes) -> None:
    """Label cycles as 1, 10 and 100, and not as powers of ten."""
    axis.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis.tick_params(which="minor", labelbottom=False)
