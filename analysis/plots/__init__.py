"""Pictures. Each function returns a matplotlib `Figure`, and none touches pyplot's state."""

from analysis.plots._days import daily_flows, lane_choice
from analysis.plots._learning import convergence, flows_by_cycle

__all__ = ["convergence", "daily_flows", "flows_by_cycle", "lane_choice"]
