"""Household incomes: the Census Bureau's tables S1901 and B19001, or any table of brackets."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from analysis.calibration import IncomeBracket
from scenarios.tables import (
    Column,
    Layout,
    Sheet,
    built,
    find_columns,
    find_header,
    layouts,
    needed,
    plain,
    read_sheet,
    readings,
)
from simulation.checks import InputError, show

_EDGES = [1000.0 * k for k in (0, 10, 15, 25, 35, 50, 75, 100, 150, 200)]
_S1901 = list(zip(_EDGES, [*_EDGES[1:], None], strict=True))
_FINER = [1000.0 * k for k in (0, *range(10, 55, 5), 60, 75, 100, 125, 150, 200)]
_B19001 = list(zip(_FINER, [*_FINER[1:], None], strict=True))
_PLACE = {"name": Column("text"), "geo_id": Column("text")}
_CODES = {True: "S1901_C02", False: "S1901_C04"}  # by whether the households are families
_COLUMNS = {
    "bracket": Column("text", ("bracket", "income_bracket", "income_range", "range", "income")),
    "low": Column("number", ("low", "lower", "from", "min", "income_low", "income_min")),
    "high": Column("number", ("high", "upper", "to", "max", "income_high", "income_max")),
    "households": needed("percent", "households", "count", "percent", "share", "weight"),
    "family": Column("flag"),
    "place": Column("text"),
}
_AMOUNT = r"(\d{1,3}(?:[,. ]\d{3})+(?!\d)|\d+(?:\.\d+)?)\s*(k?)"


def read_incomes(path: str | os.PathLike[str]) -> tuple[IncomeBracket, ...]:
    """Read S1901 or B19001 as data.census.gov gives them, or a table of `bracket`, `households`.

    The columns `low` and `high` may stand for `bracket`. All the places in a file are kept.
    """
    path = Path(path)
    ways = layouts(path)
    readers = (_coded, _coded_counts, _labelled, _labelled_counts, _brackets)
    return tuple(next(filter(None, (read(path, ways) for read in readers)), ()))


def _coded(path: Path, ways: Sequence[Layout]) -> list[IncomeBracket]:
    """The download with a row for each place, and columns such as S1901_C02_001E."""
    if not find_header(path, ways, lambda row: "s1901c02001e" in map(plain, row)):
        return []
    keys = {f: [f"{code}_{row:03}E" for row in range(1, 12)] for f, code in _CODES.items()}
    columns = {key: Column("percent", required=True) for key in (*keys[True], *keys[False])}
    sheet = find_columns(path, ways, columns)
    rows = (row for row in sheet.rows if not any("!!" in cell for cell in row[1]))  # labels
    table = read_sheet(sheet._replace(rows=rows), columns | _PLACE)
    records = [
        (
            where,
            (
                row.get("name", row.get("geo_id", "")),
                family,
                [row.get(key) for key in keys[family]],
                _S1901,
            ),
        )
        for where, row in table.records()
        for family in keys
    ]
    return [bracket for part in built(lambda r: _shares(*r), records) for bracket in part]


def _labelled(path: Path, ways: Sequence[Layout]) -> list[IncomeBracket]:
    """The table as the site shows it: a row for each bracket, under one or several headers."""
    for way in ways:
        rows = list(itertools.islice(way.rows(), 70))
        labels = [plain(row[0]) for _, row in rows]
        start = labels.index("total") if "total" in labels else 0
        headers = [row for _, row in rows[:start] if any(row[1:])]
        names = ["label", *_joined(headers)]
        kinds = {name: found for name in names if (found := _household_kind(name))}
        if kinds:
            break
    else:
        return []
    if {family for _, family in kinds.values()} != {True, False}:
        raise InputError(
            f"{path}: needs both Families and Nonfamily households; export all columns"
        )
    columns = {"label": needed("text")} | dict.fromkeys(kinds, Column("percent"))
    body = iter(rows[start : start + 1 + len(_S1901)])
    table = read_sheet(Sheet(path, way.delimiter, names, body), columns)
    ends = built(lambda row: _ends(row["label"]), list(table.records())[1:])
    if len(ends) < len(_S1901):
        raise InputError(f"{path}: has {len(ends)} of S1901's 10 brackets; get the whole table")
    records = [(f"{path}, {key}", (*kind, table.columns[key], ends)) for key, kind in kinds.items()]
    return [bracket for part in built(lambda r: _shares(*r), records) for bracket in part]


def _coded_counts(path: Path, ways: Sequence[Layout]) -> list[IncomeBracket]:
    """B19001 with a row for each place, and columns such as B19001_001E."""
    if not find_header(path, ways, lambda row: "b19001001e" in map(plain, row)):
        return []
    columns = {f"B19001_{row:03}E": Column("number", required=True) for row in range(1, 18)}
    sheet = find_columns(path, ways, columns)
    rows = (row for row in sheet.rows if not any("!!" in cell for cell in row[1]))  # labels
    table = read_sheet(sheet._replace(rows=rows), columns | _PLACE)
    records = [
        (where, (row.get("name", row.get("geo_id", "")), [row.get(k) for k in columns], _B19001))
        for where, row in table.records()
    ]
    return [bracket for part in built(lambda r: _counts(*r), records) for bracket in part]


def _labelled_counts(path: Path, ways: Sequence[Layout]) -> list[IncomeBracket]:
    """B19001 as the site shows it: a row for each bracket, and an estimate for each place."""
    for way in ways:
        rows = list(itertools.islice(way.rows(), 70))
        at = next((k for _, row in rows for k, cell in enumerate(row) if plain(cell) == "total"), 0)
        rows = [(n, ["".join(r[at : at + 1]), *map(_whole, r[:at] + r[at + 1 :])]) for n, r in rows]
        labels = [plain(row[0]) for _, row in rows]
        start = labels.index("total") if "total" in labels else 0
        names = ["label", *_joined([row for _, row in rows[:start] if any(row[1:])])]
        places = [name for name in names if plain(name.rpartition("!!")[2]) == "estimate"]
        finer = "1500019999" in "".join(labels).replace("to", "")  # S1901 has no such bracket
        if places and finer:
            break
    else:
        return []
    body = iter(rows[start : start + 1 + len(_B19001)])
    columns = {"label": needed("text")} | dict.fromkeys(places, Column("number"))
    table = read_sheet(Sheet(path, way.delimiter, names, body), columns)
    ends = built(lambda row: _ends(row["label"]), list(table.records())[1:])
    records = [
        (f"{path}, {k}", (k.rpartition("!!")[0].strip("! "), table.columns[k], ends))
        for k in places
    ]
    return [bracket for part in built(lambda r: _counts(*r), records) for bracket in part]


def _whole(text: str) -> str:
    """Households are whole, so a mark before three digits parts thousands."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text)
    return re.sub("[.,]", "", text) if grouped else text


