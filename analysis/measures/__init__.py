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

__all__ = [
    "BASELINES", "HEADLINES", "NOT_SPLIT", "POINT", "Metrics", "agents_only", "baseline",
    "breakdown", "breakdowns", "equilibrium_notes", "flow_notes", "metrics", "scenario_notes",
    "winners_line",
]  # fmt: skip
