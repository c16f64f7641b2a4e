"""Numba, which only networks import."""

import contextlib
import functools
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is a place for it.

    Keep list comprehensions out of kernels: Numba 0.68 compiles some of them wrongly.
    """
    # Inlined calls save a third of the time, which went on counting references to arrays.
    options = {"nogil": True, "error_model": "numpy", "forceinline": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    # A full disk or a damaged file should cost only the time to compile.
    cache = vars(compiled).get("_cache")
    for name in ("load_overload", "save_overload") if cache else ():
        setattr(cache, name, functools.partial(_attempt, getattr(cache, name)))
    return cast(Function, compiled)


def _attempt(action: Callable[..., Any], *arguments: Any) -> Any:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        return action(*arguments)
