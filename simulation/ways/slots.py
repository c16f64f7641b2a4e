"""Modes, periods and the terms of groups, as arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from agents.arrays import Floats
from agents.choice import NEVER, Ways
from simulation.ways.declared import Mode, Periods


class _Group(Protocol):
    @property
    def modes(self) -> Sequence[str] | None: ...
    @property
    def extra_minutes(self) -> Mapping[str, float] | None: ...
    @property
    def credit_pays(self) -> Sequence[str] | None: ...
    @property
    def arrives(self) -> str | None: ...
    @property
    def early(self) -> float | None: ...
    @property
    def late(self) -> float | None: ...


def build_ways(
    modes: Sequence[Mode],
    periods: Periods,
    groups: Sequence[_Group],
    credit_pays: Sequence[str],
    links: Mapping[str, Sequence[str]],
) -> Ways:
    """`links` has each one's id, and the modes that it bars."""
    slots = [
        (place, period)
        for place, mode in enumerate(modes)
        for period in (range(periods.count) if mode.minutes is None else [-1])
    ]
    mode, period = np.array([(-1, -1), *slots]).T

    def by_slot(values: Sequence[Any]) -> Any:
        return np.concatenate([np.zeros_like(values[:1]), np.array(values)[mode[1:]]])

    def by_group(key: str) -> Floats:
        return np.array([NEVER if (v := getattr(g, key)) is None else v for g in groups])

    names, on_road = periods.names, period >= 0
    arrives = np.array([names.index(g.arrives) if g.arrives else 0 for g in groups])
    shift = (period[:, None] - arrives) * float(periods.minutes) * on_road[:, None]
    extra = [
        [
            (g.extra_minutes or {}).get(m.name, m.extra_minutes)
            if g.modes is None or m.name in g.modes
            else NEVER
            for g in groups
        ]
        for m in modes
    ]
    minutes = by_slot([m.minutes or 0.0 for m in modes])
    delay = np.where(shift < 0, -shift * by_group("early"), shift * by_group("late"))
    uses = [credit_pays if g.credit_pays is None else g.credit_pays for g in groups]
    barred = [(m.name, set(m.barred)) for m in modes]
    return Ways(
        mode=mode,
        period=period,
        load=by_slot([m.pce / m.occupancy for m in modes]) * on_road,
        vehicles=by_slot([1 / m.occupancy for m in modes]) * on_road,
        toll_share=by_slot([(1 - m.discount) / m.occupancy for m in modes]),
        cost=by_slot([m.cost for m in modes]),
        fare=by_slot([m.fare for m in modes]),
        minutes=minutes,
        shift=shift,
        offset=np.minimum(minutes[:, None] + by_slot(extra) + delay, NEVER),
        arrives=arrives,
        pays_tolls=np.array(["tolls" in own for own in uses]),
        pays_fares=np.array(["fares" in own for own in uses]),
        barred=by_slot([[k in ids or name in links[k] for k in links] for name, ids in barred]),
    )
