"""What any flows mean: metrics, who gains, and the notes that go with them."""

from analysis.measures.gains import BASELINES, baseline, breakdown, breakdowns
from analysis.measures.modes import all_metrics, by_period, mode_metrics
from analysis.measures.notes import (
    NOT_SPLIT,
    POINT,
    agents_only,
    equilibrium_notes,
    flow_notes,
    scenario_notes,
    several_equilibria,
    winners_line,
)
from analysis.measures.phrases import dollars, toll_words
from analysis.measures.totals import HEADLINES, Metrics, metrics
from analysis.measures.trips import route_flows, select_link, skims, zone_names

__all__ = [
    "BASELINES", "HEADLINES", "NOT_SPLIT", "POINT", "Metrics", "agents_only", "all_metrics",
    "baseline", "breakdown", "breakdowns", "by_period", "dollars", "equilibrium_notes",
    "flow_notes", "metrics", "mode_metrics", "route_flows", "scenario_notes", "select_link",
    "several_equilibria", "skims", "toll_words", "winners_line", "zone_names",
]  # fmt: skip
