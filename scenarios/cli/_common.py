"""What the commands that produce a result share: their flags, and the steps around the work."""

import argparse
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from scenarios._folder import SUMMARY, check_folder
from scenarios._load import built_ins, load
from scenarios._results import FORMAT, Outcome, scenario_files, to_json, versions, write
from simulation import InputError, Scenario

Work = Callable[..., Outcome]  # called with the arguments, then each scenario
_NOT_OPTIONS = {"command", "execute", "scenarios", "out", "json"}


def subcommand(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    """A command whose `about` is a line of help, a blank line, and the rest."""
    return commands.add_parser(  # type: ignore[no-any-return]
        name,
        help=about.partition("\n")[0],
        description=about,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def result_command(
    commands: Any, name: str, about: str, work: Work, writes: str, scenarios: int | str = 1
) -> argparse.ArgumentParser:
    """A command that writes a result. `writes` names its files; pictures have no suffix."""
    parser = subcommand(commands, name, about)
    known = ", ".join(built_ins())
    parser.add_argument(
        "scenarios", nargs=scenarios, metavar="SCENARIO", help=f"a TOML file, or one of {known}"
    )
    scheme_flags(parser)
    output_flags(parser)
    parser.set_defaults(execute=functools.partial(_execute, work, writes.split()))
    return parser


def scheme_flags(parser: argparse.ArgumentParser) -> None:
    scheme = parser.add_argument_group("scheme, in place of the scenario's")
    scheme.add_argument(
        "--toll", type=_daily, metavar="DOLLARS", help="one toll, or one for each day: 8,10,12,14,6"
    )
    scheme.add_argument(
        "--budget",
        type=float,
        metavar="DOLLARS",
        help="an eligible traveler's credit for one cycle",
    )


def output_flags(parser: argparse.ArgumentParser) -> None:
    output = parser.add_argument_group("output")
    output.add_argument(
        "--out", type=Path, metavar="DIR", help="write tables, pictures and summary.json here"
    )
    output.add_argument(
        "--json", action="store_true", help="print the summary as JSON, and nothing else"
    )
    output.add_argument("--no-plots", action="store_true", help="draw no pictures")
    output.add_argument(
        "--picture-format",
        type=_formats,
        default=["png"],
        metavar="LIST",
        help="any of png,svg,pdf (default: png)",
    )


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def progress(total: int | None, unit: str) -> Any:
    """A bar on standard error, if that is a terminal."""
    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, delay=0.2)


def load_with_scheme(source: str, args: argparse.Namespace) -> Scenario:
    scenario = load(source)
    try:
        return scenario.with_policy(toll=args.toll, budget=args.budget)
    except InputError as error:
        raise InputError(*(f"--{problem}" for problem in error.problems)) from None


def _execute(work: Work, writes: Sequence[str], args: argparse.Namespace) -> int:
    scenarios = [load_with_scheme(source, args) for source in args.scenarios]
    formats = [] if args.no_plots else args.picture_format
    if args.out:
        files = [name for name in writes if "." in name]
        files += [f"{name}.{suffix}" for name in writes if "." not in name for suffix in formats]
        check_folder(args.out, [SUMMARY, *scenario_files(len(scenarios)), *files])
    outcome = work(args, *scenarios)
    summary = {
        "format": FORMAT,
        "command": args.command,
        **outcome.summary,
        "scenarios": args.scenarios,
        "options": {key: value for key, value in vars(args).items() if key not in _NOT_OPTIONS},
        "versions": versions(),
    }
    note = "Nothing was saved. Add --out DIR for tables and pictures."
    if args.out:
        summary = write(args.out, outcome, summary, scenarios, formats)
        note = f"Wrote {len(summary['files']) + 1} files to {args.out}"
    print(to_json(summary) if args.json else f"{outcome.text}\n\n{note}")
    return 0 if summary.get("converged", True) else 3


def _daily(text: str) -> float | list[float]:
    values = numbers(text)
    return values[0] if len(values) == 1 else values


def _formats(text: str) -> list[str]:
    formats = list(dict.fromkeys(text.lower().split(",")))
    if not set(formats) <= {"png", "svg", "pdf"}:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of png, svg and pdf")
    return formats
