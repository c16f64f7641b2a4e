"""This package prepares what both the pictures and the web pages draw, and draws nothing itself.

`geometry` says where links lie, `frames` cuts a run down to a playback, `choices` sums up who
took the tolled links, and `palette` gives each colour its meaning.
"""

from analysis.drawing.choices import PAYMENTS, LaneGrid, lane_finding, lane_grids
from analysis.drawing.frames import Playback, all_hold_credit, playback
from analysis.drawing.geometry import NAMED_NODES, delay, link_lines, node_places, slowest
from analysis.drawing.palette import (
    AGENTS,
    AMOUNT,
    CONGESTION,
    ELIGIBLE,
    EXACT,
    EXPRESS,
    FREE,
    GAIN,
    GENERAL,
    GREY,
    INELIGIBLE,
    INK,
    LOSS,
    PALE,
    PROGRAMME,
    SERIES,
    SLATE,
    TOLL,
    WHITE,
    css_colours,
    tint,
)

__all__ = [
    "AGENTS",
    "AMOUNT",
    "CONGESTION",
    "ELIGIBLE",
    "EXACT",
    "EXPRESS",
    "FREE",
    "GAIN",
    "GENERAL",
    "GREY",
    "INELIGIBLE",
    "INK",
    "LOSS",
    "NAMED_NODES",
    "PALE",
    "PAYMENTS",
    "PROGRAMME",
    "SERIES",
    "SLATE",
    "TOLL",
    "WHITE",
    "LaneGrid",
    "Playback",
    "all_hold_credit",
    "css_colours",
    "delay",
    "lane_finding",
    "lane_grids",
    "link_lines",
    "node_places",
    "playback",
    "slowest",
    "tint",
]  # fmt: skip
