"""This module draws a model that is still running beside the exact flows, for the dashboard."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from agents.arrays import Floats
from analysis.measures import for_road
from analysis.plots.style import AGENTS, EXACT, PALE, day_ticks, panels, whole_ticks
from simulation.flows import Flows

if TYPE_CHECKING:  # Pictures of exact flows should not load Mesa.
    from simulation.model import CreditModel


def live_flow(model: CreditModel, exact: Flows) -> Figure:
    """Draw the mean express flow of each cycle so far.

    Parameters
    ----------
    model : CreditModel
        The model, after any number of steps.
    exact : Flows
        The exact equilibrium's flows, for the scheme that is in force.

    Returns
    -------
    matplotlib.figure.Figure
        One panel of express trips a day, by cycle.
    """
    days, driven = model.setting.days, model.datacollector.model_vars["express_flow"][1:]
    cycles = np.reshape(driven[: len(driven) // days * days], (-1, days)).mean(axis=1)
    figure, (axis,) = panels("Cycle by cycle", 1, 1, (5.5, 3.4))
    axis.plot(np.arange(len(cycles)) + 1, cycles, ".-", color=AGENTS, label="agents, as driven")
    axis.axhline(_express(exact).mean(), ls="--", color=EXACT, lw=1, label="exact equilibrium")
    axis.set(xlabel="Cycle", ylabel=f"{_trips(exact)} a day", xlim=(0, max(10, len(cycles) + 1)))
    axis.set_ylim(bottom=0)
    axis.grid(axis="y", color=PALE)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    whole_ticks(axis.xaxis)
    return figure


def live_days(model: CreditModel, exact: Flows) -> Figure:
    """Draw the express flow on each day of the latest whole cycle.

    Parameters
    ----------
    model : CreditModel
        The model, after any number of steps.
    exact : Flows
        The exact equilibrium's flows, for the scheme that is in force.

    Returns
    -------
    matplotlib.figure.Figure
        One panel of express trips, by day.
    """
    days = np.arange(model.setting.days) + 1
    figure, (axis,) = panels("The latest cycle", 1, 1, (5.5, 3.4))
    axis.bar(
        days, _express(model.driven) if model.driven else 0, color=AGENTS, label="agents, as driven"
    )
    axis.hlines(
        _express(exact), days - 0.5, days + 0.5, EXACT, "--", lw=1, label="exact equilibrium"
    )
    axis.set(xlabel="Day", ylabel=_trips(exact))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    day_ticks(axis, model.setting, len(days))
    return figure


def _trips(flows: Flows) -> str:
    return for_road("Express trips", flows.scenario.is_corridor)


def _express(flows: Flows) -> Floats:
    return flows.choices.tolled_by_day(flows.travelers.count)
