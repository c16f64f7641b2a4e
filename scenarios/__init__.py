"""What a user runs: scenario files, readers, built-in scenarios and the command line."""

from scenarios._load import built_ins, load, to_toml
from scenarios._readers.detectors import read_detectors
from scenarios._readers.gmns import read_demand, read_gmns_road
from scenarios._readers.graph import road_from_graph
from scenarios._readers.incomes import read_incomes
from scenarios._readers.tntp import read_tntp_demand, read_tntp_road
from scenarios._readers.travelers import read_travelers
from scenarios._stored import Result, load_result
from simulation import InputError

__all__ = [
    "InputError",
    "Result",
    "built_ins",
    "load",
    "load_result",
    "read_demand",
    "read_detectors",
    "read_gmns_road",
    "read_incomes",
    "read_tntp_demand",
    "read_tntp_road",
    "read_travelers",
    "road_from_graph",
    "to_toml",
]
