"""What the text of one cell means: a number, a flag or a date.

"1,234" and "01/02/2024" each have two meanings. The other cells of the table may prove which is
meant, and if they do not, the cell is refused. A refusal is a `ValueError` that gives the fix.
"""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from dateutil import parser

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "(x)"}
_GAPS = "[ \u00a0\u202f\u2009'\u2019]"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = r"[-+]?([1-9]\d{{0,2}}(?:{0}\d{{3}})+)(?:{1}\d*)?"
_DAY_OR_MONTH = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)\b")
_NO_DATE = datetime(1900, 1, 1)
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False)


def readings(text: str) -> dict[str, float]:
    """The number that a text gives with each decimal mark that suits it, without $ and %."""
    text = text.replace("\u2212", "-").removesuffix("%").strip()
    text = re.sub(r"^([-+]?)\s*\$\s*|(?<=\d)\s*\$$", r"\1", text)
    if text.startswith("(") and text.endswith(")"):  # This is an accountant's minus.
        text = "-" + text[1:-1].lstrip("$ ")
    found = {}
    for mark, thousands in ((".", ","), (",", ".")):
        plain = text
        for separator in (re.escape(thousands), _GAPS):
            if re.fullmatch(_GROUPED.format(separator, re.escape(mark)), text):
                plain = re.sub(separator, "", text)
        with_point = plain.replace(mark, ".")
        if thousands not in plain and _PLAIN.fullmatch(with_point):
            found[mark] = float(with_point)
    return found


def with_unit(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "96 km/h" or "$2"; the unit may be empty."""
    if found := re.fullmatch(r"(.{0,40}?[\d.])\s*([^\W\d_][^\d]{0,30})", text):
        return found[1], found[2]
    return text, "$" if "$" in text else ""


def items(text: str) -> list[str]:
    """The numbers in a cell, which may be a list such as [10, 20.5] or 10; 20,5."""
    if _PLAIN.fullmatch(text) or readings(text):
        return [text]
    inner = text.strip("[] ")
    if re.search(r"[;|\s]", inner):
        return re.split(r"\s*[;|]\s*|,?\s+", inner)
    if inner != text or inner.count(",") > 1:
        return inner.split(",")
    return [inner]


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be in use."""
    marks: set[str] = set()
    for text in texts:
        if "," in text or ("." in text and "." not in marks):
            by_mark = readings(text)
            if len(by_mark) == 1:
                marks |= by_mark.keys()
    return marks


def as_number(text: str, marks: set[str], percent: float | None = None) -> float:
    """A cell's number, given the decimal `marks` that its table may use.

    `percent` is the value of "1%". If it is None, a percentage is refused.
    """
    if marks == {"."} and _PLAIN.fullmatch(text):
        values = {float(text)}
    else:
        by_mark = readings(text)
        values = {value for mark, value in by_mark.items() if mark in marks}
        if not values:
            raise ValueError(
                "has another decimal mark than the rest" if by_mark else "must be a number"
            )
    if len(values) > 1:
        small, large = sorted(values, key=abs)
        raise ValueError(f"could be {small:g} or {large:g}; write {large:g}, or add a 0 after it")
    value = values.pop()
    if not math.isfinite(value):
        raise ValueError("must be a finite number")
    if not text.endswith("%"):
        return value
    if percent is None:
        raise ValueError("cannot be a percentage; write the amount")
    return value / (1 / percent)


def flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError("must be true or false")
    return _FLAGS[text.lower()]


def day_orders(texts: Iterable[str]) -> set[bool]:
    """Whether days come before months, as far as these dates prove it."""
    orders = set()
    for text in texts:
        if found := _DAY_OR_MONTH.match(text):
            if int(found[1]) > 12 or found[2] == ".":
                orders.add(True)
            elif int(found[3]) > 12:
                orders.add(False)
    return orders


def moment(text: str, day_first: bool | None) -> datetime:
    """A date with its time, as the clock there read. `day_first` is None if unknown."""
    found = _DAY_OR_MONTH.match(text)
    if found and day_first is None and int(found[1]) != int(found[3]):
        raise ValueError("could have its day or its month first; say which with --dates")
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    try:
        if re.fullmatch(r"[1-7]\d{4}(\.\d+)?", text):  # A spreadsheet counts days.
            return datetime(1899, 12, 30) + timedelta(seconds=round(float(text) * 86400))
        if _PLAIN.fullmatch(text) or len(text) > 60:
            raise ValueError
        return parser.parse(  # type: ignore[no-any-return]
            text, default=_NO_DATE, dayfirst=bool(found and day_first), ignoretz=True
        )
    except (ValueError, ArithmeticError):
        raise ValueError("must be a date and time, such as 2024-09-30 07:15") from None
