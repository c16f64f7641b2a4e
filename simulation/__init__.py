"""The world: roads, policies, scenarios, flows and their certificate, and the Mesa model."""

from simulation._certificate import Certificate, certify
from simulation._demand import Demand, Group
from simulation._errors import InputError
from simulation._flows import Flows
from simulation._latency import BPR, Piecewise
from simulation._model import CreditModel
from simulation._population import Population, Segment
from simulation._road import Link, Node, Road
from simulation._run import Run, simulate
from simulation._scenario import Behavior, Policy, Scenario
from simulation._shocks import Shock
from simulation._tolling import ExpressLane, Toll, with_express_lanes, with_tolls

__all__ = [
    "BPR",
    "Behavior",
    "Certificate",
    "CreditModel",
    "Demand",
    "ExpressLane",
    "Flows",
    "Group",
    "InputError",
    "Link",
    "Node",
    "Piecewise",
    "Policy",
    "Population",
    "Road",
    "Run",
    "Scenario",
    "Segment",
    "Shock",
    "Toll",
    "certify",
    "simulate",
    "with_express_lanes",
    "with_tolls",
]
