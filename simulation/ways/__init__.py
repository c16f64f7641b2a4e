"""Modes and periods: declaring them, and offering each with a route as one more option.

A market, which sets prices as they are chosen, is solved over the same options.

With periods, link arrays have a column for each period and link, period by period.
"""

from simulation.ways.choices import WayChoices, WayTable
from simulation.ways.conflicts import way_conflicts
from simulation.ways.declared import DRIVE_ALONE, Clock, CreditUses, MinutesByMode, Mode, Periods
from simulation.ways.market import Market
from simulation.ways.search import WayLayout, WaySearch, check_reach
from simulation.ways.slots import build_ways

__all__ = [
    "DRIVE_ALONE", "Clock", "CreditUses", "Market", "MinutesByMode", "Mode", "Periods",
    "WayChoices", "WayLayout", "WaySearch", "WayTable", "build_ways", "check_reach",
    "way_conflicts",
]  # fmt: skip
