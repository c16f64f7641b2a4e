"""The numerical tolerances of the model and its solvers, each with its reason.

None of these is a choice of modelling. Each says when two computed numbers count as equal, or when
a search has gone far enough. They stand in this package because all the others can import it.
"""

# Rounding, which any part of the model may meet.

ROUNDING = 1e-9
"""Dollars. A wallet that is short by less than this is not overdrawn; its sums were rounded."""

SAME_SUM = 1e-12
"""A part of a sum. Two tolls or costs this close are one, added up in a different order."""

NOBODY = 1e-9
"""People or vehicles. A flow below this is what rounding leaves of none."""

LEAST_LOAD = 1e-12
"""Flow over capacity. A slope is taken no nearer to 0, where a power below 1 is vertical."""

SAME_DIGITS = 12
"""Decimal places to which prices are rounded before equal ones are grouped."""

# The certificate.

FEASIBLE = 1e-9
"""A part of a trip or of a budget. Flows that miss either by more are no equilibrium at all."""

CLEARS = 1e-6
"""A part of a limit, about a five-hundredth of a car on a lane. A market this close has cleared."""

AT_THE_CAP = 0.999
"""A part of `max_toll`. An operator's toll that is this near to it counts as being at it."""
