"""The fast path to the equilibrium of a corridor, in NumPy and plain Python.

It supports an express lane beside general lanes, where everyone drives alone in one period at
tolls that are fixed in advance. It adds nothing to the model, which `analysis.equilibrium.general`
solves for any scenario. Tests hold it to that solver, and whatever it proposes must pass the same
certificate, `simulation.flows.certify`.

Begin with `turns.py`, which sets the shadow price of the budget. `lanes.py` describes one day,
`interior.py` serves many classes of credit holders, and `full_days.py` splits one kind of tie.
`proposals.py` puts them in order, and `stand_ins.py` brings tariffs to them.
"""

from analysis.equilibrium.corridor.proposals import corridor_candidates
from analysis.equilibrium.corridor.stand_ins import (
    as_own_flows,
    next_positions,
    supports_stand_ins,
    with_stand_ins,
)

__all__ = [
    "as_own_flows", "corridor_candidates", "next_positions", "supports_stand_ins", "with_stand_ins",
]  # fmt: skip
