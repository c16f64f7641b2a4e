"""The numerical tolerances of the exact solvers, each with its reason."""

# The end of a solve.

CORRIDOR_GAP = 1e-13
"""A relative gap. A corridor is always solved this far, as its last digits cost next to nothing."""

NOISELESS_GAP = 1e-9
"""A relative gap. Up to it, travel times are reported as exact, with no margin of error."""

# Ties among alternatives.

LEAST_TIE_MARGIN = 1e-9
"""A part of a trip's minutes. Routes this close tie at any gap, as rounding may part them."""

MOST_TIE_MARGIN = 1e-3
"""A part of a trip's minutes. Routes that are further apart never tie, however wide the gap."""

TIED_MINUTES = 1e-12
"""Minutes. It is added to every margin for a tie, so that a trip that takes no time has one too."""

TIED_REDUCED_COST = 1e-8
"""A part of a trip's minutes. The barrier may leave a tied alternative this much reduced cost."""

NO_SHADOW_PRICE = 1e-7
"""Dollars for a dollar of credit. The barrier may leave this much on a budget that is not spent."""

AT_THE_CASH_PRICE = 1e-6
"""A part of a shadow price's cap. A wallet whose price is this near to it is paying cash."""

AT_THE_BEND = 1e-9
"""A part of a link's flow. One that passes a latency's threshold by less is still on the flat."""

FIXED_BY_LIMITS = 1e-10
"""A weight on one trip. A figure this near to a sum of fixed limits is one in all equilibria."""

# The split of ties by maximum entropy.

LIMIT_MET = 1e-13
"""A part of what travelers could put on a limit. Newton's method stops once all are this near."""

LIMIT_NEARLY_MET = 1e-8
"""In the same unit, what will do where rounding keeps Newton's method from `LIMIT_MET`."""

ENTROPY_ROUNDING = 1e-13
"""A part of the dual objective's terms. A step that raises it by less has only been rounded."""

ENTROPY_RIDGE = 1e-4
"""A part of the worst miss. It is added to the curvature, as limits that repeat leave it none."""

LEAST_ENTROPY_RIDGE = 1e-15
"""A part of what travelers could put on a limit. With less, the curvature would be singular."""

# The general interior-point method.

FIRST_BARRIER_PART = 1e-3
"""A part of the cheapest trip's minutes. The first barrier is no lower, to leave room to move."""

LEAST_FIRST_BARRIER = 1e-6
"""Minutes. The first barrier is no lower even where some trip takes no time."""

EARLY_BARRIER = 1e-6
"""A part of a trip's minutes. Above it the path is far from its end, and long steps are tried."""

LEAST_BARRIER = 1e-14
"""A part of a trip's minutes. A barrier below it is lost in rounding."""

STEP_DAMPING = 2e-9
"""A part of a trip's minutes. Without this drag, shares would wander among tied equilibria."""

PATH_END = 1e-12
"""A part of a trip's minutes. The path is followed to this error, so that ties can be told."""

FIRST_ROUND_ERROR = 1e-4
"""A part of a trip's minutes. While routes may be missing, a rough solution shows which."""

NEARLY_SETTLED = 1e-6
"""A part of a trip's minutes. From this error on, it is plain which equilibrium a path leads to."""

SETTLED = 1e-9
"""A part of a trip's minutes. From this error on, reduced costs show how far a price can fall."""

SAME_EQUILIBRIUM = 1e-4
"""A part of a link's minutes. Two equilibria that are this close on every link are one."""

BARRIER_SHARE = 1e-7
"""A part of a commodity. A smaller share of an alternative that is not best is the barrier's."""

BARRIER_PRICE = 1e-6
"""Dollars. A market's price that is no further from a bound may be held there by the barrier."""

LEAST_PRICE_RANGE = 1e-10
"""Dollars. The method needs some room between a floor and a cap, even where they are equal."""

DOMINATED_MINUTES = 1e-6
"""Minutes. An alternative that is slower by more than this, and no cheaper, is left out."""
