"""Names that load their room, or a heavy library, only when first used."""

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
    pd = _Pandas()  # for the rooms that every command passes through

__all__ = ["lazily", "pd"]


def lazily(package: str, *rooms: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. List its rooms from the lightest up."""
    module = sys.modules[package]

    def find(name: str) -> Any:
        if name in rooms:
            return import_module(f"{package}.{name}")
        for room in rooms if name in module.__all__ else ():
            if (
                name
                in (found := import_module(room if "." in room else f"{package}.{room}")).__all__
            ):
                return vars(module).setdefault(name, getattr(found, name))
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*vars(module), *module.__all__})
