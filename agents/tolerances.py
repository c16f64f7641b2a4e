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

AT_A_THRESHOLD = 1e-7
"""Dollars. Tolls that come this near to the threshold of a tariff's band stand exactly at it."""

# The certificate.

FEASIBLE = 1e-9
"""A part of a trip or of a budget. Flows that miss either by more are no equilibrium at all."""

CLEARS = 1e-6
"""A part of a limit, about a five-hundredth of a car on a lane. A market this close has cleared."""

AT_THE_CAP = 0.999
"""A part of `max_toll`. An operator's toll that is this near to it counts as being at it."""

# The agents' mornings.

MENU_DIGITS = 9
"""Decimal places of a dollar. A morning's options whose tolls agree this far keep their order."""

SHARES_ADD_UP = 1e-6
"""A part of a trip. A rule's own shares may be off by this, as single precision leaves them."""

# When a run stops.

SAME_GAP = 1e-15
"""A relative gap. Two cycles whose gaps are this close differ only by rounding."""

NO_GAP = 1e-12
"""A relative gap. Agents who have come this close stand exactly at the equilibrium."""

NO_MOVEMENT = 1e-9
"""In a figure's own unit. A figure that moves by less from cycle to cycle is only being rounded."""

# How a run is held against the exact equilibrium.

TRUSTED_GAP = 1e-5
"""A relative gap. An exact equilibrium can vouch for a run only if it is solved this well."""

NO_FIGURE = 1e-6
"""Dollars or vehicles. An exact figure below this is 0, and no error is taken as a part of it."""

SAME_SWING = 1e-6
"""A part of a swing in flow. Of two links whose swings are this close, the tolled one is named."""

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

SAME_PROJECTION_DIGITS = 11
"""Decimal places. Two limits, or entries, whose random projections agree this far are the same."""

DEPENDENT_LIMIT = 1e-12
"""A part of a limit's square. If others leave less of it unexplained, it follows from them."""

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

LEAST_CORRIDOR_BARRIER = 1e-6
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

SAME_POOL_DIGITS = 10
"""Decimal places of a minute. Travelers whose alternatives differ alike this far are pooled."""

SAME_REGION = 1e-4
"""A part of all minutes on the road. Two equilibria of a region that are this close are one."""

USUAL_DAY_GAP = 0.01
"""A relative gap. One day at the mean toll is solved this far, as a start for all the days."""

# Logit choice.

EXPECTED_SPENDING = 1e-13
"""A part of a budget. Expected spending this close to it has found the shadow price."""

LOADS_FOUND = 1e-14
"""A part of all travelers. Believed loads this close to their answer can come no closer."""

LOADS_STALLED = 1e-9
"""A part of all travelers. If Newton's method stalls this close, rounding has stopped it."""

LOADS_NEAR = 1e-4
"""A part of all travelers. Loads this close are a good enough start for the next smaller scale."""

LOGIT_CLEARS = 1e-10
"""A part of a limit. A logit market is solved to this, well within what the certificate asks."""

SAME_LOGIT_FLOWS = 1e-5
"""A part of all travelers. Starts that end this close on every link found one equilibrium."""

# Measuring a result.

NEGLIGIBLE_PART = 1e-9
"""A part of a total. A difference of two sums that is below this is only their rounding."""

NO_REVENUE = 1e-6
"""Dollars. Revenue below this is a solver's error, and who pays it means nothing."""

TARGET_MISSED = 1e-3
"""A part of a target flow, about two cars on a lane. A smaller excess is not reported."""

TOKEN_TOLL = 1e-3
"""Dollars. A toll above 0 and below this does nothing but shut out those who cannot pay at all."""

QUOTABLE_GAP = 1e-6
"""A relative gap. A solve that met this is right to the figures shown, whatever was asked for."""

EXACT_GAP = 1e-8
"""A relative gap. A page calls a solve that met this exact, and states any larger gap."""

CREDIT_DIGITS = 9
"""Decimal places of credit left or traded, so that one who spends just all of it has none."""

