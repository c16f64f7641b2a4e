"""Tolerances of the agents' days and cycles."""

MENU_DIGITS = 9
"""Decimal places of a dollar. A morning's options whose tolls agree this far keep their order."""
