"""The trips between origins and destinations, from a table or from an Open Matrix (OMX) file.

A table has a row for each flow, and a matrix has a cell for each pair of zones. Either may name
zones in place of nodes, and `zones.nodes_for` then finds the node of each.
"""

import itertools
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from scenarios.networks.notes import Notes, listed
from scenarios.networks.omx import read_matrix
from scenarios.networks.zones import nodes_for
from scenarios.tables import Column, Table, built, needed, plain, read_table
from simulation.checks import InputError, amount, argument, identifier, plural, show
from simulation.spec import Demand


def _end_names(end: str, letter: str, short: str, word: str) -> list[str]:
    """The names that tools give to the column of a trip's origin or destination, best first."""
    return [
        end, f"{letter}_node_id", f"{letter}_zone_id", f"{short}_taz", word, letter, f"{end}_zone",
        f"{end}_zone_id", f"{end}_taz", f"{letter}_zone", f"{word}_zone", f"{word}_zone_id",
        f"{word}_taz", f"{end}_id", f"{end}_node", f"{word}_node_id",
    ]  # fmt: skip


_FLOWS = ("flow", "volume", "trips", "demand", "total", "count")
_COLUMNS = {
    "origin": needed("id", *_end_names("origin", "o", "orig", "from")),
    "destination": needed("id", *_end_names("destination", "d", "dest", "to")),
    "flow": Column("number", _FLOWS, required=True, filled=True, blank=True),
    "day": Column("id"),
    "group": Column("id"),
}
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_NUMBERS = {name: day for day, full in enumerate(_WEEK, 1) for name in (full, full[:3])}


def read_demand(
    path: str | os.PathLike[str],
    *,
    gmns: str | os.PathLike[str] | None = None,
    ids: str | None = None,
    where: Mapping[str, object] | None = None,
) -> Demand:
    """Read a table of origin, destination and flow, and perhaps of day and group.

    Parameters
    ----------
    path : str or path
        A CSV or xlsx file. docs/networks.md lists the names that its columns may have.
    gmns : str or path, optional
        The road's GMNS folder. If its nodes have a zone_id, then columns such as o_zone_id name
        those zones.
    ids : {"zones", "nodes"}, optional
        What the origins and destinations are, whatever their columns are called.
    where : mapping, optional
        Columns, each with the value that a row must have to be kept, as in ``{"year": 2025}``.

    Returns
    -------
    Demand
        A flow for each row that is kept. Its `account` says how the file was read.
    """
    path, wanted = Path(path), _filters(where)
    filters = {name: Column("id", required=True) for name in wanted if name not in _COLUMNS}
    table, notes = read_table(path, _COLUMNS | filters), Notes(path.name)
    kept = _matching_rows(table, wanted)
    if not kept:
        raise InputError(f"{path}: has no row with {show(dict(where or {}))}; check demand.where")
    if left_out := len(table.lines) - len(kept):
        notes.tell(f"Rows left out by demand.where: {left_out:,}.")
    columns = {key: [values[row] for row in kept] for key, values in table.columns.items()}

    if blank := columns["flow"].count(None):
        notes.tell(f"Rows with a blank {table.header['flow']}, read as no trips: {blank:,}.")
    places = (f"{path}, line {table.lines[row]}" for row in kept)
    flows = built(_checked_flow, zip(places, columns["flow"], strict=True))

    # A day or a group that the rows were chosen by no longer tells them apart.
    used, unread = ["flow"], list(table.unread)
    days = groups = None
    if "day" not in wanted and any(columns.get("day", ())):
        days = _days(columns["day"], notes)
        (used if days else unread).append("day")
    if "group" not in wanted and any(columns.get("group", ())):
        groups = [group or "" for group in columns["group"]]
        used.append("group")

    origins, destinations = columns["origin"], columns["destination"]
    trips = list(zip(*filter(None, (origins, destinations, days, groups)), strict=True))
    _note_repeats(path, trips, kept, unread, notes)
    notes.tell_unread(unread)
    in_use = {*itertools.compress(origins, flows), *itertools.compress(destinations, flows)}
    node_of = nodes_for(in_use, gmns, ids, _kind_of_ids(table), notes)
    source = f"from {listed(table.header[key] for key in used)}"
    return between_nodes(origins, destinations, flows, node_of, notes, source, days, groups)


