"""Readers for tables of detector counts, household incomes and travelers.

Each describes its columns to `scenarios.tables`, which deals with encodings, delimiters and cells.
"""

from scenarios.readers.detectors import read_detectors
from scenarios.readers.incomes import nested_places, read_incomes
from scenarios.readers.travelers import read_travelers

__all__ = ["nested_places", "read_detectors", "read_incomes", "read_travelers"]
