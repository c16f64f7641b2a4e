"""Running a model to its end.

`runner.py` has `simulate`, which drives cycle after cycle, and `stopping.py` has the rule by which
it stops. `noisy_stopping.py` has that for travelers who revise at random, and `figures.py` what
both watch. `result.py` has the `Run` that it returns. The other files take notes as the run goes
on, or save it in a checkpoint from which it can be resumed.
"""

from simulation.run.figures import cost_scale, money_scale
from simulation.run.noisy_stopping import FEWEST_CYCLES, unsettled
from simulation.run.result import Run, as_run
from simulation.run.runner import check_arguments, simulate
from simulation.run.stopping import DEFAULT_TOLERANCE, FEWEST_STEPS, still_ranging

__all__ = [
    "DEFAULT_TOLERANCE", "FEWEST_CYCLES", "FEWEST_STEPS", "Run", "as_run", "check_arguments",
    "cost_scale", "money_scale", "simulate", "still_ranging", "unsettled",
]  # fmt: skip
