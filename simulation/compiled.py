"""Compiles the loops of the network code with Numba, which a corridor never imports.

A `kernel` is a function that Python calls, and an `inner` function is a part of kernels. Neither
allocates anything, so they need not count references to arrays, which is slow both to run and to
compile. Their callers hand them room to work in, and try again with more if it runs out.
"""

import contextlib
import functools
import gc
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

import agents.tolerances
from agents.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,  # Threads run at once.
    "error_model": "numpy",  # Dividing by 0 gives infinity, and needs no test.
    "_nrt": False,  # References are not counted.
    "no_cfunc_wrapper": True,  # This and the next only spare compiling what is never used.
    "no_rewrites": True,
}


def inner(function: Function) -> Function:
    """Compile a part of kernels, which Python never calls."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is a place for it.

    Keep `:=` out of kernels: Numba 0.68 cannot always tell its type.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can be written to.
        compiled = numba.njit(**_OPTIONS)(function)

    # What follows adjusts private parts of Numba, and is passed over where they are absent.
    if compiler := getattr(compiled, "_compiler", None):
        compiler.compile = functools.partial(_compile, compiler.compile)
    cache = getattr(compiled, "_cache", None)
    if not cache:
        return cast(Function, compiled)
    index = getattr(cache, "_cache_file", None)
    if index:
        index._source_stamp = _source_stamp(function)  # noqa: SLF001
    cache.load_overload = functools.partial(_attempt, cache.load_overload)
    cache.save_overload = functools.partial(_attempt, cache.save_overload)
    return cast(Function, compiled)


def plain(array: Floats) -> Floats:
    """The array as contiguous, writable floats, so that one compiled form serves all callers."""
    return np.require(array, float, ["C", "W"])


def _source_stamp(function: Callable[..., object]) -> list[tuple[float, int]]:
    """The times and sizes of the files whose change makes a compiled kernel stale.

    Numba looks only at the kernel's own file. But its inner parts may be in the files beside that,
    and the values of tolerances are compiled into it.
    """
    folder = Path(function.__code__.co_filename).parent
    files = [*sorted(folder.glob("*.py")), Path(agents.tolerances.__file__)]
    return [(status.st_mtime, status.st_size) for status in map(Path.stat, files)]


def _compile(action: Callable[..., object], *arguments: object) -> object:
    """Compile a kernel. The collector of garbage would take a sixth of the time, so it waits."""
    _say_why()
    collecting = gc.isenabled()
    gc.disable()
    try:
        return action(*arguments)
    finally:
        if collecting:
            gc.enable()


@functools.cache
def _say_why() -> None:
    """Tell the user, once, why they are kept waiting."""
    logging.getLogger("creditlanes").warning(
        "Compiling the code for networks. This takes a few seconds, once after installing."
    )


def _attempt(action: Callable[..., object], *arguments: object) -> object:
    """Load or save a kernel. A full disk or a damaged file costs only the time to compile."""
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        return action(*arguments)
    return None
