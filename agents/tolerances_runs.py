"""The numerical tolerances of runs and their validation, each with its reason."""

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
