"""The `creditlanes` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from scenarios.cli import (
    _calibrate,
    _compare,
    _dashboard,
    _design,
    _files,
    _repeat,
    _run,
    _solve,
    _study,
    _sweep,
    _whatif,
)
from simulation import InputError

__all__ = ["main"]

_ABOUT = """\
Simulate and solve credit-based congestion pricing: eligible travelers pay tolls
from a budget of credit, and everyone else pays cash.

Start with:  creditlanes run us101 --out results/demo
"""
_STATUS = "Exit status: 0 done; 2 bad input; 3 not converged, with the results still written."


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="creditlanes",
        description=_ABOUT,
        epilog=_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=metadata.version("creditlanes"))
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    results = (_run, _solve, _sweep, _design, _compare, _study, _whatif, _repeat)
    for module in (*results, _dashboard, _calibrate, _files):
        module.add(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not stop a result
    args = _parser().parse_args(arguments)
    try:
        return int(args.execute(args))
    except InputError as error:
        print(f"creditlanes: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("creditlanes: out of memory; use fewer agents, days or groups", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("creditlanes: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
