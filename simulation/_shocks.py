"""Changes that come in the middle of a run."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from simulation._latency import BPR, Piecewise
from simulation._limits import LIMITS
from simulation._road import Road
from simulation._spec import spec
from simulation._values import Amount, Daily, Ids, Positive, whole


@spec
class Shock:
    """What changes from `cycle` on.

    `capacity` (of the `links` listed, or of all) and `demand` are factors of the scenario's own,
    so that 1 puts them back.
    """

    cycle: Annotated[int, PlainValidator(whole(1, LIMITS["cycles"]))]
    toll: Daily | None = None
    budget: Amount | None = None
    capacity: Positive | None = None
    links: Ids | None = None
    demand: Positive | None = None


def with_capacity(road: Road, factors: Mapping[str, float]) -> Road:
    links = [
        dataclasses.replace(link, latency=widened(link.latency, factors[link.id]))
        if link.id in factors
        else link
        for link in road.links
    ]
    return dataclasses.replace(road, links=tuple(links))


def widened(latency: BPR | Piecewise, factor: float) -> BPR | Piecewise:
    if isinstance(latency, BPR):
        return dataclasses.replace(latency, capacity=latency.capacity * factor)
    return dataclasses.replace(
        latency, threshold=latency.threshold * factor, slope=latency.slope / factor
    )
