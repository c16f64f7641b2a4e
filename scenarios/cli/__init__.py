"""This package is the `creditlanes` command.

Each module here has an `add`, which declares its command's flags and what does its work. The
module's docstring is that command's `--help`. Only the module of the command that was asked for is
loaded, so that no command waits for another's libraries.
"""

import argparse
import atexit
import contextlib
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module

__all__ = ["main"]

_ABOUT = """\
Simulate and solve credit-based congestion pricing: eligible travelers pay tolls
from a budget of credit, and everyone else pays cash.

Start with:  creditlanes run us101 --out results/demo
"""
_STATUS = "Exit status: 0 done; 2 bad input; 3 not converged, with the results still written."


_COMMANDS = {
    "run": "let agents learn, and check them against the exact equilibrium",
    "solve": "compute the exact equilibrium, with its certificate",
    "sweep": "solve a grid of tolls and budgets",
    "design": "find the best toll and budget",
    "compare": "set scenarios side by side: who gains and who loses",
    "sensitivity": "find out how sure a result is, when its inputs are varied",
    "study": "find out whether, and how fast, each learning rule converges",
    "whatif": "run a what-if script",
    "repeat": "repeat a stored result, and say whether it comes out the same",
    "dashboard": "watch the agents live, and change the scheme",
    "calibrate": "make a scenario from detector data and incomes",
    "fit": "fit travelers' choice to a real lane's express share and toll elasticity",
    "init": "write a commented scenario to start from",
    "check": "find a scenario's mistakes, and say what it describes",
    "list": "list the built-in scenarios, what-if scripts and learning rules",
}
# Any other command is in the module of its own name.
_MODULES = {
    "init": "cli.files",
    "check": "cli.files",
    "list": "cli.files",
    "dashboard": "dashboard.command",
}


def parser_for(command: str | None) -> argparse.ArgumentParser:
    """A parser with the flags of one command, or else the list of all."""
    parser = argparse.ArgumentParser(
        prog="creditlanes",
        description=_ABOUT,
        epilog=_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action="version", version=_version() if command == "--version" else ""
    )
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    if command in _COMMANDS:
        import_module(f"scenarios.{_MODULES.get(command, f'cli.{command}')}").add(commands)
    else:
        for name, about in _COMMANDS.items():
            commands.add_parser(name, help=about)
    return parser


def _version() -> str:
    from importlib import metadata

    return metadata.version("creditlanes")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    arguments : sequence of str, optional
        What follows `creditlanes` on the command line. By default they are the process's own.

    Returns
    -------
    int
        The exit status: 0 if done, 2 for bad input, 3 if not converged, 4 if a repeated result
        differs, 130 if interrupted, and 141 if the output was closed.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # An odd name must not stop a result.
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        with _interruptible(), _collecting_rarely():
            command = arguments[0] if arguments else None
            return _run(parser_for(command).parse_args(arguments))
    except MemoryError:
        print("creditlanes: out of memory; use fewer agents, days or groups", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("creditlanes: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone. Python flushes once more at exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(args: argparse.Namespace) -> int:
    from simulation.checks import DoubtfulInput, InputError
    from simulation.threads import using_threads

    try:
        with warnings.catch_warnings():  # The result's notes give these warnings.
            warnings.filterwarnings("ignore", category=DoubtfulInput)
            with using_threads(getattr(args, "threads", None)):
                return int(args.execute(args))
    except InputError as error:
        print(f"creditlanes: {error}", file=sys.stderr)
        return 2


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Collect garbage rarely.

    Libraries and large files make a million objects that last, and looking through them again and
    again would take a fifth of a command's time.
    """
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C always end in a KeyboardInterrupt.

    A library that is loading may otherwise turn it into an error of its own, or swallow it.
    """
    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed, hook = list[int](), sys.unraisablehook

    def interrupt(number: int, _: object) -> None:
        pressed.append(number)
        raise KeyboardInterrupt

    def unraisable(error: "sys.UnraisableHookArgs") -> None:
        if error.exc_type is KeyboardInterrupt:
            # It was raised where it cannot spread, as in a finalizer, so it is sent again.
            threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
        else:
            hook(error)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = hook
