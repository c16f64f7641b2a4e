"""The world: roads, policies, scenarios, flows and their certificate, and the Mesa model."""

from simulation._certificate import Certificate, certify
from simulation._demand import Group
from simulation._errors import InputError
from simulation._flows import Flows
from simulation._latency import BPR, Piecewise
from simulation._model import CreditModel
from simulation._population import Population, Segment
from simulation._road import Link, Road
from simulation._run import Run, simulate
from simulation._scenario import Policy, Scenario

__all__ = [
    "BPR",
    "Certificate",
    "CreditModel",
    "Flows",
    "Group",
    "InputError",
    "Link",
    "Piecewise",
    "Policy",
    "Population",
    "Road",
    "Run",
    "Scenario",
    "Segment",
    "certify",
    "simulate",
]
