"""Census tables as R's tidycensus writes them.

Its long form has a row for each place and variable, and its wide form has a row for each place.
This file turns either into each place's estimates by variable. `incomes` says what they mean.
"""

import collections
import contextlib
import csv
import functools
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scenarios.tables import TITLE_ROWS, Column, Layout, Row, find_header, needed, plain, read_sheet
from simulation.checks import LIMITS, InputError, show

_CODE = re.compile(r"([BCS]\d{4,5}[A-I]?(?:_C\d\d)?_\d{3})(E?|M)", re.IGNORECASE)
_PLACE = {"geoid": Column("text"), "name": Column("text")}
_LONG = _PLACE | {
    "variable": needed("text"),
    "estimate": Column("percent", ("estimate", "value"), required=True),
    "summary": Column("number", ("summary_est", "summary_value")),
}
_LEVELS = (2, 5, 11, 12)  # A state, county, tract and block group have GEOIDs of these lengths.
_Key = tuple[str, str]  # This is a place's GEOID and its NAME, either of which may be empty.


class Place(NamedTuple):
    """A place's estimates by variable, with None for NA, and that of its summary variable."""

    name: str
    estimates: dict[str, float | None]
    summary: float | None


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Let a cell be as long as a county's outline, which the csv module would refuse."""
    before = csv.field_size_limit(LIMITS["bytes in a file"])
    try:
        yield
    finally:
        csv.field_size_limit(before)


def without_r_extras(layout: Layout) -> Layout:
    """The layout without the row names and the outlines that R adds to a table of places."""
    return replace(layout, rows=functools.partial(_trimmed, layout))


def _trimmed(layout: Layout) -> Iterator[Row]:
    rows = layout.rows()
    for line, header in itertools.islice(rows, TITLE_ROWS):
        names = [plain(name) for name in header]
        if "geoid" in names or {"variable", "estimate"} <= set(names):
            break
        yield line, header
    else:
        yield from rows
        return
    has_outline = names[-1] == "geometry"
    width = len(header) - has_outline
    yield line, header[:width]
    skip, depth = None, 0
    for line, row in rows:
        if depth > 0:  # write.csv leaves an outline unquoted, and may break it over several lines.
            depth += _open_brackets(row)
            continue
        if skip is None:  # write.table numbers the rows, and gives the numbers no header.
            extra = row[len(header) :]
            numbered = len(extra) == 1 and extra[0] and row[0].isdigit() and names[0]
            skip = int(bool(numbered) and not has_outline and row[1].isdigit())
        if has_outline:
            depth = _open_brackets(row[width:])
            row = row[:width]
        yield line, row[skip:]


def _open_brackets(cells: list[str]) -> int:
    text = "".join(cells)
    return text.count("(") - text.count(")")


def long_places(path: Path, candidates: Sequence[Layout]) -> list[Place]:
    """The places of a table in the long form. A table of any other form has none."""
    sheet = find_header(path, candidates, _is_long)
    if not sheet:
        return []
    _check_size(path, candidates)
    # Names repeat on every row of a place, so one copy of each is kept.
    rows = (
        (line, [sys.intern(cell) if type(cell) is str else cell for cell in row])
        for line, row in sheet.rows
    )
    table = read_sheet(sheet._replace(rows=rows), _LONG)
    blank = [None] * len(table.lines)
    columns = (table.columns.get(key, blank) for key in _LONG)
    found = collections.defaultdict[_Key, dict[str, float | None]](dict)
    summaries = {}
    coded = functools.cache(_variable)
    for line, geoid, name, variable, estimate, summary in zip(table.lines, *columns, strict=True):
        key, value = (geoid or "", name or ""), _known(estimate)
        if found[key].setdefault(coded(variable), value) != value:
            raise InputError(
                f"{path}, line {line}: {name or geoid or 'the place'} has a second estimate of "
                f"{show(variable)}; keep one year and one survey, and each place's GEOID"
            )
        summaries[key] = _known(summary)
    names = _names(list(found))
    return [Place(names[key], estimates, summaries[key]) for key, estimates in found.items()]


def wide_places(path: Path, candidates: Sequence[Layout]) -> list[Place]:
    """The places of a table with a column for each variable. Any other table has none."""
    sheet = find_header(path, candidates, lambda row: bool(_wide_variables(row)))
    if not sheet:
        return []
    _check_size(path, candidates)
    variables = _wide_variables(sheet.header)
    columns = _PLACE | dict.fromkeys(variables, Column("percent"))
    table = read_sheet(sheet, columns | {"summary": _LONG["summary"]})
    rows = [row for _, row in table.records()]
    keys = [(row.get("geoid", ""), row.get("name", "")) for row in rows]
    names = _names(keys)
    return [
        Place(
            names[key],
            {variable: _known(row.get(name)) for name, variable in variables.items()},
            _known(row.get("summary")),
        )
        for key, row in zip(keys, rows, strict=True)
    ]


def _is_long(header: list[str]) -> bool:
    names = set(map(plain, header))
    return "variable" in names and bool(names & {"estimate", "value"})


def _wide_variables(header: list[str]) -> dict[str, str]:
    """The variable of each column of estimates: it has a code, or a margin of error beside it."""
    if not {"geoid", "name"} & set(map(plain, header)):
        return {}
    names = set(header)
    return {
        name: _variable(name if code else name[:-1])
        for name in header
        if ((code := _CODE.fullmatch(name)) and code[2].upper() != "M")
        or (name.endswith("E") and f"{name[:-1]}M" in names)
    }


def _variable(text: str) -> str:
    """A code without the E that marks an estimate, or else the user's own name for it."""
    code = _CODE.fullmatch(text)
    return code[1].upper() if code and code[2].upper() != "M" else text


def _known(estimate: float | None) -> float | None:
    """The Census Bureau writes a negative number, such as -666666666, where it has no estimate."""
    return None if estimate is None or estimate < 0 else estimate


def _check_size(path: Path, candidates: Sequence[Layout]) -> None:
    lines, most = max(layout.lines for layout in candidates), LIMITS["lines in a census table"]
    if lines > most:
        raise InputError(
            f"{path}: has {lines:,} lines, and the limit is {most:,}; keep only the places that "
            "the corridor serves"
        )


def _names(keys: list[_Key]) -> dict[_Key, str]:
    """A name for each place that is its own, and that ends with those of the places that hold it.

    The Census Bureau's names are like that already. Where a user has shortened or dropped them,
    the GEOIDs make up for it, so that a state is still seen to hold its county.
    """
    uses = collections.Counter(name for _, name in set(keys))
    names: dict[_Key, str] = {}
    by_geoid: dict[str, str] = {}
    for key in sorted(keys, key=lambda key: len(key[0])):
        geoid, name = key
        if geoid.isdigit() and len(geoid) in (1, 4, 10):  # A spreadsheet drops the leading zero.
            geoid = f"0{geoid}"
        if not name or uses[name] > 1:
            name = f"GEOID {geoid}" if geoid else ""
        elif len(geoid) in _LEVELS and not re.search("[,;]|ZCTA", name):
            holders = (by_geoid.get(geoid[:size]) for size in _LEVELS[::-1] if size < len(geoid))
            name = ", ".join(filter(None, [name, next(filter(None, holders), "")]))
        names[key] = name
        if plain(name) != "unitedstates":  # Its GEOID is 1, which is not Alabama's 01.
            by_geoid[geoid] = name
    return names
