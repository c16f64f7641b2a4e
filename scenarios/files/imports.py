"""The keys of a scenario file that name other files, or that stand for many links.

A `Scenario` holds links, flows and groups, and knows nothing of files. So before one is made, keys
such as `road.gmns` and `demand.table` are replaced by what their files hold, and the rules in
`road.tolls` and `road.express_lanes` are applied to the links.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path

from scenarios.files.demand_keys import DEMANDS, demand_of
from scenarios.files.road_keys import ROADS, road_of
from scenarios.files.sources import Table
from scenarios.networks import Leniency, with_connectors
from scenarios.readers import read_travelers
from simulation.checks import InputError, Problem
from simulation.spec import Demand, Road


def anchor(table: Table, folder: Path) -> None:
    """Make a file's paths relative to its own folder, before another file extends it."""
    for sources in (ROADS, DEMANDS):
        part = table.get(sources.section)
        for key in sources.paths:
            if isinstance(part, dict) and isinstance(part.get(key), str):
                part[key] = folder / part[key]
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
    if isinstance(table.get("demand"), dict):
        read("demand", lambda: demand_of(dict(table["demand"]), gmns))
    if isinstance(table.get("travelers"), Path):
        read("travelers", lambda: read_travelers(table["travelers"]))

    road, demand = resolved.get("road"), resolved.get("demand")
    if gmns and isinstance(road, Road) and demand is not None:
        with contextlib.suppress(InputError):  # The scenario tells of a demand's mistakes.
            resolved["road"] = with_connectors(
                road, Demand(**demand) if isinstance(demand, dict) else demand
            )
    return resolved, problems
