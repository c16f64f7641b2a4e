"""Pictures. All but `save_gif` return a matplotlib `Figure`, and none touches pyplot."""

from analysis.plots._animation import save_gif
from analysis.plots._days import daily_flows, lane_choice
from analysis.plots._fit import latency_fit
from analysis.plots._learning import convergence, flows_by_cycle, study_bands
from analysis.plots._maps import network_difference, network_map
from analysis.plots._schemes import curves, frontier, heat_maps, side_by_side

__all__ = [
    "convergence",
    "curves",
    "daily_flows",
    "flows_by_cycle",
    "frontier",
    "heat_maps",
    "lane_choice",
    "latency_fit",
    "network_difference",
    "network_map",
    "save_gif",
    "side_by_side",
    "study_bands",
]
