"""Running a model to its end: when it stops, what is noted on the way, and its checkpoints."""

from simulation.run.runner import Run, as_run, check_arguments, simulate
from simulation.run.stopping import (
    DEFAULT_TOLERANCE,
    FEWEST_CYCLES,
    cost_scale,
    money_scale,
    unsettled,
)

__all__ = [
    "DEFAULT_TOLERANCE", "FEWEST_CYCLES", "Run", "as_run", "check_arguments", "cost_scale",
    "money_scale", "simulate", "unsettled",
]  # fmt: skip
