"""Refusing a solve that would not fit in memory, before it fills the machine.

Each estimate is a little under what was measured, so that a solve which would fit is never refused.
"""

import contextlib
import os
from pathlib import Path

import numpy as np

from agents.choice import NEVER
from simulation.checks import InputError
from simulation.road import alike_days
from simulation.spec import Scenario

_BYTES_A_DAY = 40  # Flows hold about this much for each row of travelers on each day.
_BYTES_A_COMMODITY = 200  # A fast path holds about this much more for each on each kind of day.
_BYTES_AN_ENTRY = 300  # The general method holds this much for each alternative of a commodity.
_BYTES_A_LINK = 8  # A known route takes this much for each of its links, as routes are copied.
_TRIVIAL = 100_000  # With fewer rows times days, no machine is too small.
_LIMITS_OF_CONTAINERS = ("memory.max", "memory/memory.limit_in_bytes")


def bytes_needed(scenario: Scenario, lists_entries: bool) -> float:
    """About the least memory that a solve takes, by the general method or else by a fast path."""
    arrays, travelers = scenario.arrays, scenario.arrays.travelers
    first_day, _ = alike_days(scenario.link_tolls, travelers.vot)
    commodities = travelers.travels[first_day].sum(axis=0)
    needed = _BYTES_A_DAY * travelers.vot.size + _BYTES_A_COMMODITY * commodities.sum()

    # A route across a town has about as many links as the root of the number of its nodes.
    periods = scenario.periods.count if scenario.periods else 1
    links = np.sqrt(len(arrays.layout.graph.is_zone)) / 2
    needed += _BYTES_A_LINK * links * len(arrays.trips) * periods**0.5
    if lists_entries:
        open_to_group = (travelers.modes.offset[1:] < NEVER).sum(axis=0)
        needed += _BYTES_AN_ENTRY * commodities @ open_to_group[travelers.group]
    return float(needed)


def check_memory(scenario: Scenario, lists_entries: bool) -> None:
    """Raise `InputError`, with what to reduce, if the solve needs more than the machine has."""
    travelers = scenario.arrays.travelers
    periods = scenario.periods.count if scenario.periods else 1
    if travelers.vot.size * periods < _TRIVIAL:
        return
    needed, there_is = bytes_needed(scenario, lists_entries), bytes_of_machine()
    if needed > there_is:
        sizes = {
            "days": scenario.days,
            "groups": len(travelers.names),
            "pairs of origin and destination": len(scenario.arrays.trips),
            "periods": periods,
            "modes": len(scenario.modes),
        }
        listed = ", ".join(f"{name} ({size:,})" for name, size in sizes.items() if size > 1)
        raise InputError(
            f"solve: needs at least {needed / 1e9:,.2g} GB of memory, and this machine has "
            f"{there_is / 1e9:,.2g} GB; reduce one of: {listed}. Days with the same tolls and "
            "values of time are solved as one",
            code="memory",
        )


def bytes_of_machine() -> float:
    """The machine's memory, or less if this process is limited, or infinity if it is not known."""
    limits = [np.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _LIMITS_OF_CONTAINERS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with contextlib.suppress(ImportError):  # Windows lacks this module.
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return float(min(limit for limit in limits if limit > 0))
