"""The directions, stations, lanes and classes of vehicle that share one detector file.

A curve is fitted to all the traffic on one road in one direction. Rows for its lanes or classes
are parts of that traffic, so they are added up. Rows for other roads are not, so they are told of.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from agents.lazy import pd
from scenarios.readers.detector_columns import is_part
from scenarios.tables import plain
from simulation.checks import InputError, Note, show, suggest

# These are patterns for the plain names of columns.
_TIME = (
    r"(?!.*(travel|type))"
    r"(.*(date|time|stamp|hour|period).*|\d*minutes?|interval.*|day|month|year|hr)"
)
_DIRECTION = (
    r".*direction.*|(travel|lane|traffic)?dir(id|code|name|oftravel)?|bound|heading|carriageway"
)
_LANE = r"(travel)?(lane|ln)(id|no|nr|num|number|code|name|index|oftravel)?"
_CLASS = (
    r"(veh|vehicle|fhwa|length|axle|speed)?(class|classification|category|bin|band)(id|no|code|name)?"
    r"|(veh|vehicle)(type|length|size)?|type|mode"
)
# These are patterns for the plain text of cells.
_A_DIRECTION = r"[nsew]b?|.*(north|south|east|west|in|out)bound.*|north|south|east|west|.*clockwise"
_BOTH_WAYS = r"both.*|(two|2)way|bidirectional|combined|all|total|nbsb|ebwb"
_TOTAL = r"(total|all|combined|sum)(lanes|vehicles|classes|traffic)?"
_SAME_SUM = 0.002  # A total is within this share of its parts, which may each have been rounded.
_FEW = 0.1  # Up to this share of rows may repeat a time, as they do when the clocks go back.


def unwanted(path: Path, labels: pd.DataFrame, where: Mapping[str, object]) -> pd.Series:
    """Whether each row lacks a value that the user asks for. `labels` has the columns of text."""
    names = {plain(name): name for name in labels}
    out = pd.Series(False, index=labels.index)
    for column, value in where.items():
        if plain(column) not in names:
            raise InputError(f"{path}: --where {show(column)}: unknown; {suggest(column, labels)}")
        cells = labels[names[plain(column)]]
        same = [cell for cell in cells.unique() if cell.casefold() == str(value).strip().casefold()]
        if not same:
            raise InputError(
                f"{path}: has no row with {column} = {show(value)}, only {_listed(cells)}; "
                "check --where"
            )
        out |= ~cells.isin(same)
    return out


def _listed(cells: pd.Series) -> str:
    values = cells.unique()
    return ", ".join(map(show, values[:4])) + (" and more" if len(values) > 4 else "")


def _named(labels: pd.DataFrame, pattern: str) -> list[str]:
    return [name for name in labels if re.fullmatch(pattern, plain(name))]


def _directions(labels: pd.DataFrame) -> list[str]:
    """The columns that are called directions, or that hold nothing else."""
    named = _named(labels, _DIRECTION)
    found = []
    for name in labels:
        values = [plain(cell) for cell in labels[name].unique()[:20] if cell]
        spelled = values and all(re.fullmatch(_A_DIRECTION, value) for value in values)
        if name in named or (spelled and (len(values) > 1 or len(values[0]) > 1)):
            found.append(name)
    return found


def road_notes(labels: pd.DataFrame, station: str | None, chosen: bool) -> list[Note]:
    """Warn if these rows are of several roads. `chosen` says that the user named the stations."""
    directions = _directions(labels)
    for name in directions:
        values = {plain(cell) or cell for cell in labels[name].unique() if cell}
        if len(values) > 1:
            first = next(filter(None, labels[name]))
            text = (
                f"{show(name)} has more than one direction ({_listed(labels[name])}), and one "
                f"curve is fitted to them all. Choose one with --where {show(f'{name}={first}')}."
            )
            return [Note.warning(text)]
        if any(re.fullmatch(_BOTH_WAYS, value) for value in values):
            return [both_ways(name)]
    notes = []
    if station and not chosen and (count := labels[station].nunique()) > 1:
        text = f"{count:,} stations in {show(station)} ({_listed(labels[station])}) are pooled"
        if directions:
            notes.append(Note(f"{text}. Choose among them with --stations."))
        else:
            doubt = "though they may differ in road, direction or lanes. Choose with --stations."
            notes.append(Note.warning(f"{text}, {doubt}"))
    return notes + _repeats(labels, station)


def both_ways(column: str) -> Note:
    return Note.warning(
        f"going by {show(column)}, the flow is of both directions together, which hides the "
        "busier one. Give the flow and speed of one direction."
    )


def _repeats(labels: pd.DataFrame, station: str | None) -> list[Note]:
    """Warn if a station has several rows for one time, and name a column that tells them apart."""
    times = _named(labels, _TIME)
    keys = list(dict.fromkeys([*times, *filter(None, [station]), *_named(labels, _LANE)]))
    if not times or labels.duplicated(keys).mean() <= _FEW:
        return []
    moments = labels.groupby(keys).ngroups
    for name in sorted(labels.columns.difference(keys), key=lambda name: labels[name].nunique()):
        if labels[name].nunique() < moments and labels.duplicated([*keys, name]).mean() <= _FEW:
            text = (
                f"times repeat, in rows that differ in {show(name)} ({_listed(labels[name])}). "
                "If those are directions, stations or parts of the traffic, choose with --where."
            )
            return [Note.warning(text)]
    text = (
        f"times in {show(times[0])} repeat, and each row is taken as all the traffic. Check that "
        "the rows are not of several directions, stations, lanes or classes of vehicle."
    )
    return [Note.warning(text)]


def add_parts(
    rows: pd.DataFrame, labels: pd.DataFrame, station: str | None, lanes: float | None
) -> list[Note]:
    """Add up the rows for the classes and lanes of one time, in place.

    `rows` has each row's `count`, `minutes` and reason to be `left_out`. The first row of a time
    takes the sum, and gets the number of `lanes` that it covers if the rows show that.
    """
    times = _named(labels, _TIME)
    road = list(dict.fromkeys([*filter(None, [station]), *_directions(labels)]))
    lane, classes = _named(labels, _LANE)[:1], _named(labels, _CLASS)
    notes = []
    for name in classes + lane:
        cells = labels[name][rows.left_out.isin(("", "imputed"))]
        keys = [key for key in dict.fromkeys(times + road + lane + classes) if key != name]
        total = _total(cells, rows["count"])
        if cells.nunique() < 2:
            notes += _lone_part(name, cells, name in lane, lanes)
        elif times and name not in lane and not labels.loc[cells.index].duplicated(keys).any():
            classes = [other for other in classes if other != name]  # It only describes each time.
        elif total is not None and name not in lane:
            rows.loc[cells.index[cells != total], "left_out"] = "part of a total"
        elif not times:
            if name not in lane or lanes != 1:
                text = f"{show(name)} parts the traffic, but there are no times to add it up by."
                notes.append(Note.warning(f"{text} Each row is taken as all the traffic."))
        else:
            rows.loc[cells.index[cells == total], "left_out"] = "total of other rows"
            parts = labels.loc[cells.index[cells != total]]
            if name not in lane:
                notes += _add(rows, parts, name, keys, None)
                classes = [other for other in classes if other != name]
            elif lanes != 1:
                by_road = parts[name].groupby([parts[key] for key in road] or np.zeros(len(parts)))
                counted = by_road.transform("nunique")
                rows.loc[parts.index, "lanes"] = counted
                notes += _add(rows, parts, name, [k for k in keys if k not in classes], counted)
                if lanes and (counted != lanes).any():
                    text = (
                        f"--lanes {lanes:g} is not used, since {show(name)} gives each row's lane."
                    )
                    notes.append(Note.warning(text))
    return notes


def _total(cells: pd.Series, counts: pd.Series) -> str | None:
    """The value that marks the rows of totals, by its name or because the others add up to it."""
    sums = counts[cells.index].groupby(cells).sum()
    for value, amount in sums.items():
        adds_up = len(sums) > 2 and abs(sums.sum() - 2 * amount) < _SAME_SUM * amount
        if adds_up or re.fullmatch(_TOTAL, plain(str(value))):
            return str(value)
    return None


def _lone_part(name: str, cells: pd.Series, is_lane: bool, lanes: float | None) -> list[Note]:
    """Warn if all the rows are of one class of vehicle, or of one lane that is taken for more."""
    value = next(iter(cells), "")
    one_lane = is_lane and (lanes or 1) > 1 and re.search("[1-9]", value) and value.isalnum()
    if one_lane or (not is_lane and is_part(value)):
        text = f"every row has {show(name)} = {show(value)}, but is taken as all the traffic."
        return [Note.warning(text + (" Give --lanes 1 for one lane." if is_lane else ""))]
    return []


def _add(
    rows: pd.DataFrame,
    labels: pd.DataFrame,
    name: str,
    keys: Sequence[str],
    lanes: pd.Series | None,
) -> list[Note]:
    """Add up the rows that differ in the column `name`. A time needs a row for all its `lanes`."""
    group = labels.groupby(list(keys), sort=False).ngroup()
    if not group.duplicated().any():
        return []
    repeated = labels.duplicated([*keys, name]).groupby(group).transform("any")
    if repeated.mean() > _FEW:
        raise InputError(
            f"{show(name)}: its rows cannot be added up, since a time has several with the same "
            "value; choose one road with --where COLUMN=VALUE, or add a column of dates and times"
        )
    part = rows.loc[labels.index]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(group).transform("sum")

    # The mean of the vehicles' travel times weighs each part by its count.
    weight = part["count"].where(np.isfinite(part.minutes) & (part.minutes > 0), 0)
    minutes = total(weight * part.minutes.where(weight > 0, 0)) / total(weight)
    lacking = repeated | (total(weight != part["count"]) > 0) | (total(weight < 0) > 0)
    if lanes is not None:
        lacking |= group.groupby(group).transform("size") < lanes
    rows.loc[part.index, "count"] = total(part["count"]).mask(lacking)
    rows.loc[part.index, "minutes"] = minutes.mask(total(part["count"]) == 0, np.inf)
    rows.loc[part.index[total(part.left_out == "imputed") > 0], "left_out"] = "imputed"
    rows.loc[part.index[group.duplicated()], "left_out"] = "added to another row"
    return [Note(f"Rows of one time are added up over {show(name)} ({_listed(labels[name])}).")]
