"""The Mesa model, and the engine of days and cycles behind it. Importing this loads Mesa.

Read `credit_model` for what a user sees, `engine` for a day (plan, drive, pay, learn), and
`planning` for who revises a plan and how. `perception` says what they take their options to be, and
`shares` how they plan under logit choice.

The rest serve those. `groups` sorts agents by learning rule, `roster` and `decisions` deal with the
Mesa agents, `schedule`, `pricing` and `ceiling` set the terms of each cycle, and `trips` and
`outcome` record it. `large` is a fast path that saves work on large networks.
"""

from simulation.model.credit_model import CreditModel, seed_from
from simulation.model.engine import Engine, checked_size
from simulation.model.groups import group_by_rule, rules_by_group
from simulation.model.roster import any_decide, checked_types
from simulation.model.trips import trip_values

__all__ = [
    "CreditModel",
    "Engine",
    "any_decide",
    "checked_size",
    "checked_types",
    "group_by_rule",
    "rules_by_group",
    "seed_from",
    "trip_values",
]
