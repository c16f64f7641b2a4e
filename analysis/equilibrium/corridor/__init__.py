"""The fast path to the equilibrium of a corridor, in NumPy and plain Python.

It supports an express lane beside general lanes, where everyone drives alone in one period at
tolls that are fixed in advance. It adds nothing to the model, which `analysis.equilibrium.general`
solves for any scenario. Tests hold it to that solver, and whatever it proposes must pass the same
certificate, `simulation.flows.certify`.

Begin with `turns.py`, which sets the shadow price of the budget. `lanes.py` describes one day,
`interior.py` serves many classes of credit holders, and `full_days.py` splits one kind of tie.
`proposals.py` puts them in order.
"""

from analysis.equilibrium.corridor.proposals import corridor_candidates

__all__ = ["corridor_candidates"]
