"""Who travels, what they choose among, and their best response. All of it is arrays.

Read `travelers` for who they are, `modes` and `costs` for what each alternative costs them, and
`response` for how they choose: by bang per buck, or by `logit`, which is that made smooth.
`tariffs` says what is paid for a cycle's tolls by those who are on one. In a run, `state` holds the
agents, with their `plans` and their `wallets`.
"""

from agents.choice.columns import extended
from agents.choice.costs import Costs, per_dollar
from agents.choice.logit import LogitResponse, logit_response, x_log_x
from agents.choice.modes import NEVER, Modes
from agents.choice.options import HOME, Options, blocks, lower_hull, pick
from agents.choice.paired_plans import PairedPlans
from agents.choice.plans import Plans
from agents.choice.response import Buyers, best_cost, best_response, in_cash, net_of_sales, upgrades
from agents.choice.share_plans import RowPlans, SharePlans
from agents.choice.shares import Offer
from agents.choice.state import AgentState
from agents.choice.stretch_shares import StretchOffer, apart, places_in_rows, stretch_at
from agents.choice.tariffs import OnTariffs, Stretch, Tariff, after_tariffs, bands_of
from agents.choice.travelers import GOLDEN, Travelers, fewest_agents
from agents.choice.wallets import affordable

__all__ = [
    "GOLDEN", "HOME", "NEVER", "AgentState", "Buyers", "Costs", "LogitResponse", "Modes", "Offer",
    "OnTariffs", "Options", "PairedPlans", "Plans", "RowPlans", "SharePlans", "Stretch",
    "StretchOffer", "Tariff", "Travelers", "affordable", "after_tariffs", "apart", "bands_of",
    "best_cost", "best_response", "blocks", "extended", "fewest_agents", "in_cash",
    "logit_response", "lower_hull", "net_of_sales", "per_dollar", "pick", "places_in_rows",
    "stretch_at", "upgrades", "x_log_x",
]  # fmt: skip
