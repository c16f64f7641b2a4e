"""The fast path for a large network with modes, periods or a market. Importing this loads Numba.

It is the network's fast path, with alternatives in place of routes. It adds nothing to the model,
which `analysis.equilibrium.general` solves for any scenario. Tests hold it to that solver, and
whatever it proposes must pass the same certificate, `simulation.flows.certify`.

Begin with `columns.py`, which is the outer loop. `plans.py` holds the few alternatives that are in
use, and `pools.py` hands those to the network's gradient projection. `limits.py` moves the prices
of a market together with the flows, and `starts.py` tries each start.
"""

from analysis.equilibrium.region.starts import region_equilibria

__all__ = ["region_equilibria"]
