"""What the commands that produce a result share: their flags, and the steps around the work."""

import argparse
import contextlib
import functools
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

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
from simulation.checks import prefixed
from simulation.spec import Scenario

Work = Callable[..., Outcome]  # called with the arguments, then each scenario
_NOT_OPTIONS = {"command", "execute", "scenarios", "out", "json", "unsaved", "zones"}


def subcommand(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    return commands.add_parser(  # type: ignore[no-any-return]
        name,
        description=about,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def result_command(
    commands: Any,
    name: str,
    about: str,
    work: Work,
    writes: str,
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
    parser.set_defaults(execute=functools.partial(_execute, work, writes.split()))
    return parser


def progress(total: int | None, unit: str) -> Any:
    """A bar on standard error, if that is a terminal."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, delay=0.2)


@contextlib.contextmanager
def watching() -> Iterator[tuple[Callable[[float], bool], list[int]]]:
    """A solver's `on_round`, which shows the gap and stops at Ctrl-C; and a list of those presses.

    A second press, or one before there are any flows, interrupts as usual.
    """
    pressed, usual, began = list[int](), signal.getsignal(signal.SIGINT), time.monotonic()
    ours = threading.current_thread() is threading.main_thread() and callable(usual)

    def press(number: int, _: object) -> None:
        pressed.append(number)
        signal.signal(signal.SIGINT, usual)

    def on_round(gap: float) -> bool:
        if ours and not pressed:
            signal.signal(signal.SIGINT, press)
        if time.monotonic() > began + 0.5:
            bars.extend([] if bars else [stack.enter_context(progress(None, "rounds"))])
            bars[0].set_postfix_str(f"gap {gap:.1e}; Ctrl-C keeps the best so far", refresh=False)
            bars[0].update()
        return bool(pressed)

    bars: list[Any] = []
    with contextlib.ExitStack() as stack:
        if ours:
            stack.callback(signal.signal, signal.SIGINT, usual)
        yield on_round, pressed


def load_with_scheme(source: str, args: argparse.Namespace) -> Scenario:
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
        files = [
            name for name in writes if "." in name and (formats or name not in PAGE_FILES.split())
        ]
        files += [f"{name}.{suffix}" for name in writes if "." not in name for suffix in formats]
        check_folder(args.out, [SUMMARY, *scenario_files(len(scenarios)), *files])
    outcome = work()
    summary = {
        "format": FORMAT,
        "command": args.command,
        **outcome.summary,
        "notes": [*outcome.summary.get("notes", ()), *outcome.notes],
        "scenarios": getattr(args, "scenarios", []),
        "options": {key: value for key, value in vars(args).items() if key not in _NOT_OPTIONS},
        "versions": versions(),
    }
    note = "\nNothing was saved. Add --out DIR for tables and pictures."
    if args.out:
        summary = write(args.out, outcome, summary, scenarios, formats)
        note = f"\nWrote {len(summary['files']) + len(outcome.drafts) + 1} files to {args.out}"
        for name in (*outcome.drafts, *{"report.html"}.intersection(summary["files"])):
            note += f". Open {args.out / name}"
    note *= not vars(args).get("unsaved")
    # The page may have added warnings, and a command's own notes are in its text already.
    notes = summary["notes"][len(outcome.summary.get("notes", ())) :]
    text = "\n".join([outcome.text, *words.noted(notes), note])
    print(to_json(summary) if args.json else text)
    if summary.get("interrupted"):
        return 130
    return 0 if summary["converged"] else 3


def by_name(scenarios: Sequence[Scenario]) -> dict[str, Scenario]:
    named: dict[str, Scenario] = {}
    for place, scenario in enumerate(scenarios, 1):
        named[f"{scenario.name} ({place})" if scenario.name in named else scenario.name] = scenario
    return named
