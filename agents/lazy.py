"""Loading a subpackage, or a heavy library, only when one of its names is first used.

Mesa, pandas, Numba and matplotlib take seconds to import, and most commands need few of them.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()  # This is for the modules that every command passes through.

__all__ = ["lazily", "pd"]


def lazily(package: str, *rooms: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a package's `__getattr__` and `__dir__`. List its rooms from the lightest up."""
    module = sys.modules[package]

    def find(name: str) -> Any:
        if name in rooms:
            return import_module(f"{package}.{name}")
        if name in module.__all__:
            for room in rooms:
                found = import_module(room if "." in room else f"{package}.{room}")
                if name in found.__all__:
                    setattr(module, name, getattr(found, name))
                    return getattr(found, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*module.__dict__, *module.__all__})
