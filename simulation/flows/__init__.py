"""The one result of agents and solvers alike, and its certificate."""

from simulation.flows.certificate import Certificate, certify, clearing_error, relative_gap
from simulation.flows.display import Summarized
from simulation.flows.flows import Flows, as_flows
from simulation.flows.markets import uncleared
from simulation.flows.means import AVERAGED, MeanFlows, blend
from simulation.flows.splits import Split
from simulation.flows.tables import period_column, place_words

__all__ = [
    "AVERAGED", "Certificate", "Flows", "MeanFlows", "Split", "Summarized", "as_flows", "blend",
    "certify", "clearing_error", "period_column", "place_words", "relative_gap", "uncleared",
]  # fmt: skip
