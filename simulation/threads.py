"""Sharing compiled work among the cores. Work is cut up the same way for any number of them."""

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
    """As many as the caller allows, or else one for each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _ALLOWED.get() or cores or 1


@contextlib.contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Within the block. None leaves it as it is."""
    count = _ALLOWED.get() if threads is None else argument("threads", threads, whole(1, 1024))
    token = _ALLOWED.set(count)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def in_threads(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """The results, in the order of the parts."""
    if (threads := min(thread_count(), len(parts))) <= 1:
        return list(map(work, parts))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)
