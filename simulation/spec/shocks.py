"""Changes that come in the middle of a run, for studying how travelers recover."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from simulation.checks import LIMITS, Amount, Daily, Ids, Positive, spec, whole
from simulation.spec.road import Road


@spec
class Shock:
    """What changes from some cycle on. The exact solver passes over shocks.

    Parameters
    ----------
    cycle : int
        The first cycle under the change, counted from 1.
    toll : float or sequence of float, optional
        The new toll in dollars, for all days or for each.
    budget : float, optional
        The new dollars of credit for a cycle.
    capacity : float, optional
        A factor of the scenario's own capacities, so that 1 puts them back.
    links : sequence of str, optional
        The ids of the links whose capacity changes. By default all do.
    demand : float, optional
        A factor of the scenario's own demand.
    """

    cycle: Annotated[int, PlainValidator(whole(1, LIMITS["cycles"]))]
    toll: Daily | None = None
    budget: Amount | None = None
    capacity: Positive | None = None
    links: Ids | None = None
    demand: Positive | None = None


def with_capacity(road: Road, factors: Mapping[str, float]) -> Road:
    """The road with the capacity of each link named multiplied by its factor."""
    links = [
        dataclasses.replace(link, latency=link.latency.widened(factors[link.id]))
        if link.id in factors
        else link
        for link in road.links
    ]
    return dataclasses.replace(road, links=tuple(links))
