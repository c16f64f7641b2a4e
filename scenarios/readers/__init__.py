"""Other tools' formats. Each reader names its columns for `scenarios.tables`."""

from scenarios.readers.detectors import read_detectors
from scenarios.readers.gmns import read_demand, read_gmns_road
from scenarios.readers.graph import road_from_graph
from scenarios.readers.incomes import read_incomes
from scenarios.readers.tntp import read_tntp_demand, read_tntp_road
from scenarios.readers.travelers import read_travelers

__all__ = [
    "read_demand", "read_detectors", "read_gmns_road", "read_incomes", "read_tntp_demand",
    "read_tntp_road", "read_travelers", "road_from_graph",
]  # fmt: skip
