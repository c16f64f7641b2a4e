"""Flow with speed or travel time: PeMS exports, or any table whose columns are named."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents.lazy import pd
from scenarios.readers.pems import station_sheet
from scenarios.tables import (
    METRES,
    METRES_A_MINUTE,
    MINUTES,
    Column,
    Layout,
    Sheet,
    Table,
    find_header,
    layouts,
    moment,
    nearest_header,
    plain,
    read_sheet,
    unit,
    unit_in,
)
from simulation.checks import (
    InputError,
    argument,
    each,
    identifier,
    number,
    positive,
    show,
    suggest,
)

# What each column holds, and the plain names that give it away, likeliest first.
_ROLES: dict[str, tuple[Any, str]] = {
    "flow": ("number", r"(total|hourly)?(flow|volume|count|vehicles|vph)\w* lane\d+flow\w*"),
    "speed": ("number", r"(avg|average|mean)?speed(?!limit)\w* lane\d+speed\w* mph|kmh|kph"),
    "travel_time": ("number", r"(avg|average|mean)?traveltime\w* minutes"),
    "lanes": ("number", r"(numberof|num)?lanes lanepoints"),
    "observed": ("percent", r"(percent|pct)?observed"),
    "timestamp": ("moment", r"timestamp|datetime|\d+minutes|hour date time countdate"),
    "station": ("id", r"(station|vds|detector)(id)?"),
    "lane_type": ("text", "lanetype"),
}
_CLOCK = r"hour|hr|hourofday|hour(starting|beginning)|time|timeofday|starttime"
_BUSIEST_LANE = 4000  # vehicles an hour: twice any real lane's capacity


def read_detectors(
    path: str | os.PathLike[str],
    *,
    length: float | str | None = None,
    columns: Mapping[str, str] | None = None,
    speed_unit: str | None = None,
    time_unit: str | None = None,
    interval: float | None = None,
    lanes: float | None = None,
    stations: Sequence[str | int] = (),
    min_observed: float = 100,
    weekdays: bool = False,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Each row's `line`, `flow` (an hour, in one lane), `minutes`, and why it is `left_out`.

    `length` is the corridor's, as "22 mi", or a number in the speed's unit. `columns` maps flow,
    speed, travel_time, lanes, observed, timestamp or station to the file's own names. Units, the
    `interval` of a count in minutes, and the `lanes` that it covers come from the file where it
    states them, and are never guessed.
    """
    path, stations = Path(path), argument("stations", stations, each(identifier))
    least = argument("min_observed", min_observed, number(0, 100))
    ways, given = layouts(path), dict(columns or {})
    pems = None if given else station_sheet(path, ways, stations)
    sheet = pems or _find(path, ways, given)
    names = _names(sheet.header, given)
    interval = argument("interval", interval, positive) if interval is not None else None
    interval = interval or _stated_interval(names["flow"])
    if weekdays and "timestamp" not in names:
        raise InputError(f"{path}: has no dates, and --weekdays needs them; add a timestamp column")
    if interval and not weekdays:
        names.pop("timestamp", None)
    dates = [name for name in sheet.header if plain(name) in ("date", "countdate")]
    clocks = [name for name in sheet.header if re.fullmatch(_CLOCK, plain(name))]
    if names.get("timestamp") in (*dates[:1], *clocks[:1]) and dates and clocks:
        sheet = _with_moments(sheet, sheet.header.index(dates[0]), sheet.header.index(clocks[0]))
        names["timestamp"] = dates[0]
    if day_first is None and (pems or "lanepoints" in map(plain, sheet.header) or not weekdays):
        day_first = False  # PeMS puts months first, and either order gives the same interval
    wanted = {role: Column(_ROLES[role][0], (name,)) for role, name in names.items()}
    table = read_sheet(sheet, wanted, day_first=day_first)
    interval = interval or _spacing(table, documented=bool(pems))
    with np.errstate(divide="ignore", over="ignore"):  # such rows are left out below
        flow = _values(table, "flow") * 60 / interval / _lanes(table, sheet.header, lanes, interval)
        minutes = _minutes(table, length, speed_unit, time_unit)
    reasons = _exclusions(table, stations, least, weekdays) | {
        "missing": np.isnan(flow) | np.isnan(minutes),
        "no traffic": flow == 0,
        "impossible": ~((flow > 0) & (flow < 1e9) & (minutes > 1e-9) & (minutes < 1e9)),
    }
    left_out = np.select(list(reasons.values()), list(reasons), "")
    if (used := left_out == "").any() and (peak := np.quantile(flow[used], 0.95)) > _BUSIEST_LANE:
        raise InputError(
            f"{path}: gives {peak:,.0f} vehicles an hour in one lane, which no lane carries; "
            "check --lanes and --interval"
        )
    return pd.DataFrame(
        {"line": table.lines, "flow": flow, "minutes": minutes, "left_out": left_out}
    )


