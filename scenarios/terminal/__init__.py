"""What commands share: their flags, their words, and the delivery of a result."""

from scenarios.terminal import flags, words
from scenarios.terminal.delivery import (
    by_name,
    deliver,
    load_with_scheme,
    progress,
    result_command,
    subcommand,
    watching,
)
from scenarios.terminal.tables import (
    FLOW_FILES,
    broken_down,
    flow_tables,
    gains,
    maps,
    way_pictures,
)

__all__ = [
    "FLOW_FILES", "broken_down", "by_name", "deliver", "flags", "flow_tables", "gains",
    "load_with_scheme", "maps", "progress", "result_command", "subcommand", "watching",
    "way_pictures", "words",
]  # fmt: skip
