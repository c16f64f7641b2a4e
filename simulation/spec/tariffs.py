"""A tariff as users state it, and the mistakes that can be made in one.

`agents.choice.tariffs` says what a tariff does.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from agents.choice import Tariff
from simulation.checks import (
    Amount,
    Flag,
    Parts,
    amount,
    field_of,
    if_valid,
    is_list,
    parts_of,
    show,
    spec,
)


@spec
class Band:
    """One band of a tariff, over the tolls that one person runs up in a cycle.

    Before the first band they pay in full. Tolls are counted after any `trip_cap` and discounts.

    Parameters
    ----------
    above : float
        The dollars of tolls past which the band applies.
    pays : float
        The cash that is paid for each dollar of toll in it.
    retroactive : bool
        Whether, on reaching `above`, that rate is paid on all of the cycle's tolls.

    Examples
    --------
    Half price after the first $90:

    >>> from simulation import Band, Group
    >>> low = Group(name="low", count=100, vot=15, tariff=[Band(above=90, pays=0.5)])
    """

    above: Amount
    pays: Amount
    retroactive: Flag = False


def tariff_of(bands: Sequence[Band] | None) -> Tariff | None:
    """The bands as numbers, or None for someone who is on no tariff."""
    if not bands:
        return None
    return Tariff.of((band.above, band.pays, band.retroactive) for band in bands)


def tariff_conflicts(fields: Mapping[str, Any], people: Parts) -> Iterator[str]:
    """Bands out of order, and the keys that a tariff or a trip cap does not go with."""
    policy = fields.get("policy")
    tradable = field_of(policy, "tradable") is True
    if field_of(policy, "trip_cap") is not None:
        if tradable:
            yield "policy.trip_cap: is in dollars, but tradable tolls are credits; remove one"
        if field_of(policy, "target_flow") is not None:
            yield (
                "policy.trip_cap and target_flow: a capped toll could not hold the target; remove "
                "one, or cap each link's toll with max_toll"
            )

    for where, part in people:
        bands = field_of(part, "tariff")
        if not (is_list(bands) and len(bands)):
            continue
        if (budget := field_of(part, "budget")) is not None:
            yield (
                f"{where}.budget = {show(budget)}: people on a tariff pay cash and hold no credit; "
                "remove budget or tariff. A first band with pays = 0 is like credit"
            )
        if tradable:
            yield f"{where}.tariff: is in dollars, but tradable tolls are credits; remove one"
        yield from _out_of_order(parts_of(f"{where}.tariff", bands))


def _out_of_order(bands: Parts) -> Iterator[str]:
    last = None
    for where, band in bands:
        above = if_valid(amount, field_of(band, "above"))
        if above is not None and last is not None and above <= last:
            yield (
                f"{where}.above = {above:g}: the band before it starts at {last:g}; "
                "list the bands in rising order"
            )
        last = above
