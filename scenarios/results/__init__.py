"""Result folders: written whole or not at all, and read back."""

from scenarios.results.exports import geojson_notes, write_geojson, write_omx
from scenarios.results.folder import SUMMARY, check_folder
from scenarios.results.outcome import (
    FORMAT,
    PAGE_FILES,
    Outcome,
    scenario_files,
    to_json,
    versions,
    write,
)
from scenarios.results.stored import Result, load_result, read_summary, read_tables

__all__ = [
    "FORMAT", "PAGE_FILES", "SUMMARY", "Outcome", "Result", "check_folder", "geojson_notes",
    "load_result", "read_summary", "read_tables", "scenario_files", "to_json", "versions", "write",
    "write_geojson", "write_omx",
]  # fmt: skip
