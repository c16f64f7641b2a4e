"""The fast path to the equilibrium of a network. Importing this loads Numba.

It supports any road on which everyone drives alone in one period, at tolls that are fixed in
advance. It adds nothing to the model, which `analysis.equilibrium.general` solves for any scenario.
Tests hold it to that solver, and whatever it proposes must pass the same certificate,
`simulation.flows.certify`.

Begin with `columns.py`, which is the outer loop, and `rounds.py`, which has its steps. Flow is then
moved among the known routes: `paired_segments.py` makes that problem small, and
`gradient_projection.py` solves it. `entries.py` has two sums that they need to be quick.
`first_use.py` shortens the wait while all this is compiled.
"""

from analysis.equilibrium.network.columns import network_candidates
from analysis.equilibrium.network.first_use import get_ready
from analysis.equilibrium.network.gradient_projection import Limits, SegmentFlows, equilibrate
from analysis.equilibrium.network.paired_segments import HASH_FACTOR, pools_of, ranges, segments

__all__ = [
    "HASH_FACTOR", "Limits", "SegmentFlows", "equilibrate", "get_ready", "network_candidates",
    "pools_of", "ranges", "segments",
]  # fmt: skip
