"""What commands share: their flags, their words, and the delivery of a result."""

from scenarios.terminal import flags, words
from scenarios.terminal.delivery import (
    deliver,
    load_with_scheme,
    progress,
    result_command,
    subcommand,
)
from scenarios.terminal.tables import broken_down, flow_tables, gains, maps
from scenarios.terminal.words import dollars

__all__ = [
    "broken_down", "deliver", "dollars", "flags", "flow_tables", "gains",
    "load_with_scheme", "maps", "progress", "result_command", "subcommand", "words",
]  # fmt: skip