GAIN_DIGITS = 10
"""Decimal places of one traveler's gain in dollars, so that equal costs give a gain of 0."""

EFFECT_DIGITS = 8
"""Decimal places of an effect's dollars, which are summed over all travelers."""

APPRAISAL_DIGITS = 4
"""Decimal places of the dollars that an appraisal divides, so that no ratio is made of errors."""

DECILE_DIGITS = 12
"""Decimal places of a row's part in a decile, so that no sliver of it falls in the next one."""

# Comparing schemes.

CREDIT_IDLE = 0.999
"""A part of a budget. A traveler who is charged less than this is surely not held back by it."""

LEAST_SHARE = 1e-12
"""A part of all travelers. It is the lowest allowed where a share must be above 0."""

OBJECTIVE_FIGURES = 12
"""Significant figures of a design's objective, so that rounding does not decide between equals."""

RANK_FIGURES = 7
"""Significant figures by which schemes are ranked, so that a solver's error parts no equals."""

# Fitting choice to a real lane.

ODDS_FIT = 1e-4
"""Log odds of an express trip. A share this near to the wanted one is off by under 0.00003."""

ELASTICITY_SOUGHT = 1e-4
"""An elasticity. The search for a scale stops once it is this near to the wanted one."""

ELASTICITY_FITS = 1e-3
"""An elasticity. A fit may be off by this, so that the rounded ends of a refusal's range fit."""

FITTED_DIGITS = 6
"""Significant figures of a fitted scale, and decimal places of a fitted lane constant."""

# Stability.

BESIDE_A_KINK = 1e-6
"""A part of a threshold, or of the logit scale. An equilibrium this near a kink is on it."""

SAME_DERIVATIVE = 1e-3
"""A part of the larger. If the derivatives on two sides of a point differ by more, it is a kink."""

REAL_EIGENVALUE = 1e-7
"""A part of the largest eigenvalue. Rounding gives repeated ones imaginary parts of up to this."""

NUDGE = 0.01
"""A part of the logit scale. A run that tests stability starts about this far off, in minutes."""

FLOWS_AT_REST = 1e-8
"""A share of demand. It is far less than a nudge moves, so flows that range less have settled."""

SAME_BELIEF = 1e-4
"""A part of a belief's last step. One that comes back this near to an earlier one repeats it."""

SWING_LASTS = 0.9
"""A swing lasts if it keeps this part of its width from one quarter of a run to the next."""

# Pictures.

LEAST_GAP_DRAWN = 1e-12
"""A relative gap, or a percentage of demand. A run's curve stops here, since log 0 has no place."""

LEAST_BAND_DRAWN = 1e-9
"""A relative gap, or a percentage of demand. A study's bands stop here, for the same reason."""

LEAST_CHANGE_DRAWN = 1e-3
"""Vehicles or minutes. A map of changes spans at least this, so that rounding gets no colour."""

PAST_THE_SCALE = 1e-9
"""A part of the top of a colour scale. A value that is over by less is not marked as beyond it."""

HEAT_MAP_DIGITS = 9
"""Decimal places kept in a heat map, so that equal cells do not differ in colour by rounding."""

LEAST_LENGTH_DRAWN = 1e-300
"""Units of the map. It stands for the length of a link whose ends coincide, to avoid 0 / 0."""

# Money that should be nothing.

TRACE_OF_MONEY = 1e-4
"""Dollars a trip. Accelerated shares never reach 0, so less than this counts as nothing paid."""

# Stored results.

LEAST_FLOW_LISTED = 1e-3
"""People or vehicles. Accelerated shares never reach 0, so smaller rows are left out of tables."""

SAME_RESULT = 1e-9
"""Both relative and absolute. A repeated table that is this close to the stored one is the same."""


# The rate of a study.

# A gap counts as a power law if a line on log-log axes explains this part of its variance,
LEAST_RATE_FIT = 0.8

# if the slopes of that line's three thirds differ by no more than this factor,
RATE_MAY_BEND = 2.5

# and if it falls at this rate or more, which is about a tenth in each tenfold of cycles.
LEAST_RATE = 0.05
