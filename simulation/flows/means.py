"""A mean of cycles, which is what a run reports where single cycles need not settle.

Flows and payments can simply be averaged. Minutes and costs cannot be worked out from the mean
flows, since congestion is convex and a road that swings is slower than a steady one. So they are
averaged as they were driven.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property

from agents.arrays import Floats
from simulation.flows.flows import Flows

AVERAGED = ("minutes", "cost", "trip_minutes", "tolled_sums", "total_minutes", "peaks")
"""The members of `Flows` that are not linear in the flows."""

# The first cycles' wild swings cancel in the flows, but would add to those means for long.
_WARM_UP = 100


@dataclass(frozen=True, eq=False, repr=False)
class MeanFlows(Flows):
    """A mean of cycles, with the means of what is `AVERAGED` in place of its own values."""

    _means: Mapping[str, Floats | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.__dict__.update(self._means)  # This is where a cached property looks first.
        super().__post_init__()

    @cached_property
    def steady(self) -> Flows:
        """The mean flows, as if they were driven in every cycle."""
        return Flows(**{each.name: getattr(self, each.name) for each in fields(Flows)})


def blend(mean: Flows, latest: Flows, cycles: int) -> MeanFlows:
    """The mean of so many cycles, from that of all but the latest."""

    def moved(name: str, count: int) -> Floats:
        before: Floats = getattr(mean, name)
        now: Floats = getattr(latest, name)
        return before + 1 / count * (now - before)

    since_warm_up = cycles - _WARM_UP if cycles > _WARM_UP else cycles
    return MeanFlows(
        latest.scenario,
        latest.travelers,
        mean.choices.blend(latest.choices, 1 / cycles),
        recorded_cash=moved("cash", cycles),
        noise=latest.noise,
        _means={name: moved(name, since_warm_up) for name in AVERAGED},
        recorded_fares=moved("fare_cash", cycles),
        prices=None if latest.prices is None else moved("prices", cycles),
        recorded_worth=None if latest.recorded_worth is None else moved("recorded_worth", cycles),
        recorded_bands=None if latest.recorded_bands is None else moved("bands", cycles),
    )
