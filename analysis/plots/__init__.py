"""This package draws results.

Every function but `save_gif` returns a matplotlib `Figure`, which a notebook shows and `savefig`
saves. None touches pyplot, so none opens a window or changes global settings.
"""

from analysis.plots.animation import save_gif
from analysis.plots.choice import choice_fit
from analysis.plots.days import daily_flows
from analysis.plots.fit import latency_fit
from analysis.plots.lanes import lane_choice
from analysis.plots.learning import convergence, flows_by_cycle, study_bands
from analysis.plots.live import live_days, live_flow
from analysis.plots.maps import network_difference, network_map
from analysis.plots.modes import mode_shares, peak
from analysis.plots.schemes import curves, frontier, heat_maps, side_by_side
from analysis.plots.stability import stability_boundary
from analysis.plots.welfare import against_optimum, bars, tornado

__all__ = [
    "against_optimum", "bars", "choice_fit", "convergence", "curves", "daily_flows",
    "flows_by_cycle", "frontier", "heat_maps", "lane_choice", "latency_fit", "live_days",
    "live_flow", "mode_shares", "network_difference", "network_map", "peak", "save_gif",
    "side_by_side", "stability_boundary", "study_bands", "tornado",
]  # fmt: skip
