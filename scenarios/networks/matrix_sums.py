"""A demand that is a sum of OMX matrices, as regional models keep it by purpose, mode and period.

Each term of the sum is a matrix with a factor, and may name the group that makes its trips. Cells
are matched by their zones and not by their places, and all terms must have the same zones.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents.arrays import Floats
from scenarios.networks.demand import between_nodes
from scenarios.networks.notes import Notes, listed
from scenarios.networks.omx import Matrix, read_matrix
from scenarios.networks.zones import nodes_for
from simulation.checks import (
    InputError,
    amount,
    argument,
    check_limit,
    flag,
    identifier,
    is_list,
    plural,
    prefixed,
    show,
    suggest,
)
from simulation.spec import Demand

_KEYS = ("omx", "matrix", "mapping", "factor", "group", "transpose")


def read_omx_sum(
    matrices: Sequence[Mapping[str, Any]],
    *,
    gmns: str | os.PathLike[str] | None = None,
    ids: str | None = None,
) -> Demand:
    """Add up matrices of trips from Open Matrix files. This needs the package openmatrix.

    Parameters
    ----------
    matrices : sequence of mapping
        The terms, such as ``{"omx": "am.omx", "matrix": "hov2", "factor": 0.5}``. Each may also
        have a `group`, a `mapping` and `transpose`. docs/demand.md describes them.
    gmns : str or path, optional
        The road's GMNS folder, whose zone_id says which nodes are in each zone.
    ids : {"zones", "nodes"}, optional
        What the rows and columns are. By default they are zones.

    Returns
    -------
    Demand
        A flow for each group and each pair of zones with trips. Its `account` lists the terms.
    """
    if not is_list(matrices) or not matrices or not all(isinstance(t, Mapping) for t in matrices):
        raise InputError("demand.matrices: write a [[demand.matrices]] table for each matrix")
    check_limit("matrices in a sum", len(matrices), "demand.matrices")
    notes = Notes("demand.matrices")
    sums: dict[str, Floats] = {}
    first: Matrix | None = None
    seen = set()
    unread: dict[Path, list[str]] = {}
    for place, term in enumerate(matrices, 1):
        with prefixed(f"demand.matrices[{place}]: "):
            path, factor, group, transpose = _checked(term)
            own = Notes(path.name)
            matrix = read_matrix(path, term.get("matrix"), term.get("mapping"), own, section="")
            first = first or matrix
            trips = factor * _in_order_of(first, matrix, transpose, notes)
        sums[group] = sums.get(group, 0) + trips
        check_limit("bytes in a file", len(sums) * trips.size, "demand.matrices")

        words = f"{factor:g} x {matrix.name} of {path.name}" + ", transposed" * transpose
        words += f", for {group}" * bool(group)
        notes.tell(" ".join([f"{words}: {plural(float(trips.sum()), 'trip')}.", *own.remarks]))
        notes.doubts += own.doubts
        if (key := (path.resolve(), matrix.name, group, transpose)) in seen:
            notes.warn(f"{matrix.name} of {path.name} is added more than once.")
        seen.add(key)
        unread[path] = [name for name in unread.get(path, matrix.others) if name != matrix.name]
    notes.tell_unread([f"{name} of {path.name}" for path in unread for name in unread[path]])

    assert first is not None
    origins, destinations, flows, groups = list[str](), list[str](), list[float](), list[str]()
    for group, trips in sums.items():
        rows, columns = np.nonzero(trips)
        if group and not len(rows):  # A flow of 0 keeps the group among those that are named.
            rows = columns = np.zeros(1, dtype=int)
        origins += [first.origins[row] for row in rows.tolist()]
        destinations += [first.destinations[column] for column in columns.tolist()]
        flows += trips[rows, columns].tolist()
        groups += [group] * len(rows)
    node_of = nodes_for({*origins, *destinations}, gmns, ids, "zones", notes)
    source = f"from a sum of {plural(len(matrices), 'term')}"
    named = groups if any(sums) else None
    return between_nodes(origins, destinations, flows, node_of, notes, source, groups=named)


def _checked(term: Mapping[str, Any]) -> tuple[Path, float, str, bool]:
    """A term's file, factor and group, and whether it is transposed."""
    if unknown := [key for key in term if key not in _KEYS]:
        raise InputError(*(f"{show(key)}: unknown key; {suggest(key, _KEYS)}" for key in unknown))
    if not isinstance(term.get("omx"), str | os.PathLike):
        raise InputError('omx: must name the file, as in omx = "am.omx"')
    return (
        Path(term["omx"]),
        argument("factor", term.get("factor", 1), amount),
        argument("group", term["group"], identifier) if "group" in term else "",
        argument("transpose", term.get("transpose", False), flag),
    )


def _in_order_of(first: Matrix, matrix: Matrix, transpose: bool, notes: Notes) -> Floats:
    """The matrix's trips, with their rows and columns in the order of the first term's."""
    trips, sides = matrix.trips, [matrix.origins, matrix.destinations]
    if transpose:
        trips, sides = trips.T, sides[::-1]
    orders = []
    for wanted, zones in zip((first.origins, first.destinations), sides, strict=True):
        if odd := sorted({*wanted} ^ {*zones}):
            raise InputError(
                f"{show(matrix.name)} has other zones than the first matrix: only one of them has "
                f"{listed(map(show, odd), most=5)}. Give all the same zones, or check mapping"
            )
        places = {zone: place for place, zone in enumerate(zones)}
        orders.append([places[zone] for zone in wanted])
    if bool(first.mapping) != bool(matrix.mapping) and any(own != sorted(own) for own in orders):
        notes.warn(
            f"only one of {first.name} and {matrix.name} has a mapping, and it is not in the order "
            "1, 2, 3, which is assumed for the other. Give both files a mapping."
        )
    return trips[np.ix_(*orders)]
