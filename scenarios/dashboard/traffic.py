"""This module draws one day of a running model: travelers in their lanes, or the map.

It writes SVG directly, which is quick enough to draw again after every cycle.
"""

import html

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

from agents.choice import GOLDEN, HOME
from analysis.drawing import (
    CONGESTION,
    ELIGIBLE,
    EXPRESS,
    GENERAL,
    INELIGIBLE,
    NAMED_NODES,
    delay,
    link_lines,
    node_places,
    slowest,
    tint,
)
from analysis.measures import day_words
from simulation.checks import plural
from simulation.model import CreditModel

_DOTS, _LINKS = 240, 3000
_DELAY = LinearSegmentedColormap.from_list("delay", CONGESTION)


def traffic(model: CreditModel, day: int) -> str:
    """The HTML of a day of the latest cycle, which must be whole. Days count from 0."""
    draw = _lanes if model.setting.is_corridor else _map
    height, shapes, about = draw(model, day)
    when = html.escape(day_words(model.setting, day + 1))
    return (
        f'<svg id="traffic" viewBox="0 0 400 {height}" role="img" aria-label="Traffic on '
        f'{when}" font-size="12">{"".join(shapes)}</svg><p class="quiet">{about}</p>'
    )


def _text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{html.escape(words)}</text>'


def _lanes(model: CreditModel, day: int) -> tuple[int, list[str], str]:
    """A corridor's picture, as its height, its shapes and its caption."""
    flows, arrays = model.driven, model.setting.arrays
    general, express = arrays.layout.lanes or (0, 1)
    shapes = []
    for link, name, top, deep in ((express, "Express", 18, 56), (general, "General", 98, 110)):
        if flows:
            cars = arrays.whole_day(flows.flow)[day, link]
            minutes = arrays.whole_day(flows.minutes, flows.flow)[day, link]
            name += f": {plural(cars, 'car')}, {minutes:.1f} minutes"
            if link == express:
                name += f", ${flows.toll[day].max():,.2f}"
        shade = tint(EXPRESS if link == express else GENERAL)
        shapes += [
            _text(0, top - 5, name),
            f'<rect y="{top}" width="400" height="{deep}" fill="{shade}"/>',
        ]
    shapes += _travelers(model, day)
    shapes += [_text(0, 224, "Lowest income"), _text(400, 224, "Highest", "end")]
    return 230, shapes, "A sample: orange diamonds are eligible, and blue dots are not."


def _travelers(model: CreditModel, day: int) -> list[str]:
    """A shape in its lane for each of a sample of agents, evenly spaced by income."""
    state = model.engine.state
    agents = np.argsort(state.travelers.income[state.row], kind="stable")
    size, vehicles = min(_DOTS, len(agents)), np.cumsum(state.weight[agents])
    if size:
        agents = agents[np.searchsorted(vehicles, (np.arange(size) + 0.5) / size * vehicles[-1])]
    on_road = state.travelers.modes.route(state.plans.main(day, agents)) != HOME
    # A part of a trip is drawn as that part of the travelers, each by a threshold of their own.
    rides = (
        state.plans.along(day, model.engine.tolled_routes, agents) > np.arange(size) * GOLDEN % 1
    )
    across = np.random.default_rng(0).random(size)
    shapes = []
    for at in np.flatnonzero(on_road):
        x = 5 + 390 * (at + 0.5) / size
        y = 23 + 46 * across[at] if rides[at] else 103 + 100 * across[at]
        if state.travelers.eligible[state.row[agents[at]]]:
            shapes.append(f'<path d="M{x:.0f} {y - 4:.0f}l4 4-4 4-4-4z" fill="{ELIGIBLE}"/>')
        else:
            shapes.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3" fill="{INELIGIBLE}"/>')
    return shapes


def _map(model: CreditModel, day: int) -> tuple[int, list[str], str]:
    """A network's picture, as its height, its shapes and its caption."""
    road, flows, whole_day = model.setting.road, model.driven, model.setting.arrays.whole_day
    flow, slower = np.zeros(len(road.links)), np.ones(len(road.links))
    if flows:
        flow = whole_day(flows.flow)[day]
        slower = delay(road, whole_day(flows.minutes, flows.flow)[day])
    lines = link_lines(road) * [1, -1]  # In SVG, y runs downwards.
    low, (wide, tall) = lines.min(axis=(0, 1)), np.ptp(lines, axis=(0, 1))
    scale = min(340 / (wide or 1), 300 / (tall or 1))
    corner = np.array([200 - wide * scale / 2, 15]) - low * scale
    colours = _DELAY(np.clip((slower - 1) / (slowest(slower) - 1), 0, 1))
    widths = np.clip(40 / np.sqrt(len(lines)), 1, 5) * (0.2 + flow / (flow.max() or 1))
    shapes = [
        f'<polyline points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in lines[k] * scale + corner)}" '
        f'fill="none" stroke="{to_hex(colours[k])}" stroke-width="{widths[k]:.1f}"/>'
        for k in np.argsort(flow)[-_LINKS:]
    ]
    if len(road.graph) <= NAMED_NODES:
        for name, place in node_places(road).items():
            x, y = place * [1, -1] * scale + corner
            shapes.append(_text(x, y + 4, name[:14], "middle"))
    about = (
        f"Width is flow. Yellow flows freely, and violet takes {slowest(slower):.1f} times as long."
    )
    return round(tall * scale) + 30, shapes, about
