"""Numba, which only networks import."""

import contextlib
import functools
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


# Kernels allocate nothing, so they need not count references to arrays, which is slow both to run
# and to compile. Their callers hand them room, and try again with more if it runs out.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS |= {"no_rewrites": True}


def inner(function: Function) -> Function:
    """A part of kernels, which Python never calls."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is a place for it.

    Keep `:=` out of kernels: Numba 0.68 cannot always tell its type.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # A full disk or a damaged file should cost only the time to compile.
    cache = vars(compiled).get("_cache")
    if index := getattr(
        cache, "_cache_file", None
    ):  # its inner parts may be in the files beside it
        files = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
        vars(index)["_source_stamp"] = [(s.st_mtime, s.st_size) for s in map(Path.stat, files)]
    for name in ("load_overload", "save_overload") if cache else ():
        setattr(cache, name, functools.partial(_attempt, getattr(cache, name)))
    return cast(Function, compiled)


def _attempt(action: Callable[..., Any], *arguments: Any) -> Any:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        return action(*arguments)
