"""What any flows mean, whether they come from agents or from the solver.

Start with `totals`, which sums up one result; `modes`, `markets`, `programmes` and `trips` measure
more of it. To say who gains, `baselines` makes what a result is held against, `matching` finds each
traveler there, and `gains` takes the difference. `distribution`, `welfare`, `two_effects` and
`briefing` sum those gains, and `phrases`, `findings`, `sentences` and `notes` put it all into
words. `tastes` has the parts of a cost that are neither time nor cash.
"""

from analysis.measures.baselines import (
    BASELINES,
    Baseline,
    Baselines,
    DoubtfulBaseline,
    baseline,
    start_for,
    warn_if_unlike,
)
from analysis.measures.briefing import DECILE_GAINS, by_income, cycles_a_year, headlines, of_effect
from analysis.measures.distribution import DECILES, breakdown, breakdowns, decile_vots, deciles_of
from analysis.measures.findings import effect_findings, finding
from analysis.measures.gains import plain_gains, worst_gain
from analysis.measures.labels import day_words, for_road
from analysis.measures.markets import market_metrics
from analysis.measures.modes import all_metrics, by_period, mode_metrics
from analysis.measures.notes import (
    NOT_SPLIT,
    POINT,
    agents_only,
    equilibrium_notes,
    flow_notes,
    gathered,
    marked,
    marked_label,
    notes_of_each,
    scenario_notes,
    several_equilibria,
    winners_line,
)
from analysis.measures.phrases import (
    HALF_A_CENT,
    budget_words,
    covers_words,
    dollars,
    group_words,
    is_tolled,
    large_dollars,
    programme_name,
    scheme_words,
    tariff_words,
    terms_words,
    toll_words,
)
from analysis.measures.programmes import (
    bands,
    has_no_wallets,
    has_programme_terms,
    programme_metrics,
)
from analysis.measures.sentences import gain_sentence, money_sentence, time_sentence
from analysis.measures.tastes import taste_totals, taste_words, unlike_gains, unlike_tastes
from analysis.measures.totals import METRIC_NAMES, Metrics, metrics, metrics_shown, minutes_shown
from analysis.measures.trips import route_flows, select_link, skims, zone_names
from analysis.measures.two_effects import effect_table
from analysis.measures.welfare import (
    Appraisal,
    appraisal,
    appraisal_words,
    appraise,
    appraise_credit,
    suits_index,
)

__all__ = [
    "BASELINES", "DECILES", "DECILE_GAINS", "HALF_A_CENT", "METRIC_NAMES", "NOT_SPLIT", "POINT",
    "Appraisal", "Baseline", "Baselines", "DoubtfulBaseline", "Metrics", "agents_only",
    "all_metrics", "appraisal", "appraisal_words", "appraise", "appraise_credit", "bands",
    "baseline", "breakdown", "breakdowns", "budget_words", "by_income", "by_period", "covers_words",
    "cycles_a_year", "day_words", "decile_vots", "deciles_of", "dollars", "effect_findings",
    "effect_table", "equilibrium_notes", "finding", "flow_notes", "for_road", "gain_sentence",
    "gathered", "group_words", "has_no_wallets", "has_programme_terms", "headlines", "is_tolled",
    "large_dollars", "marked", "marked_label", "market_metrics", "metrics", "metrics_shown",
    "minutes_shown", "mode_metrics", "money_sentence", "notes_of_each", "of_effect",
    "plain_gains",
    "programme_metrics", "programme_name", "route_flows", "scenario_notes", "scheme_words",
    "select_link", "several_equilibria", "skims", "start_for", "suits_index", "tariff_words",
    "taste_totals", "taste_words", "terms_words", "time_sentence", "toll_words", "unlike_gains",
    "unlike_tastes", "warn_if_unlike", "winners_line", "worst_gain", "zone_names",
]  # fmt: skip
