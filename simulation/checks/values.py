"""The kinds of value that a scenario holds, each with the message for a wrong one."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from agents.arrays import Floats
from simulation.checks.errors import InputError, show

LARGEST = 1e12  # keeps products of inputs far from overflow
_SMALLEST = 1e-12


def number(low: float, high: float = LARGEST) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        if type(value) is float and low <= value <= high:  # by far the commonest, in long lists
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
    def check(value: Any) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError("must be a whole number")
        if not low <= int(value) <= high:
            raise ValueError(f"must be from {low} to {high:,}")
        return int(value)

    return check


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def each(check: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def check_all(values: Any) -> tuple[Any, ...]:
        if not is_list(values):
            raise ValueError("must be a list, in [brackets]")
        if len(values) > 1000:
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


def _all_at_once(check: Callable[[Any], Any], values: Any) -> tuple[Any, ...]:
    """A long list has few names, or numbers that pass if its ends do. Else raises `ValueError`."""
    kinds = set(map(type, values))
    if kinds == {str}:
        return tuple(map({value: check(value) for value in set(values)}.__getitem__, values))
    plain = kinds == {float} and math.isfinite(sum(values))
    if not (plain and all(check(end) is end for end in (min(values), max(values)))):
        raise ValueError
    return tuple(values)


def _daily(check: Callable[[Any], float]) -> Callable[[Any], Any]:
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


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, without quotes")
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text, in quotes")
    return value


def argument(name: str, value: Any, check: Callable[[Any], Any]) -> Any:
    """Check an argument or a flag as a scenario's keys are checked."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name} = {show(value)}: {error}") from None


def by_day(value: "Daily", days: int) -> Floats:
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
Flag = Annotated[bool, PlainValidator(_flag)]
Text = Annotated[str, PlainValidator(_text)]
