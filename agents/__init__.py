"""Who travels and how they decide."""

from agents._mesa import EligibleTraveler, IneligibleTraveler, Traveler
from agents._options import Options
from agents._rules import Experience, Fictitious, Inertial, Rule
from agents._travelers import Travelers

__all__ = [
    "EligibleTraveler",
    "Experience",
    "Fictitious",
    "IneligibleTraveler",
    "Inertial",
    "Options",
    "Rule",
    "Traveler",
    "Travelers",
]
