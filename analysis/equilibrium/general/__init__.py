"""The general method: the equilibrium of any scenario, by a primal-dual interior-point method.

It solves the conditions of equilibrium themselves, and needs no objective. Read it in this order.

1. `program` states the conditions as arrays, and `formulation` fills those from a scenario.
   `prices` adds the prices that a market sets, and `stretches` the bands of tariffs.
2. `central_path` solves them. Each budget's shadow price is one of its unknowns, and
   `newton.NewtonSystem.solve` works out how that price moves at each step.
3. `solution` turns the path's last point into flows.
4. `starts` runs all that from several starts, and finds a large network's routes as it goes.
"""

from analysis.equilibrium.general.prices import ceiling, check_met
from analysis.equilibrium.general.solution import Solution
from analysis.equilibrium.general.starts import solutions
from analysis.equilibrium.general.stretches import WALL

__all__ = ["WALL", "Solution", "ceiling", "check_met", "solutions"]
