"""The one reader of tables. A format names its columns, and gets their values."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from scenarios.tables import cells
from scenarios.tables.rows import Layout, Row, Typed, layouts
from simulation.checks import InputError, collected, identifier, show, suggest

TITLE_ROWS = 50
_REMARKS = ("", "note", "remark", "comment")  # columns that any table may have
_PERCENT = {"fraction": 0.01, "percent": 1.0}
_NUMERIC = ("number", "numbers", "fraction", "percent")


@dataclass(frozen=True)
class Column:
    """A column's other `names`. A required one must be there, and if `filled`, on every row."""

    kind: Literal[
        "text", "id", "number", "numbers", "fraction", "percent", "quantity", "flag", "moment"
    ]
    names: tuple[str, ...] = ()
    required: bool = False
    filled: bool = False
    blank: bool = False  # an empty cell passes though the column is `filled`, and NaN does not


def needed(kind: Any, *names: str) -> Column:
    return Column(kind, names, required=True, filled=True)


@dataclass(frozen=True)
class Table:
    """The columns that the file has. A missing value is None."""

    path: Path
    header: dict[str, str]  # as the file spells it
    lines: list[int]
    columns: dict[str, list[Any]]  # a quantity is a number and its unit, or ""
    unread: tuple[str, ...] = ()  # the other columns that hold anything

    def records(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each row's place, for messages, and the values that it has."""
        for line, *values in zip(self.lines, *self.columns.values(), strict=True):
            pairs = zip(self.columns, values, strict=True)
            yield f"{self.path}, line {line}", {k: v for k, v in pairs if v is not None}


class Sheet(NamedTuple):
    """A table's header, and the rows under it, not yet read."""

    path: Path
    delimiter: str
    header: list[str]
    rows: Iterator[Row]


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def read_table(path: Path, columns: Mapping[str, Column], *, only: bool = False) -> Table:
    """Read these columns. With `only`, any other is a mistake."""
    ways = layouts(path)
    return read_sheet(find_columns(path, ways, columns), columns, only=only)


def find_header(
    path: Path, ways: Sequence[Layout], is_header: Callable[[list[str]], Any]
) -> Sheet | None:
    """The first row that passes for a header, below any titles."""
    for way in ways:
        rows = way.rows()
        for _, row in itertools.islice(rows, TITLE_ROWS):
            if is_header(row):
                return Sheet(path, way.delimiter, row, rows)
    return None


def nearest_header(
    path: Path, ways: Sequence[Layout], likeness: Callable[[list[str]], int]
) -> tuple[list[str], str]:
    """Where no row passes, the likeliest one, and its names for a message."""
    tops = [row for way in ways for _, row in itertools.islice(way.rows(), TITLE_ROWS)]
    if not tops:
        raise InputError(f"{path}: is empty; it needs a header and some rows")
    nearest = max(tops, key=lambda row: (likeness(row), len(row)))
    return nearest, ", ".join(show(name) for name in nearest[:12] if name)


def find_columns(path: Path, ways: Sequence[Layout], columns: Mapping[str, Column]) -> Sheet:
    required = {key for key, column in columns.items() if column.required}
    sheet = find_header(path, ways, lambda row: required <= set(_keys(row, columns)))
    if sheet:
        return sheet
    nearest, has = nearest_header(path, ways, lambda row: len(set(_keys(row, columns)) - {None}))
    missing = sorted(required - set(_keys(nearest, columns)))
    raise InputError(
        *(
            f"{path}: has no column {(*columns[key].names, key)[0]!r}, only {has}; add or rename it"
            for key in missing
        )
    )


def read_sheet(
    sheet: Sheet,
    columns: Mapping[str, Column],
    *,
    only: bool = False,
    day_first: bool | None = None,
) -> Table:
    """`day_first` settles dates such as 01/02/2024, where no other date does."""
    path, keys = sheet.path, _keys(sheet.header, columns)
    places = {key: place for place, key in enumerate(keys) if key}
    problems = [
        f"{path}: column {show(name)}: "
        + ("is there twice; remove one" if key else f"unknown; {suggest(name, columns)}")
        for place, (name, key) in enumerate(zip(sheet.header, keys, strict=True))
        if (places[key] != place if key else only and plain(name).removesuffix("s") not in _REMARKS)
    ]
    empty = {place for place, name in enumerate(sheet.header) if name and not keys[place]}
    others = sorted(empty)
    lines, texts = _gather(sheet, list(places.values()), problems, empty)
    if not lines and not problems:
        raise InputError(f"{path}: has a header but no rows; add some")
    given = dict(zip(places, texts, strict=True))
    numbers = {t for k in given if columns[k].kind in _NUMERIC for t in given[k] if type(t) is str}
    amounts = {t for k in given if columns[k].kind == "quantity" for t in given[k]}
    numbers |= {cells.with_unit(text)[0] for text in amounts if type(text) is str}
    marks = _marks({item for text in numbers for item in cells.items(text)}, sheet.delimiter)
    values = {}
    header = {key: sheet.header[place] for key, place in places.items()}
    for key, column in given.items():
        read = _reader(columns[key], column, marks, day_first)
        values[key], wrong = _convert(column, read)
        problems += [f"{path}, line {lines[i]}: {header[key]} = {why}" for i, why in wrong]
    if problems:
        raise InputError(*problems)
    return Table(
        path, header, lines, values, tuple(sheet.header[p] for p in others if p not in empty)
    )


def _keys(header: Iterable[str], columns: Mapping[str, Column]) -> list[str | None]:
    """Each header cell's key. Of a column's names, the first that the header has is taken."""
    names = [plain(name) for name in header]
    found = {
        next((n for n in map(plain, (*column.names, key)) if n in names), None): key
        for key, column in columns.items()
    }
    return [found.get(name) for name in names]


def _gather(
    sheet: Sheet, places: Sequence[int], problems: list[str], empty: set[int]
) -> tuple[list[int], list[list[str]]]:
    """The lines, and the columns at these places. Those that hold anything leave `empty`."""
    width = max(place + 1 for place, name in enumerate(sheet.header) if name)
    lines, texts, row = [], [list[str]() for _ in places], [""]
    for line, row in sheet.rows:
        if row == sheet.header or (row[0].startswith("#") and not any(row[1:])):
            continue
        if not sheet.delimiter:  # a sheet's cells cannot shift
            row = row + [""] * (width - len(row))
        elif len(row) < width or any(row[width:]):
            fix = (
                "quote values that hold the delimiter" if len(row) > width else "fill or remove it"
            )
            problems.append(
                f"{sheet.path}, line {line}: has {len(row)} fields for {width} columns; {fix}"
            )
            continue
        lines.append(line)
        empty -= {place for place in empty if row[place]}
        for column, place in zip(texts, places, strict=True):
            column.append(row[place])
    if len(lines) > 1 and plain(row[0]) in ("total", "totals", "sum", "grandtotal"):
        problems.append(f"{sheet.path}, line {lines[-1]}: looks like a sum; remove or rename it")
    return lines, texts


def _marks(numbers: set[str], delimiter: str) -> set[str]:
    """The decimal marks that a table may use. With both, a number like 1,234 is in doubt."""
    if proved := cells.decimal_marks(numbers):
        return proved
    doubtful = delimiter == ";" or (delimiter != "," and any("," in text for text in numbers))
    return {".", ","} if doubtful else {"."}


def _reader(
    column: Column, texts: list[str], marks: set[str], day_first: bool | None
) -> Callable[[str], Any]:
    kind = column.kind
    if kind == "moment" and len(orders := cells.day_orders(set(texts))) == 1:
        day_first = orders.pop()

    def read(text: str) -> Any:
        if text.lower() in cells.MISSING and (kind not in ("text", "id") or text in ("", "NaN")):
            if column.filled and (text or not column.blank):
                raise ValueError("is missing; fill it in")
            return None
        own = {"."} if type(text) is Typed else marks
        if kind == "numbers":
            return [cells.as_number(item, own) for item in cells.items(text)]
        if kind == "quantity":
            amount, unit = cells.with_unit(text)
            return cells.as_number(amount, own), unit
        if kind in _NUMERIC:
            return cells.as_number(text, own, _PERCENT.get(kind))
        if kind == "moment":
            return cells.moment(text, day_first)
        if kind == "id":  # a spreadsheet with decimal commas writes node 1.0 as 1,0
            return identifier(re.sub(r"^(\d+),0{1,2}$", r"\1", text))
        return cells.flag(text) if kind == "flag" else text

    return functools.lru_cache(maxsize=None, typed=True)(read)


def _convert(
    texts: list[str], read: Callable[[str], Any]
) -> tuple[list[Any], list[tuple[int, str]]]:
    values, wrong = [], []
    for index, text in enumerate(texts):
        try:
            values.append(read(text))
        except ValueError as error:
            wrong.append((index, f"{show(str(text))}: {error}"))
    return values, wrong


def built(make: Callable[[Any], Any], records: Iterable[tuple[str, Any]]) -> list[Any]:
    """Make something of each record, and tell the mistakes of all, each with its place."""
    return collected(make, ((f"{where}: ", record) for where, record in records))


def check_unique(table: Table, key: str) -> None:
    first: dict[Any, int] = {}
    problems = [
        f"{table.path}, line {line}: {key} = {show(value)}: line {first[value]} has it too; "
        "give each its own"
        for line, value in zip(table.lines, table.columns[key], strict=True)
        if value is not None and first.setdefault(value, line) != line
    ]
    if problems:
        raise InputError(*problems)