def _matches(header: Sequence[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    found = {}
    for role, (_, patterns) in _ROLES.items():
        free = [
            name
            for name in header
            if role in given or plain(name) not in map(plain, given.values())
        ]
        for pattern in [re.escape(plain(given[role]))] if role in given else patterns.split():
            if names := [name for name in free if name and re.fullmatch(pattern, plain(name))]:
                found[role] = names
                break
    return found


def _find(path: Path, ways: Sequence[Layout], given: Mapping[str, str]) -> Sheet:
    if unknown := [role for role in given if role not in _ROLES]:
        raise InputError(f"column {show(unknown[0])}: unknown; {suggest(unknown[0], _ROLES)}")

    def lacks(row: list[str]) -> list[str]:
        found = _matches(row, given)
        pace = (
            [] if found.keys() & {"speed", "travel_time"} or "travel_time" in given else ["speed"]
        )
        return [role for role in dict.fromkeys(["flow", *pace, *given]) if role not in found]

    if sheet := find_header(path, ways, lambda row: not lacks(row)):
        return sheet
    nearest, has = nearest_header(path, ways, lambda row: -len(lacks(row)))
    raise InputError(
        *(
            f"{path}: has no column {f'{given[role]!r}' if role in given else f'of {role}'}, "
            f"only {has}; name it with --column {role}=NAME"
            for role in lacks(nearest)
        )
    )


def _names(header: Sequence[str], given: Mapping[str, str]) -> dict[str, str]:
    found = _matches(header, given)
    # One of the two is enough, and a travel time needs no length.
    by_speed = "travel_time" not in found or ("speed" in given and "travel_time" not in given)
    found.pop("travel_time" if by_speed else "speed", None)
    for role in ("flow", "speed", "travel_time"):
        if len(set(names := found.get(role, []))) > 1:
            raise InputError(
                f"{role}: could be {' or '.join(map(show, names[:4]))}; "
                f"say which with --column {role}=NAME"
            )
    return {role: names[0] for role, names in found.items()}


def _with_moments(sheet: Sheet, date: int, clock: int) -> Sheet:
    """The sheet with the time of day written into its column of dates."""

    def joined(row: list[str]) -> list[str]:
        if max(date, clock) >= len(row) or row == sheet.header or not row[date]:
            return row
        day, time = re.sub(r"[ T]0?0:00(:00)?$", "", row[date]), row[clock]
        if re.search(r"\d[-/.]\d+[-/.]\d", time) and not time.startswith(("1899", "1900")):
            day, time = time, ""  # a whole moment, beside a day of the week or a copy of its date
        elif found := re.match(r"(?:\S+ )??(\d\d?):(\d\d)(:\d\d)?(\s*[ap]m)?", time, re.IGNORECASE):
            time = f"{int(found[1]) % 24}:{found[2]}{found[4] or ''}"
        elif re.fullmatch(r"\d\d?([.,]0*)?", time):
            time = f"{int(re.split('[.,]', time)[0]) % 24}:00"  # some count hours from 1 to 24
        elif re.fullmatch(r"\d{3,4}", time):
            time = f"{int(time[:-2]) % 24}:{time[-2:]}"
        elif re.fullmatch(r"0[.,]\d+", time):  # a spreadsheet's part of a day
            time = "{}:{:02}".format(*divmod(round(float(time.replace(",", ".")) * 1440), 60))
        if re.fullmatch(r"[1-7]\d{4}", day):  # and its count of days
            day = moment(day, None).date().isoformat()
        return [*row[:date], f"{day} {time}".strip(), *row[date + 1 :]]

    return sheet._replace(rows=((line, joined(row)) for line, row in sheet.rows))


def _values(table: Table, role: str) -> np.ndarray:
    return np.array(table.columns[role], dtype=float)


def _stated_interval(name: str) -> float | None:
    if found := re.search(r"(?i)([1-9]\d{0,3})[\s_-]*min", name):
        return float(found[1])
    hourly = r"(?i)hourly|vph|(/|per[\s_]*|veh[\s_]*)(h|hr|hour)(?![a-z])"
    return 60.0 if re.search(hourly, name) else None


def _spacing(table: Table, documented: bool) -> float:
    """The usual minutes between rows. Under an hour, a flow might be a count or an hourly rate."""
    moments = sorted(set(filter(None, table.columns.get("timestamp", ()))))
    steps = [(b - a).total_seconds() / 60 for a, b in itertools.pairwise(moments)]
    step = min(pd.Series(steps).mode(), default=0.0)
    if step == 60 or (documented and step == 5):
        return float(step)
    raise InputError(
        f"{table.path}: {show(table.header['flow'])} does not say over how long vehicles were "
        f"counted; give --interval {step or 5:g} for counts of {step or 5:g} minutes, "
        "or --interval 60 for hourly rates"
    )


def _lanes(table: Table, header: Sequence[str], lanes: float | None, interval: float) -> Any:
    if lanes is not None:
        return argument("lanes", lanes, number(1, 100))
    if re.search(r"^lane\d|perlane|vphpl|h(ou)?r?(lane|ln)$", plain(table.header["flow"])):
        return 1
    if not any(table.columns.get("lanes", ())):
        if counted := sum(bool(re.match(r"lane\d+flow", plain(name))) for name in header):
            return counted
        raise InputError(
            f"{table.path}: {show(table.header['flow'])} does not say how many lanes it counts; "
            "give --lanes N, or --lanes 1 if it is for each lane"
        )
    found = _values(table, "lanes")
    if plain(table.header["lanes"]) == "lanepoints":  # one for each lane and five minutes
        found = np.rint(found / max(interval / 5, 1))
    return np.where(found >= 1, found, np.nan)


def _minutes(table: Table, length: Any, speed_unit: str | None, time_unit: str | None) -> Any:
    if "speed" not in table.columns:
        scale = _unit(table, "travel_time", "--time-unit", time_unit, MINUTES)
        return _values(table, "travel_time") * scale
    scale = _unit(table, "speed", "--speed-unit", speed_unit, METRES_A_MINUTE)
    if length is None:
        raise InputError(f"{table.path}: has speeds, so travel times need the corridor's --length")
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-zA-Z]*)\s*", str(length))
    if not (found and float(found[1])):
        raise InputError(f"length = {show(length)}: write a distance above 0, such as 22mi or 35km")
    own = {METRES_A_MINUTE["mph"]: "mi", METRES_A_MINUTE["kph"]: "km"}.get(scale, "")
    metres = float(found[1]) * unit("length", found[2] or own, METRES)
    return metres / (_values(table, "speed") * scale)


