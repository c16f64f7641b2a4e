"""This package writes a command's result folder, whole or not at all, and reads it back.

`outcome` makes the files, `folder` puts them in place safely, `geojson` and `exports` write the
formats of other tools, and `stored` reads a result.
"""

from scenarios.results.exports import write_omx
from scenarios.results.folder import SUMMARY, check_folder
from scenarios.results.geojson import geojson_notes, restore_lines, stored_lines, write_geojson
from scenarios.results.outcome import (
    FORMAT,
    PAGE_FILES,
    Outcome,
    Picture,
    scenario_files,
    to_json,
    versions,
    write,
)
from scenarios.results.stored import Result, load_result, read_summary, read_tables

__all__ = [
    "FORMAT", "PAGE_FILES", "SUMMARY", "Outcome", "Picture", "Result", "check_folder",
    "geojson_notes", "load_result", "read_summary", "read_tables", "restore_lines",
    "scenario_files", "stored_lines", "to_json", "versions", "write", "write_geojson", "write_omx",
]  # fmt: skip
