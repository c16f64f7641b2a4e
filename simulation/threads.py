"""Shares compiled work among the cores.

Callers cut their work into the same parts for any number of threads, and get the results in order.
So the number of threads changes how long a result takes, and never the result.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from simulation.checks import argument, whole

__all__ = ["in_threads", "thread_count", "using_threads"]

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")
_ALLOWED: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """As many threads as `using_threads` allows, or else one for each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _ALLOWED.get() or cores or 1


@contextlib.contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Set the number of threads that search a network, within a `with` block.

    Results are the same for any number. Outside such a block there is one thread for each core.

    Parameters
    ----------
    threads : int or None
        The most threads to use, from 1 to 1024. None leaves the number as it is.

    Returns
    -------
    context manager
        It puts back the earlier number when the block ends.

    Examples
    --------
    >>> import analysis, scenarios, simulation
    >>> with simulation.using_threads(1):
    ...     analysis.solve(scenarios.load("tiny")).converged
    True
    """
    count = _ALLOWED.get() if threads is None else argument("threads", threads, whole(1, 1024))
    token = _ALLOWED.set(count)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def in_threads(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """Do the work on each part, and return the results in the order of the parts."""
    threads = min(thread_count(), len(parts))
    if threads <= 1:
        return list(map(work, parts))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)  # An interrupt need not wait for parts not yet begun.
