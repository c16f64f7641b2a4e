"""What any flows mean: metrics, who gains, and the notes that go with them."""

from analysis.measures.gains import BASELINES, baseline, breakdown, breakdowns
from analysis.measures.notes import (
    NOT_SPLIT,
    POINT,
    agents_only,
    equilibrium_notes,
    flow_notes,
    scenario_notes,
    winners_line,
)
from analysis.measures.totals import HEADLINES, Metrics, metrics
from analysis.measures.trips import route_flows, select_link, skims, zone_names

__all__ = [
    "BASELINES", "HEADLINES", "NOT_SPLIT", "POINT", "Metrics", "agents_only", "baseline",
    "breakdown", "breakdowns", "equilibrium_notes", "flow_notes", "metrics", "route_flows",
    "scenario_notes", "select_link", "skims", "winners_line", "zone_names",
]  # fmt: skip
