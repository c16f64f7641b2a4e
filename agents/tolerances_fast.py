"""The numerical tolerances of the fast solvers, each with its reason."""

# The search for a shadow price on a corridor.

ADJACENT_FLOATS = 4e-16
"""A part of a number. The ends of a bracket this narrow have hardly a float between them."""

JUST_ABOVE_ZERO = 5e-324
"""Minutes a dollar. It is the least positive float, so it is above only those who ride free."""

LARGEST_RATE = 1e300
"""Minutes a dollar. A search starts no higher, so that a tiny toll does not overflow it."""

BUDGET_SPENT = 1e-14
"""A part of a class's credit. Spending that is this near to it has used it exactly."""

TURNS_SETTLED = 1e-13
"""A part of all credit holders. Classes stop taking turns once no flow changes by more."""

LANE_IS_FULL = 1e-9
"""A part of the flow at which the express lane saves nothing. A lane this near to it is full."""

CREDIT_TO_SPARE = 1e-9
"""A part of the tolls that a class would pay. It has credit to spare only beyond this margin."""

# The interior-point method on a corridor.

LEAST_FIRST_BARRIER = 1e-6
"""Minutes. The barrier starts no lower, so that it is positive where the lane saves nothing."""

LAST_BARRIER = 1e-16
"""A part of the free-flow minutes. A barrier below it is lost in the rounding of travel times."""

LEAST_LAST_BARRIER = 1e-20
"""Minutes. It is added to the last barrier, so that the method ends on a road that takes none."""

NEAR_LAST_BARRIER = 1e6
"""Times the last barrier. Below this, a step's flows are near enough to be worth certifying."""

BARRIER_RESIDUE = 1e-12
"""A part of a class. A share this near to 0 or 1 is kept from it only by the barrier."""

# Gradient projection on a network.

PLACEHOLDER_SHARE = 1e-300
"""A part of a commodity. It gives a new route a place in a sparse array, which would drop a 0."""

BELOW_ANY_SHARE = 1e-200
"""A part of a commodity. A share below this is a placeholder, and is set to 0."""

WORTHWHILE_GAIN = 2e-15
"""A part of a route's minutes. A move that gains less may be no more than their rounding."""

FLAT_DIRECTION = 1e-15
"""A part of the minutes that a move adds and removes. A derivative this small counts as 0."""

WHOLE_FLOW = 1e-14
"""A part of a route's flow. A move that would leave less on the route takes all of it."""

USUAL_DAY_GAP = 0.01
"""A relative gap. One day at the mean toll is solved this far, as a start for all the days."""
