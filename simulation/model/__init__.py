"""The Mesa model, and the engine of days and cycles behind it. Importing this loads Mesa."""

from simulation.model.credit_model import CreditModel, seed_from
from simulation.model.engine import Engine, checked_size
from simulation.model.planning import group_by_rule, rules_by_group
from simulation.model.trips import trip_values

__all__ = [
    "CreditModel", "Engine", "checked_size", "group_by_rule", "rules_by_group", "seed_from",
    "trip_values",
]  # fmt: skip