def read_omx_demand(
    path: str | os.PathLike[str],
    *,
    matrix: str | None = None,
    mapping: str | None = None,
    gmns: str | os.PathLike[str] | None = None,
    ids: str | None = None,
) -> Demand:
    """Read one matrix of trips from an Open Matrix file. This needs the package openmatrix.

    Parameters
    ----------
    path : str or path
        The .omx file.
    matrix : str, optional
        The matrix, whose rows are origins. It may be left out if the file has only one.
    mapping : str, optional
        The mapping that gives the zone of each row and column. It may be left out if all the
        file's mappings agree. With none, zones are numbered from 1.
    gmns : str or path, optional
        The road's GMNS folder, whose zone_id says which nodes are in each zone.
    ids : {"zones", "nodes"}, optional
        What the rows and columns are. By default they are zones.

    Returns
    -------
    Demand
        A flow for each cell above 0. Its `account` says how the file was read.
    """
    path = Path(path)
    notes = Notes(path.name)
    read = read_matrix(path, matrix, mapping, notes)
    notes.tell_unread(read.others)

    rows, columns = np.nonzero(read.trips)
    origins = [read.origins[row] for row in rows.tolist()]
    destinations = [read.destinations[column] for column in columns.tolist()]
    node_of = nodes_for({*origins, *destinations}, gmns, ids, "zones", notes)
    source = f"from the matrix {read.name}"
    if read.mapping:
        source += f", by the mapping {read.mapping}"
    flows = read.trips[rows, columns].tolist()
    return between_nodes(origins, destinations, flows, node_of, notes, source)


def between_nodes(
    origins: list[str],
    destinations: list[str],
    flows: list[float],
    node_of: Mapping[str, str],
    notes: Notes,
    source: str,
    days: list[int] | None = None,
    groups: list[str] | None = None,
) -> Demand:
    """The demand between nodes, with its account. `source` says where in the file it was."""
    summary = f"{plural(sum(flows), 'trip')} in {plural(len(flows), 'flow')}, {source}."
    return Demand(
        origin=[node_of.get(name, name) for name in origins],
        destination=[node_of.get(name, name) for name in destinations],
        flow=flows,
        day=days,
        group=groups,
        account=notes.account(summary),
    )


def _filters(where: object) -> dict[str, str]:
    """The columns and values of `where`, spelled so that case and punctuation do not matter."""
    if not isinstance(where, Mapping | None):
        raise InputError(f"where = {show(where)}: write it as {{ year = 2025 }}")
    return {
        plain(name): argument(f"where.{name}", value, identifier).casefold()
        for name, value in (where or {}).items()
    }


def _matching_rows(table: Table, wanted: Mapping[str, str]) -> list[int]:
    rows = list(range(len(table.lines)))
    for name, value in wanted.items():
        if name not in table.columns:
            raise InputError(f"{table.path}: has no column {show(name)}; check demand.where")
        rows = [row for row in rows if str(table.columns[name][row]).casefold() == value]
    return rows


def _checked_flow(flow: float | None) -> float:
    return float(argument("flow", flow or 0.0, amount))


def _kind_of_ids(table: Table) -> str | None:
    """Whether the origins' header says that they are "zones" or "nodes"."""
    name = plain(table.header["origin"])
    if re.search("zone|taz", name):
        return "zones"
    return "nodes" if "node" in name else None


def _days(texts: list[str | None], notes: Notes) -> list[int] | None:
    """Days as numbers from 1, with 0 for a blank. It is None unless all are numbers or weekdays."""
    numbers: dict[str | None, int] = {None: 0}
    for text in filter(None, set(texts)):
        if text.lower() in _DAY_NUMBERS:
            numbers[text] = _DAY_NUMBERS[text.lower()]
        elif re.fullmatch(r"0*[1-9][0-9]{0,3}", text):
            numbers[text] = int(text)
        else:
            return None
    if any(text and text.lower() in _DAY_NUMBERS for text in numbers):
        notes.tell("Monday is day 1.")
    return [numbers[text] for text in texts]


def _note_repeats(
    path: Path, trips: Sequence[object], rows: list[int], unread: list[str], notes: Notes
) -> None:
    """Rows of one trip are added up, which may be wrong if an unread column tells them apart."""
    first_row: dict[object, int] = {}
    repeats = [
        (first_row[trip], row)
        for trip, row in zip(trips, rows, strict=True)
        if first_row.setdefault(trip, row) != row
    ]
    if not repeats:
        return
    notes.tell(f"Rows added to an earlier one of the same trip: {len(repeats):,}.")

    # Only a column whose name is not repeated can be read.
    spellings = [plain(name) for name in unread]
    readable = {name: Column("text") for name in unread if spellings.count(plain(name)) == 1}
    if not readable:
        return
    columns = read_table(path, _COLUMNS | readable).columns
    differing = [
        name
        for name in readable
        if any(columns[name][first] != columns[name][later] for first, later in repeats)
    ]
    if differing:
        name, (row, _) = differing[0], repeats[0]
        value = json.dumps(columns[name][row] or "")[:40]
        notes.warn(
            f"rows of one trip differ in {listed(differing)}, and are added up. To keep only some, "
            f"set demand.where = {{ {plain(name)} = {value} }}."
        )
