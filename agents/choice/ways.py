"""Ways to travel: a mode, a period and a route, and what each costs whom."""

from dataclasses import dataclass

from agents.arrays import Bools, Floats, Ints

NEVER = 1e30  # the minutes of what cannot be chosen; finite, so that 0 x it is 0


@dataclass(frozen=True, eq=False)
class Ways:
    """A slot is a mode in a period. Way w is route `w // slots` in slot `w % slots`.

    Slot 0 is no trip. A mode that is off the road has one slot, on the route without links.
    Arrays are by slot, and then by group of travelers.
    """

    mode: Ints
    period: Ints  # -1 off the road
    load: Floats  # the cars that one person puts on each link
    vehicles: Floats  # likewise
    toll_share: Floats  # of a posted toll, that one person is charged
    cost: Floats
    fare: Floats
    minutes: Floats  # off the road
    shift: Floats  # (S, G) minutes after the time that is preferred
    offset: Floats  # (S, G) all minutes that are borne besides those on the road, or NEVER
    arrives: Ints  # (G,) the period that is preferred
    pays_tolls: Bools  # (G,) whether credit does
    pays_fares: Bools
    barred: Bools  # (S, L)

    @property
    def slots(self) -> int:
        return len(self.mode)
