"""Who travels and how they decide."""

from agents._mesa import EligibleTraveler, IneligibleTraveler, Traveler
from agents._options import Options
from agents._rules import (
    BestResponse,
    Cautious,
    Experience,
    Fictitious,
    Inertial,
    Logit,
    Regret,
    Responsive,
    Rule,
    Smoothing,
)
from agents._travelers import Travelers

__all__ = [
    "BestResponse",
    "Cautious",
    "EligibleTraveler",
    "Experience",
    "Fictitious",
    "IneligibleTraveler",
    "Inertial",
    "Logit",
    "Options",
    "Regret",
    "Responsive",
    "Rule",
    "Smoothing",
    "Traveler",
    "Travelers",
]
