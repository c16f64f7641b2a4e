"""Traffic counts with speeds or travel times, from PeMS or from any table with named columns.

Calibration fits a curve to pairs of a flow and a travel time. This file turns each row into such a
pair, in vehicles an hour in one lane and in minutes, and marks the rows that should not be used.
`detector_columns` finds the columns, `detector_series` sorts out rows that share a time, and
`detector_minutes` gives the travel times.
"""

from __future__ import annotations

import itertools
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agents.arrays import Bools, Floats
from agents.lazy import pd
from scenarios.readers.detector_columns import (
    ROLES,
    column_names,
    counts_both_ways,
    find_sheet,
    is_part,
    summed,
)
from scenarios.readers.detector_minutes import corridor_minutes
from scenarios.readers.detector_series import add_parts, both_ways, road_notes, unwanted
from scenarios.readers.pems import station_sheet
from scenarios.tables import Column, Sheet, Table, layouts, moment, plain, read_sheet
from simulation.checks import (
    DoubtfulInput,
    InputError,
    Level,
    Note,
    argument,
    each,
    identifier,
    number,
    positive,
    show,
)

_DATES = ("date", "countdate", "localdate", "reportdate")
_CLOCK = r"hour|hr|hourofday|hour(starting|beginning)|(start|local)?time|timeofday|timeperiodending"
_MEASURE = r"flow(?!dir)|volume|speed(?!bin|class|band)|mph|occupancy|traveltime|samples"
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
    where: Mapping[str, str | int] | None = None,
    segment_length: str | None = None,
) -> pd.DataFrame:
    """Read a detector's rows as pairs of a flow and a travel time.

    Units, the interval and the lanes come from the file where it states them. They are never
    guessed, so a file that does not state them needs these arguments.

    Parameters
    ----------
    path : str or path
        A PeMS station file, or a CSV or xlsx table of flows with speeds or travel times.
    length : float or str, optional
        The corridor's length, to which speeds and a segment's times are scaled. It is text such as
        "22 mi", or a number of miles for speeds in mph and of kilometres for km/h.
    columns : mapping, optional
        The file's own names for any of flow, speed, travel_time, lanes, observed, timestamp,
        station, lane_type and segment_length. A flow such as "cars+trucks" adds up columns.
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
    where : mapping, optional
        The value that a row must have in each of some columns, such as `{"direction": "NB"}`.
    segment_length : str, optional
        The distance that the file's travel times cover, such as "0.5 mi", if it is not `length`.

    Returns
    -------
    pandas.DataFrame
        A row for each row read, with its `line` in the file, its `flow` in vehicles an hour in one
        lane, its `minutes`, and the reason that it is `left_out`, which is "" if it is used.
        Its `attrs["notes"]` say how the file was read. Those that are warnings are also issued.
    """
    path, stations = Path(path), argument("stations", stations, each(identifier))
    least = argument("min_observed", min_observed, number(0, 100))
    candidates, given = layouts(path), dict(columns or {})
    pems = None if given else station_sheet(path, candidates, stations)
    sheet = pems or find_sheet(path, candidates, given)
    names = column_names(sheet.header, given, length is not None)
    added = summed(sheet.header, given.get("flow", ""))

    if interval is None:
        interval = _stated_interval(names["flow"])
    else:
        interval = argument("interval", interval, positive)

    # Timestamps are read only where they are needed, for the interval or for the weekdays.
    if weekdays and "timestamp" not in names:
        raise InputError(f"{path}: has no dates, and --weekdays needs them; add a timestamp column")
    if interval and not weekdays:
        names.pop("timestamp", None)
    dates = [name for name in sheet.header if plain(name) in _DATES]
    clocks = [name for name in sheet.header if re.fullmatch(_CLOCK, plain(name))]
    if names.get("timestamp") in (*dates[:1], *clocks[:1]) and dates and clocks:
        sheet = _with_moments(sheet, sheet.header.index(dates[0]), sheet.header.index(clocks[0]))
        names["timestamp"] = dates[0]
    if day_first is None and (pems or "lanepoints" in map(plain, sheet.header) or not weekdays):
        day_first = False  # PeMS puts months first, and either order gives the same interval.

    table, labels = _read(sheet, names, added, day_first)
    interval = interval or _spacing(table, is_pems=bool(pems))
    with np.errstate(all="ignore"):  # Rows that divide by zero or overflow are left out below.
        minutes, notes = corridor_minutes(
            table,
            length,
            segment_length,
            speed_unit,
            time_unit,
            prefer_times="travel_time" in given,
        )
    count = sum(_values(table, key) for key in ("flow", *(f"added {name}" for name in added[1:])))
    reasons = {"not chosen": unwanted(path, labels, where or {}).to_numpy()}
    reasons |= _exclusions(table, stations, least, weekdays)
    rows = pd.DataFrame({"count": count, "minutes": minutes, "lanes": np.nan})
    rows["left_out"] = np.select(list(reasons.values()), list(reasons), "")

    station = names.get("station")
    if lanes is not None:
        lanes = argument("lanes", lanes, number(1, 100))
    notes += add_parts(rows, labels, station, lanes)
    notes += road_notes(labels[rows.left_out == ""], station, chosen=bool(stations))
    notes += _column_notes(sheet.header, names, given, lanes)
    covered = rows.lanes
    if covered.isna().all():
        in_lanes = len(added) if added and all(map(_is_one_lane, added)) else None
        covered = _lanes(table, sheet.header, lanes or in_lanes, interval)
    flow = (rows["count"] * 60 / interval / covered).to_numpy()
    result = _checked(table, flow, rows.minutes.to_numpy(), rows.left_out.to_numpy(dtype=str))
    result.attrs["notes"] = [note.about(path.name) for note in notes]
    for note in result.attrs["notes"]:
        if note.level is Level.WARNING:
            warnings.warn(note.text, DoubtfulInput, stacklevel=2)
    return result


