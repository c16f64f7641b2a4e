"""Traffic counts with speeds or travel times, from PeMS or from any table with named columns.

Calibration fits a curve to pairs of a flow and a travel time. This file turns each row into such a
pair, in vehicles an hour in one lane and in minutes, and marks the rows that should not be used.
Each column has a role, such as "flow" or "speed", which is found from its name.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from agents.arrays import Bools, Floats
from agents.lazy import pd
from scenarios.readers.pems import station_sheet
from scenarios.tables import (
    METRES,
    METRES_A_MINUTE,
    MINUTES,
    Column,
    Kind,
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

# Each role has a kind of value, and patterns for the plain names of its column, likeliest first.
_ROLES: dict[str, tuple[Kind, list[str]]] = {
    "flow": ("number", [r"(total|hourly)?(flow|volume|count|vehicles|vph)\w*", r"lane\d+flow\w*"]),
    "speed": (
        "number",
        [r"(avg|average|mean)?speed(?!limit)\w*", r"lane\d+speed\w*", "mph|kmh|kph"],
    ),
    "travel_time": ("number", [r"(avg|average|mean)?traveltime\w*", "minutes"]),
    "lanes": ("number", ["(numberof|num)?lanes", "lanepoints"]),
    "observed": ("percent", ["(percent|pct)?observed"]),
    "timestamp": ("moment", [r"timestamp|datetime|\d+minutes|hour", "date", "time", "countdate"]),
    "station": ("id", ["(station|vds|detector)(id)?"]),
    "lane_type": ("text", ["lanetype"]),
}
_CLOCK = r"hour|hr|hourofday|hour(starting|beginning)|time|timeofday|starttime"
_BUSIEST_LANE = 4000  # These vehicles an hour are twice any real lane's capacity.
_LEAST_READING, _MOST_READING = 1e-9, 1e9  # Flows and minutes beyond these are a detector's faults.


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
    """Read a detector's rows as pairs of a flow and a travel time.

    Units, the interval and the lanes come from the file where it states them. They are never
    guessed, so a file that does not state them needs these arguments.

    Parameters
    ----------
    path : str or path
        A PeMS station file, or a CSV or xlsx table of flows with speeds or travel times.
    length : float or str, optional
        The corridor's length, which turns speeds into minutes. It is text such as "22 mi", or a
        number of miles for speeds in mph and of kilometres for km/h.
    columns : mapping, optional
        The file's own names for any of flow, speed, travel_time, lanes, observed, timestamp,
        station and lane_type.
    speed_unit, time_unit : str, optional
        The unit of the speeds, such as "mph", or of the travel times, such as "seconds".
    interval : float, optional
        The minutes over which each flow was counted. It is 60 for hourly rates.
    lanes : float, optional
        The number of lanes that each flow covers.
    stations : sequence of str or int, optional
        The stations to use. By default all those on the mainline are used.
    min_observed : float, default 100
        The least percentage of a row that was measured, and not imputed, for it to be used.
    weekdays : bool, default False
        Whether to leave out Saturdays and Sundays.
    day_first : bool, optional
        Whether 01/02/2024 is in February, where no other date in the file settles it.

    Returns
    -------
    pandas.DataFrame
        A row for each row read, with its `line` in the file, its `flow` in vehicles an hour in one
        lane, its `minutes`, and the reason that it is `left_out`, which is "" if it is used.
    """
    path, stations = Path(path), argument("stations", stations, each(identifier))
    least = argument("min_observed", min_observed, number(0, 100))
    candidates, given = layouts(path), dict(columns or {})
    pems = None if given else station_sheet(path, candidates, stations)
    sheet = pems or _find_sheet(path, candidates, given)
    names = _column_names(sheet.header, given)

    if interval is None:
        interval = _stated_interval(names["flow"])
    else:
        interval = argument("interval", interval, positive)

    # Timestamps are read only where they are needed, for the interval or for the weekdays.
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
        day_first = False  # PeMS puts months first, and either order gives the same interval.

    wanted = {role: Column(_ROLES[role][0], (name,)) for role, name in names.items()}
    table = read_sheet(sheet, wanted, day_first=day_first)
    interval = interval or _spacing(table, is_pems=bool(pems))
    with np.errstate(divide="ignore", over="ignore"):  # Such rows are left out below.
        flow = _values(table, "flow") * 60 / interval / _lanes(table, sheet.header, lanes, interval)
        minutes = _minutes(table, length, speed_unit, time_unit)

    possible = (flow > 0) & (flow < _MOST_READING)
    possible &= (minutes > _LEAST_READING) & (minutes < _MOST_READING)
    reasons = _exclusions(table, stations, least, weekdays) | {
        "missing": np.isnan(flow) | np.isnan(minutes),
        "no traffic": flow == 0,
        "impossible": ~possible,
    }
    left_out = np.select(list(reasons.values()), list(reasons), "")
    used = flow[left_out == ""]
    peak = np.quantile(used, 0.95) if used.size else 0
    if peak > _BUSIEST_LANE:
        raise InputError(
            f"{path}: gives {peak:,.0f} vehicles an hour in one lane, which no lane carries; "
            "check --lanes and --interval"
        )
    return pd.DataFrame(
        {"line": table.lines, "flow": flow, "minutes": minutes, "left_out": left_out}
    )


def _matches(header: Sequence[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns that could have each role. One that the user has `given` a role has no other."""
    taken = set(map(plain, given.values()))
    free = [name for name in header if plain(name) not in taken]
    found = {}
    for role, (_, patterns) in _ROLES.items():
        among = header if role in given else free
        for pattern in [re.escape(plain(given[role]))] if role in given else patterns:
            if names := [name for name in among if name and re.fullmatch(pattern, plain(name))]:
                found[role] = names
                break
    return found


