"""Learning rules: what travelers believe about the road, and when they act on it.

`rules.py` has the rules. `memory.py` holds what travelers remember of their own trips, which only
the `Experiential` rule needs.
"""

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
