"""What any flows mean: metrics, who gains, and the notes that go with them."""

from analysis.measures.baselines import BASELINES, Baseline, Baselines, baseline
from analysis.measures.briefing import (
    DECILES,
    by_income,
    cycles_a_year,
    gain_sentence,
    headlines,
    money_sentence,
    of_effect,
    time_sentence,
)
from analysis.measures.gains import breakdown, breakdowns, deciles_of, worst_gain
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
    programme_name,
    scheme_words,
    toll_words,
)
from analysis.measures.totals import Metrics, metrics, metrics_shown, minutes_shown
from analysis.measures.trips import route_flows, select_link, skims, zone_names
from analysis.measures.two_effects import effect_table
from analysis.measures.welfare import Appraisal, appraisal_words, appraise, suits_index

__all__ = [
    "BASELINES", "DECILES", "NOT_SPLIT", "POINT", "Appraisal", "Baseline", "Baselines", "Metrics",
    "agents_only", "all_metrics", "appraisal_words", "appraise", "baseline", "breakdown",
    "breakdowns", "budget_words", "by_income", "by_period", "cycles_a_year", "deciles_of",
    "dollars", "effect_table", "equilibrium_notes", "flow_notes", "gain_sentence", "group_words",
    "headlines", "large_dollars", "market_metrics", "metrics", "metrics_shown", "minutes_shown",
    "mode_metrics", "money_sentence", "notes_of_each", "of_effect", "programme_name", "route_flows",
    "scenario_notes", "scheme_words", "select_link", "several_equilibria", "skims", "suits_index",
    "time_sentence", "toll_words", "winners_line", "worst_gain", "zone_names",
]  # fmt: skip