def _counts(
    place: str, values: list[Any], ends: Sequence[tuple[float, float | None]]
) -> list[IncomeBracket]:
    """From a total, and the households in each bracket."""
    total, *counts = values
    if None in values:
        raise InputError("an estimate is missing; choose a larger place, or the five-year table")
    if len(ends) < len(_B19001) or abs(sum(counts) - total) > 0.02 * total:
        raise InputError(
            f"the brackets have {sum(counts):,.0f} of {total:,.0f} households; get the whole table"
        )
    return [
        IncomeBracket(low=low, high=high, households=count, place=place)
        for (low, high), count in zip(ends, counts, strict=True)
    ]


def nested_places(brackets: Sequence[IncomeBracket]) -> list[tuple[str, str]]:
    """Pairs of a place and another that holds it or repeats it, going by their Census names."""
    seen, twice = set[tuple[Any, ...]](), dict[str, None]()
    for bracket in brackets:
        key = bracket.place, bracket.family, bracket.low
        if bracket.place and key in seen:
            twice[bracket.place] = None
        seen.add(key)

    def parts(place: str) -> tuple[str, ...]:
        if found := re.fullmatch(r"(?:0[1456]|1[45])0\w{4}US(\d*)", place):  # a GEO_ID
            return tuple(
                filter(None, (found[1][a:b] for a, b in ((11, 15), (5, 11), (2, 5), (0, 2))))
            )
        return () if plain(place) == "unitedstates" else tuple(map(plain, re.split("[,;]", place)))

    places = {parts(name): name for name in dict.fromkeys(b.place for b in brackets) if name}
    inside = [
        (name, places[own[start:]])
        for own, name in places.items()
        for start in range(1, len(own) + 1)
        if own[start:] in places
    ]
    return [*((name, name) for name in twice), *inside]


