"""Learning rules: what travelers believe about the road, and when they act on it.

`rule` says what a rule is, and `experience` what it is told. `accelerated` is the default rule, and
`rules` has the others. `memory` holds the past trips that only the `Experiential` rule needs.
"""

from agents.learning.accelerated import RESTART, Accelerated, AcceleratedTravelers
from agents.learning.experience import Experience
from agents.learning.memory import Memory
from agents.learning.rule import Rule, overrides
from agents.learning.rules import (
    RULES,
    BestResponse,
    Cautious,
    Experiential,
    Fictitious,
    Inertial,
    Logit,
    Regret,
    Responsive,
    Smoothing,
    greatest_chance,
)

__all__ = [
    "RESTART", "RULES", "Accelerated", "AcceleratedTravelers", "BestResponse", "Cautious",
    "Experience", "Experiential", "Fictitious", "Inertial", "Logit", "Memory", "Regret",
    "Responsive", "Rule", "Smoothing", "greatest_chance", "overrides",
]  # fmt: skip
