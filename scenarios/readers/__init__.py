"""Tables of detectors, incomes and travelers. Each names its columns for `scenarios.tables`."""

from scenarios.readers.detectors import read_detectors
from scenarios.readers.incomes import nested_places, read_incomes
from scenarios.readers.travelers import read_travelers

__all__ = ["nested_places", "read_detectors", "read_incomes", "read_travelers"]
