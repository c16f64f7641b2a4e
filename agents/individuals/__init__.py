"""The Mesa agents, and the little that they need from a model. Importing this loads Mesa."""

from agents.individuals.operator import Operator
from agents.individuals.protocol import LatestTrip
from agents.individuals.traveler import EligibleTraveler, IneligibleTraveler, Traveler

__all__ = ["EligibleTraveler", "IneligibleTraveler", "LatestTrip", "Operator", "Traveler"]
