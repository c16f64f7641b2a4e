"""The keys of [demand] that name a file."""

import inspect
from pathlib import Path

from scenarios.files.sources import Sources, Table, fields_of
from scenarios.networks import (
    read_demand,
    read_omx_demand,
    read_omx_sum,
    read_tntp_demand,
    read_trip_list,
)
from simulation.checks import InputError, prefixed, show, suggest
from simulation.spec import Demand, Group, Periods, Road

DEMANDS = Sources(
    section="demand",
    options={
        "flow": ("origin", "destination", "day", "group"),
        "tntp": (),
        "table": ("ids", "where"),
        "omx": ("matrix", "mapping", "ids"),
        "matrices": ("ids",),
        "trips": (),
    },
    paths=("tntp", "table", "omx"),
)
_TRIP_FILES = ("file", "tours", "persons", "households")
_FROM_THE_SCENARIO = ("road", "periods", "gmns")


def anchor_demand(part: Table, folder: Path) -> None:
    """Make the paths in [[demand.matrices]] and [demand.trips] relative to their file's folder."""
    terms = part["matrices"] if isinstance(part.get("matrices"), list) else []
    places = [(term, "omx") for term in terms] + [(part.get("trips"), key) for key in _TRIP_FILES]
    for table, key in places:
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = folder / table[key]


def trips_of(
    part: Table, road: Road, periods: Periods | None, gmns: Path | None
) -> tuple[Demand, tuple[Group, ...]]:
    """The demand and the groups that [demand.trips] stands for."""
    DEMANDS.given(part)
    keys = part["trips"]
    if not isinstance(keys, dict) or "file" not in keys:
        raise InputError('demand.trips: write a [demand.trips] table, with file = "trips.csv"')
    known = [k for k in inspect.signature(read_trip_list).parameters if k not in _FROM_THE_SCENARIO]
    problems = [
        f"demand.{key}: does not go beside [demand.trips]" for key in part if key != "trips"
    ]
    for key, value in keys.items():
        if key not in known:
            problems.append(f"demand.trips.{key}: unknown key; {suggest(key, known)}")
        elif key in _TRIP_FILES and not isinstance(value, Path):
            problems.append(f"demand.trips.{key} = {show(value)}: must be a path, in quotes")
    if problems:
        raise InputError(*problems)
    with prefixed("demand.trips: "):
        return read_trip_list(road=road, periods=periods, gmns=gmns, **keys)


def demand_of(part: Table, gmns: Path | None) -> Table | Demand:
    """The demand that [demand] stands for. `gmns` is the folder that defines its zones."""
    source = DEMANDS.given(part)
    if source is None or source == "flow":
        return part
    path, options = part.pop(source), DEMANDS.take_options(part, source)
    if source == "tntp":
        read = read_tntp_demand(path)
    elif source == "matrices":
        read = read_omx_sum(path, gmns=gmns, **options)
    elif source == "table":
        read = read_demand(path, gmns=gmns, **options)
    else:
        read = read_omx_demand(path, gmns=gmns, **options)
    return fields_of(read) | part if part else read
