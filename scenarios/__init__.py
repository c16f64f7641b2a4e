"""What a user runs: scenario files, readers, built-in scenarios and the command line."""

from scenarios._load import built_ins, load, to_toml
from scenarios._readers.gmns import read_demand, read_gmns_road
from scenarios._readers.graph import road_from_graph
from scenarios._readers.tntp import read_tntp_demand, read_tntp_road
from scenarios._readers.travelers import read_travelers
from simulation import InputError

__all__ = [
    "InputError",
    "built_ins",
    "load",
    "read_demand",
    "read_gmns_road",
    "read_tntp_demand",
    "read_tntp_road",
    "read_travelers",
    "road_from_graph",
    "to_toml",
]
