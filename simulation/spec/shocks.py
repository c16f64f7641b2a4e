"""Changes that come in the middle of a run."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from simulation.checks import LIMITS, Amount, Daily, Ids, Positive, spec, whole
from simulation.spec.road import Road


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
        dataclasses.replace(link, latency=link.latency.widened(factors[link.id]))
        if link.id in factors
        else link
        for link in road.links
    ]
    return dataclasses.replace(road, links=tuple(links))
