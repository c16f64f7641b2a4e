"""Who travels and how they decide: the Mesa agents, their best response and their learning rules.

This is the lowest of the four packages, and knows nothing of roads or scenarios.
"""

from typing import TYPE_CHECKING

from agents.lazy import lazily

if TYPE_CHECKING:
    from agents.choice import Options, Travelers
    from agents.individuals import EligibleTraveler, IneligibleTraveler, Operator, Traveler
    from agents.learning import (
        Accelerated,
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
    )
else:
    __getattr__, __dir__ = lazily(__name__, "choice", "learning", "individuals")

__all__ = [
    "Accelerated", "BestResponse", "Cautious", "EligibleTraveler", "Experience", "Experiential",
    "Fictitious", "IneligibleTraveler", "Inertial", "Logit", "Operator", "Options", "Regret",
    "Responsive", "Rule", "Smoothing", "Traveler", "Travelers",
]  # fmt: skip
