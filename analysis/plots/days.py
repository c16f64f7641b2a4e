"""This module draws one cycle of a corridor, to show how its days differ."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from analysis.measures import for_road
from analysis.plots.style import (
    ELIGIBLE,
    EXPRESS,
    GENERAL,
    INELIGIBLE,
    PALE,
    day_ticks,
    panels,
    titled,
)
from simulation.flows import Flows, as_flows


def daily_flows(flows: Flows) -> Figure:
    """Draw a corridor's express flow by class, and each lane's minutes, on each day.

    Parameters
    ----------
    flows : Flows
        The flows to draw. An `Equilibrium` or a `Run` stands for its flows.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels: vehicles in the express lane, and travel times.

    Examples
    --------
    >>> import analysis, scenarios
    >>> from analysis import plots
    >>> figure = plots.daily_flows(analysis.solve(scenarios.load("tiny")))
    >>> len(figure.axes)
    2
    """
    flows = as_flows(flows)
    scenario = flows.scenario
    tolled, whole_day = scenario.road.tolled, scenario.arrays.whole_day
    minutes = whole_day(flows.minutes, flows.flow)
    figure, (flow, time) = panels(titled(scenario.name, "day by day"), 1, 2, (9, 3.8))
    days = np.arange(1, scenario.days + 1)
    eligible, others = whole_day(flows.class_flow)[..., tolled].sum(axis=-1)
    width = 0.8 if scenario.days <= 31 else 1
    flow.bar(days, eligible, width, color=ELIGIBLE, label="eligible")
    flow.bar(days, others, width, bottom=eligible, color=INELIGIBLE, label="ineligible")
    flow.set_ylabel(f"{scenario.arrays.layout.tolled_name} (vehicles)")
    marker = "o" if scenario.days <= 31 else ""
    for links, colour, style, label in (
        (~tolled, GENERAL, "--", for_road("general", scenario.is_corridor)),
        (tolled, EXPRESS, "-", for_road("express", scenario.is_corridor)),
    ):
        lane_minutes = minutes[:, links].sum(axis=1)
        time.plot(days, lane_minutes, style, marker=marker, color=colour, label=label)
    time.set(ylabel="Travel time (minutes)", ylim=(0, 1.1 * flows.minutes.max() or 1))
    for axis in (flow, time):
        axis.set(xlabel="Day", xlim=(0.4, scenario.days + 0.6))
        axis.grid(axis="y", color=PALE)
        axis.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
        day_ticks(axis, scenario, scenario.days)
    return figure
