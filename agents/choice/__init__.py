"""Who travels, what they choose among, and their best response. All of it is arrays.

A new way to pay, or to weigh an option, starts in `response`.
"""

from agents.choice.options import HOME, Options, blocks, lower_hull, pick
from agents.choice.response import ROUNDING, Buyers, best_cost, best_response, upgrades
from agents.choice.state import GOLDEN, AgentState, affordable, extended
from agents.choice.travelers import Travelers, fewest_agents

__all__ = [
    "GOLDEN", "HOME", "ROUNDING", "AgentState", "Buyers", "Options", "Travelers", "affordable",
    "best_cost", "best_response", "blocks", "extended", "fewest_agents", "lower_hull", "pick",
    "upgrades",
]  # fmt: skip