def _find_sheet(path: Path, candidates: Sequence[Layout], given: Mapping[str, str]) -> Sheet:
    """The sheet whose header has a flow, a speed or a travel time, and all the `given` columns."""
    if unknown := [role for role in given if role not in _ROLES]:
        raise InputError(f"column {show(unknown[0])}: unknown; {suggest(unknown[0], _ROLES)}")

    def lacks(row: list[str]) -> list[str]:
        found = _matches(row, given)
        roles = ["flow"]
        if not (found.keys() & {"speed", "travel_time"} or "travel_time" in given):
            roles.append("speed")
        return [role for role in dict.fromkeys([*roles, *given]) if role not in found]

    if sheet := find_header(path, candidates, lambda row: not lacks(row)):
        return sheet
    nearest, has = nearest_header(path, candidates, lambda row: -len(lacks(row)))
    problems = []
    for role in lacks(nearest):
        column = repr(given[role]) if role in given else f"of {role}"
        fix = f"name it with --column {role}=NAME"
        problems.append(f"{path}: has no column {column}, only {has}; {fix}")
    raise InputError(*problems)


def _column_names(header: Sequence[str], given: Mapping[str, str]) -> dict[str, str]:
    """The one column that is read for each role."""
    found = _matches(header, given)
    # One of the two is enough, and a travel time needs no length.
    by_speed = "travel_time" not in found or ("speed" in given and "travel_time" not in given)
    found.pop("travel_time" if by_speed else "speed", None)
    for role in ("flow", "speed", "travel_time"):
        names = found.get(role, [])
        if len(set(names)) > 1:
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
        return [*row[:date], _date_with_time(row[date], row[clock]), *row[date + 1 :]]

    return sheet._replace(rows=((line, joined(row)) for line, row in sheet.rows))


def _date_with_time(day: str, time: str) -> str:
    """One text for a date and a time of day, in any of the forms that counters write them."""
    day = re.sub(r"[ T]0?0:00(:00)?$", "", day)
    # A spreadsheet gives a bare time a date in 1899 or 1900. Any other date with it is real.
    if re.search(r"\d[-/.]\d+[-/.]\d", time) and not time.startswith(("1899", "1900")):
        day, time = time, ""
    elif found := re.match(r"(?:\S+ )??(\d\d?):(\d\d)(:\d\d)?(\s*[ap]m)?", time, re.IGNORECASE):
        time = f"{int(found[1]) % 24}:{found[2]}{found[4] or ''}"
    elif re.fullmatch(r"\d\d?([.,]0*)?", time):  # This is an hour, which some count from 1 to 24.
        time = f"{int(re.split('[.,]', time)[0]) % 24}:00"
    elif re.fullmatch(r"\d{3,4}", time):  # This is 0715 for 07:15.
        time = f"{int(time[:-2]) % 24}:{time[-2:]}"
    elif re.fullmatch(r"0[.,]\d+", time):  # This is a spreadsheet's part of a day.
        hour, minute = divmod(round(float(time.replace(",", ".")) * 1440), 60)
        time = f"{hour}:{minute:02}"
    if re.fullmatch(r"[1-7]\d{4}", day):  # This is a spreadsheet's count of days.
        day = moment(day, None).date().isoformat()
    return f"{day} {time}".strip()


def _values(table: Table, role: str) -> Floats:
    return np.array(table.columns[role], dtype=float)


def _stated_interval(name: str) -> float | None:
    """The minutes of a count, if the name of the flow's column states them."""
    if found := re.search(r"(?i)([1-9]\d{0,3})[\s_-]*min", name):
        return float(found[1])
    hourly = r"(?i)hourly|vph|(/|per[\s_]*|veh[\s_]*)(h|hr|hour)(?![a-z])"
    return 60.0 if re.search(hourly, name) else None


def _spacing(table: Table, is_pems: bool) -> float:
    """The usual minutes between rows. Under an hour, a flow might be a count or an hourly rate."""
    moments = sorted(set(filter(None, table.columns.get("timestamp", ()))))
    steps = [(b - a).total_seconds() / 60 for a, b in itertools.pairwise(moments)]
    step = min(pd.Series(steps).mode(), default=0.0)
    if step == 60 or (is_pems and step == 5):
        return float(step)
    raise InputError(
        f"{table.path}: {show(table.header['flow'])} does not say over how long vehicles were "
        f"counted; give --interval {step or 5:g} for counts of {step or 5:g} minutes, "
        "or --interval 60 for hourly rates"
    )


def _lanes(
    table: Table, header: Sequence[str], lanes: float | None, interval: float
) -> float | Floats:
    """The lanes that each flow covers: as the user says, or else as the file does."""
    if lanes is not None:
        return float(argument("lanes", lanes, number(1, 100)))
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
    if plain(table.header["lanes"]) == "lanepoints":  # PeMS counts one a lane every five minutes.
        found = np.rint(found / max(interval / 5, 1))
    return np.where(found >= 1, found, np.nan)


def _minutes(
    table: Table, length: float | str | None, speed_unit: str | None, time_unit: str | None
) -> Floats:
    """Each row's travel time, as it is given or from its speed."""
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
    """The size of a column's unit: the one given with `flag`, or else the one in its header."""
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
) -> dict[str, Bools]:
    """The rows that the user's choices leave out, under each reason."""
    columns = table.columns
    reasons: dict[str, list[bool] | Bools] = {}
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
