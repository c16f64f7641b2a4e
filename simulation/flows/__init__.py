"""The one result of agents and solvers alike, and its certificate."""

from simulation.flows.certificate import CLEARS, Certificate, certify, clearing_error, relative_gap
from simulation.flows.display import Summarized
from simulation.flows.flows import (
    AVERAGED,
    Flows,
    MeanFlows,
    as_flows,
    blend,
    period_column,
    place_words,
)

__all__ = [
    "AVERAGED", "CLEARS", "Certificate", "Flows", "MeanFlows", "Summarized", "as_flows", "blend",
    "certify", "clearing_error", "period_column", "place_words", "relative_gap",
]  # fmt: skip
