"""Running a model to its end.

`runner.py` has `simulate`, which drives cycle after cycle, and `stopping.py` has the rule by which
it stops. `result.py` has the `Run` that it returns. The other files take notes as the run goes on,
or save it in a checkpoint from which it can be resumed.
"""

from simulation.run.result import Run, as_run
from simulation.run.runner import check_arguments, simulate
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
