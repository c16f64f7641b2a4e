"""Demand from a table, or from an Open Matrix file."""

import json
import math
import os
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.networks.notes import Notes, listed
from scenarios.networks.zones import nodes_for
from scenarios.tables import Column, built, needed, plain, read_table
from simulation.checks import (
    LARGEST,
    InputError,
    amount,
    argument,
    check_limit,
    each,
    identifier,
    plural,
    show,
    suggest,
)
from simulation.spec import Demand

_ENDS = (
    "{0} {1}_node_id {1}_zone_id {2}_taz {3} {1} {0}_zone {0}_zone_id {0}_taz {1}_zone {3}_zone "
    "{3}_zone_id {3}_taz {0}_id {0}_node {3}_node_id"
)
_FLOWS = ("flow", "volume", "trips", "demand", "total", "count")
_COLUMNS = {
    "origin": needed("id", *_ENDS.format("origin", "o", "orig", "from").split()),
    "destination": needed("id", *_ENDS.format("destination", "d", "dest", "to").split()),
    "flow": Column("number", _FLOWS, required=True, filled=True, blank=True),
    "day": Column("id"),
    "group": Column("id"),
}
_WEEK = "monday tuesday wednesday thursday friday saturday sunday"


def read_demand(
    path: str | os.PathLike[str],
    *,
    gmns: str | os.PathLike[str] | None = None,
    ids: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> Demand:
    """Read a table of origin, destination and flow, and perhaps of day and group.

    If the `gmns` folder's nodes have a zone_id, columns such as o_zone_id name those zones; `ids`
    may say "zones" or "nodes" instead. `where` keeps the rows with these values in these columns.
    """
    path, wanted = Path(path), _filters(where)
    own = {plain(key) for key in _COLUMNS}
    filters = {name: Column("id", required=True) for name in wanted if name not in own}
    table, notes = read_table(path, _COLUMNS | filters), Notes(path.name)
    if absent := [name for name in wanted if name not in table.columns]:
        raise InputError(f"{path}: has no column {show(absent[0])}; check demand.where")
    kept = [
        place
        for place in range(len(table.lines))
        if all(str(table.columns[name][place]).casefold() == v for name, v in wanted.items())
    ]
    if not kept:
        raise InputError(f"{path}: has no row with {show(dict(where or {}))}; check demand.where")
    if left := len(table.lines) - len(kept):
        notes.told.append(f"Rows left out by demand.where: {left:,}.")
    rows = {
        key: [table.columns[key][at] for at in kept] for key in _COLUMNS if key in table.columns
    }
    if blank := rows["flow"].count(None):
        notes.told.append(f"Rows with a blank {table.header['flow']}, read as no trips: {blank:,}.")
    places = (f"{path}, line {table.lines[at]}" for at in kept)
    flows = built(
        lambda flow: argument("flow", flow or 0.0, amount), zip(places, rows["flow"], strict=True)
    )
    days = None if "day" in wanted else _days(rows.get("day"), notes)
    groups = (
        None
        if "group" in wanted or not any(rows.get("group", ()))
        else [g or "" for g in rows["group"]]
    )
    keys = list(
        zip(*filter(None, (rows["origin"], rows["destination"], days, groups)), strict=True)
    )
    unread = [
        *table.unread,
        *["day"] * (any(rows.get("day", ())) and not days and "day" not in wanted),
    ]
    _repeats(path, keys, kept, unread, notes)
    name = plain(table.header["origin"])
    says = "zones" if re.search("zone|taz", name) else "nodes" if "node" in name else None
    used = [
        table.header[key]
        for key, given in (("flow", True), ("day", days), ("group", groups))
        if given
    ]
    notes.told += [f"Not read: {listed(unread)}."] * bool(unread)
    ends = rows["origin"], rows["destination"]
    return _demand(
        ends, flows, (gmns, ids, says), notes, f"from {listed(used)}", day=days, group=groups
    )


def read_omx_demand(
    path: str | os.PathLike[str],
    *,
    matrix: str | None = None,
    mapping: str | None = None,
    gmns: str | os.PathLike[str] | None = None,
    ids: str | None = None,
) -> Demand:
    """Read one `matrix`, whose rows and columns are the zones of a `mapping`.

    Either may be left out where the file leaves no choice. `gmns` and `ids` are `read_demand`'s.
    """
    path, library = Path(path), openmatrix("demand.omx")
    notes = Notes(path.name)
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    try:
        with library.open_file(str(path), "r") as file:
            names = [str(name) for name in file.list_matrices()]
            matrix = _one(path, "matrix", matrix, names)
            check_limit("bytes in a file", math.prod(file[matrix].shape), str(path))
            values = np.array(file[matrix][:], dtype=float)
            maps = {str(name): list(file.map_entries(name)) for name in file.list_mappings()}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError(f"{path}: is not an OMX file, or is damaged") from None
    zones: list[Any] = list(range(1, len(values) + 1))
    if maps or mapping:
        alike = all(entries == next(iter(maps.values())) for entries in maps.values())
        mapping = _one(path, "mapping", mapping, list(maps)[: 1 if alike and not mapping else None])
        zones = [z.decode(errors="replace") if isinstance(z, bytes) else z for z in maps[mapping]]
    else:
        notes.told.append("It has no mapping, so zones are numbered from 1.")
    zones = list(argument("mapping", zones, each(identifier)))
    if values.shape != (len(zones), len(zones)) or len(set(zones)) < len(zones):
        raise InputError(
            f"{path}: {show(matrix)} needs one row and one column for each zone of {show(mapping)}"
        )
    if blank := int(np.isnan(values).sum()):
        notes.told.append(f"Blank cells, read as no trips: {blank:,}.")
    if (wrong := np.argwhere((values < 0) | (values > LARGEST))).size:
        start, end = wrong[0]
        raise InputError(
            f"{path}: {show(matrix)} has {values[start, end]:g} trips from {show(zones[start])} to "
            f"{show(zones[end])}; correct it"
        )
    starts, ends = np.nonzero(values > 0)
    if others := [name for name in names if name != matrix]:
        notes.told.append(f"Not read: {listed(others)}.")
    pairs = [zones[at] for at in starts.tolist()], [zones[at] for at in ends.tolist()]
    source = f"from the matrix {matrix}" + f", by the mapping {mapping}" * bool(mapping)
    return _demand(pairs, values[starts, ends].tolist(), (gmns, ids, "zones"), notes, source)


def openmatrix(asker: str) -> Any:
    try:
        return import_module("openmatrix")
    except ImportError:
        raise InputError(
            f'{asker}: needs openmatrix; in the creditlanes folder, run: pip install ".[omx]"'
        ) from None


def _one(path: Path, key: str, given: Any, names: list[str]) -> str:
    if given is None and len(names) == 1:
        return names[0]
    if given is None:
        raise InputError(f"{path}: has {listed(names) or 'no matrix'}; say which with demand.{key}")
    if str(given) not in names:
        fix = suggest(given, names) if names else f"remove demand.{key}"
        raise InputError(f"{path}: has no {key} {show(given)}; {fix}")
    return str(given)


def _demand(
    ends: tuple[list[str], list[str]],
    flows: list[float],
    naming: tuple[Any, Any, Any],
    notes: Notes,
    source: str,
    **more: Any,
) -> Demand:
    """`naming` is the GMNS folder, and what the user and the file say the ids are."""
    used = {name for names in ends for name, flow in zip(names, flows, strict=True) if flow}
    node_of = nodes_for(used, *naming, notes)
    origin, destination = ([node_of.get(name, name) for name in names] for names in ends)
    account = notes.account(
        f"{plural(sum(flows), 'trip')} in {plural(len(flows), 'flow')}, {source}."
    )
    return Demand(origin=origin, destination=destination, flow=flows, account=account, **more)


def _filters(where: Any) -> dict[str, str]:
    if not isinstance(where, Mapping | None):
        raise InputError(f"where = {show(where)}: write it as {{ year = 2025 }}")
    return {
        plain(k): argument(f"where.{k}", v, identifier).casefold() for k, v in (where or {}).items()
    }


def _days(texts: list[str | None] | None, notes: Notes) -> list[int] | None:
    """Days as numbers from 1, or as the week's from Monday. Others are not read."""
    if not texts or not any(texts):
        return None
    week = {name[:n]: day for day, name in enumerate(_WEEK.split(), 1) for n in (3, 9)}
    number: dict[str | None, int] = {None: 0}
    for text in filter(None, set(texts)):
        if text.lower() in week:
            number[text] = week[text.lower()]
        elif re.fullmatch(r"0*[1-9][0-9]{0,3}", text):
            number[text] = int(text)
        else:
            return None
    if any(text and text.lower() in week for text in number):
        notes.told.append("Monday is day 1.")
    return [number[text] for text in texts]


def _repeats(path: Path, keys: list[Any], kept: list[int], unread: list[str], notes: Notes) -> None:
    """Rows of one trip are added up, which may be wrong if another column tells them apart."""
    first: dict[Any, int] = {}
    pairs = [
        (first[key], at)
        for key, at in zip(keys, kept, strict=True)
        if first.setdefault(key, at) != at
    ]
    if not pairs:
        return
    notes.told.append(f"Rows added to an earlier one of the same trip: {len(pairs):,}.")
    once = [name for name in unread if sum(plain(other) == plain(name) for other in unread) == 1]
    others = (
        read_table(path, _COLUMNS | {name: Column("text") for name in once}).columns if once else {}
    )
    if differ := [n for n in once if any(others[n][a] != others[n][b] for a, b in pairs)]:
        value = json.dumps(others[differ[0]][pairs[0][0]] or "")[:40]
        example = f"{{ {plain(differ[0])} = {value} }}"
        notes.warn(
            f"rows of one trip differ in {listed(differ)}, and are added up. To keep only some, "
            f"set demand.where = {example}."
        )
