"""Household incomes, from the Census Bureau's tables S1901 and B19001 or any table of brackets.

Calibration turns incomes into values of time. S1901 gives the percent of families and of other
households in each of 10 brackets, and B19001 counts all households in 16. Each comes in two forms:
coded, with a row for each place, and labelled, with a row for each bracket as the website shows it.
Either may also come from R's tidycensus.
"""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from analysis.calibration import IncomeBracket
from scenarios.readers.brackets import B19001, S1901, Ends, label_ends, named_brackets, rounded_top
from scenarios.readers.tidycensus import (
    Place,
    long_cells,
    long_places,
    wide_places,
    without_r_extras,
)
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
)
from simulation.checks import InputError, show

_LABELLED_ROWS = 70  # A labelled table, with its titles, fits in this many rows.
_PLACE = {"name": Column("text"), "geo_id": Column("text")}
_CODES = {True: "S1901_C02", False: "S1901_C04"}  # The key says whether they are families.
_TOTAL = r"(hh|households?|inc|income)*(tot|total|all|households)(hhs?|households?)?|b19001001"
_COLUMNS = {
    "bracket": Column("text", ("bracket", "income_bracket", "income_range", "range", "income")),
    "low": Column("number", ("low", "lower", "from", "min", "income_low", "income_min")),
    "high": Column("number", ("high", "upper", "to", "max", "income_high", "income_max")),
    "households": needed("percent", "households", "count", "percent", "share", "weight"),
    "family": Column("flag"),
    "place": Column("text"),
}


class _Estimates(NamedTuple):
    """One place's total of households, and then the figure for each bracket, or None if missing."""

    place: str
    values: list[Any]
    ends: Sequence[Ends]
    family: bool = False


class _Series(NamedTuple):
    """The variables of a total and its brackets. `percents` is None if they might be counts."""

    total: str
    brackets: dict[str, Ends]
    family: bool
    percents: bool | None


def read_incomes(path: str | os.PathLike[str]) -> tuple[IncomeBracket, ...]:
    """Read the number of households in each bracket of yearly income.

    Parameters
    ----------
    path : str or path
        The table S1901 or B19001, as data.census.gov or tidycensus gives it. Or it is any table
        with the columns `bracket` and `households`, where `low` and `high`, in dollars, may stand
        for `bracket`.

    Returns
    -------
    tuple of IncomeBracket
        The brackets of all the places in the file.
    """
    path = Path(path)
    candidates = [without_r_extras(layout) for layout in layouts(path)]
    forms = (
        _long_form, _coded_s1901, _coded_b19001, _labelled_s1901, _labelled_b19001, _wide_form,
        _plain_table,
    )  # fmt: skip
    with long_cells():
        for read in forms:
            if brackets := read(path, candidates):
                return tuple(brackets)
    return ()


