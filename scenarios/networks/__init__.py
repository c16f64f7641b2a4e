"""Roads and demand in the formats of other tools, such as GMNS, TNTP, MATSim, GeoPackage and OMX.

Such files leave much unsaid, so each reader also gives an account of what it read, what it assumed
and what it doubts. docs/networks.md describes the formats.
"""

from scenarios.networks.demand import read_demand, read_omx_demand
from scenarios.networks.gis import read_gis_road
from scenarios.networks.gmns import GmnsOptions, Leniency, gmns_road, read_gmns_road
from scenarios.networks.gmns_folder import file_in
from scenarios.networks.graph import read_graphml, road_from_graph
from scenarios.networks.matrix_sums import read_omx_sum
from scenarios.networks.matsim import read_matsim_road
from scenarios.networks.omx import openmatrix
from scenarios.networks.tntp import read_tntp_demand, read_tntp_road
from scenarios.networks.trip_list import read_trip_list
from scenarios.networks.zones import with_connectors

__all__ = [
    "GmnsOptions", "Leniency", "file_in", "gmns_road", "openmatrix", "read_demand", "read_gis_road",
    "read_gmns_road", "read_graphml", "read_matsim_road", "read_omx_demand", "read_omx_sum",
    "read_tntp_demand", "read_tntp_road", "read_trip_list", "road_from_graph", "with_connectors",
]  # fmt: skip
