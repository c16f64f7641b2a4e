"""This package is what a user runs: scenario files, readers, built-in scenarios and commands.

Start with `load`, which reads a TOML file or a built-in name. Each name below is imported only when
it is first used, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING

from agents.lazy import lazily

if TYPE_CHECKING:
    from scenarios.files import built_ins, load, to_toml
    from scenarios.networks import (
        read_demand,
        read_gis_road,
        read_gmns_road,
        read_graphml,
        read_matsim_road,
        read_omx_demand,
        read_omx_sum,
        read_tntp_demand,
        read_tntp_road,
        read_trip_list,
        road_from_graph,
    )
    from scenarios.readers import read_detectors, read_incomes, read_travelers
    from scenarios.results import Result, load_result
    from simulation.checks import InputError
else:
    __getattr__, __dir__ = lazily(
        __name__, "simulation.checks", "files", "networks", "readers", "results"
    )

__all__ = [
    "InputError", "Result", "built_ins", "load", "load_result", "read_demand", "read_detectors",
    "read_gis_road", "read_gmns_road", "read_graphml", "read_incomes", "read_matsim_road",
    "read_omx_demand", "read_omx_sum", "read_tntp_demand", "read_tntp_road", "read_travelers",
    "read_trip_list", "road_from_graph", "to_toml",
]  # fmt: skip
