"""How any input is checked and refused, whether it comes from a file, a flag or Python.

`errors` has the one exception, and `notes` what is told without refusing. `values` checks single
values, `schema` whole tables and `limits` their sizes. `files` guards what is written.
"""

from simulation.checks.account import Account, Accounted
from simulation.checks.errors import (
    DoubtfulInput,
    InputError,
    Problem,
    collected,
    meant,
    numbered,
    plural,
    prefixed,
    show,
    suggest,
)
from simulation.checks.files import interrupts_deferred, os_errors
from simulation.checks.limits import LIMITS, check_limit
from simulation.checks.notes import Level, Note, level_of
from simulation.checks.parts import Parts, duplicates, id_of, if_valid, parts_of
from simulation.checks.schema import field_of, is_table, spec, to_table
from simulation.checks.values import (
    LARGEST,
    Amount,
    Amounts,
    Coordinate,
    Daily,
    DailyPositive,
    DayNumbers,
    Flag,
    Fraction,
    Id,
    Ids,
    Positive,
    Positives,
    Seed,
    Text,
    amount,
    argument,
    by_day,
    each,
    flag,
    fraction,
    identifier,
    is_list,
    number,
    positive,
    random_seed,
    whole,
)

__all__ = [
    "LARGEST", "LIMITS", "Account", "Accounted", "Amount", "Amounts", "Coordinate", "Daily",
    "DailyPositive", "DayNumbers", "DoubtfulInput", "Flag", "Fraction", "Id", "Ids", "InputError",
    "Level", "Note", "Parts", "Positive", "Positives", "Problem", "Seed", "Text", "amount",
    "argument", "by_day", "check_limit", "collected", "duplicates", "each", "field_of", "flag",
    "fraction", "id_of", "identifier", "if_valid", "interrupts_deferred", "is_list", "is_table",
    "level_of", "meant", "number", "numbered", "os_errors", "parts_of", "plural", "positive",
    "prefixed", "random_seed", "show", "spec", "suggest", "to_table", "whole",
]  # fmt: skip
