"""A network on the map. Values are means over the days."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agents.arrays import Floats
from analysis.drawing import NAMED_NODES, delay, link_lines, node_places, slowest
from analysis.plots.style import BLUE, INK, PALE, RED, panels, plain, titled
from simulation.checks import InputError
from simulation.flows import Flows, as_flows
from simulation.spec import Road

_CHANGE = LinearSegmentedColormap.from_list("change", [BLUE, "#D0D0D0", RED])


def network_map(flows: Flows) -> Figure:
    """Flow, congestion, and the eligible travelers' share of each tolled link."""
    flows = as_flows(flows)
    road, (flow, minutes) = flows.scenario.road, _usual_day(flows)
    delays = delay(road, minutes)
    layers = [
        (flow, "Flow (vehicles a day)", "viridis_r", Normalize(0, flow.max() or 1)),
        (delays, "Travel time over free-flow time", "plasma_r", Normalize(1, slowest(delays))),
    ]
    if road.tolled.any():
        eligible = flows.scenario.arrays.whole_day(flows.class_flow[0]).mean(axis=0)
        share = 100 * eligible / np.where(road.tolled & (flow > 1e-9), flow, np.nan)
        most = np.nan_to_num(share).max() or 1
        layers.append(
            (share, "Eligible share of tolled links (%)", "viridis_r", Normalize(0, most))
        )
    return _maps(titled(flows.scenario.name, "mean of days"), road, flow, layers)


def network_difference(
    before: Flows, after: Flows, title: str = "Change between schemes"
) -> Figure:
    """How each link's flow and travel time change. Links are matched by id."""
    before, after = as_flows(before, "before"), as_flows(after, "after")
    known = {link.id: index for index, link in enumerate(before.scenario.road.links)}
    road = after.scenario.road
    twin = np.array([known.get(link.id, -1) for link in road.links])
    if (twin < 0).all():
        raise InputError("the two roads have no link id in common, so there is nothing to compare")
    more, slower = _usual_day(after) - np.where(
        twin < 0, np.c_[[0, np.nan]], _usual_day(before)[:, twin]
    )
    layers = []
    for change, label in ((more, "flow (vehicles a day)"), (slower, "travel time (minutes)")):
        most = max(np.nanmax(np.abs(change)), 1e-3)
        layers.append((change, f"Change in {label}", _CHANGE, Normalize(-most, most)))
    return _maps(title, road, np.abs(more), layers)


def _usual_day(flows: Flows) -> Floats:
    """Each link's flow and minutes."""
    whole_day = flows.scenario.arrays.whole_day
    return np.asarray(
        np.mean([whole_day(flows.flow), whole_day(flows.minutes, flows.flow)], axis=1)
    )


def _maps(title: str, road: Road, weight: Floats, layers: list[Any]) -> Figure:
    lines = link_lines(road)
    width, height = np.ptp(lines.reshape(-1, 2), axis=0)
    wide = width > 2.2 * height
    shape = (
        (len(layers), 1, (9, 2.1 * len(layers) + 0.5))
        if wide
        else (1, len(layers), (4.6 * len(layers), 5.4))
    )
    figure, axes = panels(title, *shape)
    widths = np.clip(60 / np.sqrt(len(lines)), 1.2, 5) * (0.3 + 0.7 * weight / (weight.max() or 1))
    for axis, (values, label, colours, norm) in zip(axes, layers, strict=True):
        axis.add_collection(LineCollection(list(lines), colors=PALE, linewidths=widths))
        order = np.argsort(weight)[np.isfinite(values[np.argsort(weight)])]
        drawn = LineCollection(
            list(lines[order]),
            array=values[order],
            cmap=colours,
            norm=norm,
            linewidths=widths[order] if len(order) > len(lines) / 4 else 3.5,
        )
        axis.add_collection(drawn)
        if len(road.graph) <= NAMED_NODES:
            for name, place in node_places(road).items():
                box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": PALE}
                axis.text(
                    *place, plain(name, 14), ha="center", va="center", size=7, color=INK, bbox=box
                )
        axis.set_aspect("equal", adjustable="datalim")
        axis.autoscale()
        axis.set_axis_off()
        axis.set_title(label, fontsize=10)
        side: Any = (
            {"location": "right", "aspect": 10} if wide else {"location": "bottom", "shrink": 0.7}
        )
        past = "max" if np.nan_to_num(values).max() > norm.vmax * (1 + 1e-9) else "neither"
        bar = figure.colorbar(drawn, ax=axis, ticks=MaxNLocator(4), extend=past, **side)
        if past == "max":  # a few jammed links must not stretch the scale, but are not hidden
            bar.set_label(f"Up to {np.nanmax(values):,.3g}", fontsize=9)
    figure.supxlabel("Traffic keeps to the right.", fontsize=8, x=0.99, ha="right")
    return figure
