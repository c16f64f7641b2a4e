"""The kinds of value that a scenario holds, each with the message for a wrong one.

A check is a function that returns the value in its standard form, or raises `ValueError` with the
fix. The types at the end attach the checks to the fields of a `spec`, and `argument` applies one
to an argument or a flag, so the same mistake gets the same message everywhere.
"""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import PlainValidator

from agents.arrays import Floats
from simulation.checks.errors import InputError, show

LARGEST = 1e12
"""The largest number that input may have. It keeps products of inputs far from overflow."""

_SMALLEST = 1e-12  # This is the least that counts as above 0, so that dividing by it is safe too.
_LONG_LIST = 1000  # A longer list is first checked as a whole, which is quicker.
_Value = TypeVar("_Value")


def number(low: float, high: float = LARGEST) -> Callable[[Any], float]:
    """The check for a number from `low` to `high`."""

    def check(value: Any) -> float:
        if type(value) is float and low <= value <= high:  # This is by far the commonest case.
            return value
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError("must be a number, without quotes or units")
        if not isinstance(value, Integral) and not math.isfinite(value):
            raise ValueError("must be a finite number")
        if value < low:
            raise ValueError("must be above 0" if low == _SMALLEST else f"must be {low:g} or more")
        if not value <= high:
            hint = " (write 17% as 0.17)" if high == 1 else ""
            raise ValueError(f"must be {high:g} or less{hint}")
        return float(value)

    return check


def whole(low: int, high: int) -> Callable[[Any], int]:
    """The check for a whole number from `low` to `high`."""

    def check(value: Any) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError("must be a whole number")
        if not low <= int(value) <= high:
            raise ValueError(f"must be from {low} to {high:,}")
        return int(value)

    return check


def is_list(value: object) -> bool:
    """Whether a value is a list, a tuple, a range or an array. Text is none of them."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def each(check: Callable[[Any], _Value]) -> Callable[[Any], tuple[_Value, ...]]:
    """The check for a list whose items must all pass `check`."""

    def check_all(values: Any) -> tuple[_Value, ...]:
        if not is_list(values):
            raise ValueError("must be a list, in [brackets]")
        if len(values) > _LONG_LIST:
            with contextlib.suppress(ValueError):
                return _all_at_once(check, values)
        good, wrong = [], []
        for place, value in enumerate(values, 1):
            try:
                good.append(check(value))
            except ValueError as error:
                wrong.append(f"item {place} ({show(value)}) {error}")
        if wrong:
            raise ValueError("; ".join(wrong[:5]))
        return tuple(good)

    return check_all


def _all_at_once(check: Callable[[Any], _Value], values: Any) -> tuple[_Value, ...]:
    """Check a long list quickly, or raise `ValueError` if it must be checked item by item.

    Names repeat, so each is checked once. Numbers all pass if the least and the greatest do.
    """
    kinds = set(map(type, values))
    if kinds == {str}:
        checked = {value: check(value) for value in set(values)}
        return tuple(map(checked.__getitem__, values))
    all_finite = kinds == {float} and math.isfinite(sum(values))
    if all_finite and all(check(end) is end for end in (min(values), max(values))):
        return tuple(values)
    raise ValueError


def _daily(check: Callable[[Any], float]) -> Callable[[Any], float | tuple[float, ...]]:
    """The check for one number that serves all days, or a list with one for each."""
    return lambda value: each(check)(value) if is_list(value) else check(value)


def identifier(value: Any) -> str:
    """An id as text, so that 1, 1.0 and "1.0" are one node."""
    if isinstance(value, str):
        if value.isascii() and value.isalnum():
            return str(value)
        text = unicodedata.normalize("NFC", value.strip())
        if "." in text and re.fullmatch(r"-?\d+\.0*", text):
            return text.partition(".")[0]
        if text:
            return text
    elif isinstance(value, Real) and not isinstance(value, bool):
        if isinstance(value, Integral) or float(value).is_integer():
            return str(math.trunc(float(value)) if isinstance(value, float) else int(value))  # type: ignore[call-overload]
        if math.isfinite(value):
            return str(value)
    raise ValueError("must be a name or a number")


def flag(value: object) -> bool:
    """True or false, and nothing else."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, without quotes")
    return bool(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text, in quotes")
    return value


def argument(name: str, value: object, check: Callable[[Any], object]) -> Any:
    """Check an argument or a flag as a scenario's keys are checked."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name} = {show(value)}: {error}") from None


def by_day(value: "Daily", days: int) -> Floats:
    """A daily value as a (days,) array."""
    return np.full(days, value, dtype=float)


amount, positive, fraction = number(0), number(_SMALLEST), number(0, 1)
random_seed = whole(0, 2**63 - 1)

Amount = Annotated[float, PlainValidator(amount)]
Positive = Annotated[float, PlainValidator(positive)]
Fraction = Annotated[float, PlainValidator(fraction)]
Coordinate = Annotated[float, PlainValidator(number(-LARGEST))]
Amounts = Annotated[Sequence[float], PlainValidator(each(amount))]
Positives = Annotated[Sequence[float], PlainValidator(each(positive))]
Daily = Annotated[float | Sequence[float], PlainValidator(_daily(amount))]
DailyPositive = Annotated[float | Sequence[float], PlainValidator(_daily(positive))]
DayNumbers = Annotated[Sequence[int], PlainValidator(each(whole(1, 10**6)))]
Seed = Annotated[int, PlainValidator(random_seed)]
Id = Annotated[str, PlainValidator(identifier)]
Ids = Annotated[Sequence[str], PlainValidator(each(identifier))]
Flag = Annotated[bool, PlainValidator(flag)]
Text = Annotated[str, PlainValidator(_text)]
