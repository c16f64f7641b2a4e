"""Run a what-if script, which ends in a table and a picture.

Each is a few lines of Python. To ask your own question, copy one and run the copy.
If it has a schemes(), its page opens with the last of those against the first.

examples:
  creditlanes whatif tiers --out results/tiers
  creditlanes whatif tiers --source > mine.py
  creditlanes whatif mine.py --out results/mine
"""

import argparse
import ast
import runpy
import warnings
from pathlib import Path

from analysis.equilibrium import DEFAULT_GAP
from analysis.measures import DoubtfulBaseline
from analysis.schemes import Comparison, compare
from scenarios.results import PAGE_FILES, Outcome
from scenarios.tables import read_text
from scenarios.terminal import Commands, deliver, flags, subcommand, words
from simulation.checks import InputError, suggest

_FOLDER = Path(__file__).parent.parent / "whatifs"


def scripts() -> dict[str, Path]:
    """The built-in scripts, by the names that the command takes."""
    return {path.stem.replace("_", "-"): path for path in sorted(_FOLDER.glob("[a-z]*.py"))}


def listing() -> str:
    """A line for each built-in script with its question, read without running the script."""
    questions = {
        name: ast.get_docstring(ast.parse(read_text(path))) or ""
        for name, path in scripts().items()
    }
    return "\n".join(f"  {name:<19}{text.splitlines()[0]}" for name, text in questions.items())


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = subcommand(commands, "whatif", f"{__doc__}\nscripts:\n{listing()}")
    parser.add_argument("script", metavar="SCRIPT", help="one of the names above, or a .py file")
    parser.add_argument("--source", action="store_true", help="print the script, and do not run it")
    flags.output(parser)
    parser.set_defaults(execute=_execute)


def _execute(args: argparse.Namespace) -> int:
    path = scripts().get(args.script, Path(args.script))
    if path.suffix != ".py":
        raise InputError(f"{args.script}: no such script; {suggest(args.script, scripts())}")
    source = read_text(path)
    if args.source:
        print(source, end="")
        return 0
    writes = ["whatif.csv", "whatif.py", "whatif", *PAGE_FILES]
    return deliver(args, writes, [], lambda: _run(path, source))


def _run(path: Path, source: str) -> Outcome:
    script = runpy.run_path(str(path))
    if not callable(script.get("run")):
        raise InputError(f"{path}: has no run(); define one that returns a table and a figure")
    table, figure = script["run"]()
    summary = {
        "converged": bool(table.converged.all()) if "converged" in table else True,
        "results": table.to_dict("records"),
    }
    question = script["__doc__"] or path.name
    text = f"{question.strip()}\n\n{words.table(table)}"
    copy = {"whatif.py": lambda target: target.write_text(source, encoding="utf-8")}

    def compared() -> Comparison | None:
        """The script's schemes side by side. A lone one is held against no toll."""
        if not callable(script.get("schemes")):
            return None
        schemes = script["schemes"]()
        lone = isinstance(schemes, dict) and len(schemes) == 1
        with warnings.catch_warnings(action="ignore", category=DoubtfulBaseline):  # The page warns.
            return compare(schemes, baseline="no-toll" if lone else None)

    return Outcome(
        text,
        summary,
        tables={"whatif": table},
        pictures={"whatif": lambda _: figure},
        files=copy,
        page=lambda pages, drawn: pages.whatif_page(
            question, table, compared(), DEFAULT_GAP, drawn
        ),
    )
