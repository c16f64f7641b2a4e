"""Groups of travelers, or individuals, from a table.

A survey or a synthetic population is easier to keep in a spreadsheet than in a scenario file. Each
row becomes one `Group`, and lists such as its travel days are written in a single cell.
"""

import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path

from scenarios.tables import (
    Column,
    Record,
    built,
    check_unique,
    find_columns,
    layouts,
    plain,
    read_sheet,
)
from simulation.checks import InputError, show
from simulation.spec import Band, Group

_COLUMNS = {
    **dict.fromkeys(("name", "origin", "destination"), Column("id")),
    **dict.fromkeys(("count", "budget", "early", "late"), Column("number")),
    **dict.fromkeys(("share", "discount"), Column("fraction")),
    **dict.fromkeys(("eligible", "top_up"), Column("flag")),
    **dict.fromkeys(("travel_days", "rule", "arrives"), Column("text")),
    **dict.fromkeys(("modes", "credit_pays", "extra_minutes", "tariff"), Column("text")),
    "vot": Column("numbers", ("vot", "vot_1"), required=True, filled=True),
}


def read_travelers(path: str | os.PathLike[str]) -> tuple[Group, ...]:
    """Read groups of travelers from a table whose columns are the keys of [[travelers]].

    Parameters
    ----------
    path : str or path
        A CSV or xlsx file. It needs the column `vot`, in dollars an hour. A value of time that
        varies by day is a list in one cell, or the columns vot_1, vot_2, and so on.

    Returns
    -------
    tuple of Group
        A group for each row. If the table has no `count` or `share`, each is one traveler.
    """
    path = Path(path)
    sheet = find_columns(path, layouts(path), _COLUMNS)
    days = sum(bool(re.fullmatch(r"vot\d+", plain(name))) for name in sheet.header)
    daily = {f"vot_{day}": Column("number", filled=True) for day in range(2, days + 1)}
    table = read_sheet(sheet, _COLUMNS | daily, only=True)
    if "name" in table.columns:
        check_unique(table, "name")
    sized = table.columns.keys() & {"count", "share"}
    numbers = itertools.count(1)

    def group(row: Record) -> Group:
        row.setdefault("name", f"row-{next(numbers)}")
        if not row.keys() & {"count", "share"}:
            if sized:
                raise InputError(f"{min(sized)}: is missing; fill it in")
            row["count"] = 1
        vot = [*row["vot"], *(row.pop(key) for key in daily)]
        row["vot"] = vot if len(vot) > 1 else vot[0]
        for key, parse in _PARSERS.items():
            if key in row:
                row[key] = parse(row[key])
        return Group(**row)

    return tuple(built(group, table.records()))


def _days(text: str) -> list[int]:
    """The days in a cell such as "1 3 5" or "1-4"."""
    days: list[int] = []
    for part in re.split(r"[\s,;|]+", re.sub(r"\s*-\s*", "-", text.strip("[]() "))):
        found = re.fullmatch(r"(\d{1,4})(?:\.0)?(?:-(\d{1,4}))?", part)
        if not found or len(days) > 9999:
            raise InputError(f"travel_days = {show(text)}: list days, such as 1 3 5 or 1-4")
        days += range(int(found[1]), int(found[2] or found[1]) + 1)
    return days


def _names(text: str) -> list[str]:
    """The names in a cell. Spaces part them only if no other mark does."""
    text = text.strip("[]() ")
    separator = "[,;|]" if re.search("[,;|]", text) else r"\s+"
    return [name.strip("\"' ") for name in re.split(separator, text)]


def _by_mode(text: str) -> dict[str, float]:
    """The minutes by mode in a cell such as "two=6 three=12"."""
    pair = r"([^=:,;|]+?)\s*[=:]\s*(\d+(?:\.\d+|,\d{1,2}(?![\w=]))?)(?:[\s,;|]+|$)"
    inner = text.strip("{} ")
    if len(inner) > 2000 or re.sub(pair, "", inner):
        raise InputError(f"extra_minutes = {show(text)}: give minutes by mode, as two=6 three=12")
    return {
        mode.strip("\"' "): float(minutes.replace(",", "."))
        for mode, minutes in re.findall(pair, inner)
    }


def _bands(text: str) -> list[Band]:
    """The bands in a cell such as "0=0.2 13=1", or "22=0.5 retroactive"."""
    number = r"(\d{1,9}(?:\.\d{1,17})?)"
    band = rf"(?i){number} ?= ?{number}( retroactive)?(?:,? |[;|] ?|$)"
    cell = " ".join(text.split())
    if re.sub(band, "", cell):
        raise InputError(
            f"tariff = {show(text)}: give each band as above=pays, such as 0=0.2 13=1, "
            "or 22=0.5 retroactive"
        )
    return [
        Band(above=float(above), pays=float(pays), retroactive=bool(retroactive))
        for above, pays, retroactive in re.findall(band, cell)
    ]


def _time(text: str) -> str:
    """A spreadsheet may have turned 07:30 into 7:30:00 AM."""
    if found := re.fullmatch(r"(?i)(0?[1-9]|1[0-2])(:\d\d)(?::00)?\s*([ap])\.?m\.?", text):
        hour = int(found[1]) % 12 + (12 if found[3].lower() == "p" else 0)
        return f"{hour}{found[2]}"
    return text


_PARSERS: dict[str, Callable[[str], object]] = {
    "travel_days": _days,
    "modes": _names,
    "credit_pays": lambda text: _names(text.lower()),
    "extra_minutes": _by_mode,
    "arrives": _time,
    "tariff": _bands,
}
