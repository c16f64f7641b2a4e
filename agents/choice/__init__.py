"""Who travels, what they choose among, and their best response. All of it is arrays.

A new way to pay, or to weigh an option, starts in `response`.
"""

from agents.choice.options import HOME, Options, blocks, lower_hull, pick
from agents.choice.outlook import as_borne, least_cost, options_for, per_dollar, worth_considering
from agents.choice.response import (
    ROUNDING,
    Buyers,
    best_cost,
    best_response,
    in_cash,
    settled,
    upgrades,
)
from agents.choice.state import AgentState, affordable, extended
from agents.choice.travelers import GOLDEN, Travelers, fewest_agents
from agents.choice.ways import NEVER, Ways

__all__ = [
    "GOLDEN", "HOME", "NEVER", "ROUNDING", "AgentState", "Buyers", "Options", "Travelers", "Ways",
    "affordable", "as_borne", "best_cost", "best_response", "blocks", "extended", "fewest_agents",
    "in_cash", "least_cost", "lower_hull", "options_for", "per_dollar", "pick", "settled",
    "upgrades", "worth_considering",
]  # fmt: skip