def _read(
    sheet: Sheet, names: Mapping[str, str], added: Sequence[str], day_first: bool | None
) -> tuple[Table, pd.DataFrame]:
    """The columns that have roles, and as text all those that might tell rows apart."""
    wanted = {role: Column(ROLES[role][0], (name,)) for role, name in names.items()}
    wanted |= {f"added {name}": Column("number", (name,)) for name in added[1:]}
    taken, plains = {*names.values(), *added}, [plain(name) for name in sheet.header]
    others = [
        name
        for name, key in zip(sheet.header, plains, strict=True)
        if key and plains.count(key) == 1 and name not in taken and not re.search(_MEASURE, key)
    ]
    wanted |= {f"label {name}": Column("text", (name,)) for name in others}
    table = read_sheet(sheet, wanted, day_first=day_first)
    keys = {names[role]: role for role in ("timestamp", "station", "lane_type") if role in names}
    keys |= {name: f"label {name}" for name in others}
    labels = {name: _one_spelling(table.columns[key]) for name, key in keys.items()}
    return table, pd.DataFrame(labels, index=range(len(table.lines)), dtype=object)


def _one_spelling(cells: Sequence[object]) -> list[str]:
    """The cells as text, with "nb" and "NB" both written as the first of them is."""
    first: dict[str, str] = {}
    texts = {cell: str(cell or "") for cell in dict.fromkeys(cells)}
    spelled = {cell: first.setdefault(text.casefold(), text) for cell, text in texts.items()}
    return [spelled[cell] for cell in cells]


def _is_one_lane(name: str) -> bool:
    return bool(re.search(r"(?i)(lane|(?<![a-z])ln?)[\s_#-]*\d+(?![\d\s_-]*min)", name))


def _column_notes(
    header: Sequence[str], names: Mapping[str, str], given: Mapping[str, str], lanes: float | None
) -> list[Note]:
    """Warn if the flow or the speed that was found is not that of one direction's traffic."""
    flow = names["flow"]
    notes = [both_ways(flow)] if counts_both_ways(header, flow) else []
    for role in ("flow", "speed"):
        name = names.get(role, "")
        if role in given or not is_part(name) or (_is_one_lane(flow) and (lanes or 1) == 1):
            continue
        if role == "flow":
            raise InputError(
                f"flow: {show(name)} seems to count only part of the traffic; name the column of "
                "all of it with --column flow=NAME, or add columns up with flow=A+B"
            )
        text = f"{show(name)} may not be the mean speed of all the traffic."
        notes.append(Note.warning(f"{text} Name the right column with --column speed=NAME."))
    return notes


def _checked(
    table: Table, flow: Floats, minutes: Floats, left_out: NDArray[np.str_]
) -> pd.DataFrame:
    """The rows with the faulty ones marked too. Flows that no lane carries are refused."""
    possible = (flow > 0) & (flow < _MOST_READING)
    possible &= (minutes > _LEAST_READING) & (minutes < _MOST_READING)
    reasons = {
        "missing": np.isnan(flow) | np.isnan(minutes),
        "no traffic": flow == 0,
        "impossible": ~possible,
    }
    faults = np.select(list(reasons.values()), list(reasons), "")
    left_out = np.where(left_out == "", faults, left_out)
    used = flow[left_out == ""]
    peak = np.quantile(used, 0.95) if used.size else 0
    if peak > _BUSIEST_LANE:
        raise InputError(
            f"{table.path}: gives {peak:,.0f} vehicles an hour in one lane, which no lane carries; "
            "check --lanes and --interval"
        )
    return pd.DataFrame(
        {"line": table.lines, "flow": flow, "minutes": minutes, "left_out": left_out}
    )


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
        return float(lanes)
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
