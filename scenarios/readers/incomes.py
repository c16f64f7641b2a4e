"""Household incomes, from the Census Bureau's tables S1901 and B19001 or any table of brackets.

Calibration turns incomes into values of time. S1901 gives the percent of families and of other
households in each of 10 brackets, and B19001 counts all households in 16. Each comes in two forms:
coded, with a row for each place, and labelled, with a row for each bracket as the website shows it.
"""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from analysis.calibration import IncomeBracket
from scenarios.tables import (
    Column,
    Kind,
    Layout,
    Record,
    Row,
    Sheet,
    Table,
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

_Ends = tuple[float, float | None]  # A bracket runs between these dollars. The last has no top.


def _between(*thousands: int) -> list[_Ends]:
    edges = [1000.0 * edge for edge in thousands]
    return list(zip(edges, [*edges[1:], None], strict=True))


_S1901 = _between(0, 10, 15, 25, 35, 50, 75, 100, 150, 200)
_B19001 = _between(0, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200)
_LABELLED_ROWS = 70  # A labelled table, with its titles, fits in this many rows.
_PLACE = {"name": Column("text"), "geo_id": Column("text")}
_CODES = {True: "S1901_C02", False: "S1901_C04"}  # The key says whether they are families.
_COLUMNS = {
    "bracket": Column("text", ("bracket", "income_bracket", "income_range", "range", "income")),
    "low": Column("number", ("low", "lower", "from", "min", "income_low", "income_min")),
    "high": Column("number", ("high", "upper", "to", "max", "income_high", "income_max")),
    "households": needed("percent", "households", "count", "percent", "share", "weight"),
    "family": Column("flag"),
    "place": Column("text"),
}
_AMOUNT = r"(\d{1,3}(?:[,. ]\d{3})+(?!\d)|\d+(?:\.\d+)?)\s*(k?)"


class _Estimates(NamedTuple):
    """One place's total of households, and then the figure for each bracket, or None if missing."""

    place: str
    values: list[Any]
    ends: Sequence[_Ends]
    family: bool = False


def read_incomes(path: str | os.PathLike[str]) -> tuple[IncomeBracket, ...]:
    """Read the number of households in each bracket of yearly income.

    Parameters
    ----------
    path : str or path
        The table S1901 or B19001, as data.census.gov gives it. Or it is any table with the columns
        `bracket` and `households`, where `low` and `high`, in dollars, may stand for `bracket`.

    Returns
    -------
    tuple of IncomeBracket
        The brackets of all the places in the file.
    """
    path = Path(path)
    candidates = layouts(path)
    for read in (_coded_s1901, _coded_b19001, _labelled_s1901, _labelled_b19001, _plain_table):
        if brackets := read(path, candidates):
            return tuple(brackets)
    return ()


def _coded_s1901(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """S1901 with a row for each place, and columns such as S1901_C02_001E."""
    keys = {
        family: [f"{code}_{row:03}E" for row in range(1, len(_S1901) + 2)]
        for family, code in _CODES.items()
    }
    estimates = [
        (where, _Estimates(place, [row.get(key) for key in keys[family]], _S1901, family))
        for where, place, row in _coded_rows(path, candidates, keys[True] + keys[False], "percent")
        for family in keys
    ]
    return list(itertools.chain.from_iterable(built(_from_percents, estimates)))


def _coded_b19001(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """B19001 with a row for each place, and columns such as B19001_001E."""
    keys = [f"B19001_{row:03}E" for row in range(1, len(_B19001) + 2)]
    estimates = [
        (where, _Estimates(place, [row.get(key) for key in keys], _B19001))
        for where, place, row in _coded_rows(path, candidates, keys, "number")
    ]
    return list(itertools.chain.from_iterable(built(_from_counts, estimates)))


def _coded_rows(
    path: Path, candidates: Sequence[Layout], keys: list[str], kind: Kind
) -> Iterator[tuple[str, str, Record]]:
    """Where each row is, its place's name and its values. A file without the first key has none."""
    if not find_header(path, candidates, lambda row: plain(keys[0]) in map(plain, row)):
        return
    columns = dict.fromkeys(keys, Column(kind, required=True))
    sheet = find_columns(path, candidates, columns)
    # A second header spells out the codes, as in "Estimate!!Families!!Total".
    rows = ((line, row) for line, row in sheet.rows if not any("!!" in cell for cell in row))
    for where, record in read_sheet(sheet._replace(rows=rows), columns | _PLACE).records():
        yield where, record.get("name") or record.get("geo_id", ""), record


def _labelled_s1901(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """S1901 as the site shows it: a row for each bracket, under one or several headers."""
    for layout in candidates:
        names, body = _split_at_total(list(itertools.islice(layout.rows(), _LABELLED_ROWS)))
        kinds = {name: found for name in names if (found := _household_kind(name))}
        if kinds:
            break
    else:
        return []
    if {family for _, family in kinds.values()} != {True, False}:
        raise InputError(
            f"{path}: needs both Families and Nonfamily households; export all columns"
        )
    sheet = Sheet(path, layout.delimiter, names, iter(body[: 1 + len(_S1901)]))
    table, ends = _read_labelled(sheet, dict.fromkeys(kinds, Column("percent")))
    if len(ends) < len(_S1901):
        raise InputError(f"{path}: has {len(ends)} of S1901's 10 brackets; get the whole table")
    estimates = [
        (f"{path}, {name}", _Estimates(place, table.columns[name], ends, family))
        for name, (place, family) in kinds.items()
    ]
    return list(itertools.chain.from_iterable(built(_from_percents, estimates)))


def _labelled_b19001(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """B19001 as the site shows it: a row for each bracket, and an estimate for each place."""
    for layout in candidates:
        rows = _labels_first(list(itertools.islice(layout.rows(), _LABELLED_ROWS)))
        names, body = _split_at_total(rows)
        places = [name for name in names if plain(name.rpartition("!!")[2]) == "estimate"]
        # Only B19001 has the bracket "$15,000 to $19,999".
        labels = "".join(plain(row[0]) for _, row in rows)
        if places and "1500019999" in labels.replace("to", ""):
            break
    else:
        return []
    sheet = Sheet(path, layout.delimiter, names, iter(body[: 1 + len(_B19001)]))
    table, ends = _read_labelled(sheet, dict.fromkeys(places, Column("number")))
    estimates = []
    for name in places:
        place = name.rpartition("!!")[0].strip("! ")
        estimates.append((f"{path}, {name}", _Estimates(place, table.columns[name], ends)))
    return list(itertools.chain.from_iterable(built(_from_counts, estimates)))


def _labels_first(rows: list[Row]) -> list[Row]:
    """The rows with the column that says "Total" moved to the front, and their counts ungrouped."""
    totals = (place for _, row in rows for place, cell in enumerate(row) if plain(cell) == "total")
    at = next(totals, 0)
    return [
        (line, [row[at] if at < len(row) else "", *map(_whole, row[:at] + row[at + 1 :])])
        for line, row in rows
    ]


def _split_at_total(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The columns' names from the headers above the row "Total", and the rows from there on."""
    labels = [plain(row[0]) for _, row in rows]
    start = labels.index("total") if "total" in labels else 0
    headers = [row for _, row in rows[:start] if any(row[1:])]
    return ["label", *_joined(headers)], rows[start:]


def _read_labelled(sheet: Sheet, columns: dict[str, Column]) -> tuple[Table, list[_Ends]]:
    """The table, and the bracket of each row after the total."""
    table = read_sheet(sheet, {"label": needed("text")} | columns)
    return table, built(lambda row: _ends(row["label"]), list(table.records())[1:])


def _whole(text: str) -> str:
    """Households are whole, so a mark before three digits parts thousands."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text)
    return re.sub("[.,]", "", text) if grouped else text


def _from_counts(estimates: _Estimates) -> list[IncomeBracket]:
    """The brackets, from a total and the households in each."""
    place, values, ends, _ = estimates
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
    seen = set()
    repeated: dict[str, None] = {}  # A dict keeps their order.
    for bracket in brackets:
        key = bracket.place, bracket.family, bracket.low
        if bracket.place and key in seen:
            repeated[bracket.place] = None
        seen.add(key)
    pairs = [(name, name) for name in repeated]

    names = dict.fromkeys(bracket.place for bracket in brackets if bracket.place)
    places = {_address(name): name for name in names}
    for address, name in places.items():
        for start in range(1, len(address) + 1):
            if address[start:] in places:
                pairs.append((name, places[address[start:]]))
    return pairs


def _address(place: str) -> tuple[str, ...]:
    """A place and those that hold it, from the smallest to its state. The nation has none."""
    if geo_id := re.fullmatch(r"(?:0[1456]|1[45])0\w{4}US(\d*)", place):
        digits = geo_id[1]
        state, county, tract, block_group = digits[:2], digits[2:5], digits[5:11], digits[11:15]
        return tuple(part for part in (block_group, tract, county, state) if part)
    if plain(place) == "unitedstates":
        return ()
    return tuple(map(plain, re.split("[,;]", place)))


def _joined(headers: list[list[str]]) -> Iterator[str]:
    """Each column's name, where a merged cell above stands for the empty ones to its right."""
    above = [""] * len(headers)
    for column in list(itertools.zip_longest(*headers, fillvalue=""))[1:]:
        above = [cell or left for cell, left in zip(column, above, strict=True)]
        yield "!!".join(above) if any(column) else ""


def _household_kind(name: str) -> tuple[str, bool] | None:
    """The place of an S1901 column and whether it is of families, if it is one to read."""
    *place, kind, measure = ["", "", *name.split("!!")]
    if plain(measure) == "estimate" and plain(kind) in ("families", "nonfamilyhouseholds"):
        return place[-1].strip(), plain(kind) == "families"
    return None


def _from_percents(estimates: _Estimates) -> list[IncomeBracket]:
    """The brackets, from a total and the percent of it in each."""
    place, values, ends, family = estimates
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


def _plain_table(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """A table of the user's own, with a row for each bracket."""
    if find_header(path, candidates, lambda row: any("!!" in cell for cell in row)):
        raise InputError(
            f"{path}: is a Census table, but not B19001, nor S1901 with its Total row, Families "
            "and Nonfamily households; export that again, without transposing it"
        )
    sheet = find_columns(path, candidates, _COLUMNS)
    rows = (row for row in sheet.rows if plain(row[1][0]) != "total")
    table = read_sheet(sheet._replace(rows=rows), _COLUMNS, only=True)
    if "bracket" not in table.columns and not {"low", "high"} <= table.columns.keys():
        raise InputError(f"{path}: has no column 'bracket', nor 'low' and 'high'; add or rename it")

    def bracket(row: Record) -> IncomeBracket:
        label, low, high = (row.pop(key, None) for key in ("bracket", "low", "high"))
        if low is None and high is None:
            low, high = _ends(label or "")
        return IncomeBracket(low=low or 0.0, high=_rounded(high), **row)

    return built(bracket, table.records())


def _ends(label: str) -> _Ends:
    """The incomes in "Less than $10,000", "$10,000 to $14,999", "200k or more" or "42,500"."""
    text = label.lower().replace("\u00a0", " ").replace("\u202f", " ").replace("$", "").strip()
    found = re.findall(_AMOUNT, text[:200])
    ends = [
        float(re.sub(r"[,. ](?=\d{3})", "", digits)) * (1000 if k else 1) for digits, k in found
    ]
    words = " ".join(re.sub(_AMOUNT, " # ", text[:200]).split())
    if re.fullmatch("# (to|-|\u2013|\u2014|to under|to less than) #", words):
        shares_k = found[1][1] and not found[0][1] and ends[0] < 1000  # One k serves "10-15k".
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
