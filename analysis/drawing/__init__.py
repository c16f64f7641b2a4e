"""What pictures and pages both need: where links lie, and a run cut down to frames."""

from analysis.drawing.choices import PAYMENTS, LaneGrid, lane_finding, lane_grids
from analysis.drawing.frames import Playback, playback
from analysis.drawing.geometry import NAMED_NODES, delay, link_lines, node_places, slowest

__all__ = [
    "NAMED_NODES", "PAYMENTS", "LaneGrid", "Playback", "delay", "lane_finding", "lane_grids",
    "link_lines", "node_places", "playback", "slowest",
]  # fmt: skip
