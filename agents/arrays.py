"""Names for the kinds of NumPy array that signatures use.

Shapes in docstrings use T days, L links, P routes, A alternatives, R rows of travelers
and N agents.
"""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


_Value = TypeVar("_Value", bound=np.generic)
_Result = TypeVar("_Result")


def read_only(array: NDArray[_Value]) -> NDArray[_Value]:
    """A view that cannot be written to, for handing an array of the model's to a user's code."""
    view = array.view()
    view.flags.writeable = False
    return view


def protected(value: _Result) -> _Result:
    """An array as `read_only` gives it, and any other value as it is."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        return read_only(value)  # type: ignore[return-value]
    return value


def cached_read_only(method: Callable[[Any], _Result]) -> cached_property[_Result]:
    """A cached property whose array cannot be written to, since all who ask for it share it."""
    return cached_property(wraps(method)(lambda self: protected(method(self))))


class ReadOnlyArrays:
    """A frozen dataclass whose arrays are read-only, in its copies and pickles too."""

    def __post_init__(self) -> None:
        self.__setstate__(self.__dict__)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update({name: protected(value) for name, value in state.items()})
