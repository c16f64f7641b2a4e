"""The minutes that a trip along the whole corridor takes, from a detector's speeds or times.

A travel time in a file is often that of one short segment. It is scaled up where the segment's
length is stated, or where a speed beside it shows the length. Otherwise any doubt is told.
"""

import re
from collections.abc import Mapping

import numpy as np

from agents.arrays import Floats
from scenarios.tables import METRES, METRES_A_MINUTE, MILE, MINUTES, Table, unit, unit_in
from simulation.checks import InputError, Note, show

_MPH, _KPH = METRES_A_MINUTE["mph"], METRES_A_MINUTE["kph"]
_SAME_LENGTH = 0.05  # Speed x time is within this share of the corridor if the time is all of it.
_FASTEST = 90 * _MPH  # No corridor's usual speed is higher.
_SLOWEST = 10 * _MPH  # No corridor's quickest trips are slower.
_SHORTEST_MINUTES = 2  # A quicker trip is more likely a segment's than a corridor's.
_Length = float | str | None


def corridor_minutes(
    table: Table,
    length: _Length,
    segment_length: _Length,
    speed_unit: str | None,
    time_unit: str | None,
    *,
    prefer_times: bool,
) -> tuple[Floats, list[Note]]:
    """Each row's minutes, and what to know of them. `prefer_times` if the user named those."""
    if "travel_time" not in table.columns:
        return _from_speeds(table, length, speed_unit), []
    name = show(table.header["travel_time"])
    has_speeds = "speed" in table.columns and length is not None and segment_length is None
    has_speeds = has_speeds and not prefer_times
    if has_speeds and not (time_unit or unit_in(table.header["travel_time"], MINUTES)):
        return _from_speeds(table, length, speed_unit), []
    minutes = _values(table, "travel_time")
    minutes = minutes * _unit(table, "travel_time", "--time-unit", time_unit, MINUTES)
    speed_sizes = _speed_sizes(table, speed_unit)
    if length is None:
        if segment_length is not None:
            raise InputError("--segment-length: needs the corridor's --length too")
        return minutes, _without_length(table, minutes, speed_sizes)

    corridor = _metres("length", length, speed_sizes[0] if len(speed_sizes) == 1 else None)
    segments = _segments(table, segment_length, required=not has_speeds)
    if segments is not None:
        if np.allclose(segments[np.isfinite(segments)], corridor):
            return minutes, []
        text = f"{name} is a segment's travel time, and is scaled to the corridor's --length."
        minutes = minutes * corridor / segments
        return minutes, [Note(text), *_odd_speed(name, minutes, corridor)]

    # Each row's speed and time give a distance, which should be the corridor's.
    shares = [_values(table, "speed") * size * minutes / corridor for size in speed_sizes]
    if shares and not any(_quantile(abs(share - 1), 0.75) <= _SAME_LENGTH for share in shares):
        text = f"{name} and the speeds imply another distance than --length"
        if has_speeds:
            note = Note(f"{text}, so travel times are worked out from the speeds.")
            return _from_speeds(table, length, speed_unit), [note]
        return minutes, [Note.warning(f"{text}. If it is a segment's, give --segment-length.")]
    notes = _odd_speed(name, minutes, corridor)
    if not (shares or notes):
        text = f"{name} is taken as the whole corridor's. If it is not, give --segment-length."
        notes = [Note(text)]
    return minutes, notes


def _values(table: Table, role: str) -> Floats:
    return np.array(table.columns[role], dtype=float)


def _quantile(values: Floats, share: float) -> float:
    known = values[np.isfinite(values) & (values >= 0)]
    return float(np.quantile(known, share)) if known.size else np.nan


def _from_speeds(table: Table, length: _Length, speed_unit: str | None) -> Floats:
    size = _unit(table, "speed", "--speed-unit", speed_unit, METRES_A_MINUTE)
    if length is None:
        raise InputError(f"{table.path}: has speeds, so travel times need the corridor's --length")
    return _metres("length", length, size) / (_values(table, "speed") * size)


def _speed_sizes(table: Table, given: str | None) -> list[float]:
    """The sizes that the speeds' unit may have: one if it is stated, and none without speeds."""
    if "speed" not in table.columns:
        return []
    if given or unit_in(table.header["speed"], METRES_A_MINUTE):
        return [_unit(table, "speed", "--speed-unit", given, METRES_A_MINUTE)]
    return [_MPH, _KPH]


def _metres(key: str, length: _Length, speed_size: float | None) -> float:
    """A distance such as "22 mi". A bare number is in the miles or kilometres of the speeds."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-zA-Z]*)\s*", str(length))
    own = {_MPH: "mi", _KPH: "km"}.get(speed_size or 0, "")
    if not (found and float(found[1]) and (found[2] or own)):
        raise InputError(f"{key} = {show(length)}: write a distance above 0, such as 22mi or 35km")
    return float(found[1]) * unit(key, found[2] or own, METRES)


def _segments(table: Table, given: _Length, required: bool) -> Floats | None:
    """The metres that each row's travel time covers, if the user or the file states them."""
    if given is not None:
        return np.full(len(table.lines), _metres("segment_length", given, None))
    cells = table.columns.get("segment_length", [])
    if not any(cells):
        return None
    name = table.header["segment_length"]
    stated = unit_in(name, METRES)
    if not (stated or all(cell[1] for cell in cells if cell)):
        if not required:
            return None
        raise InputError(
            f"{table.path}: {show(name)} does not state its unit; end its name with one, such as "
            "_mi or _km, or give --segment-length"
        )
    sizes = {text: unit(name, text or stated, METRES) for text in {c[1] for c in cells if c}}
    return np.array([c[0] * sizes[c[1]] if c and c[0] > 0 else np.nan for c in cells])


def _without_length(table: Table, minutes: Floats, speed_sizes: list[float]) -> list[Note]:
    """Warn if travel times that are taken as the corridor's look like a segment's."""
    names = " ".join(table.header.get(role, "") for role in ("travel_time", "station"))
    if (
        any(table.columns.get("segment_length", ()))
        or re.search("(?i)seg|tmc|link|section", names)
        or _quantile(minutes, 0.5) < _SHORTEST_MINUTES
    ):
        more = "" if speed_sizes or "segment_length" in table.columns else " and --segment-length"
        text = f"{show(table.header['travel_time'])} is taken as the whole corridor's travel time"
        return [Note.warning(f"{text}, but may be a segment's. Give --length{more}.")]
    return []


def _odd_speed(name: str, minutes: Floats, corridor: float) -> list[Note]:
    """Warn if the quicker trips cannot have covered the corridor in these minutes."""
    speed = corridor / _quantile(minutes[minutes > 0], 0.25)
    if not (speed > _FASTEST or speed < _SLOWEST):
        return []
    text = (
        f"{name} means {speed * 60 / MILE:,.0f} mph over the corridor's --length. Check its unit, "
        "and give the distance that it covers with --segment-length."
    )
    return [Note.warning(text)]


def _unit(
    table: Table, role: str, flag: str, given: str | None, sizes: Mapping[str, float]
) -> float:
    """The size of a column's unit: the one given with `flag`, or else the one in its header."""
    if given is not None:
        return unit(flag, given, sizes)
    if name := unit_in(table.header[role], sizes):
        return sizes[name]
    raise InputError(
        f"{table.path}: {show(table.header[role])} does not state its unit; "
        f"give {flag} {'mph or km/h' if role == 'speed' else 'minutes or seconds'}"
    )
