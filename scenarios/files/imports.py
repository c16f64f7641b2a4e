"""The keys of a scenario file that name other files, or that stand for many links.

A `Scenario` holds links, flows and groups, and knows nothing of files. So before one is made, keys
such as `road.gmns` and `demand.table` are replaced by what their files hold, and the rules in
`road.tolls` and `road.express_lanes` are applied to the links.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path

from scenarios.files.demand_keys import DEMANDS, anchor_demand, demand_of, trips_of
from scenarios.files.road_keys import ROADS, road_of
from scenarios.files.sources import Table
from scenarios.networks import Leniency, with_connectors
from scenarios.readers import read_travelers
from simulation.checks import InputError, Problem
from simulation.spec import Demand, Periods, Road


def anchor(table: Table, folder: Path) -> None:
    """Make a file's paths relative to its own folder, before another file extends it."""
    for sources in (ROADS, DEMANDS):
        part = table.get(sources.section)
        for key in sources.paths:
            if isinstance(part, dict) and isinstance(part.get(key), str):
                part[key] = folder / part[key]
    if isinstance(table.get("demand"), dict):
        anchor_demand(table["demand"], folder)
    if isinstance(table.get("travelers"), str):
        table["travelers"] = folder / table["travelers"]


def drop_replaced(base: Table, over: Table) -> None:
    """A road or a demand from another source takes the place of the base's."""
    for each in (ROADS, DEMANDS):
        old, new, sources = base.get(each.section), over.get(each.section), each.options
        if isinstance(old, dict) and isinstance(new, dict) and new.keys() & sources.keys():
            for source, options in sources.items():
                if source not in new:
                    for key in (source, *options):
                        old.pop(key, None)


def resolve(table: Table, leniency: Leniency) -> tuple[Table, list[Problem]]:
    """The table with what its files hold, and the mistakes of the parts that are left as None."""
    resolved = dict(table)
    problems: list[Problem] = []

    def read(key: str, reader: Callable[[], object]) -> None:
        try:
            resolved[key] = reader()
        except InputError as error:
            problems.extend(error.problems)
            resolved[key] = None

    gmns = None
    if isinstance(table.get("road"), dict):
        read("road", lambda: road_of(dict(table["road"]), leniency, table.get("modes")))
        if isinstance(table["road"].get("gmns"), Path):
            gmns = table["road"]["gmns"]
    lists_trips = isinstance(table.get("demand"), dict) and "trips" in table["demand"]
    if isinstance(table.get("demand"), dict) and not lists_trips:
        read("demand", lambda: demand_of(dict(table["demand"]), gmns))
    if isinstance(table.get("travelers"), Path):
        read("travelers", lambda: read_travelers(table["travelers"]))
    if lists_trips:
        read("demand", lambda: _take_trips(resolved, gmns))

    road, demand = resolved.get("road"), resolved.get("demand")
    if gmns and isinstance(road, Road) and demand is not None:
        with contextlib.suppress(InputError):  # The scenario tells of a demand's mistakes.
            resolved["road"] = with_connectors(
                road, Demand(**demand) if isinstance(demand, dict) else demand
            )
    return resolved, problems


def _take_trips(resolved: Table, gmns: Path | None) -> Demand | None:
    """The demand of a list of trips. Its groups are put after the table's own travelers."""
    road, periods = resolved.get("road"), resolved.get("periods")
    try:
        road = Road(**road) if isinstance(road, dict) else road
        periods = Periods(**periods) if isinstance(periods, dict) else periods
    except InputError:
        return None  # The scenario tells of the mistakes in its road and its periods.
    own = resolved.get("travelers") or ()
    if not (
        isinstance(road, Road)
        and isinstance(periods, Periods | None)
        and isinstance(own, list | tuple)
    ):
        return None
    demand, groups = trips_of(resolved["demand"], road, periods, gmns)
    resolved["travelers"] = [*own, *groups]
    return demand
