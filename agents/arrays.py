"""Names for the kinds of NumPy array that signatures use.

Shapes in docstrings use T days, L links, P routes, A alternatives, R rows of travelers
and N agents.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
