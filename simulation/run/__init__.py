"""The running model: its days and cycles, when it stops, and its checkpoints.

Importing this loads Mesa.
"""

from simulation.run.engine import checked_size
from simulation.run.model import CreditModel
from simulation.run.runner import Run, check_arguments, simulate
from simulation.run.stopping import DEFAULT_TOLERANCE, FEWEST_CYCLES, money_scale, unsettled

__all__ = [
    "DEFAULT_TOLERANCE", "FEWEST_CYCLES", "CreditModel", "Run", "check_arguments", "checked_size",
    "money_scale", "simulate", "unsettled",
]  # fmt: skip
