"""One matrix of an Open Matrix (OMX) file, with the zone of each row and each column.

A file holds matrices of one shape, and mappings, which the format also calls lookups. A matrix may
name the value that stands for a blank cell in its attribute NA. A mapping may say in its attribute
DIM that it is for the rows alone (0) or for the columns alone (1).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from agents.arrays import Floats
from scenarios.networks.notes import Notes, listed
from scenarios.tables import MISSING, plain
from simulation.checks import (
    LARGEST,
    InputError,
    argument,
    check_limit,
    each,
    identifier,
    show,
    suggest,
)

_BLANK_ATTRIBUTES = ("na", "navalue", "nodata", "nodatavalue", "missingvalue", "fillvalue")


@dataclass(frozen=True, eq=False)
class Matrix:
    """The `trips` from `origins` to `destinations`, and the names of the file's `others`.

    `mapping` names what gave the zones. It is empty if they are just numbered from 1.
    """

    name: str
    trips: Floats
    origins: Sequence[str]
    destinations: Sequence[str]
    mapping: str
    others: list[str]


def openmatrix(needed_by: str) -> ModuleType:
    """The optional package that reads OMX, or an error that names the key or flag that needs it."""
    try:
        return import_module("openmatrix")
    except ImportError:
        raise InputError(
            f'{needed_by}: needs openmatrix; in the creditlanes folder, run: pip install ".[omx]"'
        ) from None


def read_matrix(
    path: Path, name: str | None, mapping: str | None, notes: Notes, section: str = "demand."
) -> Matrix:
    """Read and check one matrix. Messages put `section` before the keys that they suggest."""
    library = openmatrix("demand.omx")
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    try:
        with library.open_file(str(path), "r") as file:
            names = [str(each) for each in file.list_matrices()]
            name = _chosen(path, section, "matrix", name, names)
            stored = file[name]
            if len(stored.shape) != 2 or stored.dtype.kind not in "iuf":
                raise InputError(f"{path}: {show(name)} is not rows and columns of numbers")
            check_limit("bytes in a file", math.prod(stored.shape), str(path))
            stated = _attribute(stored, _BLANK_ATTRIBUTES) or _attribute(file, _BLANK_ATTRIBUTES)
            trips = _without_blanks(stored[:], stated, notes)
            mappings = {
                str(title): (
                    [_text(entry) for entry in np.ravel(file.map_entries(title)).tolist()],
                    [int(float(side)) for side in _attribute(file.lookup[title], ("dim",))],
                )
                for title in file.list_mappings()
            }
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError(f"{path}: is not an OMX file, or is damaged") from None

    used = []
    if mappings or mapping:
        used = [_mapping_of(path, section, mapping, mappings, trips.shape, side) for side in (0, 1)]
        entries = [mappings[title][0] for title in used]
    else:
        notes.tell("It has no mapping, so zones are numbered from 1.")
        entries = [list(range(1, len(trips) + 1))] * 2
    origins, destinations = (argument("mapping", own, each(identifier)) for own in entries)
    titles = " and ".join(dict.fromkeys(used))
    sizes = (len(origins), len(destinations))
    if not trips.shape == sizes == (len(set(origins)), len(set(destinations))):
        raise InputError(
            f"{path}: {show(name)} needs one row and one column for each zone of "
            f"{show(titles) if titles else 'a mapping'}, but is {len(trips)} by {trips.shape[1]}"
        )
    if (wrong := np.argwhere((trips < 0) | (trips > LARGEST))).size:
        start, end = wrong[0]
        raise InputError(
            f"{path}: {show(name)} has {trips[start, end]:g} trips from {show(origins[start])} to "
            f"{show(destinations[end])}; correct it, or name that value in the attribute NA"
        )
    return Matrix(name, trips, origins, destinations, titles, [n for n in names if n != name])


def _text(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _attribute(node: Any, names: Sequence[str]) -> list[Any]:
    """An attribute's values. Tools write one as a number, as text or as a list of either."""
    keys = [key for key in node.attrs if plain(key) in names]
    values = [_text(value) for key in keys for value in np.ravel(node.attrs[key]).tolist()]
    return [value for value in values if isinstance(value, str | int | float)]


def _without_blanks(stored: np.ndarray, stated: list[Any], notes: Notes) -> Floats:
    """The matrix with 0 in each cell that is NaN or has one of the `stated` missing values."""
    trips = np.array(stored, dtype=float)
    blank = np.isnan(trips)
    for value in stated:
        if str(value).strip().lower() in MISSING:
            continue
        try:
            number = float(value)
        except ValueError:
            notes.warn(f"its missing value {show(value)} is not a number, so no cell has it.")
            continue
        # The attribute and the cells may differ in precision, so both are rounded to the coarser.
        with np.errstate(over="ignore"):
            is_single = stored.dtype.kind == "f" and stored.dtype.itemsize <= 4
            blank |= stored == (stored.dtype.type(number) if is_single else np.float64(number))
            if not number.is_integer() and float(np.float32(number)) == number:
                blank |= stored.astype(np.float32) == number
    if count := int(blank.sum()):
        notes.tell(f"Blank cells, read as no trips: {count:,}.")
    trips[blank] = 0
    return trips


def _mapping_of(
    path: Path,
    section: str,
    given: str | None,
    mappings: Mapping[str, tuple[list[Any], list[int]]],
    shape: tuple[int, ...],
    side: int,
) -> str:
    """The mapping of the rows (`side` 0) or of the columns (1)."""
    suited = [
        title
        for title, (entries, sides) in mappings.items()
        if (side in sides if sides else shape[0] == shape[1] or len(entries) == shape[side])
    ]
    if given:
        given = _chosen(path, section, "mapping", given, list(mappings))
        if given in suited:
            return given
        if len(mappings[given][0]) not in shape:
            raise InputError(f"{path}: the mapping {show(given)} fits neither rows nor columns")
    if not suited:
        raise InputError(
            f"{path}: has no mapping for its {shape[side]:,} {('rows', 'columns')[side]}; add one"
        )
    if all(mappings[title][0] == mappings[suited[0]][0] for title in suited):
        return suited[0]
    return _chosen(path, section, "mapping", None, suited)


def _chosen(path: Path, section: str, key: str, given: object, names: list[str]) -> str:
    """The matrix or mapping that the user named, or else the only one."""
    if given is None and len(names) == 1:
        return names[0]
    if given is None:
        has = listed(names) or "no matrix"
        raise InputError(f"{path}: has {has}; say which with {section}{key}")
    if str(given) not in names:
        fix = suggest(given, names) if names else f"remove {section}{key}"
        raise InputError(f"{path}: has no {key} {show(given)}; {fix}")
    return str(given)
