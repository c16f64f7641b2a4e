"""This package prepares what both the pictures and the web pages draw, and draws nothing itself.

`geometry` says where links lie, `frames` cuts a run down to a playback, and `choices` sums up who
took the tolled links.
"""

from analysis.drawing.choices import PAYMENTS, LaneGrid, lane_finding, lane_grids
from analysis.drawing.frames import Playback, all_hold_credit, playback
from analysis.drawing.geometry import NAMED_NODES, delay, link_lines, node_places, slowest

__all__ = [
    "NAMED_NODES", "PAYMENTS", "LaneGrid", "Playback", "all_hold_credit", "delay", "lane_finding",
    "lane_grids", "link_lines", "node_places", "playback", "slowest",
]  # fmt: skip
