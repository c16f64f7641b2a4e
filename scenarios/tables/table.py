"""The one reader of tables. A format describes its columns, and gets their values.

The reader looks below any titles for the header, matches its names whatever their case and
punctuation, and converts each cell to its column's kind. It tells of all the bad cells at once,
each with its line.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from scenarios.tables import cells
from scenarios.tables.rows import Layout, Row, Typed, layouts
from simulation.checks import InputError, collected, identifier, plural, show, suggest

TITLE_ROWS = 50
"""A header is looked for in this many rows at the top of a file."""

Record = dict[str, Any]
"""One row's values by their keys. It lacks the keys of its empty cells."""

Kind = Literal[
    "text", "id", "number", "numbers", "fraction", "percent", "quantity", "flag", "moment"
]

_REMARKS = ("", "note", "remark", "comment")  # Any table may have these columns.
_PERCENT = {"fraction": 0.01, "percent": 1.0}  # This is the value of "1%" in each kind of column.
_NUMERIC = ("number", "numbers", "fraction", "percent")
_Made = TypeVar("_Made")
_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Column:
    """What a format expects of one column.

    Attributes
    ----------
    kind : str
        What its cells hold. A "quantity" is read as a number and the unit in its cell, or "".
    names : tuple of str
        What the header may call it, best first. Its key is tried last.
    required, filled : bool
        Whether the file must have the column, and whether every row must have a value in it.
    blank : bool
        Whether an empty cell passes although the column is `filled`. "NaN" still does not.
    """

    kind: Kind
    names: tuple[str, ...] = ()
    required: bool = False
    filled: bool = False
    blank: bool = False


def needed(kind: Kind, *names: str) -> Column:
    """A column that must be there, with a value on every row."""
    return Column(kind, names, required=True, filled=True)


@dataclass(frozen=True)
class Table:
    """A file's values, for those of the format's columns that it has.

    Attributes
    ----------
    path : Path
        The file.
    header : dict
        Each column's name as the file spells it, by its key.
    lines : list of int
        The line that each row is on.
    columns : dict
        Each column's values, by its key. A missing value is None.
    unread : tuple of str
        The names of the file's other columns that hold anything.
    """

    path: Path
    header: dict[str, str]
    lines: list[int]
    columns: dict[str, list[Any]]
    unread: tuple[str, ...] = ()

    def records(self) -> Iterator[tuple[str, Record]]:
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
    candidates = layouts(path)
    return read_sheet(find_columns(path, candidates, columns), columns, only=only)


