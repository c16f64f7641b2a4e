"""The tolerances of pictures, and of repeating a stored result."""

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

# Stored results.

SAME_RESULT = 1e-9
"""Both relative and absolute. A repeated table that is this close to the stored one is the same."""
