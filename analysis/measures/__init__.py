"""What any flows mean: metrics, who gains, and the notes that go with them."""

from analysis.measures.briefing import (
    DECILES,
    by_income,
    cycles_a_year,
    headlines,
    sentences,
    yardstick,
)
from analysis.measures.gains import (
    BASELINES,
    baseline,
    breakdown,
    breakdowns,
    deciles_of,
    worst_gain,
)
from analysis.measures.markets import market_metrics
from analysis.measures.modes import all_metrics, by_period, mode_metrics
from analysis.measures.notes import (
    NOT_SPLIT,
    POINT,
    agents_only,
    equilibrium_notes,
    flow_notes,
    notes_of_each,
    scenario_notes,
    several_equilibria,
    winners_line,
)
from analysis.measures.phrases import (
    budget_words,
    dollars,
    group_words,
    large_dollars,
    scheme_words,
    toll_words,
)
from analysis.measures.totals import HEADLINES, Metrics, metrics
from analysis.measures.trips import route_flows, select_link, skims, zone_names
from analysis.measures.welfare import Appraisal, appraisal_words, appraise, suits_index

__all__ = [
    "BASELINES", "DECILES", "HEADLINES", "NOT_SPLIT", "POINT", "Appraisal", "Metrics",
    "agents_only", "all_metrics", "appraisal_words", "appraise", "baseline", "breakdown",
    "breakdowns", "budget_words", "by_income", "by_period", "cycles_a_year", "deciles_of",
    "dollars", "equilibrium_notes", "flow_notes", "group_words", "headlines", "large_dollars",
    "market_metrics", "metrics", "mode_metrics", "notes_of_each", "route_flows", "scenario_notes",
    "scheme_words", "select_link", "sentences", "several_equilibria", "skims", "suits_index",
    "toll_words", "winners_line", "worst_gain", "yardstick", "zone_names",
]  # fmt: skip
