"""The keys of [demand] that name a file."""

from pathlib import Path

from scenarios.files.sources import Sources, Table, fields_of
from scenarios.networks import read_demand, read_omx_demand, read_tntp_demand
from simulation.spec import Demand

DEMANDS = Sources(
    section="demand",
    options={
        "flow": ("origin", "destination", "day", "group"),
        "tntp": (),
        "table": ("ids", "where"),
        "omx": ("matrix", "mapping", "ids"),
    },
    paths=("tntp", "table", "omx"),
)


def demand_of(part: Table, gmns: Path | None) -> Table | Demand:
    """The demand that [demand] stands for. `gmns` is the folder that defines its zones."""
    source = DEMANDS.given(part)
    if source is None or source == "flow":
        return part
    path, options = part.pop(source), DEMANDS.take_options(part, source)
    if source == "tntp":
        read = read_tntp_demand(path)
    elif source == "table":
        read = read_demand(path, gmns=gmns, **options)
    else:
        read = read_omx_demand(path, gmns=gmns, **options)
    return fields_of(read) | part if part else read
