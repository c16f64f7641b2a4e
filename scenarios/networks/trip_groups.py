"""The groups that a list of trips is sorted into, and their values of time.

A group has one value of a column, one band of value of time and one period. Its name joins those
that apply, as in "work-low-07:30".
"""

import bisect
import collections
from collections.abc import Mapping
from typing import Any, NamedTuple

from scenarios.networks.notes import Notes, listed
from scenarios.tables import unit
from simulation.checks import (
    InputError,
    amount,
    argument,
    check_limit,
    identifier,
    prefixed,
    show,
    suggest,
)
from simulation.spec import Group

_DOLLARS_AN_HOUR = {
    "dollars/hour": 1.0, "dollars/minute": 60.0, "cents/hour": 0.01, "cents/minute": 0.6,
}  # fmt: skip
_LOW, _HIGH = 2, 200  # A region's mean value of time is seldom outside these dollars an hour.
_FROM_THE_LIST = ("name", "count", "share", "origin", "destination", "arrives")


class Label(NamedTuple):
    """What a group's trips have in common. A part that does not apply is empty."""

    value: str
    band: str
    period: str


class Grouping:
    """Sorts trips into groups. `terms` has the user's keys for each value, band or "all"."""

    def __init__(
        self,
        vot_unit: str | None,
        bands: Mapping[str, float],
        terms: Mapping[str, Mapping[str, Any]],
    ) -> None:
        self._unit = vot_unit
        self._scale = unit("vot_unit", vot_unit, _DOLLARS_AN_HOUR) if vot_unit else 1.0
        starts = {argument(f"vot_bands.{name}", bands[name], amount): name for name in bands}
        if bands and (len(starts) < len(bands) or min(starts) != 0):
            raise InputError("vot_bands: give each band its own start, and start the lowest at 0")
        self._starts = sorted(starts)
        self._bands = [starts[start] for start in self._starts]
        self._terms = terms
        for name, keys in terms.items():
            if not isinstance(keys, Mapping):
                raise InputError(f"groups.{name}: must be a table, such as {{ eligible = true }}")
            if fixed := [key for key in _FROM_THE_LIST if key in keys]:
                raise InputError(f"groups.{name}.{fixed[0]}: the list gives this; remove it")
        self._vehicles = collections.defaultdict[Label, float](float)
        self._dollars = collections.defaultdict[Label, float](float)

    def add(self, value: object, vot: float, period: str, vehicles: float) -> Label:
        """Count a trip in its group. `vot` is in the file's unit, and 0 if it has none."""
        vot *= self._scale
        band = self._bands[bisect.bisect(self._starts, round(vot, 9)) - 1] if self._bands else ""
        label = Label(identifier(value) if value != "" else "", band, period)
        self._vehicles[label] += vehicles
        self._dollars[label] += vehicles * vot
        return label

    def groups(self, by_period: bool, notes: Notes) -> dict[Label, Group]:
        """The group of each label. With `by_period`, each travels in its own period."""
        check_limit("groups from a list of trips", len(self._vehicles), "group_by")
        order = ["", *self._bands]
        labels = sorted(self._vehicles, key=lambda x: (x.value, order.index(x.band), x.period))
        known = {name for label in labels for name in _names(label)} | {*self._bands}
        for name in self._terms.keys() - known:
            fix = suggest(name, sorted(known))
            raise InputError(f"groups.{name}: no trip that is kept is in this group; {fix}")

        groups, stated = {}, []
        for label in labels:
            name = "-".join(filter(None, label if by_period else label[:2])) or "all"
            keys = {k: v for own in _names(label) for k, v in self._terms.get(own, {}).items()}
            if "vot" in keys:
                stated.append(name)
            elif self._unit:
                keys["vot"] = self._dollars[label] / self._vehicles[label]
            else:
                raise InputError(
                    f"{notes.source}: has no value of time for {show(name)}; name the file that "
                    "has it in persons, tours or households, or its column in columns.vot, or set "
                    f"groups.{label.value or 'all'}.vot"
                )
            with prefixed(f"groups, for {show(name)}: "):
                groups[label] = Group(
                    name=name, arrives=label.period if by_period else None, **keys
                )
        if len({group.name for group in groups.values()}) < len(groups):
            raise InputError("vot_bands: two groups would have one name; rename the bands")
        self._tell(stated, notes)
        return groups

    def _tell(self, stated: list[str], notes: Notes) -> None:
        if not self._unit:
            return
        mean = sum(self._dollars.values()) / sum(self._vehicles.values())
        notes.tell(
            f"Values of time are read in {self._unit}, and average ${mean:,.2f} an hour. Each "
            "group has the mean of its vehicles"
            + (f", except where it is stated: {listed(stated)}." if stated else ".")
        )
        if not _LOW <= mean <= _HIGH:
            notes.warn(f"a mean value of time of ${mean:,.2f} an hour is unusual. Check vot_unit.")


def _names(label: Label) -> list[str]:
    """The names under which the user may give a group its keys. Later ones prevail."""
    both = "-".join(filter(None, label[:2]))
    return [name for name in ("all", label.band, label.value, both) if name]