def find_header(
    path: Path, candidates: Sequence[Layout], is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """The first row that passes for a header, below any titles."""
    for layout in candidates:
        rows = layout.rows()
        for _, row in itertools.islice(rows, TITLE_ROWS):
            if is_header(row):
                return Sheet(path, layout.delimiter, row, rows)
    return None


def nearest_header(
    path: Path, candidates: Sequence[Layout], likeness: Callable[[list[str]], int]
) -> tuple[list[str], str]:
    """Where no row passes, the likeliest one, and its names for a message."""
    tops = [row for layout in candidates for _, row in itertools.islice(layout.rows(), TITLE_ROWS)]
    if not tops:
        raise InputError(f"{path}: is empty; it needs a header and some rows")
    nearest = max(tops, key=lambda row: (likeness(row), len(row)))
    return nearest, ", ".join(show(name) for name in nearest[:12] if name)


def find_columns(path: Path, candidates: Sequence[Layout], columns: Mapping[str, Column]) -> Sheet:
    """The sheet whose header has all the required columns, or an error that names the missing."""
    required = {key for key, column in columns.items() if column.required}
    sheet = find_header(path, candidates, lambda row: required <= set(_keys(row, columns)))
    if sheet:
        return sheet
    nearest, has = nearest_header(
        path, candidates, lambda row: len(set(_keys(row, columns)) - {None})
    )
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
    """Read these columns of a sheet. With `only`, any other is a mistake.

    `day_first` settles dates such as 01/02/2024, where no other date does.
    """
    path, keys = sheet.path, _keys(sheet.header, columns)
    places = {key: place for place, key in enumerate(keys) if key}
    problems = []
    for place, (name, key) in enumerate(zip(sheet.header, keys, strict=True)):
        if key and places[key] != place:
            problems.append(f"{path}: column {show(name)}: is there twice; remove one")
        elif not key and only and plain(name).removesuffix("s") not in _REMARKS:
            problems.append(f"{path}: column {show(name)}: unknown; {suggest(name, columns)}")

    others = [place for place, name in enumerate(sheet.header) if name and not keys[place]]
    lines, texts, unread = _gather(sheet, places, others, problems)
    if not lines and not problems:
        raise InputError(f"{path}: has a header but no rows; add some")

    marks = _decimal_marks(texts, columns, sheet.delimiter)
    header = {key: sheet.header[place] for key, place in places.items()}
    values: dict[str, list[Any]] = {key: [] for key in texts}
    for key, column in texts.items():
        read = _cell_reader(columns[key], column, marks, day_first)
        for line, text in zip(lines, column, strict=True):
            try:
                values[key].append(read(text))
            except ValueError as error:
                problems.append(f"{path}, line {line}: {header[key]} = {show(str(text))}: {error}")
    if problems:
        raise InputError(*problems)
    return Table(path, header, lines, values, unread)


def _keys(header: Iterable[str], columns: Mapping[str, Column]) -> list[str | None]:
    """Each header cell's key. Of a column's names, the first that the header has is taken."""
    names = [plain(name) for name in header]
    key_of = {}
    for key, column in columns.items():
        for name in map(plain, (*column.names, key)):
            if name in names:
                key_of[name] = key
                break
    return [key_of.get(name) for name in names]


def _gather(
    sheet: Sheet, places: Mapping[str, int], others: Sequence[int], problems: list[str]
) -> tuple[list[int], dict[str, list[str]], tuple[str, ...]]:
    """The rows' lines, the texts at these `places`, and the names of the `others` that hold any.

    A row of the wrong width is left out, and added to the `problems`.
    """
    width = max(place + 1 for place, name in enumerate(sheet.header) if name)
    lines = []
    texts: dict[str, list[str]] = {key: [] for key in places}
    empty = set(others)
    row = [""]
    for line, row in sheet.rows:
        is_comment = row[0].startswith("#") and not any(row[1:])
        if is_comment or row == sheet.header:
            continue
        if not sheet.delimiter:  # A workbook's cells cannot slip into the wrong column.
            row = row + [""] * (width - len(row))
        elif len(row) < width or any(row[width:]):
            fix = (
                "quote values that hold the delimiter" if len(row) > width else "fill or remove it"
            )
            problems.append(
                f"{sheet.path}, line {line}: has {plural(len(row), 'field')} "
                f"for {plural(width, 'column')}; {fix}"
            )
            continue
        lines.append(line)
        empty -= {place for place in empty if row[place]}
        for key, place in places.items():
            texts[key].append(row[place])
    if len(lines) > 1 and plain(row[0]) in ("total", "totals", "sum", "grandtotal"):
        problems.append(f"{sheet.path}, line {lines[-1]}: looks like a sum; remove or rename it")
    return lines, texts, tuple(sheet.header[place] for place in others if place not in empty)


def _decimal_marks(
    texts: Mapping[str, list[str]], columns: Mapping[str, Column], delimiter: str
) -> set[str]:
    """The decimal marks that a table may use. With both, a number like 1,234 is in doubt."""
    written, quantities = set[str](), set[str]()
    for key, column in texts.items():
        # A workbook's own numbers are `Typed`, and prove nothing about its text.
        if columns[key].kind in _NUMERIC:
            written.update(text for text in column if type(text) is str)
        elif columns[key].kind == "quantity":
            quantities.update(column)
    written.update(cells.with_unit(text)[0] for text in quantities if type(text) is str)
    numbers = {item for text in written for item in cells.items(text)}
    if proved := cells.decimal_marks(numbers):
        return proved
    doubtful = delimiter == ";" or (delimiter != "," and any("," in text for text in numbers))
    return {".", ","} if doubtful else {"."}


def _cell_reader(
    column: Column, texts: list[str], marks: set[str], day_first: bool | None
) -> Callable[[str], object]:
    """The function that converts a column's cells. It remembers texts, since most repeat."""
    kind = column.kind
    if kind == "moment" and len(orders := cells.day_orders(set(texts))) == 1:
        day_first = orders.pop()

    def read(text: str) -> object:
        # "NA" and "none" may be real names, so they are missing values only in other columns.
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
        if kind == "id":  # A spreadsheet with decimal commas writes node 1.0 as 1,0.
            return identifier(re.sub(r"^(\d+),0{1,2}$", r"\1", text))
        return cells.flag(text) if kind == "flag" else text

    return functools.lru_cache(maxsize=None, typed=True)(read)


def built(make: Callable[[_Part], _Made], records: Iterable[tuple[str, _Part]]) -> list[_Made]:
    """Make something of each record, and tell the mistakes of all, each with its place."""
    return collected(make, ((f"{where}: ", record) for where, record in records))


def check_unique(table: Table, key: str) -> None:
    """Refuse a column in which two rows have the same value."""
    first: dict[object, int] = {}
    problems = [
        f"{table.path}, line {line}: {key} = {show(value)}: line {first[value]} has it too; "
        "give each its own"
        for line, value in zip(table.lines, table.columns[key], strict=True)
        if value is not None and first.setdefault(value, line) != line
    ]
    if problems:
        raise InputError(*problems)
