"""Helpers for arrays whose last axis has a column for each agent."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from agents.choice.options import Value

_AGENTS_IN_CACHE = 16_384


def cache_blocks(agents: int, least: int = 0) -> list[slice]:
    """Cut so many agents into runs whose arrays fit in the processor's cache, which is faster."""
    step = max(_AGENTS_IN_CACHE, least)
    return [slice(start, start + step) for start in range(0, agents or 1, step)]


def extended(array: NDArray[Value], agents: int, value: int = 0) -> NDArray[Value]:
    """The array with columns for so many more agents, filled with `value`."""
    widths = [(0, 0)] * (array.ndim - 1) + [(0, agents)]
    return np.pad(array, widths, constant_values=value)


def restored(array: NDArray[Value], saved: Mapping[str, np.ndarray], name: str) -> NDArray[Value]:
    """The saved array of this name in the shape of `array`, or `array` if a checkpoint lacks it."""
    return saved[name].reshape(array.shape) if name in saved else array
