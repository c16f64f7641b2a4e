"""Groups, or individuals, from a table."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scenarios.tables import Column, built, check_unique, find_columns, layouts, plain, read_sheet
from simulation.checks import InputError, show
from simulation.spec import Group

_COLUMNS = {
    **dict.fromkeys(("name", "origin", "destination"), Column("id")),
    **dict.fromkeys(("count", "budget", "early", "late"), Column("number")),
    **dict.fromkeys(("share", "discount"), Column("fraction")),
    **dict.fromkeys(("eligible", "top_up"), Column("flag")),
    **dict.fromkeys(("travel_days", "rule", "arrives"), Column("text")),
    **dict.fromkeys(("modes", "credit_pays", "extra_minutes"), Column("text")),
    "vot": Column("numbers", ("vot", "vot_1"), required=True, filled=True),
}


def read_travelers(path: str | os.PathLike[str]) -> tuple[Group, ...]:
    """Read a table with the keys of [[travelers]] as its columns.

    A row with no count or share is one traveler. VoT that varies is a list in one cell, or
    the columns vot_1, vot_2, ...
    """
    path = Path(path)
    sheet = find_columns(path, layouts(path), _COLUMNS)
    days = sum(bool(re.fullmatch(r"vot\d+", plain(name))) for name in sheet.header)
    daily = {f"vot_{day}": Column("number", filled=True) for day in range(2, days + 1)}
    table = read_sheet(sheet, _COLUMNS | daily, only=True)
    if "name" in table.columns:
        check_unique(table, "name")
    sized = table.columns.keys() & {"count", "share"}
    numbers = iter(range(1, len(table.lines) + 1))

    def group(row: dict[str, Any]) -> Group:
        row.setdefault("name", f"row-{next(numbers)}")
        if not row.keys() & {"count", "share"}:
            if sized:
                raise InputError(f"{min(sized)}: is missing; fill it in")
            row["count"] = 1
        vot = [*row["vot"], *(row.pop(key) for key in daily)]
        row["vot"] = vot if len(vot) > 1 else vot[0]
        return Group(**row | {key: read(row[key]) for key, read in _TEXTS.items() if key in row})

    return tuple(built(group, table.records()))


def _days(text: str) -> list[int]:
    days: list[int] = []
    for part in re.split(r"[\s,;|]+", re.sub(r"\s*-\s*", "-", text.strip("[]() "))):
        if (
            not (found := re.fullmatch(r"(\d{1,4})(?:\.0)?(?:-(\d{1,4}))?", part))
            or len(days) > 9999
        ):
            raise InputError(f"travel_days = {show(text)}: list days, such as 1 3 5 or 1-4")
        days += range(int(found[1]), int(found[2] or found[1]) + 1)
    return days


def _names(text: str) -> list[str]:
    text = text.strip("[]() ")
    return [
        name.strip("\"' ")
        for name in re.split(r"[,;|]" if re.search("[,;|]", text) else r"\s+", text)
    ]


def _by_mode(text: str) -> dict[str, float]:
    pair = r"([^=:,;|]+?)\s*[=:]\s*(\d+(?:\.\d+|,\d{1,2}(?![\w=]))?)(?:[\s,;|]+|$)"
    inner = text.strip("{} ")
    if len(inner) > 2000 or re.sub(pair, "", inner):
        raise InputError(f"extra_minutes = {show(text)}: give minutes by mode, as two=6 three=12")
    return {k.strip("\"' "): float(v.replace(",", ".")) for k, v in re.findall(pair, inner)}


def _time(text: str) -> str:
    """A spreadsheet may have turned 07:30 into 7:30:00 AM."""
    if found := re.fullmatch(r"(?i)(0?[1-9]|1[0-2])(:\d\d)(?::00)?\s*([ap])\.?m\.?", text):
        return f"{int(found[1]) % 12 + 12 * (found[3].lower() == 'p')}{found[2]}"
    return text


_TEXTS: dict[str, Callable[[str], Any]] = {
    "travel_days": _days,
    "modes": _names,
    "credit_pays": lambda text: _names(text.lower()),
    "extra_minutes": _by_mode,
    "arrives": _time,
}
