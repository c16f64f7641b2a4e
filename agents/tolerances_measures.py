"""The numerical tolerances of measures, sweeps and designs, each with its reason."""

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

CREDIT_TO_SPARE = 0.999
"""A part of a budget. A traveler who is charged less than this is surely not held back by it."""

LEAST_SHARE = 1e-12
"""A part of all travelers. It is the lowest allowed where a share must be above 0."""

OBJECTIVE_FIGURES = 12
"""Significant figures of a design's objective, so that rounding does not decide between equals."""

RANK_FIGURES = 7
"""Significant figures by which schemes are ranked, so that a solver's error parts no equals."""