def _joined(headers: list[list[str]]) -> Iterator[str]:
    """Each column's name, where a merged cell above stands for the empty ones to its right."""
    above = [""] * len(headers)
    for column in list(itertools.zip_longest(*headers, fillvalue=""))[1:]:
        above = [cell or left for cell, left in zip(column, above, strict=True)]
        yield "!!".join(above) if any(column) else ""


def _household_kind(name: str) -> tuple[str, bool] | None:
    *place, kind, measure = ["", "", *name.split("!!")]
    if plain(measure) == "estimate" and plain(kind) in ("families", "nonfamilyhouseholds"):
        return place[-1].strip(), plain(kind) == "families"
    return None


def _shares(
    place: str, family: bool, values: list[Any], ends: Sequence[tuple[float, float | None]]
) -> list[IncomeBracket]:
    """From a total, and the percent of it in each bracket."""
    total, *percents = values
    if total == 0:
        return []
    if None in values:
        raise InputError("an estimate is missing; choose a larger place, or the five-year table")
    if not 98 <= (whole := sum(percents)) <= 102:
        raise InputError(f"the brackets add up to {whole:g}%; they should be percentages of 100")
    return [
        IncomeBracket(low=low, high=high, households=total * part / 100, family=family, place=place)
        for (low, high), part in zip(ends, percents, strict=True)
    ]


def _brackets(path: Path, ways: Sequence[Layout]) -> list[IncomeBracket]:
    if find_header(path, ways, lambda row: any("!!" in cell for cell in row)):
        raise InputError(
            f"{path}: is a Census table, but not B19001, nor S1901 with its Total row, Families "
            "and Nonfamily households; export that again, without transposing it"
        )
    sheet = find_columns(path, ways, _COLUMNS)
    rows = (row for row in sheet.rows if plain(row[1][0]) != "total")
    table = read_sheet(sheet._replace(rows=rows), _COLUMNS, only=True)
    if "bracket" not in table.columns and not {"low", "high"} <= table.columns.keys():
        raise InputError(f"{path}: has no column 'bracket', nor 'low' and 'high'; add or rename it")

    def bracket(row: dict[str, Any]) -> IncomeBracket:
        label, low, high = (row.pop(key, None) for key in ("bracket", "low", "high"))
        if low is high is None:
            low, high = _ends(label or "")
        return IncomeBracket(low=low or 0.0, high=_rounded(high), **row)

    return built(bracket, table.records())


def _ends(label: str) -> tuple[float, float | None]:
    """The incomes in "Less than $10,000", "$10,000 to $14,999", "200k or more" or "42,500"."""
    text = label.lower().replace("\u00a0", " ").replace("\u202f", " ").replace("$", "").strip()
    found = re.findall(_AMOUNT, text[:200])
    ends = [float(re.sub(r"[,. ](?=\d{3})", "", n)) * (1000 if k else 1) for n, k in found]
    words = " ".join(re.sub(_AMOUNT, " # ", text[:200]).split())
    if re.fullmatch("# (to|-|\u2013|\u2014|to under|to less than) #", words):
        shares_k = found[1][1] and not found[0][1] and ends[0] < 1000  # as in "10-15k"
        return ends[0] * (1000 if shares_k else 1), _rounded(ends[1])
    if re.fullmatch("(less than|under|below|up to|<) #|# or less", words):
        return 0.0, _rounded(ends[0])
    if re.fullmatch(
        r"# (or more|and over|and above|and up|\+)|(over|above|more than|>=?) #", words
    ):
        return ends[0], None
    if words == "#" and readings(text.removesuffix("k")):
        return ends[0], ends[0]
    raise InputError(
        f"bracket = {show(label)}: write it as 'Less than $10,000', '$10,000 to $14,999' or "
        "'$200,000 or more'"
    )


def _rounded(high: float | None) -> float | None:
    """A bracket that ends at $14,999 ends where the next begins."""
    return high + 1 if high and high % 100 == 99 else high
