"""The player that replays a run on its page, and the data that player.js reads.

The data is inside the page, so every number is rounded to what the eye can tell apart.
"""

from string import Template

import numpy as np
from numpy.typing import ArrayLike

from analysis.drawing import NAMED_NODES, Playback, link_lines, node_places, slowest
from analysis.measures import day_words, has_no_wallets
from analysis.pages.parts import Html, asset, short
from analysis.runs import Validation
from simulation.spec import Scenario

# The script reads these arrays of the playback, each to so many decimal places.
_DIGITS = {
    "cycles": 0,
    "lane": 0,
    "eligible": 0,
    "vot": 0,
    "flow": 1,
    "minutes": 1,
    "express_flow": 1,
    "mean_minutes": 1,
    "credit": 1,
    "toll": 2,
    "mean_credit": 2,
    "across": 2,
}
_MAP_SIZE = 2000  # A map's places are whole numbers up to this.
_MOST_DELAY = 9
_MOST_CYCLES = 400  # A curve has a point for so many cycles, if there is room.
_MOST_POINTS = 10_000  # This is the room for the curves of all days together.
_LOWEST_PERCENT = 1e-7  # A logarithmic axis has no place for 0.


def player(scenario: Scenario, shown: Playback) -> Html:
    """The player's markup, which says if it leaves out any days or links."""
    days, links, left_out = shown.toll.shape[1], len(shown.links), ""
    if days < scenario.days:
        left_out += f" Of the cycle's {scenario.days} days, it shows the first {days}."
    if links < len(scenario.road.links):
        left_out += f" The {links:,} busiest links are drawn."
    travelers = scenario.arrays.travelers
    bars = "Each bar is the credit in one eligible traveler's wallet after the day's trip."
    if has_no_wallets(scenario):
        bars = ""
    elif (travelers.eligible & ~travelers.holds_credit).any():
        bars += " The unenrolled, and anyone on a tariff, pay cash and have none."
    return Html(Template(asset("player.html")).substitute(cut=left_out, bars=bars))


def player_data(validation: Validation, shown: Playback) -> dict[str, object]:
    """All that the script needs to replay the run, and to chart how it converged."""
    scenario = validation.run.scenario
    lanes = scenario.arrays.layout.lanes
    data = {name: _rounded(getattr(shown, name), digits) for name, digits in _DIGITS.items()}
    data |= {
        "full": shown.full,
        "lanes": lanes,
        "days": [short(day_words(scenario, day + 1), 30) for day in range(shown.toll.shape[1])],
        "modes": bool(scenario.modes),
        "periods": bool(scenario.periods),
    }
    if has_no_wallets(scenario):
        del data["mean_credit"]
    if not lanes:
        data |= _map(scenario, shown)
    return data | {"curves": _curves(validation, shown)}


def _map(scenario: Scenario, shown: Playback) -> dict[str, object]:
    """Where a network's links and nodes are drawn, and how slow each link is."""
    road = scenario.road
    lines = link_lines(road)[shown.links]
    corner, size = lines.min(axis=(0, 1)), np.ptp(lines, axis=(0, 1)).max() or 1
    nodes = []
    if len(road.graph) <= NAMED_NODES:
        for name, place in node_places(road).items():
            x, y = np.rint((place - corner) / size * _MAP_SIZE)
            nodes.append([name[:14], int(x), int(y)])
    return {
        "lines": _rounded((lines - corner) / size * _MAP_SIZE, 0),
        "nodes": nodes,
        "ids": [road.links[link].id[:40] for link in shown.links],
        "tolled": _rounded(road.tolled[shown.links], 0),
        "delay": _rounded(np.minimum(shown.delay, _MOST_DELAY), 2),
        "slowest": round(slowest(shown.delay[-1]), 1),
    }


def _curves(validation: Validation, shown: Playback) -> dict[str, object]:
    """The flow that is followed, the exact one, and the distance between, over the cycles."""
    run, days = validation.run, range(shown.toll.shape[1])
    where, links = validation.followed
    # Most learning happens in the first cycles, unless a shock starts it again later.
    logarithmic = not validation.recovery
    spacing = np.geomspace if logarithmic else np.linspace
    spread = spacing(1, run.cycles, min(_MOST_CYCLES, _MOST_POINTS // len(days)))
    cycles = np.union1d(spread.round().astype(int), shown.cycles)
    at = cycles - 1
    return {
        "where": where,
        "logarithmic": logarithmic,
        "cycles": cycles.tolist(),
        "flow": _rounded([run.flow_history[at, day][:, links].sum(axis=1) for day in days], 1),
        "exact": _rounded([validation.exact_history(day)[at] for day in days], 1),
        "gap": [_percent(gap) for gap in run.gap_line[at]],
        "error": [_percent(error) for error in validation.errors[at]],
    }


def _rounded(values: ArrayLike, digits: int) -> object:
    """Nested lists of the values, which are whole numbers if there are no `digits`."""
    rounded = np.round(np.multiply(values, 1.0), digits)
    return (rounded if digits else rounded.astype(int)).tolist()


def _percent(part: float) -> float:
    return float(f"{max(100 * part, _LOWEST_PERCENT):.3g}")