def _long_form(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """A table from tidycensus with a row for each place and variable."""
    return _from_variables(path, long_places(path, candidates))


def _wide_form(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """A table from tidycensus whose columns are not simply the Census Bureau's own."""
    if find_header(path, candidates, lambda row: any("!!" in cell for cell in row)):
        return []
    return _from_variables(path, wide_places(path, candidates))


def _from_variables(path: Path, places: list[Place]) -> list[IncomeBracket]:
    """The brackets of the best table that the places' variables make up."""
    if not places:
        return []
    variables = dict.fromkeys(name for place in places for name in place.estimates)
    series = _series(path, list(variables))

    def brackets(place: Place) -> list[IncomeBracket]:
        return [bracket for one in series for bracket in _of_place(place, one, len(places) == 1)]

    found = built(brackets, ((f"{path}, {place.name}".rstrip(", "), place) for place in places))
    if not any(found):
        raise InputError(f"{path}: has no households; choose other places")
    return list(itertools.chain.from_iterable(found))


def _series(path: Path, variables: list[str]) -> list[_Series]:
    """The variables to read. S1901's families and others come first, as they tell the most."""

    def coded(table: str, ends: list[Ends], family: bool = False) -> _Series:
        codes = {f"{table}_{row:03}": bracket for row, bracket in enumerate(ends, 2)}
        return _Series(f"{table}_001", codes, family, percents=ends is S1901)

    have = set(variables)
    by_family = [coded(code, S1901, family) for family, code in _CODES.items()]
    choices = [by_family, [coded("B19001", B19001)], [coded("S1901_C01", S1901)]]
    lacking = []
    for choice in choices:
        codes = [code for series in choice for code in series.brackets]
        if have.issuperset(codes):
            return choice
        if have.intersection(codes):
            lacking += [code for code in codes if code not in have]
    if named := named_brackets(variables):
        totals = [name for name in variables if re.fullmatch(_TOTAL, plain(name))]
        return [_Series(totals[0] if len(totals) == 1 else "", named, False, percents=None)]
    problem = (
        f"lacks the variable {lacking[0]}"
        if lacking
        else f"has variables such as {', '.join(map(show, variables[:3]))}, which are not a whole "
        "set of income brackets"
    )
    raise InputError(f'{path}: {problem}; use get_acs with table = "B19001" or table = "S1901"')


def _of_place(place: Place, series: _Series, alone: bool) -> list[IncomeBracket]:
    """One place's brackets. `alone` says that no other place is weighed against it."""
    if absent := [name for name in series.brackets if name not in place.estimates]:
        raise InputError(f"lacks the variable {absent[0]}; get the whole table")
    values: list[Any] = [place.estimates[name] for name in series.brackets]
    total, added = place.estimates.get(series.total), sum(filter(None, values))
    percents = series.percents
    if percents is None:  # Names do not say whether they are of counts or of percentages.
        percents = 98 <= added <= 102 and (total or place.summary) != added
    if total is None and not percents:
        total = added
    elif total is None and not series.total.startswith(tuple(_CODES.values())):
        total = 100.0 if alone and place.summary is None else place.summary
    if total == 0 and not added:
        return []
    if total is None:
        raise InputError(
            f"has percentages, but no number of households; add {series.total or 'a total'}"
        )
    ends = list(series.brackets.values())
    estimates = _Estimates(place.name, [total, *values], ends, series.family)
    return _from_percents(estimates) if percents else _from_counts(estimates, len(ends))


def _coded_s1901(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """S1901 with a row for each place, and columns such as S1901_C02_001E."""
    keys = {
        family: [f"{code}_{row:03}E" for row in range(1, len(S1901) + 2)]
        for family, code in _CODES.items()
    }
    estimates = [
        (where, _Estimates(place, [row.get(key) for key in keys[family]], S1901, family))
        for where, place, row in _coded_rows(path, candidates, keys[True] + keys[False], "percent")
        for family in keys
    ]
    return list(itertools.chain.from_iterable(built(_from_percents, estimates)))


def _coded_b19001(path: Path, candidates: Sequence[Layout]) -> list[IncomeBracket]:
    """B19001 with a row for each place, and columns such as B19001_001E."""
    keys = [f"B19001_{row:03}E" for row in range(1, len(B19001) + 2)]
    estimates = [
        (where, _Estimates(place, [row.get(key) for key in keys], B19001))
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
    sheet = Sheet(path, layout.delimiter, names, iter(body[: 1 + len(S1901)]))
    table, ends = _read_labelled(sheet, dict.fromkeys(kinds, Column("percent")))
    if len(ends) < len(S1901):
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
    sheet = Sheet(path, layout.delimiter, names, iter(body[: 1 + len(B19001)]))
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


def _read_labelled(sheet: Sheet, columns: dict[str, Column]) -> tuple[Table, list[Ends]]:
    """The table, and the bracket of each row after the total."""
    table = read_sheet(sheet, {"label": needed("text")} | columns)
    return table, built(lambda row: label_ends(row["label"]), list(table.records())[1:])


def _whole(text: str) -> str:
    """Households are whole, so a mark before three digits parts thousands."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text)
    return re.sub("[.,]", "", text) if grouped else text


def _from_counts(estimates: _Estimates, expected: int = len(B19001)) -> list[IncomeBracket]:
    """The brackets, from a total and the households in each."""
    place, values, ends, _ = estimates
    total, *counts = values
    if None in values:
        raise InputError("an estimate is missing; choose a larger place, or the five-year table")
    if len(ends) < expected or abs(sum(counts) - total) > 0.02 * total:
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
    if geo_id := re.fullmatch(r"(?:(?:0[1456]|1[45])0\w{4}US|GEOID )(\d*)", place):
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
            low, high = label_ends(label or "")
        return IncomeBracket(low=low or 0.0, high=rounded_top(high), **row)

    return built(bracket, table.records())
