"""The station files of the Caltrans PeMS Data Clearinghouse, which have no header."""

import collections
import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from scenarios.tables import TITLE_ROWS, Layout, Row, Sheet, plain
from simulation.checks import InputError, identifier, show

# The first twelve fields of both Station 5-Minute and Station Hour.
_FIELDS = [
    *("Timestamp", "Station", "District", "Freeway", "Direction", "Lane Type", "Station Length"),
    *("Samples", "% Observed", "Total Flow", "Avg Occupancy", "Avg Speed (mph)"),
]
_LANE_TYPES = {"CD", "CH", "FF", "FR", "HV", "ML", "OR"}


def station_sheet(path: Path, ways: Sequence[Layout], stations: Collection[str]) -> Sheet | None:
    """The rows of these stations under a header, with their lanes counted; or None if not PeMS."""
    for way in ways:
        rows = way.rows()
        for line, row in itertools.islice(rows, TITLE_ROWS):
            if _is_station(row):
                chosen = _chosen(path, itertools.chain([(line, row)], rows), stations)
                return Sheet(path, way.delimiter, [*_FIELDS, "Lanes"], _with_lanes(chosen))
            if (
                len(row) > 11
                and row[9]
                and not ("flow" in plain(row[9]) and "speed" in plain(row[11]))
            ):
                break  # a header of other columns
    return None


def _is_station(row: list[str]) -> bool:
    return len(row) > 11 and row[4].upper() in set("NSEW") and row[5].upper() in _LANE_TYPES


def _chosen(path: Path, rows: Iterator[Row], stations: Collection[str]) -> list[Row]:
    chosen, seen = [], set[str]()
    roads: dict[str, str] = {}
    for line, row in rows:
        name = identifier(row[1]) if len(row) > 1 and row[1] else ""
        if not stations or name in stations:
            seen.add(name)
            if _is_station(row) and row[5].upper() == "ML":
                roads.setdefault(f"{row[3]}-{row[4].upper()}", name)
            if len(roads) > 1 and not stations:
                listed = " and ".join(f"{road} (station {s})" for road, s in roads.items())
                raise InputError(f"{path}: mixes roads, such as {listed}; choose with --stations")
            chosen.append((line, row))
    if unknown := [name for name in stations if name not in seen]:
        raise InputError(*(f"{path}: has no station {show(s)}; check --stations" for s in unknown))
    return chosen


def _with_lanes(rows: list[Row]) -> Iterator[Row]:
    hourly = all(len(row) != 52 for _, row in rows) and not any(map(_past_the_hour, rows))
    lanes: collections.Counter[str] = collections.Counter()
    for _, row in rows:
        # An hour has six delays and then three fields a lane; five minutes, five fields a lane.
        found = math.ceil(sum(map(bool, row[18:])) / 3) if hourly else sum(map(bool, row[13::5]))
        if found:
            lanes[row[1]] = max(found, lanes[row[1]])
    for line, row in rows:
        whole = len(row) >= len(_FIELDS)
        yield line, [*row[: len(_FIELDS)], str(lanes[row[1]] or "")] if whole else row


def _past_the_hour(row: Row) -> bool:
    return row[1][0].partition(":")[2][:2] not in ("", "00")
