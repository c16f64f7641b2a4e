"""The station files of the Caltrans PeMS Data Clearinghouse.

They have no header, and do not state a station's lanes. This file recognizes them by their fields,
and supplies both, so that `detectors` can read them like any other table.
"""

import collections
import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from scenarios.tables import TITLE_ROWS, Layout, Row, Sheet, plain
from simulation.checks import InputError, identifier, show

# Station 5-Minute and Station Hour files both start with these twelve fields.
_FIELDS = [
    "Timestamp", "Station", "District", "Freeway", "Direction", "Lane Type", "Station Length",
    "Samples", "% Observed", "Total Flow", "Avg Occupancy", "Avg Speed (mph)",
]  # fmt: skip
_STATION, _FREEWAY, _DIRECTION, _LANE_TYPE, _FLOW, _SPEED = 1, 3, 4, 5, 9, 11
_FIVE_MINUTE_WIDTH = 52  # A row of a Station 5-Minute file has this many fields.
_LANE_TYPES = {"CD", "CH", "FF", "FR", "HV", "ML", "OR"}


def station_sheet(
    path: Path, candidates: Sequence[Layout], stations: Collection[str]
) -> Sheet | None:
    """The rows of these stations under a header, with their lanes counted; or None if not PeMS."""
    for layout in candidates:
        rows = layout.rows()
        for line, row in itertools.islice(rows, TITLE_ROWS):
            if _is_station(row):
                chosen = _chosen(path, itertools.chain([(line, row)], rows), stations)
                return Sheet(path, layout.delimiter, [*_FIELDS, "Lanes"], _with_lanes(chosen))
            if _is_other_table(row):
                break
    return None


def _is_station(row: list[str]) -> bool:
    return (
        len(row) >= len(_FIELDS)
        and row[_DIRECTION].upper() in ("N", "S", "E", "W")
        and row[_LANE_TYPE].upper() in _LANE_TYPES
    )


def _is_other_table(row: list[str]) -> bool:
    """Whether this is a header, and not one that a user added over PeMS's own fields."""
    if len(row) < len(_FIELDS) or not row[_FLOW]:
        return False
    return not ("flow" in plain(row[_FLOW]) and "speed" in plain(row[_SPEED]))


def _chosen(path: Path, rows: Iterator[Row], stations: Collection[str]) -> list[Row]:
    """The rows of these stations. If none is named, all must be on one road and direction."""
    chosen, seen = [], set[str]()
    roads: dict[str, str] = {}
    for line, row in rows:
        name = identifier(row[_STATION]) if len(row) > _STATION and row[_STATION] else ""
        if not stations or name in stations:
            seen.add(name)
            if _is_station(row) and row[_LANE_TYPE].upper() == "ML":
                roads.setdefault(f"{row[_FREEWAY]}-{row[_DIRECTION].upper()}", name)
            if len(roads) > 1 and not stations:
                listed = " and ".join(f"{road} (station {s})" for road, s in roads.items())
                raise InputError(f"{path}: mixes roads, such as {listed}; choose with --stations")
            chosen.append((line, row))
    if unknown := [name for name in stations if name not in seen]:
        raise InputError(*(f"{path}: has no station {show(s)}; check --stations" for s in unknown))
    return chosen


def _with_lanes(rows: list[Row]) -> Iterator[Row]:
    """Each row's first twelve fields, and the most lanes that its station ever reports."""
    hourly = not any(len(row) == _FIVE_MINUTE_WIDTH or _past_the_hour(row[0]) for _, row in rows)
    lanes: collections.Counter[str] = collections.Counter()
    for _, row in rows:
        # An hourly row has six delays, and then three fields for each lane. A five-minute row has
        # five fields for each lane, of which the second is its flow.
        found = math.ceil(sum(map(bool, row[18:])) / 3) if hourly else sum(map(bool, row[13::5]))
        if found:
            lanes[row[_STATION]] = max(found, lanes[row[_STATION]])
    for line, row in rows:
        if len(row) >= len(_FIELDS):
            row = [*row[: len(_FIELDS)], str(lanes[row[_STATION]] or "")]
        yield line, row


def _past_the_hour(timestamp: str) -> bool:
    return timestamp.partition(":")[2][:2] not in ("", "00")
