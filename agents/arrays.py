"""Names for the kinds of NumPy array that signatures use.

Shapes in docstrings use T days, L links, P routes, A alternatives, R rows of travelers
and N agents.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


_Value = TypeVar("_Value", bound=np.generic)


def read_only(array: NDArray[_Value]) -> NDArray[_Value]:
    """A view that cannot be written to, for handing an array of the model's to a user's code."""
    view = array.view()
    view.flags.writeable = False
    return view
