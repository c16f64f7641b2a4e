"""Learning rules: what travelers believe about the road, and when they act on it."""

from agents.learning.memory import Memory
from agents.learning.rules import (
    RULES,
    BestResponse,
    Cautious,
    Experience,
    Experiential,
    Fictitious,
    Inertial,
    Logit,
    Regret,
    Responsive,
    Rule,
    Smoothing,
    greatest_chance,
)

__all__ = [
    "RULES", "BestResponse", "Cautious", "Experience", "Experiential", "Fictitious", "Inertial",
    "Logit", "Memory", "Regret", "Responsive", "Rule", "Smoothing", "greatest_chance",
]  # fmt: skip
