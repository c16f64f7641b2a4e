"""Sizes past which input is taken for a mistake.

A few zeros too many would otherwise fill the memory, so each size is checked before anything is
allocated. The keys are the words that the message uses.
"""

from simulation.checks.errors import InputError

LIMITS = {
    "days": 3_660,
    "agents": 20_000_000,
    "agents x days": 200_000_000,
    "links": 1_000_000,
    "links x days": 20_000_000,
    "ways to solve for": 20_000_000,
    "shares in plans": 200_000_000,
    "routes of a trip": 1_000,
    "pairs of origin and destination": 20_000,
    "matrices in a sum": 1_000,
    "rows in a list of trips": 5_000_000,
    "groups from a list of trips": 10_000,
    "cycles": 1_000_000,
    "grid points": 1_000_000,
    "lines in a census table": 2_000_000,
    "bytes in a file": 500_000_000,
}


def check_limit(what: str, size: float, cause: str) -> None:
    """Refuse `size` of `what`, naming the key or flag that asked for it."""
    if size > LIMITS[what]:
        raise InputError(
            f"{cause}: asks for {min(size, 1e300):,.15g} {what}, and the limit is "
            f"{LIMITS[what]:,}; ask for fewer"
        )
