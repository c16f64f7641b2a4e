"""Repeat a stored result, and say whether it comes out the same.

The folder holds its scenario, seed and options, so the original files are not needed,
except for the data of a calibration. The status is 4 if the tables differ.

examples:
  creditlanes repeat results/demo
  creditlanes repeat results/demo --out results/again
"""

import argparse
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from agents.tolerances import SAME_RESULT
from scenarios.cli import parser_for
from scenarios.cli.whatif import scripts
from scenarios.results import (
    read_summary,
    read_tables,
    restore_lines,
    scenario_files,
    stored_lines,
    versions,
)
from scenarios.terminal import Commands, subcommand
from simulation.checks import InputError

_COMMANDS = (
    "run", "solve", "sweep", "design", "compare", "sensitivity", "study", "whatif", "calibrate",
    "fit",
)  # fmt: skip
_ONE_EACH = ("group_weight", "column", "incomes")  # These flags are given once for each value.
# These options do not bear on the result, and so are not given again.
_NO_BEARING = ("checkpoint", "resume", "jobs", "threads", "scheduler", "script", "source")


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = subcommand(commands, "repeat", __doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the result to repeat")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the new result here")
    parser.add_argument("--json", action="store_true", help="print the new summary as JSON")
    parser.set_defaults(execute=_execute)


def _execute(args: argparse.Namespace) -> int:
    summary, stored = read_summary(args.folder), read_tables(args.folder)
    command, options = summary["command"], dict(summary["options"])
    if command not in _COMMANDS:
        raise InputError(f"{args.folder}: was made by {command!r}, which cannot be repeated")
    sources = [
        str(args.folder.absolute() / name) for name in scenario_files(len(summary["scenarios"]))
    ]
    if command == "whatif":
        sources = [_script(args.folder, str(options.get("script")))]
    if command == "run" and "stopped" not in summary and "cycles" in summary:
        # A summary without "stopped" is from a release whose runs stopped by another rule.
        options["max_cycles"] = summary["cycles"]
    if not args.out:  # Pictures are left out, unless the page is needed for its table of effects.
        options |= {"no_plots": "effects" not in stored, "gif": False}
    lines = stored_lines(args.folder) if args.out else None
    with tempfile.TemporaryDirectory() as scratch:
        again = parser_for(command).parse_args([command, *_flags(options), *sources])
        again.out = args.out or Path(scratch)
        again.json = args.json
        again.unsaved = not args.out
        again.zones = summary.get("zones", {})
        status = again.execute(again)
        tables = read_tables(again.out)
    if lines:
        restore_lines(lines, args.out)
    differs = [name for name, old in stored.items() if not _same(old, tables.get(name))]
    if not args.json:
        print(_verdict(differs, summary["versions"]))
    return 4 if differs else int(status)


def _script(folder: Path, name: str) -> str:
    """A folder may come from anyone, so its own code runs only when asked for by name."""
    if name not in scripts():
        raise InputError(
            f"{folder}: was made by a script of its own; read it, then run: "
            f"creditlanes whatif {folder / 'whatif.py'}"
        )
    return name


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    """Turn stored options back into flags, so that the parser checks them as it would a user's."""
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        if value is None or value is False or key in _NO_BEARING:
            continue
        if value is True:
            yield flag
        elif key in _ONE_EACH and isinstance(value, list):
            yield from (f"{flag}={_joined(item, '=')}" for item in value)
        else:
            yield f"{flag}={_joined(value, ',')}"


def _joined(value: object, mark: str) -> str:
    return mark.join(map(str, value)) if isinstance(value, list) else str(value)


def _same(old: pd.DataFrame, new: pd.DataFrame | None) -> bool:
    """Whether two tables agree up to rounding, in the columns that the older version wrote."""
    if new is None:
        return False
    try:
        shared = new[list(old)]
        pd.testing.assert_frame_equal(
            old, shared, check_dtype=False, rtol=SAME_RESULT, atol=SAME_RESULT
        )
    except (AssertionError, KeyError, TypeError):
        return False
    return True


def _verdict(differs: list[str], then: Mapping[str, str]) -> str:
    if not differs:
        return "The tables are the same as those stored."
    changed = [f"{k} was {then.get(k)}, is {v}" for k, v in versions().items() if then.get(k) != v]
    files = ", ".join(f"{name}.csv" for name in differs)
    return f"These differ from those stored: {files}. Versions: {'; '.join(changed) or 'the same'}."
