"""The one result of agents and solvers alike, and its certificate."""

from simulation.flows.certificate import Certificate, certify, relative_gap
from simulation.flows.flows import AVERAGED, Flows, MeanFlows, blend

__all__ = ["AVERAGED", "Certificate", "Flows", "MeanFlows", "blend", "certify", "relative_gap"]
