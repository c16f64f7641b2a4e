"""Mistakes in modes and periods that span a scenario's keys.

As in `conflicts`, any value may be of the wrong kind, and what cannot be judged is passed over.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from simulation.checks import (
    Parts,
    Problem,
    amount,
    duplicates,
    each,
    field_of,
    id_of,
    identifier,
    if_valid,
    is_list,
    parts_of,
    plural,
    show,
    suggest,
)
from simulation.spec.modes import Periods, clock, minute_of

_ROAD_ONLY = {"occupancy": 1, "pce": 1, "discount": 0, "barred": ()}


def mode_conflicts(fields: Mapping[str, Any], links: Parts, people: Parts) -> Iterator[str]:
    """A line for each such mistake. `people` are the groups and the segments."""
    modes = parts_of("modes", fields.get("modes"))
    names = [name for _, mode in modes if (name := id_of(mode, "name"))]
    yield from duplicates(modes, "name")
    yield from _modes(modes, links)
    for where, link in links:
        yield from _unknown(f"{where}.barred", field_of(link, "barred"), names)
    for where, part in people:
        listed, extra = field_of(part, "modes"), field_of(part, "extra_minutes")
        yield from _unknown(f"{where}.modes", listed, names)
        if isinstance(extra, Mapping):
            yield from _unknown(f"{where}.extra_minutes", list(extra), names)
        if is_list(listed) and not len(listed):
            yield f"{where}.modes: is empty, so they have no way to travel; list a mode"
    yield from _periods(fields.get("periods"), people)


def _unknown(where: str, listed: object, names: list[str]) -> Iterator[str]:
    for name in if_valid(each(identifier), listed) or ():
        if name not in names:
            fix = suggest(name, names) if names else "add it to [[modes]]"
            yield f"{where}: no mode is called {show(name)}; {fix}"


def _modes(modes: Parts, links: Parts) -> Iterator[str]:
    ids = {id_of(link, "id") or "" for _, link in links if modes}
    for where, mode in modes:
        barred = if_valid(each(identifier), field_of(mode, "barred")) or ()
        for name in [name for name in barred if ids and name not in ids][:5]:
            fix = suggest(name, sorted(ids))
            yield Problem(f"{where}.barred: the road has no link {show(name)}; {fix}", "no-link")
        if field_of(mode, "minutes") is None:
            continue
        for key, usual in _ROAD_ONLY.items():
            value = barred if key == "barred" else if_valid(amount, field_of(mode, key))
            if value not in (None, usual):
                yield f"{where}.{key}: a mode with minutes is off the road; remove one of the two"


def _periods(given: Any, people: Parts) -> Iterator[str]:
    if given is None:
        for where, part in people:
            for key in ("arrives", "early", "late"):
                if field_of(part, key) is not None:
                    yield f"{where}.{key}: a day is one period; add [periods], or remove {key}"
        return
    periods = if_valid(lambda part: Periods(**part), given) if isinstance(given, Mapping) else given
    if not isinstance(periods, Periods):
        return
    factors, count = periods.toll_factor, periods.count
    if isinstance(factors, tuple) and len(factors) != count:
        fix = f"give one number, or a list of {count}"
        given = f"{plural(len(factors), 'value')} for {plural(count, 'period')}"
        yield f"periods.toll_factor: has {given}; {fix}"
    if count * periods.minutes > 24 * 60:
        yield f"periods.count = {count}: with {periods.minutes} minutes each, that passes a day"
    names = periods.names
    for where, part in people:
        minute = if_valid(minute_of, field_of(part, "arrives"))
        if minute is not None and clock(minute) not in names:
            listed = ", ".join(names if count <= 8 else (*names[:2], "...", names[-1]))
            yield f"{where}.arrives = {show(clock(minute))}: no period starts then; use {listed}"
