"""This package holds what the commands share.

`flags` declares their common flags, `words` and `tables` describe any flows, `exporting` adds the
files for other tools, and `delivery` has the steps before and after a command's own work.
"""

from scenarios.terminal import flags, words
from scenarios.terminal.delivery import (
    Commands,
    by_name,
    deliver,
    load_with_scheme,
    progress,
    result_command,
    solving,
    subcommand,
    watching,
)
from scenarios.terminal.tables import (
    FLOW_FILES,
    breakdown_tables,
    flow_tables,
    gains,
    maps,
    mode_and_period_pictures,
)

__all__ = [
    "FLOW_FILES",
    "Commands",
    "breakdown_tables",
    "by_name",
    "deliver",
    "flags",
    "flow_tables",
    "gains",
    "load_with_scheme",
    "maps",
    "mode_and_period_pictures",
    "progress",
    "result_command",
    "solving",
    "subcommand",
    "watching",
    "words",
]  # fmt: skip
