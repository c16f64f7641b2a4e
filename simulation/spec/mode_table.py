"""From the modes, periods and groups that a scenario states to the table of `Modes`."""

from collections.abc import Sequence

import numpy as np

from agents.arrays import Floats
from agents.choice import NEVER, Modes, Travelers
from simulation.checks import InputError, show
from simulation.road import Layout, Trip, without_route
from simulation.spec.demand import Group
from simulation.spec.modes import Mode, Periods
from simulation.spec.road import Link


def build_modes(
    modes: Sequence[Mode],
    periods: Periods,
    groups: Sequence[Group],
    credit_pays: Sequence[str],
    links: Sequence[Link],
) -> Modes:
    """Make an entry for each mode in each period. `credit_pays` is the policy's."""
    entries = [
        (place, period)
        for place, mode in enumerate(modes)
        for period in (range(periods.count) if mode.minutes is None else [-1])
    ]
    mode, period = np.array([(-1, -1), *entries]).T
    on_road = period >= 0

    def by_entry(of_each_mode: Sequence[object]) -> np.ndarray:
        values = np.array(of_each_mode)
        return np.concatenate([np.zeros_like(values[:1]), values[mode[1:]]])

    # A group that states no cost for being early, or late, never is.
    arrives = np.array([periods.names.index(g.arrives) if g.arrives else 0 for g in groups])
    early = np.array([NEVER if group.early is None else group.early for group in groups])
    late = np.array([NEVER if group.late is None else group.late for group in groups])
    shift = (period[:, None] - arrives) * float(periods.minutes) * on_road[:, None]
    schedule_delay = np.where(shift < 0, -shift * early, shift * late)

    minutes: Floats = by_entry([each.minutes or 0.0 for each in modes])
    dislike = by_entry([[_extra_minutes(group, each) for group in groups] for each in modes])
    uses = [credit_pays if group.credit_pays is None else group.credit_pays for group in groups]
    return Modes(
        mode=mode,
        period=period,
        load=by_entry([each.pce / each.occupancy for each in modes]) * on_road,
        vehicles=by_entry([1 / each.occupancy for each in modes]) * on_road,
        toll_share=by_entry([(1 - each.discount) / each.occupancy for each in modes]),
        cost=by_entry([each.cost for each in modes]),
        fare=by_entry([each.fare for each in modes]),
        minutes=minutes,
        shift=shift,
        offset=np.minimum(minutes[:, None] + dislike + schedule_delay, NEVER),
        arrives=arrives,
        pays_tolls=np.array(["tolls" in own for own in uses]),
        pays_fares=np.array(["fares" in own for own in uses]),
        barred=by_entry([_barred(each, links) for each in modes]),
    )


def _extra_minutes(group: Group, mode: Mode) -> float:
    if group.modes is not None and mode.name not in group.modes:
        return NEVER
    return (group.extra_minutes or {}).get(mode.name, mode.extra_minutes)


def _barred(mode: Mode, links: Sequence[Link]) -> list[bool]:
    """A mode may list the links that it is barred from, and a link the modes that it bars."""
    listed = set(mode.barred)
    return [link.id in listed or mode.name in link.barred for link in links]


def check_reach(layout: Layout, travelers: Travelers, trips: Sequence[Trip]) -> None:
    """Refuse groups whose modes are all barred from every route of a trip."""
    modes = travelers.modes
    if not modes.barred.any():
        return
    reaches = np.ones((modes.size, len(trips)), dtype=bool)
    for mode in np.unique(modes.mode[modes.barred.any(axis=1)]):
        own = np.flatnonzero(modes.mode == mode)
        reaches[np.ix_(own, without_route(layout.graph, ~modes.barred[own[0]]))] = False
    able = reaches[1:, travelers.trip] & (modes.offset[1:, travelers.group] < NEVER)
    stuck = {int(travelers.group[row]): row for row in np.flatnonzero(~able.any(axis=0))[::-1]}
    if stuck:
        raise InputError(
            *(
                f"travelers: {show(travelers.names[group])} has no way to travel from "
                f"{' to '.join(map(show, trips[travelers.trip[row]]))}, as its modes are barred "
                "from every route; open a link, or give it another mode"
                for group, row in sorted(stuck.items())[:5]
            )
        )
