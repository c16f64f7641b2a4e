"""This module draws a network on the map, with values that are means over the days.

Each map is one or more layers. A layer is a panel in which every link is coloured by one quantity.
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agents.arrays import Floats
from agents.tolerances import LEAST_CHANGE_DRAWN, NOBODY, PAST_THE_SCALE
from analysis.drawing import NAMED_NODES, delay, link_lines, node_places, slowest
from analysis.plots.style import AMOUNT, CHANGE, DELAY, INK, PALE, WHITE, panels, plain, titled
from simulation.checks import InputError
from simulation.flows import Flows, as_flows
from simulation.spec import Road


class _Layer(NamedTuple):
    """A value for each link, or NaN to leave it grey, and the colour scale from `low` to `high`."""

    values: Floats
    label: str
    colours: str | Colormap
    low: float
    high: float


def network_map(flows: Flows) -> Figure:
    """Map the flow, the congestion, and the eligible travelers' share of each tolled link.

    Parameters
    ----------
    flows : Flows
        The flows to draw. An `Equilibrium` or a `Run` stands for its flows.

    Returns
    -------
    matplotlib.figure.Figure
        A map of each, as means over the days. A road without tolls has only the first two.
    """
    flows = as_flows(flows)
    road = flows.scenario.road
    flow, minutes = _usual_day(flows)
    delays = delay(road, minutes)
    layers = [
        _Layer(flow, "Vehicles in the hours modelled", AMOUNT, 0, flow.max() or 1),
        _Layer(delays, "Travel time over free-flow time", DELAY, 1, slowest(delays)),
    ]
    if road.tolled.any():
        eligible = flows.scenario.arrays.whole_day(flows.class_flow[0]).mean(axis=0)
        share = 100 * eligible / np.where(road.tolled & (flow > NOBODY), flow, np.nan)
        most = np.nan_to_num(share).max() or 1
        layers.append(_Layer(share, "Eligible share of tolled links (%)", AMOUNT, 0, most))
    return _maps(titled(flows.scenario.name, "mean of days"), road, flow, layers)


def network_difference(
    before: Flows, after: Flows, title: str = "Change between schemes"
) -> Figure:
    """Map how each link's flow and travel time change.

    Parameters
    ----------
    before, after : Flows
        The two results. The road drawn is that of `after`, and links are matched by id.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure
        Two maps of `after` less `before`: in vehicles a day, and in minutes.
    """
    before, after = as_flows(before, "before"), as_flows(after, "after")
    known = {link.id: index for index, link in enumerate(before.scenario.road.links)}
    road = after.scenario.road
    twin = np.array([known.get(link.id, -1) for link in road.links])
    if (twin < 0).all():
        raise InputError("the two roads have no link id in common, so there is nothing to compare")
    # A link that is new had no flow before, and has no travel time to compare with.
    earlier = np.where(twin < 0, [[0.0], [np.nan]], _usual_day(before)[:, twin])
    more, slower = _usual_day(after) - earlier
    layers = []
    changes = (more, "vehicles in the hours modelled"), (slower, "travel time (minutes)")
    for change, label in changes:
        most = max(np.nanmax(np.abs(change)), LEAST_CHANGE_DRAWN)
        layers.append(_Layer(change, f"Change in {label}", CHANGE, -most, most))
    return _maps(title, road, np.abs(more), layers)


def _usual_day(flows: Flows) -> Floats:
    """Each link's flow and its minutes, as (2, L) means over the days."""
    whole_day = flows.scenario.arrays.whole_day
    return np.asarray(
        np.mean([whole_day(flows.flow), whole_day(flows.minutes, flows.flow)], axis=1)
    )


def _maps(title: str, road: Road, weight: Floats, layers: list[_Layer]) -> Figure:
    """Draw a panel for each layer. A link of more `weight` is wider, and lies on top."""
    lines = link_lines(road)
    width, height = np.ptp(lines.reshape(-1, 2), axis=0)
    wide = width > 2.2 * height
    if wide:
        figure, axes = panels(title, len(layers), 1, (9, 2.1 * len(layers) + 0.5))
    else:
        figure, axes = panels(title, 1, len(layers), (4.6 * len(layers), 5.4))
    widths = np.clip(60 / np.sqrt(len(lines)), 1.2, 5) * (0.3 + 0.7 * weight / (weight.max() or 1))
    lightest_first = np.argsort(weight)
    for axis, layer in zip(axes, layers, strict=True):
        axis.add_collection(LineCollection(list(lines), colors=PALE, linewidths=widths))
        order = lightest_first[np.isfinite(layer.values[lightest_first])]
        drawn = LineCollection(
            list(lines[order]),
            array=layer.values[order],
            cmap=layer.colours,
            norm=Normalize(layer.low, layer.high),
            linewidths=widths[order] if len(order) > len(lines) / 4 else 3.5,
        )
        axis.add_collection(drawn)
        if len(road.graph) <= NAMED_NODES:
            _name_nodes(axis, road)
        axis.set_aspect("equal", adjustable="datalim")
        axis.autoscale()
        axis.set_axis_off()
        axis.set_title(layer.label, fontsize=10)
        # A few jammed links must not stretch the scale, so the bar says how far they go past it.
        past = np.nan_to_num(layer.values).max() > layer.high * (1 + PAST_THE_SCALE)
        side = (
            {"location": "right", "aspect": 10} if wide else {"location": "bottom", "shrink": 0.7}
        )
        extend = "max" if past else "neither"
        bar = figure.colorbar(drawn, ax=axis, ticks=MaxNLocator(4), extend=extend, **side)  # type: ignore[arg-type]
        if past:
            bar.set_label(f"Up to {np.nanmax(layer.values):,.3g}", fontsize=9)
    figure.supxlabel("Traffic keeps to the right.", fontsize=8, x=0.99, ha="right")
    return figure


def _name_nodes(axis: Axes, road: Road) -> None:
    box = {"boxstyle": "round,pad=0.2", "fc": WHITE, "ec": PALE}
    for name, (x, y) in node_places(road).items():
        axis.text(x, y, plain(name, 14), ha="center", va="center", size=7, color=INK, bbox=box)
