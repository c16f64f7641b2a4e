"""The layouts that a file might have as rows of cells.

A text file does not say which delimiter it uses, and a workbook does not say which sheet holds the
table. So each is offered as a layout, and a reader takes the first in which it finds its header.
"""

import csv
import functools
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.tables.text import decode, read_bytes
from simulation.checks import InputError, check_limit

Row = tuple[int, list[str]]  # This is its line number and its cells.

# Files of these kinds start with these bytes.
_XLSX = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Typed(str):
    """A number that a workbook holds as a number, so that its decimal mark is beyond doubt."""


@dataclass(frozen=True)
class Layout:
    """One reading of a file, whose `rows` can be started afresh. A sheet has no `delimiter`.

    `lines` is its size, by which a reader can refuse it before any row is split.
    """

    delimiter: str
    rows: Callable[[], Iterator[Row]]
    lines: int = 0


def layouts(path: Path, *, spaces: bool = False) -> list[Layout]:
    """A layout for each sheet of a workbook, or for each delimiter of a text file.

    With `spaces`, a space is also tried as the delimiter, after all the others.
    """
    data = read_bytes(path)
    if data.startswith(_XLSX):
        return [Layout("", rows.__iter__, len(rows)) for rows in _sheets(data, path)]
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old or locked Excel file; save it as .xlsx or .csv")
    text = decode(data, path)
    lines = text.count("\n") + (not text.endswith("\n"))
    marks = ",;\t| " if spaces else ",;\t|"
    return [Layout(mark, functools.partial(_split, text, mark, path), lines) for mark in marks]


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for a quote left open") from None


def _lines(text: str) -> Iterator[str]:
    """The text's lines, a block at a time, since a StringIO takes four bytes for each letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _sheets(data: bytes, path: Path) -> list[list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            check_limit("bytes in a file", unpacked, str(path))
            warnings.simplefilter("ignore")  # They are about styles, which are not read.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only).worksheets
                for only in (True, False)
            )
            return [_sheet(*pair) for pair in zip(values, formulas, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file raises.
        raise InputError(f"{path}: is not an xlsx workbook that can be read ({error})") from None


def _sheet(values: Any, formulas: Any) -> list[Row]:
    """The rows of one openpyxl worksheet, which is opened both for its values and its formulas."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # What a file says of its own size may be wrong.
    rows = []
    for line, pair in enumerate(zip(values.rows, formulas.values, strict=False), 1):
        cells = [_text(cell, formula) for cell, formula in zip(*pair, strict=False)]
        if any(cells):
            rows.append((line, cells))
    return rows


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:  # A formula that was never worked out must not pass for an empty cell.
        return str(formula) if formula and cell.data_type != "str" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return Typed(f"{100 * value:.15g}%" if "%" in cell.number_format else repr(value))