def _unit(
    table: Table, role: str, flag: str, given: str | None, sizes: Mapping[str, float]
) -> float:
    if given is not None:
        return unit(flag, given, sizes)
    if name := unit_in(table.header[role], sizes):
        return sizes[name]
    raise InputError(
        f"{table.path}: {show(table.header[role])} does not state its unit; "
        f"give {flag} {'mph or km/h' if role == 'speed' else 'minutes or seconds'}"
    )


def _exclusions(
    table: Table, stations: Sequence[str], least: float, weekdays: bool
) -> dict[str, np.ndarray]:
    columns, reasons = table.columns, dict[str, Any]()
    if stations:
        if unknown := [name for name in stations if name not in columns.get("station", ())]:
            raise InputError(f"{table.path}: has no station {show(unknown[0])}; check --stations")
        reasons["another station"] = [name not in stations for name in columns["station"]]
    elif "lane_type" in columns:
        kinds = [(kind or "").upper() for kind in columns["lane_type"]]
        reasons["not mainline"] = [kind != "ML" for kind in kinds] if "ML" in kinds else []
    if weekdays:
        reasons["no weekday"] = [not day or day.weekday() > 4 for day in columns["timestamp"]]
    if "observed" in columns:
        reasons["imputed"] = _values(table, "observed") < least
    return {reason: np.array(rows, dtype=bool) for reason, rows in reasons.items() if len(rows)}
