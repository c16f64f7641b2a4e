"""This module has the steps that surround the work of every command that produces a result.

The scenarios are loaded and the folder is checked first, so that no mistake is found only after a
long run. Then the command's `Outcome` is written and printed, and becomes an exit status.
"""

import argparse
import contextlib
import functools
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from scenarios.files import built_ins, load
from scenarios.results import (
    FORMAT,
    PAGE_FILES,
    SUMMARY,
    Outcome,
    check_folder,
    scenario_files,
    to_json,
    versions,
    write,
)
from scenarios.terminal import flags, words
from scenarios.terminal.exporting import add_flags, exported_files, with_exports
from simulation.checks import plural, prefixed
from simulation.spec import Scenario

if TYPE_CHECKING:
    from tqdm import tqdm

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"  # noqa: SLF001
Work = Callable[..., Outcome]  # It is called with the arguments, and then each scenario.

# These arguments are not stored among a result's options.
_NOT_OPTIONS = {"command", "execute", "scenarios", "out", "json", "unsaved", "zones"}


def subcommand(commands: Commands, name: str, about: str) -> argparse.ArgumentParser:
    """Add a command whose help is `about`, with its lines kept as they are."""
    return commands.add_parser(
        name,
        description=about,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def result_command(
    commands: Commands,
    name: str,
    about: str,
    work: Work,
    writes: Sequence[str],
    scenarios: int | str = 1,
    exports: bool = False,
) -> argparse.ArgumentParser:
    """A command that writes a result. `writes` names its files; pictures have no suffix."""
    parser = subcommand(commands, name, about)
    known = ", ".join(built_ins())
    parser.add_argument(
        "scenarios", nargs=scenarios, metavar="SCENARIO", help=f"a TOML file, or one of {known}"
    )
    flags.scheme(parser)
    flags.output(parser)
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="for networks, in all jobs together; results do not depend on it (default: all cores)",
    )
    if exports:
        add_flags(parser)
    parser.set_defaults(execute=functools.partial(_execute, work, writes))
    return parser


def progress(total: int | None, unit: str) -> "tqdm":
    """A bar on standard error, if that is a terminal."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, delay=0.2)


@contextlib.contextmanager
def solving(name: str) -> Iterator[Callable[[float], None]]:
    """A solver's `on_round`, which shows how far the equilibrium with this name has got."""
    with progress(None, "rounds") as bar:

        def on_round(gap: float) -> None:
            bar.set_postfix_str(f"gap {gap:.1e}, solving for {name}", refresh=False)
            bar.update()

        yield on_round


@contextlib.contextmanager
def watching() -> Iterator[tuple[Callable[[float], bool], list[int]]]:
    """A solver's `on_round`, which shows the gap and stops at Ctrl-C; and a list of those presses.

    A second press, or one before there are any flows, interrupts as usual.
    """
    pressed: list[int] = []
    bar = None
    began = time.monotonic()
    usual = signal.getsignal(signal.SIGINT)
    # Only the main thread may handle a signal, and one that is ignored should stay so.
    ours = threading.current_thread() is threading.main_thread() and callable(usual)

    def press(number: int, _: object) -> None:
        pressed.append(number)
        signal.signal(signal.SIGINT, usual)

    def on_round(gap: float) -> bool:
        nonlocal bar
        if ours and not pressed:
            signal.signal(signal.SIGINT, press)
        if time.monotonic() > began + 0.5:
            if bar is None:
                bar = stack.enter_context(progress(None, "rounds"))
            bar.set_postfix_str(f"gap {gap:.1e}; Ctrl-C keeps the best so far", refresh=False)
            bar.update()
        return bool(pressed)

    with contextlib.ExitStack() as stack:
        if ours:
            stack.callback(signal.signal, signal.SIGINT, usual)
        yield on_round, pressed


def load_with_scheme(source: str, args: argparse.Namespace) -> Scenario:
    """Load a scenario, with any --toll and --budget in place of its own."""
    scenario = load(source)
    with prefixed("--"):
        return scenario.with_policy(toll=args.toll, budget=args.budget)


def _execute(work: Work, writes: Sequence[str], args: argparse.Namespace) -> int:
    scenarios = [load_with_scheme(source, args) for source in args.scenarios]
    if not hasattr(args, "export"):
        return deliver(args, writes, scenarios, lambda: work(args, *scenarios))
    writes = [*writes, *exported_files(args, *scenarios)]
    return deliver(args, writes, scenarios, lambda: with_exports(work(args, *scenarios), args))


def deliver(
    args: argparse.Namespace,
    writes: Sequence[str],
    scenarios: Sequence[Scenario],
    work: Callable[[], Outcome],
) -> int:
    """Check the folder, do the work, write and print the result, and return the exit status."""
    formats = [] if args.no_plots else args.picture_format
    if args.out:
        files = _file_names(writes, formats)
        check_folder(args.out, [SUMMARY, *scenario_files(len(scenarios)), *files])
    outcome = work()
    summary: dict[str, Any] = {
        "format": FORMAT,
        "command": args.command,
        **outcome.summary,
        "notes": list(outcome.notes),
        "scenarios": getattr(args, "scenarios", []),
        "options": {key: value for key, value in vars(args).items() if key not in _NOT_OPTIONS},
        "versions": versions(),
    }
    if args.out:
        summary = write(args.out, outcome, summary, scenarios, formats)
    # The notes are taken from the summary, since the page may have added warnings to them.
    lines = [outcome.text, *words.noted(summary["notes"])]
    text = "\n".join([*lines, _where_saved(args, outcome, summary.get("files", []))])
    print(to_json(summary) if args.json else text)
    if summary.get("interrupted"):
        return 130
    return 0 if summary["converged"] else 3


def _file_names(writes: Sequence[str], formats: Sequence[str]) -> list[str]:
    """The files that may be written. A name without a suffix is a picture, in each format."""
    files = [name for name in writes if "." in name]
    if not formats:  # Without pictures there is no page either.
        return [name for name in files if name not in PAGE_FILES]
    pictures = [name for name in writes if "." not in name]
    return files + [f"{name}.{suffix}" for name in pictures for suffix in formats]


def _where_saved(args: argparse.Namespace, outcome: Outcome, files: Sequence[str]) -> str:
    """The last line printed, which says where the result is and what to open."""
    if getattr(args, "unsaved", False):  # A repeat writes to a folder that it then removes.
        return ""
    if not args.out:
        return "\nNothing was saved. Add --out DIR for tables and pictures."
    to_open = list(outcome.drafts)
    if "report.html" in files:
        to_open.append("report.html")
    count = len([SUMMARY, *files, *outcome.drafts])
    advice = "".join(f". Open {args.out / name}" for name in to_open)
    return f"\nWrote {plural(count, 'file')} to {args.out}{advice}"


def by_name(scenarios: Sequence[Scenario]) -> dict[str, Scenario]:
    """The scenarios by name. One whose name is taken gets its place in the list as well."""
    named: dict[str, Scenario] = {}
    for place, scenario in enumerate(scenarios, 1):
        named[f"{scenario.name} ({place})" if scenario.name in named else scenario.name] = scenario
    return named
